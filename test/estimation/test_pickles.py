"""A pickled filter loads in later releases.

filter_v1.pickle was written by release 0.1.0 and must never be made again. Its sensor had biases on top of
its calibration, lost one gyro reading, tumbled for a minute and came to rest. filter_v1.json has the
settings, what that release then reported, and the noiseless readings at rest.

filter_v1_faults.pickle is that release's too, from a sensor at rest that met the faults listed below.

filter_v2.pickle and filter_v2.json are the next release's, of a tumble with a compass that has hard iron.
"""

import json
import pickle
import pickletools
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from attitude_ros import AttitudeFilter
from attitude_ros.calibration.file import Calibration
from attitude_ros.core.status import NO_TILT
from attitude_ros.errors import InputError
from attitude_ros.estimation.pickling import moved, renamed

FROZEN = Path(__file__).with_name("filter_v1.pickle")
EXPECTED = json.loads(FROZEN.with_suffix(".json").read_text())
AT_REST = EXPECTED["resting_gyro"], EXPECTED["resting_accel"]


def version_1():
    return pickle.loads(FROZEN.read_bytes())


def loaded_from(state):
    loaded = AttitudeFilter.__new__(AttitudeFilter)
    loaded.__setstate__(state)
    return loaded


def from_another_core(original, change):
    state = original.__getstate__()
    change(state["core"])
    return loaded_from(state)


LOADERS = {
    "version 1": version_1,
    "a field more": lambda: from_another_core(version_1(), lambda core: core.update({"clock.gone": 1.0})),
    "no field at all": lambda: from_another_core(version_1(), dict.clear),
    "a longer array": lambda: from_another_core(version_1(), lambda core: core["monitor.turn"].append(0.0)),
}
each_loader = pytest.mark.parametrize("load", LOADERS.values(), ids=LOADERS)


def rotation(wxyz):
    return Rotation.from_quat(np.roll(wxyz, -1))


def degrees_between(first, second):
    return np.degrees((first * second.inv()).magnitude())


@each_loader
def test_another_releases_pickle_keeps_its_settings_attitude_and_biases(load):
    loaded = load()
    made = AttitudeFilter(calibration=Calibration(**EXPECTED["calibration"]), **EXPECTED["settings"])
    assert loaded._settings == made._settings
    assert loaded.wxyz == pytest.approx(EXPECTED["wxyz"], abs=1e-12)
    assert loaded.gyro_bias == pytest.approx(EXPECTED["gyro_bias"], abs=1e-12)
    assert loaded._get("filter.accel_bias") == pytest.approx(EXPECTED["accel_bias"], abs=1e-12)
    assert not loaded.status & NO_TILT
    assert np.linalg.eigvalsh(loaded.covariance).min() > 0


@each_loader
def test_it_carries_on_at_rest_with_no_step_and_no_drift(load):
    loaded, attitudes = load(), []
    for _ in range(1000):
        loaded.update(0.01, *AT_REST)
        attitudes.append(np.roll(loaded.wxyz, -1))
    assert degrees_between(Rotation.from_quat(attitudes), rotation(EXPECTED["wxyz"])).max() < 0.2


def test_it_turns_by_its_own_unit_and_axes_from_the_first_sample():
    loaded = version_1()
    loaded.update(0.01, np.add(AT_REST[0], [0, 100, 0]), AT_REST[1])  # deg/s about the body's x
    expected = rotation(EXPECTED["wxyz"]) * Rotation.from_rotvec([1, 0, 0], degrees=True)
    assert degrees_between(rotation(loaded.wxyz), expected) < 0.01


def test_settings_that_its_release_lacked_get_their_defaults():
    loaded = version_1()
    assert (loaded._settings.yaw_rate_sigma, loaded._settings.velocity_sigma) == (0.02, 0.1)
    assert not loaded.hard_iron.any()


