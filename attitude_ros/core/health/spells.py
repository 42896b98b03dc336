"""Counts the spells of a condition that comes and goes."""

from ..intake.intake import tally

# A flag that comes back within this time is the same spell.
_SPELL_PAUSE = 1.0  # s


class Spells:
    """How often, and for how long, a condition has held."""

    def __init__(self) -> None:
        self.count: int = 0
        self.seconds: float = 0.0  # in all
        self.current: float = 0.0  # s, of the latest spell
        self.longest: float = 0.0  # s
        self.pause: float = 0.0  # s until the latest spell is over

    def reset(self) -> None:
        self.count, self.seconds, self.current, self.longest, self.pause = 0, 0.0, 0.0, 0.0, 0.0

    def observe(self, span: float, shown: int) -> None:
        if shown == 0:
            self.pause = max(self.pause - span, 0.0)
            return
        if self.pause == 0.0:
            self.count, self.current = tally(self.count), 0.0
        self.pause = _SPELL_PAUSE
        self.seconds += span
        self.current += span
        self.longest = max(self.longest, self.current)
