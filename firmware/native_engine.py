"""engine.py's class on the native module, which `attitude flash` builds from the same core."""

from array import array

from . import _native


class Engine:
    """A `Tracker` in C that takes a chip's counts. Only the constructor allocates."""

    def __init__(self) -> None:
        self._state = bytearray(_native.STATE_SIZE)
        self.seal = _native.seal
        _native.init(self._state)

    def set_scales(self, gyro: float, accel: float, mag: float) -> None:
        _native.set_scales(self._state, gyro, accel, mag)

    def put(self, path: str, values: "array[float]") -> None:
        if not _native.put(self._state, path, values):
            raise AttributeError(path)

    def get(self, path: str, out: bytearray, at: int) -> None:
        if not _native.get(self._state, path, out, at):
            raise AttributeError(path)

    def reset(self) -> None:
        _native.reset(self._state)

    def set_declination(self, radians: float) -> None:
        _native.set_declination(self._state, radians)

    def set_yaw(self, radians: float) -> None:
        _native.set_yaw(self._state, radians)

    def skip(self, seconds: float) -> None:
        _native.skip(self._state, seconds)

    def update(self, counts: "array[int]", step_us: int, mag_fresh: int) -> int:
        return _native.update(self._state, counts, step_us, mag_fresh)

    def write_sample(self, frame: bytearray, counts: "array[int]") -> None:
        _native.write_sample(self._state, frame, counts)
