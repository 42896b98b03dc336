"""The core gives the same answers as Python and as C."""

import sys
from array import array

import numpy as np
import pytest

from attitude_ros.native import compiled
from attitude_ros.native.compiled import CompiledEngine
from attitude_ros.native.interpreted import InterpretedEngine
from test.rigs.exported_c import damaged_rows, random_rows, rows_of, run_engine
from test.rigs.fixtures import FIXTURES, angle_deg

# The seed, and the switches that choose other paths through the filter.
RANDOM = [(seed, {"wheeled": seed in (1, 3), "reduced": seed in (4, 5)}) for seed in range(8)]


def assert_compiled_matches_interpreted(rows, **switches):
    ours, theirs = CompiledEngine(), InterpretedEngine()
    for got, expected in zip(*(run_engine(e, rows, True, **switches) for e in (ours, theirs)), strict=True):
        assert np.isfinite(expected).all()
        np.testing.assert_allclose(got, expected, rtol=0, atol=1e-9)
    assert sorted(ours._paths()) == sorted(theirs._paths())
    for path in ours._paths():
        np.testing.assert_allclose(ours._get(path), theirs._get(path), rtol=1e-9, atol=0, err_msg=path)


@pytest.mark.parametrize("fixture", FIXTURES, ids=str)
def test_double_matches_interpreted_to_1e_9_on_the_fixtures(fixture):
    assert_compiled_matches_interpreted(rows_of(fixture))


@pytest.mark.parametrize(("seed", "switches"), RANDOM)
def test_double_matches_interpreted_to_1e_9_on_random_input(seed, switches):
    assert_compiled_matches_interpreted(random_rows(seed), **switches)


@pytest.mark.parametrize(("seed", "switches"), RANDOM)
def test_double_matches_interpreted_to_1e_9_on_damaged_input(seed, switches):
    assert_compiled_matches_interpreted(damaged_rows(seed), **switches)


@pytest.mark.parametrize("fixture", FIXTURES, ids=str)
def test_float_is_within_a_twentieth_of_a_degree_of_interpreted_on_the_fixtures(in_float, fixture):
    rows = rows_of(fixture)
    assert angle_deg(in_float(rows)[0], run_engine(InterpretedEngine(), rows)[0]).max() < 0.05


@pytest.mark.parametrize(("seed", "switches"), RANDOM)
def test_float_is_within_a_twentieth_of_a_degree_of_interpreted_on_random_input(in_float, seed, switches):
    rows = random_rows(seed)
    expected = run_engine(InterpretedEngine(), rows, **switches)[0]
    assert angle_deg(in_float(rows, **switches)[0], expected).max() < 0.05


def test_the_portable_kernel_gives_the_same_bits_as_the_fastest():
    rows = random_rows(1)
    fastest = run_engine(CompiledEngine(), rows)
    try:
        assert compiled.extension.choose_kernel(False) == "portable"
        portable = run_engine(CompiledEngine(), rows)
    finally:
        compiled.extension.choose_kernel(True)
    for got, expected in zip(portable, fastest, strict=True):
        np.testing.assert_array_equal(got, expected)


class Unwrapped(array):
    """An array that refuses what Python would count from the end, and C would find outside."""

    def __getitem__(self, index):
        assert index >= 0
        return super().__getitem__(index)

    def __setitem__(self, index, value):
        assert index >= 0
        super().__setitem__(index, value)


@pytest.mark.parametrize(("seed", "switches"), RANDOM[1:5])
def test_the_core_never_computes_a_negative_index(monkeypatch, seed, switches):
    monkeypatch.setattr(sys.modules["attitude_ros.core.maths.floats"], "array", Unwrapped)
    engine = InterpretedEngine()
    assert isinstance(engine._tracker.filter.wxyz, Unwrapped)
    run_engine(engine, damaged_rows(seed)[:1500], **switches)
