"""The exp and log that a freestanding build gets, held against numpy's in a wider precision."""

import ctypes
from types import SimpleNamespace

import numpy as np
import pytest

from attitude_ros.native.translator import translate
from test.rigs.exported_c import STRICT, run

CORE = """\
from math import exp, log
def f_exp(x: float) -> float:
    return exp(x)
def f_log(x: float) -> float:
    return log(x)
"""
FREESTANDING = ["-std=c99", "-O2", "-ffreestanding", "-fno-stack-protector", *STRICT, "-Wconversion"]


@pytest.fixture(scope="module", params=["float", "double"])
def built(request, tmp_path_factory):
    real, folder = request.param, tmp_path_factory.mktemp("maths")
    (folder / "sample.py").write_text(CORE)
    translate(real, folder).write(folder)
    source = folder / "attitude_filter.c"
    run("cc", *FREESTANDING, "-shared", "-fPIC", source, "-o", folder / "sample.so")
    library, c_type = ctypes.CDLL(str(folder / "sample.so")), getattr(ctypes, f"c_{real}")

    def call(name, values):
        function = getattr(library, f"attitude_f_{name}")
        function.restype, function.argtypes = c_type, [c_type]
        return np.array([function(value) for value in values], real[0])

    return SimpleNamespace(call=call, source=source, info=np.finfo(real[0]), suffix="f" * (real == "float"))


def last_places_off(built, name, values):
    values = np.asarray(values, built.info.dtype)
    exact = getattr(np, name)(values.astype(np.longdouble))
    return np.max(np.abs(built.call(name, values) - exact) / np.spacing(np.abs(exact).astype(values.dtype)))


def test_exp_is_right_to_two_last_places_from_underflow_to_overflow(built):
    random, ends = np.random.default_rng(0), np.log([built.info.smallest_subnormal, built.info.max / 2])
    assert last_places_off(built, "exp", [*random.uniform(*ends, 9000), *random.normal(size=9000)]) < 2


def test_log_is_right_to_two_last_places_over_the_whole_range_and_near_one(built):
    random, ends = np.random.default_rng(0), np.log([built.info.smallest_subnormal, built.info.max / 2])
    powers = [*random.uniform(*ends, 9000), *random.normal(size=9000), *random.normal(0, 1e-5, 100)]
    assert last_places_off(built, "log", np.exp(powers)) < 2


def test_the_special_values_are_the_c_librarys(built):
    inf, nan = np.inf, np.nan
    np.testing.assert_array_equal(built.call("exp", [0, 1e9, inf, -1e9, -inf, nan]), [1, inf, inf, 0, 0, nan])
    np.testing.assert_array_equal(built.call("log", [1, 0, inf, -1, nan]), [0, -inf, inf, nan, nan])


def test_a_freestanding_program_is_asked_for_them_only_if_it_offers_them(built, tmp_path):
    def needed(*flags):
        run("cc", *FREESTANDING, *flags, "-c", built.source, "-o", tmp_path / "sample.o")
        return set(run("nm", "-u", tmp_path / "sample.o").decode().split()[1::2])

    assert needed() == set()
    assert needed("-DATTITUDE_HAS_EXP_LOG") == {f"exp{built.suffix}", f"log{built.suffix}"}
