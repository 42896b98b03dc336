"""Attitude on the board itself, from a chip that the firmware has a driver for.

from attitude_ros.imu import Imu

imu = Imu()
while True:
    if imu.update():
        print(imu.rpy)
"""

from micropython import const

from .estimate import Estimate
from .protocol import ACCEL_SATURATED, GYRO_SATURATED, MAG_SATURATED

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from machine import I2C

    from .estimate import Vector
    from .sampler import Sampler

__all__ = ["Imu"]


class Imu(Estimate):
    """Finds the IMU and follows its attitude. With `stream`, `update` also sends each sample to the host.

    `settings` go over the stored ones. Pass a `machine.I2C` as `i2c` to share a bus that is already open.
    Raises ValueError for a bad setting and OSError if there is no IMU. Later faults raise nothing: `update`
    returns 0 and `describe` says why.
    """

    def __init__(self, i2c: "I2C | int | None" = None, *, stream: bool = False, **settings: "Any") -> None:
        from .startup import start

        if isinstance(i2c, int):
            settings["i2c"], i2c = i2c, None
        super().__init__(start(settings, stream, i2c))
        self._sampler: Sampler = self._fusion.source  # type: ignore[assignment]
        self._flags = 0
        if self._sampler.imu is None:
            raise OSError(self._sampler.fault)

    def update(self) -> int:
        """Take the queued samples and return their number. Call it ten times a second or more."""
        fusion, sampler = self._fusion, self._sampler
        count = flags = 0
        while fusion.step(sampler):
            count += 1
            flags |= sampler.flags
            if not sampler.waiting:
                break
        if count:
            self._flags = flags
        if fusion.stream:
            fusion.stream.attend()
        return count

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
            "native" if self._engine.NATIVE else "Python",
        )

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
        from .drivers import probe

        if self._sampler.mag_fault:
            return f"no magnetometer ({self._sampler.mag_fault})"
        i2c = self._sampler.i2c
        stranger = probe.undriven_mag(i2c) if i2c and self._fusion.settings["use_mag"] else ""
        return f"no magnetometer ({stranger} has no driver)" if stranger else "no magnetometer"

    def _raw(self, sensor: int) -> "Vector":
        scale, counts = self._sampler.scales[sensor], self._sampler.counts
        return tuple(counts[3 * sensor + axis] * scale for axis in range(3))
