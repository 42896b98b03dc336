"""Hard iron is learnt in motion, and carried to the next start by the bias file and by pickles."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from attitude_ros import AttitudeFilter
from attitude_ros.errors import InputError
from attitude_ros.estimation.bias_file import load_biases, save_biases
from attitude_ros.estimation.stream import Stream
from attitude_ros.simulation import simulator
from test.rigs.attitude_errors import yaw_error

VERSION_2 = Path(__file__).with_name("biases_v2.json")
IRON = (30e-6, -20e-6, 25e-6)  # T: as strong as the Earth's field
SENSOR = replace(simulator.CONSUMER, hard_iron=IRON)
PARKED = simulator.simulate(simulator.rest((0.1, -0.05, 0.3)), 10.0, sensor=SENSOR, mag=True, seed=2)


@pytest.fixture(scope="module")
def taught():
    stream = Stream()
    stream.run(simulator.simulate(simulator.after_rest(simulator.tumble()), 90.0, sensor=SENSOR, mag=True))
    return stream


def parked_yaw_error(stream):
    return abs(yaw_error(stream.run(PARKED).wxyz, PARKED.reference))[50:].max()


def test_iron_is_learnt_in_ordinary_motion(taught):
    np.testing.assert_allclose(taught.hard_iron, IRON, atol=2e-6)


def test_saved_iron_gives_the_right_heading_at_the_next_start_without_turning(taught, tmp_path):
    save_biases(tmp_path / "biases.json", taught)
    load_biases(tmp_path / "biases.json", later := Stream())
    np.testing.assert_array_equal(later.hard_iron, taught.hard_iron)
    assert parked_yaw_error(later) < 6
    assert parked_yaw_error(Stream()) > 30


def test_a_run_with_no_magnetometer_hands_the_saved_iron_on(tmp_path):
    load_biases(VERSION_2, stream := Stream())
    stream.run(replace(PARKED, mag=None))
    save_biases(tmp_path / "biases.json", stream)
    load_biases(tmp_path / "biases.json", later := Stream())
    assert later.hard_iron.tolist() == list(IRON)


@pytest.mark.parametrize("settings", [{"mag_axes": "y,x,-z"}, {"mag_bias_x": 1e-6}], ids=str)
def test_iron_from_another_conversion_is_left_out_and_the_other_biases_are_kept(settings):
    load_biases(VERSION_2, stream := Stream(**settings))
    assert not stream.hard_iron.any()
    np.testing.assert_allclose(stream.gyro_bias, simulator.CONSUMER.gyro_bias)


def test_saved_iron_waits_for_a_magnetometer_mount_that_comes_late():
    load_biases(VERSION_2, stream := Stream(mag_rpy=(np.pi, 0, 0)))
    stream.reconfigure(mag_rpy=None)
    assert stream.hard_iron.tolist() == list(IRON)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"mag"', '"other"', "mag.bias must be 3"),
        ("3e-05", "NaN", "mag.bias must"),
        ("3e-05", "1e30", "too large"),
    ],
)
def test_a_file_whose_iron_is_damaged_is_refused_and_restores_nothing(tmp_path, old, new, message):
    (tmp_path / "b").write_text(VERSION_2.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        load_biases(tmp_path / "b", stream := Stream())
    assert not np.any(stream.biases)


def test_a_pickle_carries_the_iron_to_another_core(taught):
    loaded = AttitudeFilter.__new__(AttitudeFilter)
    loaded.__setstate__(taught.__getstate__() | {"core": {}})
    np.testing.assert_array_equal(loaded.hard_iron, taught.hard_iron)
    np.testing.assert_allclose(loaded.wxyz, taught.wxyz, atol=1e-12)
