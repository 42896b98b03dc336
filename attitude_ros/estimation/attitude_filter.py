"""The filter, one sample at a time."""

from typing import Any

from ..native import Engine
from .configure import configure
from .findings import Finding
from .findings.causes import read_findings
from .pickling import restore, state_of
from .settings import Settings


class AttitudeFilter(Engine):
    """Estimates attitude from samples as they come. The keywords are those of docs/settings.md.

    Call `update(dt, gyro, accel)` for each IMU sample, then `update_mag`, `update_speed`, `update_yaw_rate`,
    `update_velocity` or `update_heading` for whatever else was measured, and read `wxyz`, `dcm`, `rpy`,
    `rate`, `covariance`, `gyro_bias`, `hard_iron` and `status`.
    A value that cannot be used never raises: it is left out, and `findings` says so.
    """

    def __init__(self, **settings: Any) -> None:
        super().__init__()
        self._settings = Settings.checked(**settings)
        configure(self, self._settings)
        self.reset()

    @property
    def findings(self) -> list[Finding]:
        """What has been wrong with the input since the last reset, each kind once."""
        return read_findings(self, self._settings)

    def __getstate__(self) -> Any:
        return state_of(self)

    def __setstate__(self, state: Any) -> None:
        restore(self, state)
