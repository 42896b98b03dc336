"""The time given to the first samples, which is provisional until their period is known."""

from ..maths.counts import increment
from .rate import FARTHEST_STEP
from .report import StampReport


class Startup:
    def __init__(self) -> None:
        self.provisional: bool = True
        self.samples: int = 0
        self.integrated: float = 0.0  # s given to them
        self.stamped: float = 0.0  # s that their stamps span
        self.first_step: float = 0.0  # s
        self.widest_step: float = 0.0  # s

    def reset(self) -> None:
        self.provisional, self.samples = True, 0
        self.integrated, self.stamped, self.widest_step = 0.0, 0.0, 0.0

    def add(self, step: float, dt: float) -> None:
        if self.samples == 0:
            self.first_step = step
        self.samples = increment(self.samples)
        self.integrated += dt
        if abs(step) < FARTHEST_STEP:
            self.stamped += step
            self.widest_step = max(self.widest_step, step)

    def revise(self, period: float, report: StampReport) -> None:
        if self.provisional:
            report.revised_period = period
            self.integrated = self.samples * period
