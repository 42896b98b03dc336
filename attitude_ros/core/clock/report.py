"""What the clock has found."""

from ..maths.counts import increment
from ..status import GAP, TIME_JUMP


class StampReport:
    def __init__(self) -> None:
        # Of the latest irregular sample, for the tracker to act on.
        self.status: int = 0
        self.unseen: float = 0.0  # s that passed with no samples
        self.correction: float = 0.0  # s of turning to make up; negative if too much was integrated
        self.revised_period: float = 0.0  # s; above 0, what the first samples are now known to have had
        self.restart: bool = False

        # Of all samples so far, for the findings.
        self.wrong_stamps: int = 0
        self.unusable: bool = False  # the stamps as a whole are no use
        self.unusable_step: float = 0.0  # s, the last such step
        self.burst_samples: int = 0
        self.burst_span: float = 0.0  # s
        self.gaps: int = 0
        self.longest_gap: float = 0.0  # s
        self.jumps: int = 0
        self.last_jump: float = 0.0  # s
        self.restarts: int = 0

    def reset(self) -> None:
        self.wrong_stamps, self.burst_samples, self.gaps, self.jumps, self.restarts = 0, 0, 0, 0, 0
        self.unusable, self.longest_gap = False, 0.0
        self.start_sample()

    def start_sample(self) -> None:
        self.status, self.restart = 0, False
        self.unseen, self.correction, self.revised_period = 0.0, 0.0, 0.0

    def add_gap(self, seconds: float) -> None:
        self.status |= GAP
        self.unseen = seconds
        self.gaps, self.longest_gap = increment(self.gaps), max(self.longest_gap, seconds)

    def add_jump(self, seconds: float) -> None:
        self.status |= TIME_JUMP
        self.jumps, self.last_jump = increment(self.jumps), seconds
