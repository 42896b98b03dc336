"""Turns the core's counters into findings."""

from ..native import Engine
from .findings import Finding, counted
from .settings import Settings


def read_findings(engine: Engine, settings: Settings) -> list[Finding]:
    """Everything that the engine has seen wrong, each kind once."""
    count = engine._get("intake.gyro.invalid") + engine._get("intake.accel.invalid")
    return [Finding("invalid_sample", f"{counted(count, 'reading')} left out.", count)] if count else []
