import io
import re
from pathlib import Path

import numpy as np
import pytest

from attitude_ros.calibration.file import Calibration
from attitude_ros.cli.main import main
from attitude_ros.simulation import simulator as sim
from test.rigs.fixtures import angle_deg
from test.rigs.ros.rig import entry_point
from test.rigs.scenes import HARD_IRON, UNCALIBRATED, full_calibration, write_table

ATTITUDE = entry_point("attitude_ros.cli.main:main")


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    return write_table(tmp_path_factory.mktemp("calibrate") / "full.csv", full_calibration())


@pytest.fixture
def resting(tmp_path):
    return write_table(tmp_path / "rest.csv", sim.simulate(sim.rest(), 6.0, sensor=UNCALIBRATED, mag=True))


@pytest.fixture
def output(tmp_path):
    return tmp_path / "imu.yaml"


def assert_is_the_truth(calibration):
    np.testing.assert_allclose(calibration.gyro_offset, UNCALIBRATED.gyro_bias, atol=3e-4)
    np.testing.assert_allclose(calibration.accel_offset, UNCALIBRATED.accel_bias, atol=0.01)
    np.testing.assert_allclose(calibration.mag_offset, HARD_IRON, atol=0.5e-6)


def test_the_file_that_it_writes_puts_another_recording_right_in_replay(full, output, tmp_path, capsys):
    assert main(["calibrate", full, "-o", str(output)]) == 0
    assert_is_the_truth(Calibration.load(output))
    shown = re.findall(r"([\d.]+)\S*(?: m/s²)? before, ([\d.]+)", capsys.readouterr().out)
    assert [float(after) < float(before) / 10 for before, after in shown] == [True] * 4

    assert main(["check", full]) == 1
    assert main(["check", full, "--calibration", str(output)]) == 0
    capsys.readouterr()

    other = sim.simulate(sim.after_rest(sim.tumble(seed=5)), 20.0, sensor=UNCALIBRATED, mag=True)

    def error(*flags):
        main(["replay", write_table(tmp_path / "other.csv", other), "-o", "-", *flags])
        wxyz = np.loadtxt(
            io.StringIO(capsys.readouterr().out), delimiter=",", skiprows=1, usecols=range(1, 5)
        )
        return np.median(angle_deg(wxyz, other.reference))

    assert error("--calibration", str(output)) < 1 < 20 < error()


def test_only_what_the_data_supports_is_written(resting, output, capsys):
    assert main(["calibrate", resting, "-o", str(output)]) == 0
    assert Calibration.load(output).sensors == ["gyro"]
    assert re.findall(r"(\w+): NOT fitted", capsys.readouterr().out) == ["accel", "mag"]


@pytest.mark.parametrize("flags", [["--only", "gyro,mag"], ["--end", "1"], ["--start", "99"]], ids=str)
def test_a_refusal_exits_1_and_writes_nothing(flags, resting, output, capsys):
    assert main(["calibrate", resting, "-o", str(output), *flags]) == 1
    assert "Nothing was written" in capsys.readouterr().err
    assert not output.exists()


def test_an_earlier_fit_of_another_sensor_is_kept(resting, output, capsys):
    Calibration(gyro_offset=(1, 1, 1), mag_offset=HARD_IRON).save(output)
    assert main(["calibrate", resting, "-o", str(output)]) == 0
    assert "kept its mag" in capsys.readouterr().out
    merged = Calibration.load(output)
    np.testing.assert_array_equal(merged.mag_offset, HARD_IRON)
    np.testing.assert_allclose(merged.gyro_offset, UNCALIBRATED.gyro_bias, atol=3e-4)


def test_neither_the_input_nor_a_file_of_another_kind_is_replaced(resting, output):
    output.write_text("/**:\n  ros__parameters: {use_mag: true}\n")
    for path in (Path(resting), output):
        before = path.read_bytes()
        assert main(["calibrate", resting, "-o", str(path)]) == 2
        assert path.read_bytes() == before


def test_live_it_shows_what_is_missing_and_stops_by_itself_once_nothing_is(rig, full, output):
    rig.start([*ATTITUDE, "play", full, "--speed=10", "--loop", "--wait=60"])
    calibrate = rig.start([*ATTITUDE, "calibrate", "/imu/data_raw", "-o", str(output)])
    assert calibrate.popen.wait(120) == 0
    assert re.search(r"accel \d of 6 sides, missing .*\+x", calibrate.log)
    assert_is_the_truth(Calibration.load(output))


def test_live_ctrl_c_fits_what_has_come(rig, resting, output):
    rig.start([*ATTITUDE, "play", resting, "--speed=5", "--loop", "--wait=60"])
    calibrate = rig.start([*ATTITUDE, "calibrate", "/imu/data_raw", "-o", str(output)])
    calibrate.wait_for_log("gyro  done")
    assert calibrate.stop() == 0
    assert Calibration.load(output).sensors == ["gyro"]
