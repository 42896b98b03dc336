"""A core in folders, with constant tables."""

import ctypes
import textwrap

import numpy as np
import pytest

from attitude_ros.core.maths.floats import table
from attitude_ros.native.translator import translate
from test.rigs.exported_c import SANITISERS, STRICT, run


def write(root, modules):
    for name, source in modules.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(textwrap.dedent(source), encoding="utf-8")
    return root


def compiled_f(root, modules, real="double"):
    """The core's `f(i: int) -> float`."""
    translate(real, write(root / "core", modules)).write(root)
    source = root / "attitude_filter.c"
    run("cc", "-std=c99", *STRICT, "-Wcast-qual", "-shared", "-fPIC", source, "-lm", "-o", root / "core.so")
    function = ctypes.CDLL(str(root / "core.so")).attitude_f
    function.restype = getattr(ctypes, f"c_{real}")
    return function


def part(weight):
    return f"""
        from ..maths.floats import table
        WEIGHTS = table(({weight}, 1))
        SIZE = {weight}
        _GAIN = {weight}.0
        def _scaled(x: float) -> float:
            return _GAIN * x
        class Model:
            def __init__(self) -> None:
                self.value: float = _scaled(WEIGHTS[0]) + SIZE
        def output() -> float:
            return _scaled(WEIGHTS[0]) + SIZE
    """


TWINS = {
    "tilt/weights.py": part(2),
    "tilt/other.py": "SIZE = 100",
    "heading/weights.py": part(3),
    "heading/deep/more.py": "from ...tilt.other import SIZE\nfrom ..weights import output\n"
    "def more() -> float:\n    return SIZE * output()",
    ".checkpoints/top.py": "not Python",
    "top.py": "from .heading.deep.more import more\nfrom .tilt.weights import output\nSIZE = 7\n"
    "def f(i: int) -> float:\n    return output() + more()",
}


def test_folders_may_define_the_same_names(tmp_path):
    assert compiled_f(tmp_path, TWINS)(0) == (2 * 2 + 2) + 100 * (3 * 3 + 3)


def test_a_name_at_the_top_keeps_its_c_name_whatever_the_folders_define(tmp_path):
    header = translate(core=write(tmp_path, TWINS)).header
    for line in ("ATTITUDE_SIZE 7", "ATTITUDE_HEADING_SIZE 3", "ATTITUDE_TILT_OTHER_SIZE 100"):
        assert f"#define {line}\n" in header
    assert "} AttitudeTiltModel;" in header


@pytest.mark.parametrize("real", ["float", "double"])
def test_a_large_table_holds_each_number_as_its_type_rounds_it(tmp_path, real):
    numbers = [1e-60, *np.random.default_rng(0).normal(scale=1e-3, size=1999).tolist()]
    rows = [tuple(numbers[at : at + 100]) for at in range(0, 2000, 100)]
    source = "T = table(*ROWS)\nUNUSED = table((1.0,))\ndef f(i: int) -> float:\n    return T[i]"
    f = compiled_f(tmp_path, {"top.py": source.replace("*ROWS", repr(rows)[1:-1])}, real)
    assert [f(i) for i in range(2000)] == np.array(numbers, real[0]).tolist()
    assert table(*rows).tolist() == numbers


def test_a_table_passes_through_variables_and_calls_that_only_read_it(tmp_path):
    source = """
        from .floats import Floats, table, zeros

        A = table((1.0, 2.0))
        B = table((10.0,), (20.0,))

        def _add(out: Floats, values: Floats) -> None:
            to, source = out, values
            for k in range(2):
                to[k] += source[k]

        class Sum:
            def __init__(self) -> None:
                self.total: Floats = zeros(2)
                first, second = A, B
                first, second = second, first
                self.add(first)
                self.add(second)
                first = self.total
                self.add(first)

            def add(self, values: Floats) -> None:
                _add(self.total, values)
    """
    translate(core=write(tmp_path, {"top.py": source})).write(tmp_path)
    (tmp_path / "main.c").write_text(
        '#include <stdio.h>\n#include "attitude_filter.c"\nint main(void)\n'
        '{ AttitudeSum s; attitude_sum_init(&s); printf("%g %g", s.total[0], s.total[1]); }\n'
    )
    run("cc", "-std=c99", *STRICT, *SANITISERS, tmp_path / "main.c", "-o", tmp_path / "program")
    assert run(tmp_path / "program") == b"22 44"
