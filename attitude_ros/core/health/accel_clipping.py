"""An accelerometer that clips: its readings pile up at the largest that an axis has given."""

from ..maths.counts import increment
from ..maths.gravity import GRAVITY

# No accelerometer's range ends below 2 g, which an offset shifts a little.
LOWEST_ACCEL_RANGE = 1.9 * GRAVITY  # m/s²
# A chip that filters after it clips leaves its readings this near to the limit, as a share of it.
_AT_PEAK = 0.985
# Readings from this share up are counted for comparison. A sine spends 1.6 times as long here as at its top.
_UNDER_PEAK = 0.9
# A reading that differs by less than this share from the last may be perfect data's rounding.
_LEAST_CHANGE = 1e-4


class AxisPeak:
    """One axis, as it is read: before any calibration, which would blur the limit."""

    def __init__(self) -> None:
        self.peak: float = 0.0
        self.exact: int = 0  # readings that were the peak itself
        self.near: int = 0  # readings at the peak
        self.under: int = 0  # readings just under it
        self.hits: int = 0  # visits to the peak from well below it
        self.away: bool = True  # it has been well below since the last

    def reset(self) -> None:
        self.peak, self.exact, self.near, self.under, self.hits, self.away = 0.0, 0, 0, 0, 0, True

    def observe(self, size: float, changing: bool) -> None:
        if size > self.peak:
            if _AT_PEAK * size > self.peak:
                self.under = max(self.under, self.near) if self.peak > _UNDER_PEAK * size else 0
                self.near, self.hits, self.away = 0, 0, True
            self.peak, self.exact = size, 0
        if size > _AT_PEAK * self.peak:
            self.near = increment(self.near)
            if size == self.peak and changing:
                self.exact = increment(self.exact)
            if self.away:
                self.hits, self.away = increment(self.hits), False
        elif size > _UNDER_PEAK * self.peak:
            self.under = increment(self.under)
        else:
            self.away = True


class AccelClipping:
    """Only samples above LOWEST_ACCEL_RANGE, and the first after them, are shown to it."""

    def __init__(self) -> None:
        self.x: AxisPeak = AxisPeak()
        self.y: AxisPeak = AxisPeak()
        self.z: AxisPeak = AxisPeak()
        self.watching: bool = False  # the last sample was strong, so the next must be shown too
        self.total: float = 0.0  # the sum of its axes

    def reset(self) -> None:
        self.x.reset()
        self.y.reset()
        self.z.reset()
        self.watching, self.total = False, 0.0

    def observe(self, x: float, y: float, z: float, strong: bool) -> None:
        total = abs(x) + abs(y) + abs(z)
        changing = abs(total - self.total) > _LEAST_CHANGE * total
        self.watching, self.total = strong, total
        self.x.observe(abs(x), changing)
        self.y.observe(abs(y), changing)
        self.z.observe(abs(z), changing)
