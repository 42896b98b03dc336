"""Runs a fixture through the firmware's engine, on any MicroPython that has the library."""

from base64 import b64decode, b64encode
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from test.rigs.fixtures import STEP, Fixture

_FULL_SCALE = 32000  # counts for the largest value of each sensor
_PROGRAM = """
import gc
from array import array
from binascii import a2b_base64, b2a_base64
gc.threshold(4096)  # as the firmware does, to keep the heap in one piece
from attitude_ros.{module} import Engine
assert 1 + 1e-9 == 1, "this MicroPython is not in single precision"
engine = Engine()
engine.set_scales{scales}
engine.reset()
counts = array("h", a2b_base64({counts!r}))
out = bytearray(len(counts) // 9 * 16)
gc.threshold(-1)
for row in range(len(counts) // 9):
    engine.update(counts[9 * row : 9 * row + 9], {step_us}, {mag})
    engine.get("filter.wxyz", out, 16 * row)
for at in range(0, len(out), 96):  # beside the Python core, no large piece of heap is left
    print(b2a_base64(out[at : at + 96]).decode(), end="")
del engine, counts, out
"""


def attitudes(run: Callable[[str], str], fixture: Fixture, *, native: bool) -> NDArray[np.float32]:
    """`run` executes a program and gives its output. The engine is set up as the firmware does it."""
    sensors = [
        fixture.gyro,
        fixture.accel,
        np.zeros_like(fixture.gyro) if fixture.mag is None else fixture.mag,
    ]
    scales = tuple(float(np.abs(values).max()) / _FULL_SCALE or 1.0 for values in sensors)
    counts = np.hstack([values / scale for values, scale in zip(sensors, scales, strict=True)])
    program = _PROGRAM.format(
        module="native_engine" if native else "engine",
        scales=scales,
        counts=b64encode(counts.round().astype("<i2").tobytes()),
        step_us=round(STEP * 1e6),
        mag=fixture.mag is not None,
    )
    return np.frombuffer(b64decode(run(program)), "<f4").reshape(-1, 4)
