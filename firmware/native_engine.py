"""engine.py's class on a native module, which is built from the same core."""

import sys
from array import array

from micropython import const

from . import modules

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from . import _native


class Engine:
    """A `Tracker` in C that takes a chip's counts. Only the constructor allocates."""

    NATIVE = True

    def __init__(self, name: str = "") -> None:
        """Raises ImportError or ValueError unless the board has a module for its processor."""
        board = sys.implementation
        name = name or modules.name_for(getattr(board, "_mpy", 0), getattr(board, "_machine", ""))
        __import__(modules.__name__ + "." + name)
        self._module: _native.Module = getattr(modules, name)
        self._state = bytearray(self._module.STATE_SIZE)
        self.unpack = self._module.unpack
        self.seal = self._module.seal
        self._module.init(self._state)

    def set_scales(self, gyro: float, accel: float, mag: float) -> None:
        self._module.set_scales(self._state, gyro, accel, mag)

    def put(self, path: str, values: "array[float]") -> None:
        if not self._module.put(self._state, path, values):
            raise AttributeError(path)

    def get(self, path: str, out: bytearray, at: int) -> None:
        if not self._module.get(self._state, path, out, at):
            raise AttributeError(path)

    def reset(self) -> None:
        self._module.reset(self._state)

    def set_declination(self, radians: float) -> None:
        self._module.set_declination(self._state, radians)

    def set_yaw(self, radians: float) -> None:
        self._module.set_yaw(self._state, radians)

    def skip(self, seconds: float) -> None:
        self._module.skip(self._state, seconds)

    def update(self, counts: "array[int]", step_us: int, mag_fresh: int) -> int:
        return self._module.update(self._state, counts, step_us, mag_fresh)

    def feed(self, readings: "array[float]", counts: "array[int]", step_us: int) -> int:
        """As `update`, for nine readings of any driver. It writes the nearest counts, for the stream.

        After the readings comes 1 if the magnetometer's is new. Then, for each of the body's nine axes, comes
        the reading that lies along it; and then each one's unit.
        """
        return self._module.feed(self._state, readings, counts, step_us)

    def update_speed(self, value: float, unit: float, sigma: float) -> None:
        self._module.update_speed(self._state, value, unit, sigma)

    def update_yaw_rate(self, value: float, unit: float, sigma: float) -> None:
        self._module.update_yaw_rate(self._state, value, unit, sigma)

    def restore_biases(self, both: "array[float]") -> None:
        self._module.restore_biases(self._state, both)

    def restore_iron(self, iron: "array[float]") -> None:
        self._module.restore_iron(self._state, iron)

    def read(self, state: "array[Any]") -> None:
        self._module.read(self._state, state)

    def write_sample(self, frame: bytearray, counts: "array[int]") -> None:
        self._module.write_sample(self._state, frame, counts)
