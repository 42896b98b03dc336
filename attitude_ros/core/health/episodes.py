"""Counts the episodes of a condition that comes and goes."""

from ..maths.counts import increment

# A condition that comes back within this time is the same episode.
_HOLD_OFF = 1.0  # s


class Episodes:
    """How often, and for how long, a condition has held."""

    def __init__(self) -> None:
        self.count: int = 0
        self.seconds: float = 0.0  # in all
        self.current: float = 0.0  # s, of the latest episode
        self.longest: float = 0.0  # s
        self.hold_off: float = 0.0  # s until the latest episode is over

    def reset(self) -> None:
        self.count, self.seconds, self.current, self.longest, self.hold_off = 0, 0.0, 0.0, 0.0, 0.0

    def update(self, span: float, holds: bool) -> None:
        if not holds:
            self.hold_off = max(self.hold_off - span, 0.0)
            return
        if self.hold_off == 0.0:
            self.count, self.current = increment(self.count), 0.0
        self.hold_off = _HOLD_OFF
        self.seconds += span
        self.current += span
        self.longest = max(self.longest, self.current)
