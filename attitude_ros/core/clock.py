"""Stamps in; the time that each sample stands for out."""


class Clock:
    def __init__(self) -> None:
        self.constant_dt: float = 0.0  # s; above 0, it times every sample
        self.period: float = 0.0  # s, the usual step
        self.started: bool = False

    def reset(self) -> None:
        self.started = False

    def step(self, stamp_step: float, arrival_step: float) -> float:
        if not self.started:
            self.started = True
            return 0.0
        if self.constant_dt > 0.0:
            return self.constant_dt
        if 0.0 < stamp_step <= 1.0:
            self.period = stamp_step
        elif 0.0 < arrival_step <= 1.0:
            self.period = arrival_step
        return self.period
