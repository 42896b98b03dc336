import numpy as np
import pytest

from attitude_ros import AttitudeFilter, estimate
from attitude_ros.calibration.file import Calibration
from attitude_ros.errors import InputError
from attitude_ros.estimation.settings import SETTINGS, Settings
from attitude_ros.estimation.stream import Stream
from test.rigs import faults


def corrected(gyro=(0, 0, 0), accel=(0, 0, 9.8), mag=(1, 1, 1), **settings):
    stream = Stream(**settings)
    stream.push_imu(0, None, gyro, accel)
    stream.push_mag(mag)
    return stream.corrected()


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"declination": 10}, "in rad, not degrees"),
        ({"mount_rpy": (180, 0, 0)}, "in rad, not degrees"),
        ({"gyro_range": 2000}, "in rad/s, not degrees"),
        ({"declination": float("nan")}, "must lie from"),
        ({"declination": "0.1"}, "takes a number"),
        ({"constant_dt": True}, "takes a number"),
        ({"constant_dt": -0.01}, "must lie from 0 to 1"),
        ({"mount_xyz": (0, 0)}, "three numbers"),
        ({"motion": "flying"}, "generic or wheeled"),
        ({"gyro_axes": "x,x,z"}, "once each"),
        ({"calibration": 3}, "takes the path"),
        ({"calibration": "absent.yaml"}, "absent.yaml"),
        ({"gyro_units": "deg/s"}, "Did you mean gyro_unit"),
        ({"beta": 0.1}, "The settings are motion"),
    ],
    ids=str,
)
def test_a_bad_setting_is_refused_with_what_is_allowed(values, message):
    with pytest.raises(InputError, match=message):
        AttitudeFilter(**values)


@pytest.mark.parametrize("spelling", ["y,x,-z", "+Y+X-Z", " y x −z ", "y, x, -z", ["y", "x", "-z"]])
def test_a_remap_may_be_spelt_in_any_usual_way(spelling):
    assert Settings.checked(mag_axes=spelling).mag_axes == "y,x,-z"


def test_every_default_passes_its_own_check():
    assert Settings.checked(**{setting.name: setting.default for setting in SETTINGS}) == Settings()


def test_numpy_values_are_taken():
    assert Settings.checked(mount_xyz=np.arange(3), declination=np.float32(0.5)).mount_xyz == (0, 1, 2)


def test_unit_comes_before_calibration_and_calibration_before_the_remap(tmp_path):
    Calibration(accel_offset=np.array([9.80665, 0, 0]), accel_matrix=np.diag([2, 1, 1])).save(
        tmp_path / "c.yaml"
    )
    _, accel, _ = corrected(
        accel=(1.5, 0, 0), accel_unit="g", accel_axes="y,z,-x", calibration=tmp_path / "c.yaml"
    )
    np.testing.assert_allclose(accel, (0, 0, -9.80665))


def test_mag_bias_comes_first_and_the_mount_last():
    _, _, mag = corrected(mag=(3, 0, 5), mag_bias_x=2.0, mag_axes="-x,y,z", mag_rpy=(0, 0, np.pi / 2))
    np.testing.assert_allclose(mag, (0, -1, 5), atol=1e-12)


@pytest.mark.parametrize("smooth", [False, True])
def test_with_no_bias_estimation_an_offset_turns_the_yaw_as_it_reads(smooth):
    t = np.arange(3001) / 100
    gyro, accel = np.tile([0.0, 0.0, 0.01], (len(t), 1)), np.tile([0.0, 0.0, 9.81], (len(t), 1))
    result = estimate(t, gyro, accel, estimate_bias=False, smooth=smooth)
    assert not result.gyro_bias.any()
    assert 2 * np.arcsin(result.wxyz[-1, 3]) == pytest.approx(0.01 * 30, rel=0.01)


@pytest.mark.parametrize("ends_calibrated", [False, True])
def test_a_calibration_that_comes_or_goes_while_running_decides_whether_iron_is_learnt(ends_calibrated):
    full = Calibration(mag_offset=[1e-7, 2e-7, 3e-7])
    stream = Stream(calibration=None if ends_calibrated else full)
    stream.reconfigure(calibration=full if ends_calibrated else None)
    stream.run(faults.add(faults.turn(10, 1.0, mag=True), "mag", np.s_[:], (8e-6, 0, 0)))
    assert stream.hard_iron[0] == pytest.approx(0 if ends_calibrated else 8e-6, abs=2e-6)
