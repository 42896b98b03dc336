"""bridge_node over DDS, on a scripted port. test/pico has it on the emulated board."""

import itertools
import math
import time

import numpy as np
import pytest
from geometry_msgs.msg import QuaternionStamped, Vector3Stamped
from sensor_msgs.msg import Imu, MagneticField
from std_msgs.msg import Float64MultiArray
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage

from attitude_ros.calibration.file import Calibration
from test.rigs.pico.script import LEVEL, Script, sending
from test.rigs.ros.rig import entry_point, ros_arguments, wait_until

NODE = "attitude_bridge"
NORTH = (math.sqrt(0.5), 0, 0, math.sqrt(0.5))


@pytest.fixture
def start(rig, port):
    command = entry_point("attitude_ros.ros.main:bridge_node")
    return lambda **parameters: rig.start([*command, *ros_arguments(port=port, **parameters)])


def xyz(vector):
    return vector.x, vector.y, vector.z


def stamp_ns(message):
    return message.header.stamp.sec * 10**9 + message.header.stamp.nanosec


def test_it_publishes_the_nodes_topics_and_the_raw_ones_in_ros_time(rig, start, port, tmp_path):
    Calibration(gyro_offset=np.array([0.25, 0, 0])).save(tmp_path / "imu.yaml")
    topics = {
        "imu/data": Imu,
        "imu/data_raw": Imu,
        "imu/mag": MagneticField,
        "imu/quaternion": QuaternionStamped,
        "imu/rpy/filtered": Vector3Stamped,
        "imu/dcm": Float64MultiArray,
        "/tf": TFMessage,
    }
    inboxes = [rig.inbox(kind, topic) for topic, kind in topics.items()]
    began = time.time_ns()
    with sending(port, Script().stream(counts=(1024, *LEVEL[1:]), wxyz=NORTH)):
        node = start(frame_id="board", calibration=str(tmp_path / "imu.yaml"))
        data, raw, mag, quaternion, rpy, dcm, tf = (inbox.wait(50)[49] for inbox in inboxes)
        health = rig.diagnostics(node=NODE)
        assert node.stop() == 0
    assert xyz(raw.angular_velocity) == (1, 0, 0)
    assert xyz(data.angular_velocity) == (0.75, 0, 0)
    assert xyz(mag.magnetic_field) == pytest.approx((0, 20e-6, -40e-6), abs=1e-7)
    assert raw.orientation_covariance[0] == -1
    assert data.orientation_covariance[::4].tolist() == [2**-12, 2**-12, 2**-6]
    assert min(*data.angular_velocity_covariance[::4], *data.linear_acceleration_covariance[::4]) > 0
    (transform,) = tf.transforms
    for q in (data.orientation, quaternion.quaternion, transform.transform.rotation):
        assert (q.w, *xyz(q)) == pytest.approx(NORTH)
    assert xyz(rpy.vector) == pytest.approx((0, 0, math.pi / 2))
    assert list(dcm.data) == pytest.approx([0, -1, 0, 1, 0, 0, 0, 0, 1], abs=1e-12)
    assert (transform.header.frame_id, transform.child_frame_id, raw.header.frame_id) == (
        "odom",
        "board",
        "board",
    )
    stamps = [stamp_ns(message) for message in inboxes[0].messages]
    assert began - 10**9 < stamps[0] < stamps[-1] < time.time_ns()
    assert all(earlier < later for earlier, later in itertools.pairwise(stamps))
    assert "MPU-9250 with AK8963" in health["board"]


def test_it_waits_for_the_port_and_comes_back_after_an_unplugging(rig, start, port):
    rpy = rig.inbox(Vector3Stamped, "imu/rpy/filtered")
    start()
    assert "There is no port" in rig.diagnostics(lambda values: "no_data" in values, NODE)["no_data"]
    assert not rig.call(Trigger, f"/{NODE}/reset").success
    with sending(port, Script(boot_id=1, time_us=10**9).stream()):
        rpy.wait(20)
    with sending(port, Script(boot_id=2).stream(wxyz=NORTH)):
        wait_until(lambda: rpy.messages[-1].vector.z > 1.5, "the second board's attitude")
        health = rig.diagnostics(lambda values: values["reconnections"] == "1", NODE)
    assert (health["lost_frames"], health["message"]) == ("0", "OK")
    assert stamp_ns(rpy.messages[-1]) > stamp_ns(rpy.messages[19])


def test_lost_frames_and_the_boards_own_faults_reach_the_diagnostics(rig, start, port):
    data, script = rig.inbox(Imu, "imu/data"), Script()
    faults = []

    def frames():
        for frame in script.stream():
            yield frame + b"".join(faults.pop()()) if faults else frame

    def fault():
        damaged = [script.sample()[:-1] for _ in range(3)]
        return [*damaged, b"\xa5noise", script.health(bus_errors=2), script.sample(flags=2)]

    with sending(port, frames()):
        start()
        data.wait()
        faults.append(fault)
        health = rig.diagnostics(lambda values: "saturation" in values, NODE)
        assert rig.call(Trigger, f"/{NODE}/reset").success
        rig.diagnostics(lambda values: values["findings"] == "bus (2)", NODE)
    assert (health["lost_frames"], health["bus_errors"]) == ("3", "2")
    assert health["findings"] == "bus (2), gap (3), saturation (1)"


def test_reset_and_zero_yaw_are_passed_on_to_the_board(rig, start, port):
    data = rig.inbox(Imu, "imu/data")
    with sending(port, Script().stream()) as received:
        start()
        data.wait()
        assert rig.call(Trigger, f"/{NODE}/reset").success
        assert rig.call(Trigger, f"/{NODE}/zero_yaw").success
        wait_until(lambda: received == b"#attitude:R\r\n#attitude:Z\r\n", "both commands")
