"""What both engines take, refuse and give."""

import copy
import inspect
import math
import pickle
import sys
import threading
import tracemalloc
from array import array
from collections import deque
from decimal import Decimal

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from attitude_ros import AttitudeFilter
from attitude_ros.core.status import VELOCITY_USED
from attitude_ros.errors import InputError
from attitude_ros.native import base
from attitude_ros.native.compiled import CompiledEngine
from attitude_ros.native.interpreted import InterpretedEngine
from test.rigs.exported_c import AGES, HEADING, SPEED, VELOCITY, YAW_RATE, random_rows, run_engine

STILL, UP = (0.0, 0.0, 0.0), (0.0, 0.0, 9.80665)
ROWS = random_rows(1, seconds=6.0)


@pytest.fixture(params=[CompiledEngine, InterpretedEngine])
def make(request):
    return request.param


def misaligned(values):
    return np.frombuffer(b"\0" + values.tobytes(), offset=1).reshape(values.shape)


LAYOUTS = {
    "float32": lambda a: a.astype(np.float32),
    "float16": lambda a: a.astype(np.float16),
    "long double": lambda a: a.astype(np.longdouble),
    "int16": lambda a: a.astype(np.int16),
    "big-endian": lambda a: a.astype(">f8"),
    "big-endian float32": lambda a: a.astype(">f4"),
    "objects": lambda a: a.astype(object),
    "column-major": np.asfortranarray,
    "every other": lambda a: np.repeat(a, 2, axis=-1)[..., ::2],
    "backwards": lambda a: np.flip(np.flip(a).copy()),
    "misaligned": misaligned,
    "masked": np.ma.array,
    "lists": lambda a: a.tolist(),
    "lists of ints": lambda a: a.astype(int).tolist(),
}
SEQUENCES = {
    "array": lambda a: array("f", a),
    "deque": deque,
    "decimals": lambda a: [Decimal(x) for x in a],
    "numpy scalars": lambda a: tuple(a.astype(np.float32)),
}
# Gravity as (0, 7, 7) is a roll of 45°. Every dtype holds it exactly.
ROLLED = np.array([0.0, 7.0, 7.0])
ROLLED_WXYZ = [math.cos(math.pi / 8), math.sin(math.pi / 8), 0, 0]


def test_the_public_filter_is_the_compiled_one():
    assert issubclass(AttitudeFilter, CompiledEngine)


@pytest.mark.parametrize("form", [*LAYOUTS, *SEQUENCES])
def test_a_vector_may_be_any_sequence_of_three_numbers(make, form):
    engine = make()
    engine.update(0, STILL, (LAYOUTS | SEQUENCES)[form](ROLLED))
    np.testing.assert_allclose(engine.wxyz, ROLLED_WXYZ, atol=1e-12)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_batch_may_have_any_dtype_stride_or_byte_order(make, layout):
    random = np.random.default_rng(0)
    gyro, accel, mag = (
        random.integers(-1, 2, (40, 3)) + np.array(mean) for mean in (STILL, ROLLED, [0.0, 20, -40])
    )
    speed, heading, yaw_rate = random.integers(0, 3, (3, 40)).astype(float)
    steps = np.broadcast_to(0.01, 40)
    columns = gyro, accel, mag, speed, heading, yaw_rate, random.integers(0, 3, (40, 3)).astype(float)
    expected = InterpretedEngine()._run(base.Rows(steps, None, *columns))
    results = make()._run(base.Rows(steps, None, *map(LAYOUTS[layout], columns)))
    np.testing.assert_allclose(results[0], expected[0], rtol=0, atol=1e-12)


def test_a_masked_value_is_left_out_like_nan(make):
    masked, missing = make(), make()
    masked.update(0, STILL, np.ma.array(ROLLED, mask=[False, True, False]))
    missing.update(0, STILL, [0, math.nan, 7])
    assert masked._outputs() == missing._outputs()


