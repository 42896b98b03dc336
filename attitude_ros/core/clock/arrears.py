"""Time already past that the clock may yet revise, and the turning that the filter is then owed."""

from ..filter import Filter
from ..intake.intake import Sensor, tally
from ..maths.floats import Floats, zeros
from .doubt import FARTHEST_STEP

# A rate is a fair guess for this long. Across a longer gap it counts only as far as it is the same after it.
_RATE_PERSISTENCE = 0.25  # s


class Ledger:
    """The time given to the first samples, which is provisional until their period is known."""

    def __init__(self) -> None:
        self.open: bool = True
        self.taken: int = 0  # samples
        self.given: float = 0.0  # s given to them
        self.stamped: float = 0.0  # s that their stamps span
        self.first_step: float = 0.0  # s
        self.widest_step: float = 0.0  # s
        self.revised: float = 0.0  # s; above 0, the period that they have just been found to have had

    def reset(self) -> None:
        self.open, self.taken = True, 0
        self.given, self.stamped, self.widest_step = 0.0, 0.0, 0.0

    def book(self, step: float, dt: float) -> None:
        if self.taken == 0:
            self.first_step = step
        self.taken = tally(self.taken)
        self.given += dt
        if abs(step) < FARTHEST_STEP:
            self.stamped += step
            self.widest_step = max(self.widest_step, step)

    def revise(self, period: float) -> None:
        if self.open:
            self.revised = period
            self.given = self.taken * period


class Arrears:
    """The gyro's side of the ledger and of the doubt."""

    def __init__(self) -> None:
        self.rates: Floats = zeros(3)  # rad/s, summed over the provisional samples
        self.turned: Floats = zeros(3)  # rad that they were given
        self.latest: Floats = zeros(3)  # rad/s
        self.before: Floats = zeros(3)  # rad/s, just before the time in doubt
        self.after: Floats = zeros(3)  # rad/s, just after it

    def reset(self) -> None:
        for i in range(3):
            self.rates[i], self.turned[i], self.before[i], self.after[i] = 0.0, 0.0, 0.0, 0.0

    def note(self, rate: Floats, gyro: Sensor, estimate: Filter) -> None:
        """Keep the gyro's latest rate, less its bias, in `rate`."""
        bias = estimate.gyro_bias
        rate[0], rate[1], rate[2] = gyro.x - bias[0], gyro.y - bias[1], gyro.z - bias[2]

    def book(self, dt: float, gyro: Sensor, estimate: Filter) -> None:
        """Enter a provisional sample."""
        self.note(self.latest, gyro, estimate)
        for i in range(3):
            self.rates[i] += self.latest[i]
            self.turned[i] += self.latest[i] * dt

    def revise(self, period: float, estimate: Filter) -> None:
        """Turn as if each provisional sample had been given `period`."""
        rates, turned = self.rates, self.turned
        x, y, z = rates[0] * period, rates[1] * period, rates[2] * period
        estimate.turn(x - turned[0], y - turned[1], z - turned[2])
        turned[0], turned[1], turned[2] = x, y, z

    def bridge(self, seconds: float, estimate: Filter) -> None:
        """Turn for `seconds` at the mean of the rates before and after."""
        a, b = self.before, self.after
        if seconds > _RATE_PERSISTENCE:
            common = a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
            larger = max(a[0] * a[0] + a[1] * a[1] + a[2] * a[2], b[0] * b[0] + b[1] * b[1] + b[2] * b[2])
            likeness = common / larger if common > 0.0 and larger > 0.0 else 0.0
            seconds = _RATE_PERSISTENCE + (seconds - _RATE_PERSISTENCE) * likeness
        half = 0.5 * seconds
        estimate.turn((a[0] + b[0]) * half, (a[1] + b[1]) * half, (a[2] + b[2]) * half)
