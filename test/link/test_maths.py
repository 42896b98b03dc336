"""The native module's own maths, compiled for the host and held against numpy's in double precision."""

import ctypes
import subprocess

import numpy as np
import pytest

from tools.board_modules.build import GLUE

EPSILON = 2.0**-23
RANDOM = np.random.default_rng(0)


@pytest.fixture(scope="module")
def call(tmp_path_factory):
    path = tmp_path_factory.mktemp("maths") / "maths.so"
    flags = ["-O2", "-shared", "-fPIC", "-ffreestanding", "-U__ARM_FP", "-Wall", "-Wextra", "-Werror"]
    subprocess.run(["cc", *flags, GLUE / "maths.c", "-o", path], check=True)
    library = ctypes.CDLL(str(path))

    def call(name, *columns):
        function = getattr(library, name)
        function.restype, function.argtypes = ctypes.c_float, [ctypes.c_float] * len(columns)
        return np.array([function(*row) for row in zip(*columns, strict=True)])

    return call


def single(values):
    return np.asarray(values, np.float32).astype(float)


def test_sine_and_cosine_are_right_to_the_last_bit_or_two(call):
    angles = single(
        [*RANDOM.uniform(-7, 7, 5000), *RANDOM.uniform(-1e4, 1e4, 5000), *np.arange(-8, 9) * np.pi / 4]
    )
    assert call("sinf", angles) == pytest.approx(np.sin(angles), abs=2 * EPSILON)
    assert call("cosf", angles) == pytest.approx(np.cos(angles), abs=2 * EPSILON)


def test_a_small_angle_keeps_its_relative_precision(call):
    angles = single(np.geomspace(1e-20, 0.5, 500))
    assert call("sinf", angles) == pytest.approx(np.sin(angles), rel=2 * EPSILON, abs=0)
    assert call("atan2f", angles, np.ones(500)) == pytest.approx(np.arctan(angles), rel=3 * EPSILON, abs=0)


def test_atan2_holds_in_every_quadrant_at_any_scale_and_on_the_axes(call):
    y, x = single(RANDOM.normal(size=(2, 5000)) * 10 ** RANDOM.uniform(-15, 15, 5000))
    y, x = [*y, 0.0, 0.0, -0.0, 1.0, -1.0, 0.0], [*x, 1.0, -1.0, -1.0, 0.0, 0.0, 0.0]
    assert call("atan2f", y, x) == pytest.approx(np.arctan2(y, x), abs=4 * EPSILON)


def test_the_square_root_holds_over_the_whole_range(call):
    values = single([0, *10 ** RANDOM.uniform(-37, 38, 5000)])
    assert call("sqrtf", values) == pytest.approx(np.sqrt(values), rel=2 * EPSILON, abs=0)