@pytest.mark.parametrize(
    "vector",
    [(1, 2), [1, 2, 3, 4], np.zeros((3, 1)), np.zeros(0), 1.0, None, "123", ["1", "2", "3"], [1, None, 3],
     np.ones(3, complex), [1, [2], 3], [10**400, 0, 0], {1, 2, 3}],
    ids=lambda vector: repr(vector)[:20],
)  # fmt: skip
def test_what_is_not_three_real_numbers_is_refused_by_name_and_changes_nothing(make, vector):
    engine = make()
    with pytest.raises(InputError, match=r"^gyro must"):
        engine.update(0.01, vector, ROLLED)
    assert engine._outputs() == make()._outputs()


@pytest.mark.parametrize("dt", [None, "0.01", [0.01], 1j])
def test_a_step_that_is_not_a_number_is_refused_by_name(make, dt):
    with pytest.raises(InputError, match=r"^dt must"):
        make().update(dt, STILL, UP)


@pytest.mark.parametrize("shape", [(4, 3), (6,), (5, 4), (3, 5), (5, 3, 1), ()])
@pytest.mark.parametrize("name", base.Rows._fields[1:])
def test_a_batch_with_a_wrong_shape_is_refused(make, name, shape):
    rows = base.Rows(np.zeros(5), None, np.ones((5, 3)), np.ones((5, 3)))
    with pytest.raises(InputError, match=f"^{name} must have the shape"):
        make()._run(rows._replace(**{name: np.zeros(shape)}))


def test_an_empty_batch_gives_empty_results(make):
    assert [len(result) for result in run_engine(make(), ROWS[:0], trace=True)] == [0] * 6


def test_arguments_may_be_named(make):
    engine = make()
    engine.update(0.01, accel=ROLLED, gyro=STILL)
    np.testing.assert_allclose(engine.wxyz, ROLLED_WXYZ, atol=1e-12)
    for arguments, names in [
        ((0.01, STILL), {}),
        ((0.01, STILL), {"gyro": UP}),
        ((0.01, STILL, UP), {"dt": 1}),
    ]:
        with pytest.raises(TypeError):
            engine.update(*arguments, **names)


def test_an_aids_age_is_optional_and_its_sigma_is_not(make):
    plain, named = make(), make()
    for _ in range(30):
        for engine in (plain, named):
            engine.update(0.01, (0, 0, 0.1), UP)
        plain.update_velocity((1, 2), 0.1)
        named.update_velocity(age=0, sigma=0.1, velocity=np.array([1, 2, math.nan]))
    assert plain._outputs() == named._outputs()
    assert plain.status & VELOCITY_USED
    for arguments, names in [((1.0,), {"age": 0.1}), ((1.0, 0.1), {"delay": 0.1}), ((1.0, 0.1, 0, 0), {})]:
        with pytest.raises(TypeError):
            plain.update_speed(*arguments, **names)


@pytest.mark.parametrize("velocity", [1.0, (1,), (1, 2, 3, 4), "12", (1, None), np.zeros((2, 1))], ids=repr)
def test_a_velocity_that_is_not_two_or_three_numbers_is_refused_by_name(make, velocity):
    with pytest.raises(InputError, match=r"^velocity must"):
        make().update_velocity(velocity, 0.1)


@pytest.mark.parametrize("name", [name for name in vars(base.BaseEngine) if name.startswith("update")])
def test_compiled_methods_have_the_documented_signatures(name):
    ours, documented = (inspect.signature(getattr(cls, name)) for cls in (CompiledEngine, base.BaseEngine))
    assert list(ours.parameters) == list(documented.parameters)


@pytest.mark.parametrize("seed", [1, 3])
def test_single_samples_give_the_same_bits_as_a_batch(make, seed):
    rows, engine = random_rows(seed, seconds=6.0), make()
    for row, wxyz, covariance, gyro_bias, status in zip(rows, *run_engine(make(), rows), strict=True):
        engine.update_stamped(row[0], row[1], row[2:5], row[5:8])
        if not np.isnan(row[8]):
            engine.update_mag(row[8:11])
        speed_age, heading_age, yaw_rate_age, velocity_age = row[AGES]
        engine.update_speed(row[SPEED], 0.0, speed_age)
        engine.update_yaw_rate(row[YAW_RATE], 0.0, yaw_rate_age)
        engine.update_velocity(row[VELOCITY], 0.0, velocity_age)
        engine.update_heading(row[HEADING], 0.0, heading_age)
        assert engine._outputs() == (*wxyz, *covariance.flat, status)
        assert (*engine.wxyz, *engine.covariance.flat, engine.status) == engine._outputs()
        assert engine.gyro_bias.tolist() == gyro_bias.tolist()


