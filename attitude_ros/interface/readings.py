"""The gyro and accelerometer readings that imu/data carries."""

from collections.abc import Sequence

import numpy as np

from ..estimation.configure import conversion
from ..estimation.settings import Settings
from ..messages.cdr import UNKNOWN_COVARIANCE, is_absent
from ..samples import FloatArray

# A vector and its covariance, as sensor_msgs/Imu marks one that it does not have.
ABSENT = (0.0, 0.0, 0.0, -1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


class Conversion:
    """`matrix @ (vector - offset)` for a vector with its covariance, twelve floats in all."""

    def __init__(self, matrix: FloatArray, offset: Sequence[float] = (0.0, 0.0, 0.0)) -> None:
        self._matrix, self._rows, self._offset = matrix, matrix.tolist(), offset
        self._covariance: Sequence[float] = ()
        self._converted_covariance: list[float] = []

    def apply(self, reading: Sequence[float]) -> Sequence[float]:
        x, y, z = (value - offset for value, offset in zip(reading, self._offset, strict=False))
        if (covariance := reading[3:]) != self._covariance:
            self._covariance = covariance
            with np.errstate(all="ignore"):
                converted = self._matrix @ np.reshape(covariance, (3, 3)) @ self._matrix.T
            unknown = covariance[0] == UNKNOWN_COVARIANCE
            self._converted_covariance = list(covariance) if unknown else converted.ravel().tolist()
        return [a * x + b * y + c * z for a, b, c in self._rows] + self._converted_covariance


class Reading:
    """Gives one sensor's vector and covariance in SI units and in the axes that the attitude is of."""

    def __init__(self, settings: Settings, sensor: str, limit: float) -> None:
        """A component beyond `limit` is one that the filter leaves out."""
        offset, matrix = conversion(settings, sensor)
        converts = offset.any() or not np.array_equal(matrix, np.eye(3))
        self._conversion = Conversion(matrix, offset.tolist()) if converts else None
        self._limit = limit

    def shown(self, reading: Sequence[float], variance: float = 0.0) -> Sequence[float]:
        """Twelve floats as they came, and as they go out. What the filter could not use is marked absent.

        A `variance` above 0, in SI units, fills in a covariance that the driver left at zero or unknown.
        """
        unknown = reading[3] == UNKNOWN_COVARIANCE
        if unknown and is_absent(*reading[:4]):
            return ABSENT
        if self._conversion:
            reading = self._conversion.apply(reading)
        limit = self._limit
        if not (abs(reading[0]) < limit and abs(reading[1]) < limit and abs(reading[2]) < limit):
            return ABSENT
        if variance and (unknown or not any(reading[3:])):
            return (*reading[:3], variance, 0.0, 0.0, 0.0, variance, 0.0, 0.0, 0.0, variance)
        return reading
