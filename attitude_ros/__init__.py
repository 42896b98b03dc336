"""Attitude from an IMU: live in ROS 2, over recordings, and on a microcontroller."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from . import geometry
    from .estimation.attitude_filter import AttitudeFilter
    from .estimation.estimate import estimate
    from .evaluation.comparison import compare
    from .evaluation.reading import read

__all__ = ["AttitudeFilter", "compare", "estimate", "geometry", "read"]

_MODULES = {
    "AttitudeFilter": ".estimation.attitude_filter",
    "estimate": ".estimation.estimate",
    "compare": ".evaluation.comparison",
    "read": ".evaluation.reading",
}


def __getattr__(name: str) -> Any:
    """Load a public name on first use, so that importing the package costs nothing."""
    if name == "geometry":
        return import_module(".geometry", __name__)
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(_MODULES[name], __name__), name)
    return value


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
