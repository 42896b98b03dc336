"""A large table and the arithmetic on the emulated Pico, in each engine, with a core edited to show them."""

import re
import shutil
import struct
from contextlib import contextmanager
from itertools import cycle, product

import numpy as np
import pytest

from attitude_ros.link import install
from attitude_ros.link.repl import open_repl
from attitude_ros.native.translator import CORE
from test.rigs.chips import Bus
from test.rigs.pico import Pico
from tools.board_modules.build import build

EPSILON = 2.0**-23
NUMBERS = np.random.default_rng(0).normal(size=2000).round(5)
IMPORTS = "\nfrom math import exp, log\nfrom .health.weights import SHOWN"
SHOW = """
        shown = self.intake.mag.offset
        if shown[1] > 0.0:
            shown[0], shown[1], shown[2] = exp(shown[0]), log(shown[1]), SHOWN[int(shown[2])]
        pair = self.intake.gyro.offset
        a, b, n = pair[0], pair[1], int(pair[2])
        if n != 0:
            pair[0] = (a < b) + 2 * (a <= b) + 4 * (a == b) + 8 * (a >= b) + 16 * (a > b)
            pair[1], pair[2] = 1000 // n, 1000 % n"""
PROGRAM = """
import gc
from array import array
from attitude_ros.startup import load_engine
gc.threshold(4096)  # as the firmware does, to keep the heap in one piece
engine = load_engine()
def shown(row, path="intake.mag.offset"):
    out = bytearray(12)
    engine.put(path, array("f", row))
    engine.reset()
    engine.get(path, out, 0)
    return bytes(out)
"""


@pytest.fixture
def core(tmp_path):
    """Its `reset` replaces the magnetometer's offset by an exp, a log and a table's number.

    It replaces the gyro's by five comparisons, a quotient and a remainder.
    """
    core = shutil.copytree(CORE, tmp_path / "core")
    rows = ", ".join(str(tuple(row)) for row in NUMBERS.reshape(-1, 100).tolist())
    (core / "health" / "weights.py").write_text(f"from ..maths.floats import table\nSHOWN = table({rows})\n")
    text = (core / "tracker.py").read_text().replace("\nfrom ", f"{IMPORTS}\nfrom ", 1)
    (core / "tracker.py").write_text(re.sub(r'def reset\(.*\n *""".*"""', lambda head: head[0] + SHOW, text))
    return core


def assert_shown_as_numpy_has_them(repl, table_error):
    powers = np.float32([*np.linspace(-80, 80, 12), *np.linspace(-2, 2, 13)]).astype(float)
    values, places = np.float32(np.exp(powers)).astype(float), np.linspace(0, 1999, len(powers)).astype(int)
    rows = np.c_[powers, values, places].tolist()
    exps, logs, numbers = np.transpose([struct.unpack("<3f", repl.evaluate(f"shown({row})")) for row in rows])
    assert exps == pytest.approx(np.exp(powers), rel=2 * EPSILON, abs=0)
    assert logs == pytest.approx(np.log(values), rel=2 * EPSILON, abs=2 * EPSILON)
    assert numbers == pytest.approx(NUMBERS[places], rel=table_error, abs=0)


def assert_compared_and_divided_as_python_does(repl):
    edges = ["nan", "-inf", "-2", "-1", "-0.0", "0", "1e-30", "1", "1.0000002", "inf"]
    rows = [(a, b, n) for (a, b), n in zip(product(edges, edges), cycle([7, -7, 1000, -1, 1001]))]
    program = f"b''.join(shown([float(x) for x in row], 'intake.gyro.offset') for row in {rows})"
    for (a, b, n), shown in zip(rows, struct.iter_unpack("<3f", repl.evaluate(program)), strict=True):
        a, b = float(a), float(b)
        assert shown == (np.dot([a < b, a <= b, a == b, a >= b, a > b], [1, 2, 4, 8, 16]), *divmod(1000, n))


@contextmanager
def started(flashed, files, native):
    """A Pico that has loaded an engine, after a reset, with these files in its library."""
    with Pico(Bus(), flashed.image) as pico:
        with open_repl(pico.port) as repl:
            repl.run("os.remove('main.py')\nos.remove('lib/attitude_ros/modules/rp2040.mpy')")
            for name, data in files.items():
                repl.write(f"lib/attitude_ros/{name}", data)
        with open_repl(pico.port) as repl:
            repl.run(PROGRAM)
            assert repl.evaluate("engine.NATIVE") == native
            yield repl


@pytest.mark.parametrize("target", ["rp2040", "armv6m"])
def test_a_native_module_has_them(flashed, core, target):
    with started(flashed, {"modules/rp2040.mpy": build(target, core)}, True) as repl:
        assert_shown_as_numpy_has_them(repl, 2.0**-10)  # a module keeps ten bits of each number
        assert_compared_and_divided_as_python_does(repl)


def test_the_python_core_has_them_and_keeps_little_more_than_the_tables_array(flashed, core):
    names = ("tracker", "health/weights")
    files = {f"core/{name}.mpy": install._bytecode(core / f"{name}.py", name) for name in names}
    with started(flashed, {}, False) as repl:
        without = repl.evaluate("gc.collect() or gc.mem_alloc()")
    with started(flashed, files, False) as repl:
        cost = repl.evaluate("gc.collect() or gc.mem_alloc()") - without
        assert_shown_as_numpy_has_them(repl, EPSILON)
    assert cost < 1.5 * 4 * len(NUMBERS)
