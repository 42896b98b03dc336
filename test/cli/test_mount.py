from xml.etree import ElementTree

import numpy as np
import pytest
import yaml
from scipy.spatial.transform import Rotation

from attitude_ros.cli.main import main
from test.rigs.drives import STARTS_AND_TURNS, Y_UP, record, route
from test.rigs.recordings import START_NS, Messages, write_bag


@pytest.fixture(scope="module")
def drive():
    return record(route(STARTS_AND_TURNS), 48, Y_UP, mount_xyz=(0.2, 0.0, 0.3))


def bag(path, samples, signs=1, odometry=True, frame="imu_link", extra=()):
    make, entries = Messages(), list(extra)
    for row, stamp in enumerate((START_NS + samples.stamp_ns).tolist()):
        entries.append(("/imu", stamp, make.imu(stamp, samples.gyro[row] * signs, samples.accel[row], frame)))
        if odometry and np.isfinite(samples.speed[row]):
            entries.append(("/odom", stamp, make.odometry(stamp, samples.speed[row], samples.yaw_rate[row])))
    return str(write_bag(path / "drive", entries))


def test_a_bag_gives_the_parameter_and_the_joint_and_is_compared_with_its_own_tf(drive, tmp_path, capsys):
    frame = 'imu"<&'
    own = ("/tf_static", START_NS, Messages().tf("base_link", frame, (0.2, 0.0, 0.3)))
    assert main(["mount", bag(tmp_path, drive, frame=frame, extra=[own])]) == 0
    summary, parameter, urdf = capsys.readouterr().out.split("\n\n")
    rpy, joint = yaml.safe_load(parameter)["mount_rpy"], ElementTree.fromstring(urdf)
    np.testing.assert_allclose(
        Rotation.from_euler("xyz", rpy).apply([[0, 1, 0], [0, 0, -1]]), [[0, 0, 1], [1, 0, 0]], atol=0.02
    )
    assert [float(angle) for angle in joint.find("origin").get("rpy").split()] == rpy
    assert (joint.find("origin").get("xyz"), joint.find("child").get("link")) == ("0.2 0 0.3", frame)
    assert "-z is nearest to forward, and its +y to up" in summary
    assert float(summary.split("], is ")[1].split("°")[0]) == pytest.approx(120, abs=1)


def test_a_gyro_of_the_wrong_sign_exits_1_with_a_flag_that_cures_it(drive, tmp_path, capsys):
    path = bag(tmp_path, drive, signs=np.array([1, -1, 1]))
    assert main(["mount", path]) == 1
    assert "fits with --gyro-axes=x,-y,z" in capsys.readouterr().out
    assert main(["mount", path, "--gyro-axes=x,-y,z"]) == 0


def test_with_no_turn_there_is_nothing_to_paste(tmp_path, capsys):
    assert main(["mount", bag(tmp_path, record(route([(0, 0), (1, 0)] * 3), 24, Y_UP))]) == 1
    out, err = capsys.readouterr()
    assert "mount_rpy" not in out
    assert "Turn a full circle" in err


def test_with_no_odometry_it_names_the_flag(drive, tmp_path, capsys):
    assert main(["mount", bag(tmp_path, drive[:100], odometry=False)]) == 2
    assert "--speed-topic" in capsys.readouterr().err
