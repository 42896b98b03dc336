"""A gyro with a dead band: its readings leave zero by a jump, and are finely spaced beyond it."""

from ..maths.counts import increment

# A coarse gyro leaves zero by one count or by two. Only a dead band gives jumps between these multiples of
# the least.
_OVER_LEAST = 1.02
_UNDER_TWICE = 1.45


class AxisJumps:
    """One axis, as it is read: before any calibration, which would shift its zero."""

    def __init__(self) -> None:
        self.zero: bool = False  # the last reading was
        self.least: float = 0.0  # the smallest reading that has followed a zero; 0 before the first
        self.between: int = 0  # such readings that were a little larger

    def reset(self) -> None:
        self.zero, self.least, self.between = False, 0.0, 0

    def observe(self, size: float) -> None:
        if self.zero and size > 0.0:
            low, high = min(size, self.least), max(size, self.least)
            if _OVER_LEAST * low < high < _UNDER_TWICE * low:
                self.between = increment(self.between)
            if self.least == 0.0 or _UNDER_TWICE * size <= self.least:
                self.between, low = 0, size
            self.least = low
        self.zero = size == 0.0


class DeadBand:
    """It needs only the samples that hold a zero, and the first after them."""

    def __init__(self) -> None:
        self.x: AxisJumps = AxisJumps()
        self.y: AxisJumps = AxisJumps()
        self.z: AxisJumps = AxisJumps()

    def reset(self) -> None:
        self.x.reset()
        self.y.reset()
        self.z.reset()

    def observe(self, x: float, y: float, z: float) -> bool:
        """True if this one holds a zero."""
        self.x.observe(abs(x))
        self.y.observe(abs(y))
        self.z.observe(abs(z))
        return self.x.zero or self.y.zero or self.z.zero
