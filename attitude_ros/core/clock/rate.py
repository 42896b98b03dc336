"""Two measures of the sample rate, for when the clock cannot simply follow the stamps."""

# No IMU samples faster than 32 kHz, and none slower than 1 Hz gives an attitude.
SHORTEST_STEP = 2.5e-5  # s
LONGEST_STEP = 1.05  # s, which leaves room for jitter
# Longer steps are left out of sums, so that those stay finite in single precision.
FARTHEST_STEP = 1e30  # s
# A period is the mean of about this many steps.
_PERIOD_STEPS = 64
PERIOD_GAIN = 1.0 / _PERIOD_STEPS
# Arrivals are uneven, so each sample gets their mean step and this share of the time that is overdue.
_CATCH_UP = 0.1
# Steps within this factor of each other are of one rate.
_SAME_RATE = 3.0
# A longer run would lose its steps to rounding in single precision.
_LONGEST_RUN = 65536  # steps


class ArrivalTimer:
    """Times samples by their arrival."""

    def __init__(self) -> None:
        self.period: float = 0.0  # s; under `SHORTEST_STEP` if the arrivals are no use
        self.count: int = 0
        self.overdue: float = 0.0  # s

    def reset(self) -> None:
        self.period, self.count, self.overdue = 0.0, 0, 0.0

    def step(self, arrival_step: float) -> float:
        """The time for this sample."""
        if 0.0 <= arrival_step <= LONGEST_STEP:
            self.count = min(self.count + 1, _PERIOD_STEPS)
            self.overdue += arrival_step
            self.period += (arrival_step - self.period) / self.count
        else:
            self.overdue += self.period
        dt = max(self.period + (self.overdue - self.period) * _CATCH_UP, 0.0)
        self.overdue -= dt
        return dt


class Run:
    """The latest steps that resemble each other."""

    def __init__(self) -> None:
        self.count: int = 0
        self.span: float = 0.0  # s

    def reset(self) -> None:
        self.count, self.span = 0, 0.0

    def add(self, step: float) -> None:
        alike = self.span < _SAME_RATE * step * self.count < _SAME_RATE * _SAME_RATE * self.span
        if not alike or self.count >= _LONGEST_RUN:
            self.reset()
        if SHORTEST_STEP <= step <= LONGEST_STEP:
            self.count += 1
            self.span += step
