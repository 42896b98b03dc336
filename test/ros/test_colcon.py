import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from sensor_msgs.msg import Imu
from tf2_msgs.msg import TFMessage

from attitude_ros import estimate
from attitude_ros.recordings import open_writer
from test.rigs import faults
from test.rigs.pico.script import Script, sending
from test.rigs.ros.filter_node import imu_message, wxyz
from test.rigs.ros.launcher import launch, sourced

ROOT = Path(__file__).resolve().parents[2]
NOT_SOURCE = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "*.so", "build", "install", "log")

one_install = pytest.mark.parametrize("install", ["copied"], indirect=True)


@pytest.fixture(scope="module", params=["copied", "symlinked"])
def install(request, tmp_path_factory):
    workspace = tmp_path_factory.mktemp("workspace")
    shutil.copytree(ROOT, workspace / "src" / "attitude_ros", symlinks=True, ignore=NOT_SOURCE)
    flags = ["--symlink-install"] if request.param == "symlinked" else []
    command = [sys.executable, "-m", "colcon", "build", *flags]
    result = subprocess.run(command, cwd=workspace, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return workspace / "install"


def test_the_workspace_has_the_commands_and_runs_its_own_compiled_copy(install, tmp_path):
    environment = sourced(install)
    assert Path(shutil.which("attitude", path=environment["PATH"])).is_relative_to(install)
    for name in ("attitude", "attitude_node", "complementary_filter_node", "bridge_node"):
        assert os.access(install / "attitude_ros" / "lib" / "attitude_ros" / name, os.X_OK)
    code = "import attitude_ros.native._engine as engine; print(engine.__file__)"
    where = subprocess.check_output([sys.executable, "-c", code], env=environment, cwd=tmp_path, text=True)
    assert Path(where).is_relative_to(install.parent)


def test_the_installed_launch_file_starts_the_node_with_its_arguments(install, rig, tmp_path):
    (tmp_path / "mine.yaml").write_text("/**:\n  ros__parameters:\n    initial_yaw: 1.0\n")
    arguments = {"namespace": "front", "imu_topic": "/driver/imu", "output_topic": "attitude"}
    arguments |= {"params_file": tmp_path / "mine.yaml", "use_sim_time": "true"}
    (process,) = launch(rig, install, "attitude.launch.py", **arguments)
    outputs, publisher = rig.inbox(Imu, "/front/attitude"), rig.publisher(Imu, "/driver/imu")
    rig.meet("/front/attitude")

    publisher.publish(imu_message(1, (0, 0, 0), (0, 0, faults.G)))

    assert wxyz(outputs.wait()[0].orientation) == pytest.approx([np.cos(0.5), 0, 0, np.sin(0.5)])
    assert rig.node.count_subscribers("/clock") == 1
    assert process.stop() == 0


@one_install
def test_the_replay_launch_file_shows_a_recording_in_the_frame_of_the_rviz_view(install, rig, tmp_path):
    samples = faults.still(2, (90, 0, 0))
    with open_writer(tmp_path / "side.mcap") as writer:
        writer.write(samples, estimate(samples.stamp_ns * 1e-9, samples.gyro, samples.accel))
    launch(rig, install, "replay.launch.py", bag=tmp_path / "side.mcap", rviz="false")

    (shown,) = rig.inbox(TFMessage, "/tf").wait()[-1].transforms

    view = (install / "attitude_ros" / "share" / "attitude_ros" / "config" / "attitude.rviz").read_text()
    assert f"Fixed Frame: {shown.child_frame_id}\n" in view
    assert wxyz(shown.transform.rotation) == pytest.approx([0.5**0.5, -(0.5**0.5), 0, 0], abs=1e-3)


@one_install
def test_the_bridge_launch_file_publishes_a_boards_attitude(install, rig, tmp_path):
    with sending(str(tmp_path / "tty"), Script().stream(wxyz=(0, 1, 0, 0))):
        launch(rig, install, "bridge.launch.py", port=tmp_path / "tty", namespace="head")
        assert wxyz(rig.inbox(Imu, "/head/imu/data").wait()[0].orientation) == pytest.approx([0, 1, 0, 0])
