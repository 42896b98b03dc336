"""The filter as the loop sees it: integers in, a frame's bytes out.

Floats live on MicroPython's heap, so none crosses this boundary for a sample. `native_engine` has a
class with the same methods and one more, none of which allocates. This one runs the core as Python where no
native module fits, and takes no aids.
"""

import struct
from array import array

from micropython import const

from . import protocol
from .counts import unpack
from .lean_core import new_tracker

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any


class Engine:
    """A `Tracker` that takes a chip's counts."""

    NATIVE = False

    def __init__(self) -> None:
        self._tracker = new_tracker()
        self._tracker.filter.reduced = True
        self.unpack = unpack
        self.seal = protocol.seal
        self.set_scales(0.0, 0.0, 0.0)

    def set_scales(self, gyro: float, accel: float, mag: float) -> None:
        """Say what one count is, in rad/s, m/s² and tesla."""
        self._scales = (gyro, accel, mag)

    def put(self, path: str, values: "array[float]") -> None:
        """Set a tracker's field, such as "filter.wheeled", from as many float32 as it has elements."""
        owner, name = self._locate(path)
        field = getattr(owner, name)
        if isinstance(field, array):
            for index in range(len(field)):
                field[index] = values[index]
        else:
            setattr(owner, name, type(field)(values[0]))

    def get(self, path: str, out: bytearray, at: int) -> None:
        """Write a tracker's field as little-endian float32, from byte `at` on."""
        owner, name = self._locate(path)
        field = getattr(owner, name)
        values = field if isinstance(field, array) else (field,)
        struct.pack_into(f"<{len(values)}f", out, at, *values)

    def reset(self) -> None:
        """Forget the estimate, and take up the fields that were `put`."""
        self._tracker.reset()

    def set_declination(self, radians: float) -> None:
        self._tracker.filter.set_declination(radians)

    def set_yaw(self, radians: float) -> None:
        self._tracker.filter.set_yaw(radians)

    def skip(self, seconds: float) -> None:
        self._tracker.filter.skip(seconds)

    def restore_biases(self, both: "array[float]") -> None:
        """The gyro's, and then the accelerometer's."""
        self._tracker.filter.restore_biases(*both)

    def restore_iron(self, iron: "array[float]") -> None:
        self._tracker.filter.restore_iron(*iron)

    def update_speed(self, value: float, unit: float, sigma: float) -> None:
        raise OSError("the Python core takes no aids. `attitude flash` says why there is no native module.")

    update_yaw_rate = update_speed

    def read(self, state: "array[Any]") -> None:
        """Write the three angles and the three rates: to floats as they are, and to ints in thousandths."""
        source = self._tracker.filter
        values = source.roll(), source.pitch(), source.yaw(), source.rate(0), source.rate(1), source.rate(2)
        for index, value in enumerate(values):
            state[index] = value if isinstance(state[0], float) else round(1000 * value)

    def update(self, counts: "array[int]", step_us: int, mag_fresh: int) -> int:
        """Take nine int16 (gyro, accel, mag) `step_us` after the previous ones; return the status."""
        tracker = self._tracker
        gyro, accel, mag = self._scales
        gx, gy, gz, ax, ay, az, mx, my, mz = counts
        tracker.update(step_us * 1e-6, gx * gyro, gy * gyro, gz * gyro, ax * accel, ay * accel, az * accel)
        if mag_fresh:
            tracker.update_mag(mx * mag, my * mag, mz * mag)
        return tracker.status

    def write_sample(self, frame: bytearray, counts: "array[int]") -> None:
        """Write a SAMPLE frame's payload from these counts and the present estimate."""
        tracker = self._tracker
        gx, gy, gz, ax, ay, az, mx, my, mz = counts
        w, x, y, z = tracker.filter.wxyz
        covariance = tracker.filter.attitude_covariance
        struct.pack_into(
            protocol.SAMPLE_PAYLOAD, frame, protocol.PAYLOAD_AT,
            gx, gy, gz, ax, ay, az, mx, my, mz,
            w, x, y, z, covariance[0], covariance[4], covariance[8], tracker.status,
        )  # fmt: skip

    def _locate(self, path: str) -> tuple[object, str]:
        owner: object = self._tracker
        names = path.split(".")
        for name in names[:-1]:
            owner = getattr(owner, name)
        return owner, names[-1]
