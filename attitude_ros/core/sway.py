"""Tilt in free motion: the velocity stays near zero, and how near follows from the force."""

from math import sqrt

from .kalman import Kalman
from .maths.floats import Floats, zeros
from .maths.gravity import GRAVITY
from .maths.rotation import dot, turn_pair
from .maths.scalars import excess, follow, square
from .states import VELOCITY
from .strapdown import Strapdown

# The force is integrated in two bands. Neither passes a steady force, so a tilt error cannot hide itself.
QUICK_BAND = 0.237  # s
SLOW_BAND = 2.21  # s
QUICK_MEMORY = 12.2  # s
SLOW_MEMORY = 3.31  # s
DRIFT_MEMORY = 6.6  # s
# What is assumed of the motion before it has been seen, and for how many seconds of evidence that counts.
FIRST_QUICK_POWER = 0.0559  # m²/s²
FIRST_QUICK_WEIGHT = 6.67  # s
FIRST_SLOW_POWER = 0.038  # m²/s²
FIRST_SLOW_WEIGHT = 2.3  # s

# The velocity's spectral density, m²/s²/Hz, is a floor plus each power times its correlation time.
VELOCITY_FLOOR = 0.00921  # m/s/√Hz
QUICK_TIME = 1.1  # s
SLOW_TIME = 0.895  # s
DRIFT_TIME = 0.824  # s
# Hands and legs put this much in the slower bands along with the quick one. Only travel puts more.
USUAL_SLOW_RATIO = 14.4
USUAL_DRIFT_RATIO = 2.35
# A body that travels keeps a new velocity, so the velocity that it sways about wanders, by these a second.
QUICK_WANDER = 0.014  # 1/s
SLOW_WANDER = 0.062  # 1/s
DRIFT_WANDER = 0.025  # 1/s
# At the start the tilt is unknown, but a force that is not 1 g long shows hard manoeuvres all the same.
SURGE_MEMORY = 0.662  # s
SURGE_DENSITY = 23.8  # m²/s²/Hz, at most
SURGE_KNEE = 77.2  # m⁴/s⁸
SURGE_FADE = 0.534  # s

STILL_VELOCITY = 0.02  # m/s/√Hz
FIRST_VELOCITY_SIGMA = 5.07  # m/s


class Band:
    """The horizontal velocity near one frequency."""

    def __init__(self) -> None:
        self.force: Floats = zeros(2)  # low-passed, m/s²
        self.velocity: Floats = zeros(2)  # m/s
        self.power: float = 0.0  # the velocity's mean square

    def restart(self, power: float) -> None:
        self.force[0], self.force[1], self.velocity[0], self.velocity[1] = 0.0, 0.0, 0.0, 0.0
        self.power = power

    def take(self, block: Strapdown, age: float, tau: float, memory: float) -> None:
        span, power = block.elapsed, 0.0
        gain, leak = span / (min(age, tau) + span), tau / (tau + span)
        for i in range(2):
            self.force[i] += gain * (block.force[i] - self.force[i])
            self.velocity[i] = leak * self.velocity[i] + (block.force[i] - self.force[i]) * span
            power += square(self.velocity[i])
        self.power = follow(self.power, power, span, memory)

    def tilt(self, east: float, north: float) -> None:
        """The attitude was corrected by this small rotation, which is no change of the true force."""
        self.force[0] += GRAVITY * north
        self.force[1] -= GRAVITY * east

    def turn_world(self, cosine: float, sine: float) -> None:
        turn_pair(self.force, 0, 1, cosine, sine)
        turn_pair(self.velocity, 0, 1, cosine, sine)

    def lean(self) -> float:
        """About how far from vertical the low-passed force is, rad."""
        return sqrt(square(self.force[0]) + square(self.force[1])) / GRAVITY


class Sway:
    """How much the body moves about."""

    def __init__(self) -> None:
        self.quick: Band = Band()
        self.slow: Band = Band()
        self.drift: float = 0.0  # the mean square of the filter's own velocity
        self.surge: float = 0.0  # the mean of force² - g²
        self.still: bool = False
        self.age: float = 0.0  # s for which the bands have run

    def restart(self) -> None:
        self.quick.restart(FIRST_QUICK_POWER)
        self.slow.restart(FIRST_SLOW_POWER)
        self.drift, self.surge, self.age, self.still = 0.0, 0.0, 0.0, False

    def take(self, block: Strapdown) -> None:
        age, span = self.age, block.elapsed
        self.quick.take(block, age, QUICK_BAND, min(age + FIRST_QUICK_WEIGHT, QUICK_MEMORY))
        self.slow.take(block, age, SLOW_BAND, min(age + FIRST_SLOW_WEIGHT, SLOW_MEMORY))
        surge = dot(block.force, 0, block.force, 0) - GRAVITY * GRAVITY
        self.surge = follow(self.surge, surge, span, min(age, SURGE_MEMORY))
        self.age = min(age + span, 1000.0)

    def forget_velocity(self, kalman: Kalman) -> None:
        for i in range(3):
            kalman.forget(VELOCITY + i, 0.0, FIRST_VELOCITY_SIGMA if i < 2 else 0.0)
        self.drift = 0.0

    def note_stillness(self, kalman: Kalman, still: bool) -> None:
        """A body that lies still has no velocity at all, whatever the estimate had run up before."""
        if still and not self.still:
            self.forget_velocity(kalman)
        self.still = still

    def observe(self, kalman: Kalman, span: float) -> None:
        """Observe that the horizontal velocity is about zero."""
        if self.still:
            for i in range(2):
                kalman.observe(VELOCITY + i, 0.0, square(STILL_VELOCITY) / span)
            return
        state, quick, surge = kalman.state, self.quick.power, square(self.surge)
        self.drift = follow(
            self.drift, square(state[VELOCITY]) + square(state[VELOCITY + 1]), span, DRIFT_MEMORY
        )
        slow = excess(self.slow.power, USUAL_SLOW_RATIO * quick)
        drift = excess(self.drift, USUAL_DRIFT_RATIO * quick)
        density = square(VELOCITY_FLOOR) + QUICK_TIME * quick + SLOW_TIME * slow + DRIFT_TIME * drift
        density += SURGE_DENSITY * surge / ((surge + SURGE_KNEE) * (1.0 + square(self.age / SURGE_FADE)))
        for i in range(2):
            kalman.add_noise(
                VELOCITY + i, span * (SLOW_WANDER * slow + DRIFT_WANDER * drift + QUICK_WANDER * quick)
            )
        for i in range(2):
            kalman.observe(VELOCITY + i, 0.0, density / span)