def test_it_keeps_its_findings():
    assert [finding.code for finding in version_1().findings] == EXPECTED["findings"] == ["invalid_sample"]


def test_it_keeps_the_counts_of_its_faults_and_confirms_the_jump_that_was_pending():
    """A magnet passed, three steps were NaN, two were 2 s and one an hour, and the gyro froze once."""
    loaded = pickle.loads(FROZEN.with_name("filter_v1_faults.pickle").read_bytes())
    counts = {"stamps": 3, "time_jump": 1, "gap": 2, "frozen": 1, "mag_disturbed": 1}
    assert {finding.code: finding.count for finding in loaded.findings} == counts
    for _ in range(2):  # it was pickled two samples after a step of -3 s, and four confirm a jump
        loaded.update(0.01, (0, 0, 0), (0, 0, 9.8))
    (jump,) = (finding for finding in loaded.findings if finding.code == "time_jump")
    assert "2 times, last back by 3.01 s" in jump.message


def test_every_field_of_its_clock_and_monitor_has_a_place(monkeypatch):
    stored = {}
    monkeypatch.setattr(AttitudeFilter, "__setstate__", lambda _, state: stored.update(state[0]))
    version_1()
    paths = [path for path in stored if path.startswith(("clock.", "arrears.", "intake.", "monitor."))]
    assert len(paths) > 150
    paths = [path for path in paths if "_axes." not in path]  # sums, where windows of samples are kept now
    today = AttitudeFilter()._paths()
    assert [path for path in paths if moved(renamed(path)) not in today] == [
        "arrears.latest"
    ]  # a scratch array
    assert len(set(map(renamed, paths))) == len(paths) - 1  # the clock's two statuses are one now


def test_version_2_keeps_its_estimate_and_its_iron_and_carries_on():
    loaded = pickle.loads(FROZEN.with_name("filter_v2.pickle").read_bytes())
    expected = json.loads(FROZEN.with_name("filter_v2.json").read_text())
    assert loaded._settings == AttitudeFilter(**expected["settings"])._settings
    for name in ("wxyz", "gyro_bias", "hard_iron"):
        assert getattr(loaded, name) == pytest.approx(expected[name], abs=1e-12)
    assert [finding.code for finding in loaded.findings] == expected["findings"]
    for _ in range(1000):
        loaded.update(0.01, expected["resting_gyro"], expected["resting_accel"])
        loaded.update_mag(expected["resting_mag"])
        assert degrees_between(rotation(loaded.wxyz), rotation(expected["wxyz"])) < 1


def test_a_filter_that_had_no_sample_comes_from_another_core_as_new():
    loaded, new = (
        from_another_core(AttitudeFilter(initial_yaw=1.0), dict.clear),
        AttitudeFilter(initial_yaw=1),
    )
    assert loaded.status & NO_TILT
    assert loaded.__getstate__() == new.__getstate__()


def test_with_the_same_core_a_pickle_is_an_exact_copy():
    original, readings = version_1(), np.add(AT_REST, np.random.default_rng(0).normal(size=(200, 2, 3)))
    original.note = "kept"
    for reading in readings[:105]:
        original.update(0.01, *reading)
    twin = pickle.loads(pickle.dumps(original))
    for reading in readings[105:]:
        original.update(0.01, *reading)
        twin.update(0.01, *reading)
    assert twin._outputs() == original._outputs()
    assert (twin.note, twin._settings) == ("kept", original._settings)


def test_a_pickle_names_no_class_but_the_filters():
    operations = pickletools.genops(pickle.dumps(version_1(), 2))
    names = [name for operation, name, _ in operations if operation.name == "GLOBAL"]
    assert names == ["attitude_ros.estimation.attitude_filter AttitudeFilter"]


def test_a_pickle_of_a_newer_format_is_refused_with_the_cure():
    with pytest.raises(InputError, match=r"newer attitude_ros.*version 3.*Upgrade attitude_ros"):
        loaded_from({"version": 3})
