"""Attitude on the board itself, with no host.

from attitude_ros.imu import Imu

imu = Imu()
while True:
    if imu.update():
        print(imu.rpy)
"""

import struct
from math import atan2, sqrt

from . import settings as _settings
from .drivers import probe
from .fusion import Fusion
from .protocol import ACCEL_SATURATED, GYRO_SATURATED, MAG_SATURATED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from machine import I2C

    Vector = tuple[float, ...]

__all__ = ["Imu"]


class Imu:
    """Finds the IMU and follows its attitude: body (x forward, y left, z up) to world (east, north, up).

    `settings` go over the stored ones. Pass a `machine.I2C` as `i2c` to share a bus that is already open.
    Raises ValueError for a bad setting and OSError if there is no IMU. Later faults raise nothing: `update`
    returns 0 and `describe` says why.
    """

    def __init__(self, i2c: "I2C | int | None" = None, **settings: "Any") -> None:
        if isinstance(i2c, int):
            settings["i2c"], i2c = i2c, None
        values = _settings.complete(dict(_settings.stored(), **settings))
        self._use_mag = values["use_mag"]
        self._fusion = Fusion(values, i2c)
        self._sampler = self._fusion.sampler
        self._floats = bytearray(9 * 4)
        self._flags = 0
        if self._sampler.imu is None:
            raise OSError(self._sampler.fault)

    def update(self) -> int:
        """Take the queued samples and return their number. Call it ten times a second or more."""
        count = flags = 0
        while self._fusion.step():
            count += 1
            flags |= self._sampler.flags
            if not self._sampler.waiting:
                break
        if count:
            self._flags = flags
        return count

    def reset(self) -> None:
        """Forget the attitude and the learnt biases."""
        self._fusion.engine.reset()

    def zero_yaw(self) -> None:
        """Call the present heading 0."""
        self._fusion.engine.set_yaw(0.0)

    def describe(self) -> str:
        """The chips, the rate and the engine, or what is wrong."""
        imu, mag = self._sampler.imu, self._sampler.mag
        if imu is None:
            return self._sampler.fault
        return "{} at {}{}, {}, {:.0f} Hz, {} filter".format(
            imu.name,
            imu.device.place,
            "" if imu.has_fifo else " (no FIFO)",
            f"{mag.NAME} at {mag.device.place}" if mag else self._no_magnetometer(),
            imu.rate,
            "native" if self._fusion.native else "Python",
        )

    @property
    def wxyz(self) -> "Vector":
        """The attitude as a Hamilton quaternion, scalar first."""
        return self._get("filter.wxyz", 4)

    @property
    def rpy(self) -> "Vector":
        """Roll, pitch and yaw in radians, about the fixed x, y and z axes in turn. Yaw is 0 at east."""
        w, x, y, z = self.wxyz
        up_x, up_y, up_z = 2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)
        yaw = atan2(2 * (x * y + w * z), 1 - 2 * (y * y + z * z))
        return atan2(up_y, up_z), atan2(-up_x, sqrt(up_y * up_y + up_z * up_z)), yaw

    @property
    def sigma(self) -> "Vector":
        """The attitude's standard deviation about east, north and up, in radians."""
        covariance = self._get("filter.attitude_covariance", 9)
        return sqrt(covariance[0]), sqrt(covariance[4]), sqrt(covariance[8])

    @property
    def gyro_bias(self) -> "Vector":
        """The learnt gyro bias in rad/s."""
        return self._get("filter.gyro_bias", 3)

    @property
    def status(self) -> int:
        """The bits of `attitude_ros.core.status`."""
        return self._fusion.status

    @property
    def gyro(self) -> "Vector":
        """The latest sample in rad/s: remapped, and not calibrated."""
        return self._raw(0)

    @property
    def accel(self) -> "Vector":
        """Likewise, in m/s²."""
        return self._raw(1)

    @property
    def mag(self) -> "Vector | None":
        """Likewise, in tesla; None with no magnetometer."""
        return self._raw(2) if self._sampler.mag else None

    @property
    def saturated(self) -> bool:
        """Whether any sensor was at the end of its range in the samples that `update` last took."""
        return bool(self._flags & (GYRO_SATURATED | ACCEL_SATURATED | MAG_SATURATED))

    @property
    def bus_errors(self) -> int:
        """How many transfers have failed."""
        return self._sampler.bus_errors

    @property
    def lost_samples(self) -> int:
        """How many samples were never read."""
        return self._sampler.lost_samples

    def _no_magnetometer(self) -> str:
        if self._sampler.mag_fault:
            return f"no magnetometer ({self._sampler.mag_fault})"
        i2c = self._sampler.i2c
        stranger = probe.undriven_mag(i2c) if i2c and self._use_mag else ""
        return f"no magnetometer ({stranger} has no driver)" if stranger else "no magnetometer"

    def _get(self, path: str, count: int) -> "Vector":
        self._fusion.engine.get(path, self._floats, 0)
        return struct.unpack_from(f"<{count}f", self._floats)

    def _raw(self, sensor: int) -> "Vector":
        scale, counts = self._fusion.scales[sensor], self._sampler.counts
        return tuple(counts[3 * sensor + axis] * scale for axis in range(3))
