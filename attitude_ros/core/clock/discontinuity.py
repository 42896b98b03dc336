"""A break in the stamps, which stays open until later ones show what it was.

If its steps cancel, a stamp was wrong. If they do not, samples are missing or the clock was set.
"""

from ..maths.counts import increment
from .rate import FARTHEST_STEP, LONGEST_STEP
from .report import StampReport

# A longer step is taken for a clock being set. The limit is higher if the arrival times show the pause too.
_LONGEST_GAP = 4.0  # s
LONGEST_CONFIRMED_GAP = 60.0  # s
# Samples that arrive in less than this share of their stamps' step were not missing.
_LEAST_ARRIVAL_SHARE = 0.25
# Arrival times that agree with the stamps this well are only a copy of them.
_SAME_CLOCK = 1e-6  # s
# A step back by more than this is another recording. A smaller one is the clock being corrected.
_RESTART_JUMP = 0.5  # s
# Stamps that keep jumping both ways, while the samples arrive evenly, have a field that overflows.
_RECURRING_TIME = 1.5  # s between the jumps
_RECURRING_JUMPS = 2


class Discontinuity:
    def __init__(self) -> None:
        self.steps: int = 0  # outliers; 0 while none is open
        self.regular_steps: int = 0  # since the last outlier
        self.excess: float = 0.0  # s by which the outliers exceed the time that was integrated for them
        self.reversible: float = 0.0  # s that were integrated and may prove to have been too much
        self.arrival_step: float = -1.0  # s, at the first outlier; negative if unknown
        self.calm: float = 0.0  # s of regular steps since the last one was closed
        self.recurring: int = 0  # jumps in a row, close together, that the arrivals did not show
        self.overflowing: bool = False  # and one of them went back

    def reset(self) -> None:
        self.steps, self.regular_steps = 0, 0
        self.excess, self.reversible, self.arrival_step = 0.0, 0.0, -1.0

    def forget_jumps(self) -> None:
        self.calm, self.recurring, self.overflowing = 0.0, 0, False

    def is_new(self) -> bool:
        """True if the latest step opened it."""
        return self.steps == 1 and self.regular_steps == 0

    def add(self, step: float, arrival_step: float, dt: float) -> None:
        """Note an outlier, whose sample was given `dt`."""
        if self.steps == 0 and abs(arrival_step - step) > _SAME_CLOCK:
            self.arrival_step = arrival_step
        self.steps, self.regular_steps = increment(self.steps), 0
        self.reversible += dt
        if abs(step) < FARTHEST_STEP:
            self.excess += step - dt

    def close_as_wrong_stamps(self, report: StampReport) -> None:
        """A wrong stamp spoils two steps: the one to it and the one from it."""
        report.wrong_stamps = increment(report.wrong_stamps + max(self.steps - 2, 0))
        self.reset()

    def close(self, tolerance: float, report: StampReport) -> None:
        """Decide what it was. An excess of up to `tolerance` seconds is only jitter."""
        excess = self.excess
        if abs(excess) <= tolerance:
            # Time that was never integrated cannot be taken back: the clock itself stepped back a little.
            report.correction = excess if excess >= -self.reversible else 0.0
            self.close_as_wrong_stamps(report)
            return
        recurs = self.calm < _RECURRING_TIME and 0.0 <= self.arrival_step < _LEAST_ARRIVAL_SHARE * abs(excess)
        self.recurring, self.calm = increment(self.recurring) if recurs else 0, 0.0
        self.overflowing = self.recurring >= _RECURRING_JUMPS and (self.overflowing or excess < 0.0)
        if self.overflowing:
            self.close_as_wrong_stamps(report)
        elif excess < 0.0:
            report.add_jump(excess)
            if excess < -_RESTART_JUMP:
                report.restart, report.restarts = True, increment(report.restarts)
        elif excess <= LONGEST_STEP:
            # Whatever the arrival times say, so that a bag gives one result at any speed.
            report.add_gap(excess)
            report.correction = excess
        elif 0.0 <= self.arrival_step < _LEAST_ARRIVAL_SHARE * excess:
            report.add_jump(excess)
        elif excess <= (LONGEST_CONFIRMED_GAP if self.arrival_step > 0.0 else _LONGEST_GAP):
            report.add_gap(excess)
        else:
            report.add_jump(excess)
            report.unseen = _LONGEST_GAP
        self.reset()
