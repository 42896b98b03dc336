"""Watches the samples for faults that no single one shows."""


class Monitor:
    def __init__(self) -> None:
        self.enabled: bool = True  # a slow board switches it off
