"""The small C that the boards' modules are built from."""

import ctypes

import numpy as np
import pytest

from attitude_ros.native.translator import TranslationError, translate, translate_small
from test.native.test_translator_folders import write
from test.rigs.exported_c import DRIVER, HEADING, SANITISERS, STRICT, VELOCITY, random_rows, run
from test.rigs.fixtures import angle_deg
from tools.board_modules.build import FIXED, OMITTED

RANDOM = np.random.default_rng(0)
NUMBERS = RANDOM.choice([-1, 1], 300) * 10 ** RANDOM.uniform(-14, 3.9, 300)
SOURCE = """
from .maths.floats import Floats, table, zeros
LARGE = table({numbers})
class Part:
    def __init__(self) -> None:
        self.own: Floats = zeros(2)
        self.on: bool = True
def _at(numbers: Floats, i: int) -> float:
    return numbers[i]
def _passed_on(numbers: Floats, i: int) -> float:
    return _at(numbers, i)
def f(i: int) -> float:
    return _passed_on(LARGE, i) if i % 2 == 0 else LARGE[i]
def g(part: Part) -> float:
    return {other} if part.on else 7.0
class Pair:
    def __init__(self) -> None:
        self.left: Part = Part()
        self.right: Part = Part()
def h(pair: Pair) -> int:
    left = pair.left
    return (1 if left.on else 0) + (2 if pair.right.on else 0)
"""


def compiled(folder, numbers=NUMBERS, other="0.0", fixed=()):
    source = SOURCE.format(numbers=tuple(numbers.tolist()), other=other)
    translate_small(dict(fixed), (), write(folder / "core", {"sample.py": source})).write(folder)
    run(
        "cc",
        "-std=c99",
        *STRICT,
        "-Wno-unused-parameter",
        "-shared",
        "-fPIC",
        folder / "attitude_filter.c",
        "-o",
        folder / "core.so",
    )
    library = ctypes.CDLL(str(folder / "core.so"))
    library.attitude_f.restype = library.attitude_g.restype = ctypes.c_float
    return library, np.array([library.attitude_f(i) for i in range(len(numbers))])


def test_a_large_table_keeps_ten_bits_of_each_number_in_two_bytes(tmp_path):
    _, numbers = compiled(tmp_path, np.r_[NUMBERS, 0, 1, -8192])
    assert numbers[:-3] == pytest.approx(NUMBERS, rel=2**-10, abs=0)
    assert numbers[-3:] == pytest.approx([0, 1, -8192], rel=0, abs=1e-15)
    assert "int16_t ATTITUDE_LARGE[303]" in (tmp_path / "attitude_filter.c").read_text()


@pytest.mark.parametrize(
    ("extra", "other"),
    [(1e5, "0.0"), (1e-20, "0.0"), (1.0, "_at(part.own, 0)"), (1.0, "(LARGE if part.on else part.own)[0]")],
    ids=["too large", "too small", "shares an argument", "shares an expression"],
)
def test_a_table_that_cannot_be_narrow_stays_exact(tmp_path, extra, other):
    numbers = np.r_[NUMBERS, extra]
    assert compiled(tmp_path, numbers, other)[1].tolist() == np.float32(numbers).tolist()


def test_a_fixed_field_is_never_read_and_must_exist(tmp_path):
    library, _ = compiled(tmp_path, fixed={"Part.on": False})
    assert library.attitude_g(None) == 7
    with pytest.raises(TranslationError, match=r"Part\.off cannot be fixed"):
        compiled(tmp_path, fixed={"Part.off": False})


def test_a_field_of_a_field_is_fixed_for_that_one_owner(tmp_path):
    library, _ = compiled(tmp_path, fixed={"Pair.left.on": False})
    assert library.attitude_h(b"\x01" * 64) == 2


def test_a_method_that_the_core_lacks_cannot_be_omitted():
    with pytest.raises(TranslationError, match=r"Filter\.yaw cannot be omitted"):
        translate_small({}, ["Filter.yaw"])


def test_what_a_module_leaves_out_changes_no_bit_and_narrow_tables_under_a_fiftieth_of_a_degree(tmp_path):
    runs = [random_rows(seed) for seed in range(8)]
    for rows in runs:  # a board's steps, and its aids
        rows[:, 1], rows[:, HEADING], rows[:, VELOCITY] = np.nan, np.nan, np.nan
    source = DRIVER.read_text().replace("attitude_tracker_update_stamped(", "take(").replace("0xFF", "0")
    take = "#define take(tracker, dt, arrival, ...) attitude_tracker_update(tracker, dt, __VA_ARGS__)\n"
    (tmp_path / "driver.c").write_text(take + source)

    def outputs(translation, *flags):
        translation.write(tmp_path)
        run(
            "cc",
            *flags,
            tmp_path / "attitude_filter.c",
            tmp_path / "driver.c",
            "-lm",
            "-o",
            tmp_path / "driver",
        )
        results = [run(tmp_path / "driver", len(rows), 1, 0, 0, feed=rows.tobytes()) for rows in runs]
        return np.frombuffer(b"".join(results)).reshape(-1, 13)

    module = outputs(translate_small(FIXED, OMITTED), *SANITISERS)
    np.testing.assert_array_equal(module, outputs(translate_small({}, ())))
    assert angle_deg(module[:, :4], outputs(translate("double"))[:, :4]).max() < 0.02
