import os
import shutil
import subprocess
import sys
import xml.etree.ElementTree as ElementTree
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import yaml
from geometry_msgs.msg import Vector3Stamped
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import Imu
from tf2_msgs.msg import TFMessage

from attitude_ros import estimate
from attitude_ros.recordings import open_recording, open_writer
from test.rigs import faults, tutorial
from test.rigs.pico.script import Script, sending
from test.rigs.ros.filter_node import imu_message, stamp_of, tf_message, wxyz
from test.rigs.ros.launcher import launch, sourced
from test.rigs.ros.rig import wait_until

ROOT = Path(__file__).resolve().parents[2]
NOT_SOURCE = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "*.so", "build", "install", "log")

pytestmark = pytest.mark.dds  # all in one lane, so that each workspace is built once
one_install = pytest.mark.parametrize("install", ["copied"], indirect=True)


@pytest.fixture(scope="module", params=["copied", "symlinked"])
def install(request, tmp_path_factory):
    workspace = tmp_path_factory.mktemp("workspace")
    shutil.copytree(ROOT, workspace / "src" / "attitude_ros", symlinks=True, ignore=NOT_SOURCE)
    shutil.copytree(Path(__file__).with_name("consumer"), workspace / "src" / "consumer")
    (workspace / "src" / "consumer" / "COLCON_IGNORE").unlink()
    flags = ["--symlink-install"] if request.param == "symlinked" else []
    command = [sys.executable, "-m", "colcon", "build", *flags]
    result = subprocess.run(command, cwd=workspace, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return workspace / "install"


def test_the_workspace_has_the_commands_and_runs_its_own_compiled_copy(install, tmp_path):
    environment = sourced(install)
    assert Path(shutil.which("attitude", path=environment["PATH"])).is_relative_to(install)
    for name in (
        "attitude",
        "attitude_node",
        "complementary_filter_node",
        "imu_filter_madgwick_node",
        "bridge_node",
    ):
        assert os.access(install / "attitude_ros" / "lib" / "attitude_ros" / name, os.X_OK)
    code = "import attitude_ros.native._engine as engine; print(engine.__file__)"
    where = subprocess.check_output([sys.executable, "-c", code], env=environment, cwd=tmp_path, text=True)
    assert Path(where).is_relative_to(install.parent)


def test_another_package_links_the_library_into_a_plugin_of_its_own_and_turns_one_radian(install):
    program = install / "consumer" / "lib" / "consumer" / "turn"
    assert float(subprocess.check_output([program], env=sourced(install))) == pytest.approx(1.0, abs=1e-3)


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
def test_the_tutorial_leads_from_a_faulty_driver_to_a_sound_attitude(install, rig):
    page = "tutorial-robot.md"
    assert tutorial.blocks(page, "sh")[0].endswith("colcon build && . install/setup.sh\n")  # as `install` has
    make_bags, play, check, start = tutorial.steps(page)
    run = partial(rig.start, env=sourced(install) | {"PYTHONUNBUFFERED": "1"}, cwd=rig.folder)

    process = run(make_bags.words)
    assert process.wait() == 0
    make_bags.check(process.log)
    run(play.words)
    wait_until(lambda: rig.node.count_publishers("/imu/mag"), "the player")
    process = run(check.words)
    assert process.popen.wait(120) == 1
    check.check(process.log)
    (rig.folder / "robot.yaml").write_text("".join(process.log.splitlines(keepends=True)[-3:]))

    _, _, _, file, *arguments = start.words
    (node,) = launch(rig, install, file, **dict(argument.split(":=") for argument in arguments))
    angles, tf = rig.inbox(Vector3Stamped, "/imu/rpy/filtered"), rig.inbox(TFMessage, "/tf")
    latest = angles.wait(600)[-1]
    start.check(node.log)
    (transform,) = tf.wait()[0].transforms
    assert (transform.header.frame_id, transform.child_frame_id) == ("odom", "imu_link")
    with open_recording(rig.folder / play.words[2]) as recording:
        truth = recording.read()
    wxyz_then = truth.reference[np.searchsorted(truth.stamp_ns, stamp_of(latest))]
    up = Rotation.from_euler("xyz", [latest.vector.x, latest.vector.y, latest.vector.z]).as_matrix()[2]
    assert up == pytest.approx(Rotation.from_quat(np.roll(wxyz_then, -1)).as_matrix()[2], abs=0.1)


@one_install
@pytest.mark.parametrize(
    ("file", "node", "world"),
    [
        ("imu_filter.launch.py", "imu_filter", "enu"),
        ("complementary_filter.launch.py", "complementary_filter_gain_node", "nwu"),
    ],
)
def test_imu_tools_launch_files_start_a_node_of_the_same_name(install, rig, file, node, world):
    (process,) = launch(rig, install, file)
    assert rig.parameters(f"/{node}", "world_frame", "use_sim_time") == [world, False]
    outputs, publisher = rig.inbox(Imu, "/imu/data"), rig.publisher(Imu, "/imu/data_raw")
    rig.meet(f"/{node}")
    publisher.publish(imu_message(1, (0, 0, 0), (0, 0, faults.G)))
    assert wxyz(outputs.wait()[0].orientation) == pytest.approx([1, 0, 0, 0])
    assert "no parameter" not in process.log


@one_install
@pytest.mark.parametrize("section", ["/**", "imu_filter_madgwick"])
def test_sim_time_in_the_parameter_file_holds_where_the_argument_is_not_given(
    install, rig, tmp_path, section
):
    (tmp_path / "sim.yaml").write_text(f"{section}:\n  ros__parameters:\n    use_sim_time: true\n")
    launch(rig, install, "attitude.launch.py", params_file=tmp_path / "sim.yaml", accel_topic="/accel")
    assert rig.parameters("/attitude", "use_sim_time", "accel_topic") == [True, "/accel"]


@pytest.fixture
def ekf_arguments(install, tmp_path):
    """A stand-in for robot_localization, which has no wheel, writes its arguments to this file."""
    prefix = install / "robot_localization"
    marker = prefix / "share/ament_index/resource_index/packages/robot_localization"
    program = prefix / "lib/robot_localization/ekf_node"
    for path in (marker, program):
        path.parent.mkdir(parents=True)
        path.write_text(
            f'#!/bin/sh\necho "$@" > {tmp_path}/draft && mv {tmp_path}/draft {tmp_path}/ekf.txt\n'
        )
    program.chmod(0o755)
    yield tmp_path / "ekf.txt"
    shutil.rmtree(prefix)


@one_install
def test_the_ekf_gets_the_wheels_and_an_imu_in_the_base_frame_with_no_variance_of_zero(
    install, rig, ekf_arguments
):
    launch(rig, install, "robot_localization.launch.py", odom_topic="/wheels")
    wait_until(ekf_arguments.exists, "the EKF to start")
    words = ekf_arguments.read_text().split()
    ekf = yaml.safe_load(Path(words[words.index("--params-file") + 1]).read_text())["/**"]["ros__parameters"]
    assert f"{ekf['odom0']}:=/wheels" in words
    # Its documentation asks that each of x, y, z, roll, pitch and yaw be measured, or else its rate.
    fused = np.reshape([ekf["odom0_config"], ekf["imu0_config"]], (2, 15)).any(axis=0)
    assert (fused[:6] | fused[6:12]).all()

    outputs, publisher = rig.inbox(Imu, ekf["imu0"]), rig.publisher(Imu, "/imu/data_raw")
    rig.deliver_static("/attitude", tf_message(("base_link", "imu_link", (0, 1, 0, 0))))

    publisher.publish(imu_message(1, (0, 0, 0), (0, 0, -faults.G)))

    (output,) = outputs.wait()
    assert output.header.frame_id == ekf["base_link_frame"]
    assert np.abs(wxyz(output.orientation)) == pytest.approx([1, 0, 0, 0], abs=1e-6)
    assert min(*output.orientation_covariance[::4], *output.angular_velocity_covariance[::4]) > 0
    assert (rig.node.count_subscribers("/wheels"), rig.node.count_publishers("/tf")) == (1, 0)


@one_install
def test_colcon_test_runs_the_nodes_tests_with_only_what_rosdep_installs(install, dds, tmp_path):
    declared = {each.text for each in ElementTree.parse(ROOT / "package.xml").iter()}
    assert {"python3-pytest", "python3-scipy"} <= declared
    absent = [
        "hypothesis",
        "lz4",
        "matplotlib",
        "mcap",
        "orjson",
        "plotly",
        "pygeomag",
        "pyulog",
        "rosbags",
        "tqdm",
        "transforms3d",
    ]
    (tmp_path / "sitecustomize.py").write_text(f"import sys; sys.modules.update(dict.fromkeys({absent}))")
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PYTEST_")}
    environment |= {"PYTHONPATH": str(tmp_path), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    command = [sys.executable, "-m", "colcon", "test", "--base-paths", "src/attitude_ros"]
    command += ["--return-code-on-test-failure", "--pytest-args"]

    # Every module is imported, and one test of each kind of part is run.
    subprocess.run(
        [*command, "-k", "static_tree or bias_estimation"], cwd=install.parent, env=environment, check=True
    )

    suite = ElementTree.parse(install.parent / "build/attitude_ros/pytest.xml").find("testsuite").attrib
    assert (suite["tests"], suite["errors"], suite["failures"], suite["skipped"]) == ("4", "0", "0", "0")


@one_install
def test_the_replay_launch_file_shows_a_recording_in_the_frame_of_the_rviz_view(install, rig, tmp_path):
    samples = faults.still(2, (90, 0, 0))
    with open_writer(tmp_path / "side.mcap") as writer:
        writer.write(samples, estimate(samples.stamp_ns * 1e-9, samples.gyro, samples.accel))
    launch(rig, install, "replay.launch.py", bag=tmp_path / "side.mcap")  # where RViz is not installed

    (shown,) = rig.inbox(TFMessage, "/tf").wait()[-1].transforms

    view = (install / "attitude_ros" / "share" / "attitude_ros" / "config" / "attitude.rviz").read_text()
    assert f"Fixed Frame: {shown.child_frame_id}\n" in view
    assert wxyz(shown.transform.rotation) == pytest.approx([0.5**0.5, -(0.5**0.5), 0, 0], abs=1e-3)


@one_install
def test_the_bridge_launch_file_publishes_a_boards_attitude(install, rig, tmp_path):
    with sending(str(tmp_path / "tty"), Script().stream(wxyz=(0, 1, 0, 0))):
        launch(rig, install, "bridge.launch.py", port=tmp_path / "tty", namespace="head")
        assert wxyz(rig.inbox(Imu, "/head/imu/data").wait()[0].orientation) == pytest.approx([0, 1, 0, 0])