def test_the_dcm_is_scipys_for_the_same_quaternion(make):
    engine = make()
    run_engine(engine, random_rows(2, seconds=6.0))
    np.testing.assert_allclose(
        engine.dcm, Rotation.from_quat(np.roll(engine.wxyz, -1)).as_matrix(), atol=1e-9
    )


def test_an_output_is_the_callers_own_array(make):
    engine = make()
    engine.update(0, STILL, ROLLED)
    engine.wxyz[:] = 0
    np.testing.assert_allclose(engine.wxyz, ROLLED_WXYZ, atol=1e-12)


def test_a_trace_has_a_record_for_each_correction_across_its_blocks(make, monkeypatch):
    whole = run_engine(make(), ROWS, trace=True)
    monkeypatch.setattr(base, "TRACE_BLOCK", 7)
    engine = make()
    for got, expected in zip(run_engine(engine, ROWS, trace=True), whole, strict=True):
        np.testing.assert_array_equal(got, expected)
    assert 7 < len(whole[4]) == engine._get("filter.corrections") - make()._get("filter.corrections")


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, lambda e: pickle.loads(pickle.dumps(e))])
def test_a_copy_carries_on_as_the_original_does(make, duplicate):
    original = make()
    original.note = "kept"
    run_engine(original, ROWS[:405])
    twin = duplicate(original)
    np.testing.assert_array_equal(run_engine(twin, ROWS[405:])[0], run_engine(original, ROWS[405:])[0])
    assert twin.note == "kept"


def test_a_pickle_of_another_version_is_refused(make):
    fields, attributes = make().__getstate__()
    with pytest.raises(InputError, match="another version"):
        make().__setstate__((fields | {"filter.newer": 0.0}, attributes))


def test_fields_and_methods_are_reached_by_their_paths(make):
    engine = make()
    values = {
        "filter.wheeled": True,
        "filter.corrections": 7,
        "filter.gyro_range": 2.5,
        "filter.lever": [1.0, 2, 3],
    }
    for path, value in values.items():
        engine._set(path, value)
        assert (engine._get(path), type(engine._get(path))) == (value, type(value))
    engine.reset()
    engine.update(0, STILL, UP)
    assert engine._core.filter.set_yaw(math.pi / 2) is None
    np.testing.assert_allclose(engine.wxyz, [0.5**0.5, 0, 0, 0.5**0.5], atol=1e-9)

    with pytest.raises(InputError, match="shape"):
        engine._set("filter.lever", [1, 2, 3, 4])
    with pytest.raises(AttributeError):
        engine._get("filter.nothing")


def test_other_threads_run_during_a_batch_but_cannot_touch_its_filter():
    engine, rows, refused = CompiledEngine(), np.tile(ROWS, (200, 1)), threading.Event()

    def work():
        for _ in range(1000):
            if not refused.is_set():
                run_engine(engine, rows)

    worker = threading.Thread(target=work)
    worker.start()
    while worker.is_alive():
        try:
            engine.update(0.01, STILL, UP)
        except RuntimeError:  # only possible while the batch runs, and so only if it let go of the GIL
            refused.set()
        worker.join(0.001)
    assert refused.is_set()


def test_the_extension_leaks_neither_memory_nor_references():
    engine, unusual = CompiledEngine(), deque(ROLLED)

    def exercise(rounds):
        for _ in range(rounds):
            engine.update(0.01, STILL, accel=unusual)
            engine.update_velocity(unusual, 0.1, age=0.1)
            _ = engine.wxyz, engine.dcm, engine.covariance, engine.gyro_bias, engine._outputs()
            run_engine(CompiledEngine(), ROWS[:2])
        return [sys.getrefcount(item) for item in (unusual, engine, CompiledEngine, ROWS)]

    references = exercise(10)
    tracemalloc.start()
    try:
        assert exercise(2000) == references
        assert tracemalloc.get_traced_memory()[0] < 2000 * 16  # less than the smallest object each round
    finally:
        tracemalloc.stop()
