"""The Xtensa module's software arithmetic, compiled for the host and held against the host's own."""

import ctypes
import subprocess

import numpy as np
import pytest

from tools.board_modules.build import GLUE

RANDOM = np.random.default_rng(0)
EDGES = np.uint32([0, 1, 2, 0x7FFFFF, 0x800000, 0x800001, 0x3F000000, 0x3F800000, 0x7F7FFFFF, 0x7F800000])
EDGES = np.r_[EDGES, np.uint32(0x7FC00000)]
EDGES = np.r_[EDGES, EDGES | np.uint32(1 << 31)]


def operands():
    """Any bits; neighbours, which cancel; short fractions, which tie; and every pair of edges."""
    a, b = RANDOM.integers(0, 2**32, (2, 15_000), np.uint32)
    near = a ^ (b >> RANDOM.integers(4, 32, len(b)).astype(np.uint32)) ^ (b << 31)
    short = np.uint32(0xFFFFF800)
    first, second = (grid.ravel() for grid in np.meshgrid(EDGES, EDGES))
    return np.r_[a, a, a & short, first], np.r_[b, near, near & short, second]


@pytest.fixture(scope="module")
def call(tmp_path_factory):
    path = tmp_path_factory.mktemp("arithmetic") / "arithmetic.so"
    flags = ["-O2", "-shared", "-fPIC", "-Wall", "-Wextra", "-Werror"]
    subprocess.run(["cc", *flags, GLUE / "arithmetic.c", "-o", path], check=True)
    library = ctypes.CDLL(str(path))

    def call(name, *columns):
        rows = zip(*(column.view(np.int32).tolist() for column in columns), strict=True)
        return np.int32([library[name](*row) for row in rows])

    return call


@pytest.mark.parametrize(
    ("name", "operation"), [("add", np.add), ("sub", np.subtract), ("mul", np.multiply), ("div", np.divide)]
)
def test_each_operation_gives_the_bits_of_ieee_754(call, name, operation):
    a, b = operands()
    with np.errstate(all="ignore"):
        expected = operation(a.view(np.float32), b.view(np.float32))
    result, number = call(f"__{name}sf3", a, b), ~np.isnan(expected)
    np.testing.assert_array_equal(result[number], expected.view(np.int32)[number])
    assert np.isnan(result.view(np.float32)[~number]).all()


@pytest.mark.parametrize("name", ["lt", "le", "gt", "ge", "eq", "ne"])
def test_each_comparison_holds_for_zeros_and_nan_too(call, name):
    a, b = (column[::7] for column in operands())
    a, b = (np.r_[some, grid.ravel()] for some, grid in zip((a, b), np.meshgrid(EDGES, EDGES), strict=True))
    compare = getattr(np.ndarray, f"__{name}__")
    expected = compare(a.view(np.float32), b.view(np.float32))
    np.testing.assert_array_equal(compare(call(f"__{name}sf2", a, b), 0), expected)


def test_conversions_round_to_nearest_and_truncate_and_integers_divide_as_in_c(call):
    whole = RANDOM.integers(-(2**31), 2**31, 9000, np.int32) >> RANDOM.integers(0, 32, 9000, np.int32)
    whole[:2] = -(2**31), 2**31 - 1
    np.testing.assert_array_equal(call("__floatsisf", whole).view(np.float32), whole.astype(np.float32))
    reals = np.float32(whole * 0.37)
    np.testing.assert_array_equal(call("__fixsfsi", reals), reals.astype(np.int32))
    a, b = whole[2:], whole[:1:-1] | 1
    np.testing.assert_array_equal(call("__divsi3", a, b), np.trunc(a / b))
    np.testing.assert_array_equal(call("__modsi3", a, b), np.fmod(a, b))
