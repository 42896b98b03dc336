"""The one test that every aid must pass: do its changes agree with the IMU's?

Over each window in which something has changed, the aid is tried as it is, and as it would read with each
fault put right. A fault gains a vote if only its cure fits, and loses one if its cure does not.
"""

from ..maths.counts import increment
from ..maths.floats import Floats, zeros
from ..maths.vectors import clear

# The faults.
SOUND = 0
MIRRORED = 1
OTHER_FRAME = 2
OTHER_UNIT = 3
STUCK = 4
JUMPING = 5
FAULTS = 6

# Squared misfits, in variances.
FITS = 4.0
FAILS = 16.0
SHOWN = 25.0  # a window ends once a change is this large

_FEWEST_VOTES = -1.0  # an aid that has passed needs two votes to be left out, and a new one needs one
_MOST_VOTES = 4.0
_VOTES_TO_DOUBT = 0.2
_VOTES_TO_NAME = 2.9


class Trust:
    def __init__(self) -> None:
        self.votes: Floats = zeros(FAULTS)
        self.believed: bool = True
        self.fault: int = SOUND  # the latest that has been named
        self.named: bool = False  # it is why the aid is left out now
        self.spells: int = 0  # for which it has been

    def reset(self) -> None:
        clear(self.votes, FAULTS)
        self.believed, self.fault, self.named, self.spells = True, SOUND, False, 0

    def weigh(self, fault: int, misfit: float, cured_misfit: float, weight: float) -> bool:
        """Take a window's squared misfit as the aid is, and with this fault put right.

        True if only that fits.
        """
        gains = misfit > FAILS and cured_misfit < max(FITS, 0.1 * misfit)
        if gains:
            self.vote(fault, weight)
        elif cured_misfit > FAILS and (misfit < FITS or self.votes[fault] > 0.0):
            self.vote(fault, -weight if misfit < FITS else -min(0.5 * weight, self.votes[fault]))
        return gains

    def vote(self, fault: int, votes: float) -> None:
        self.votes[fault] = max(_FEWEST_VOTES, min(self.votes[fault] + votes, _MOST_VOTES))

    def decide(self) -> None:
        """Leave the aid out on suspicion, name a fault that is sure, and take it back when it agrees."""
        worst = MIRRORED
        for fault in range(MIRRORED, FAULTS):
            if self.votes[fault] > self.votes[worst]:
                worst = fault
        votes = self.votes[worst]
        self.believed = votes <= 0.0 or (self.believed and votes < _VOTES_TO_DOUBT)
        if votes >= _VOTES_TO_NAME:
            self.spells = self.spells if self.named else increment(self.spells)
            self.fault, self.named = worst, True
        self.named = self.named and not self.believed
