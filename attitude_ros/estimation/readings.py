"""The gyro and accelerometer readings that imu/data carries."""

from collections.abc import Sequence

import numpy as np

from .configure import conversion
from .settings import Settings

# A vector and its covariance, as sensor_msgs/Imu marks one that it does not have.
ABSENT = (0.0, 0.0, 0.0, -1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


class Reading:
    """Gives one sensor's vector and covariance in SI units and in the axes that the attitude is of."""

    def __init__(self, settings: Settings, sensor: str, limit: float) -> None:
        """A component beyond `limit` is one that the filter leaves out."""
        offset, self._matrix = conversion(settings, sensor)
        self._offset, self._rows = offset.tolist(), self._matrix.tolist()
        self._converts = bool(offset.any()) or not np.array_equal(self._matrix, np.eye(3))
        self._limit = limit
        self._covariance: Sequence[float] = ()
        self._converted_covariance: list[float] = []

    def shown(self, reading: Sequence[float]) -> Sequence[float]:
        """Twelve floats as they came, and as they go out. What the filter could not use is marked absent."""
        if reading[3] == -1.0:
            return ABSENT
        if self._converts:
            reading = self._convert(reading)
        limit = self._limit
        return (
            reading
            if abs(reading[0]) < limit and abs(reading[1]) < limit and abs(reading[2]) < limit
            else ABSENT
        )

    def _convert(self, reading: Sequence[float]) -> Sequence[float]:
        x, y, z = (value - offset for value, offset in zip(reading, self._offset, strict=False))
        if (covariance := reading[3:]) != self._covariance:
            self._covariance = covariance
            with np.errstate(all="ignore"):
                converted = self._matrix @ np.reshape(covariance, (3, 3)) @ self._matrix.T
            self._converted_covariance = converted.ravel().tolist()
        return [a * x + b * y + c * z for a, b, c in self._rows] + self._converted_covariance
