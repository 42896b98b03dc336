"""Keeps the time that odd stamps put in doubt, until later ones show what happened.

If the doubt has cancelled, a stamp was wrong. If it has not, samples are missing or the clock was set.
"""

from ..intake.intake import tally
from ..status import GAP, TIME_JUMP

# Up to this, a step forward is a gap whatever the arrival times say, so a bag gives one result at any speed.
_LONGEST_BRIDGE = 1.05  # s: a second, and its jitter
# A longer step is taken for a clock being set. The limit is higher if a second clock saw the time pass too.
_LONGEST_GAP = 4.0  # s
_LONGEST_WITNESSED_GAP = 60.0  # s
# Arrival times that agree with the stamps this well are only a copy of them.
_SAME_CLOCK = 1e-6  # s
# A step back by more than this is another recording. A smaller one is the clock being corrected.
_RESTART_JUMP = 0.5  # s
# Steps are bounded by this, so that their sum stays finite in single precision.
FARTHEST_STEP = 1e30  # s


class Doubt:
    def __init__(self) -> None:
        self.steps: int = 0  # odd steps; 0 while nothing is in doubt
        self.regular: int = 0  # steps since the last odd one
        self.seconds: float = 0.0  # by which the odd steps exceed the time given for them
        self.returnable: float = 0.0  # s that were given and may prove to have been too much
        self.witness: float = -1.0  # s, the first odd sample's arrival step; negative if unknown

        # The verdict, which the tracker acts on.
        self.status: int = 0
        self.missed: float = 0.0  # s that passed unseen
        self.owed: float = 0.0  # s of turning to make up; negative if too much was given
        self.restart: bool = False

        # What the host reports.
        self.wrong_stamps: int = 0
        self.gaps: int = 0
        self.longest_gap: float = 0.0  # s
        self.jumps: int = 0
        self.last_jump: float = 0.0  # s
        self.restarts: int = 0

    def reset(self) -> None:
        self.wrong_stamps, self.gaps, self.jumps, self.restarts = 0, 0, 0, 0
        self.longest_gap, self.last_jump = 0.0, 0.0
        self.close()
        self.clear_verdict()

    def clear_verdict(self) -> None:
        self.status, self.missed, self.owed, self.restart = 0, 0.0, 0.0, False

    def close(self) -> None:
        self.steps, self.regular, self.seconds, self.returnable, self.witness = 0, 0, 0.0, 0.0, -1.0

    def add(self, step: float, arrival_step: float, dt: float) -> None:
        """Note an odd step, whose sample was given `dt`."""
        if self.steps == 0 and abs(arrival_step - step) > _SAME_CLOCK:
            self.witness = arrival_step
        self.steps = tally(self.steps)
        self.regular = 0
        self.returnable += dt
        if abs(step) < FARTHEST_STEP:
            self.seconds += step - dt

    def blame_stamps(self) -> None:
        """Close with no jump. A wrong stamp spoils two steps: the one to it and the one from it."""
        self.wrong_stamps = tally(self.wrong_stamps + max(self.steps - 2, 0))
        self.close()

    def resolve(self, tolerance: float) -> None:
        """Give the verdict. Up to `tolerance` seconds, what is left of the doubt is only jitter."""
        seconds = self.seconds
        if abs(seconds) <= tolerance:
            # Time that was never given cannot be taken back: then the clock itself stepped back a little.
            self.owed = seconds if seconds >= -self.returnable else 0.0
            self.blame_stamps()
            return
        if seconds < 0.0:
            self.restart = seconds < -_RESTART_JUMP
            self.restarts = tally(self.restarts) if self.restart else self.restarts
            self._count_jump()
        elif seconds <= _LONGEST_BRIDGE:
            self.owed = seconds
            self._count_gap()
        elif 0.0 <= self.witness < 0.25 * seconds:
            self._count_jump()
        elif seconds <= (_LONGEST_WITNESSED_GAP if self.witness > 0.0 else _LONGEST_GAP):
            self._count_gap()
        else:
            self.missed = _LONGEST_GAP
            self._count_jump()
        self.close()

    def _count_gap(self) -> None:
        self.status = GAP
        self.missed = self.seconds
        self.gaps = tally(self.gaps)
        self.longest_gap = max(self.longest_gap, self.seconds)

    def _count_jump(self) -> None:
        self.status = TIME_JUMP
        self.jumps = tally(self.jumps)
        self.last_jump = self.seconds
