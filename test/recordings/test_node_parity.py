"""The same messages give the same attitude in a bag as over DDS."""

import numpy as np
import pytest
from geometry_msgs.msg import TwistStamped
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import Imu

from attitude_ros.estimation.estimate import estimate_samples
from attitude_ros.recordings import open_recording
from attitude_ros.recordings.base import ReadOptions
from test.rigs.recordings import START_NS, STEP_NS, ZERO, G, Messages, store, write_bag
from test.rigs.ros.filter_node import FilterNode, attitudes

make = Messages()
ROWS = 120


def accel(stamp, row):
    return make.imu(stamp, ZERO, (np.sin(row / 9), 0.3, G))


def velocity(stamp, row):
    return make.twist(stamp - 7 * STEP_NS, row / 50)


@pytest.mark.parametrize(
    ("flag", "topic", "kind", "aid"),
    [("accel_topic", "accel", Imu, accel), ("velocity_topic", "imu/gnss_velocity", TwistStamped, velocity)],
)
def test_a_second_topic_gives_the_nodes_attitude_to_the_last_bit(rig, tmp_path, flag, topic, kind, aid):
    node = FilterNode(rig, **({flag: topic} if aid is accel else {}))
    publishers = {Imu: node.publisher(Imu, "imu/data_raw"), aid: node.publisher(kind, topic)}
    entries = []

    def publish(publisher, name, kind, message):
        entries.append((name, START_NS + len(entries), message))
        publisher.publish(
            deserialize_message(bytes(store().serialize_cdr(message, message.__msgtype__)), kind)
        )

    for row in range(ROWS):
        stamp = START_NS + row * STEP_NS
        if row % 12 == 0:
            publish(publishers[aid], "/aid", kind, aid(stamp, row))
            rig.meet(node.name)  # DDS does not order two topics, so let it arrive
        publish(
            publishers[Imu], "/imu", Imu, make.imu(stamp, (0.1, 0, 0.3), ZERO if aid is accel else (1, 0, G))
        )
        node.data.wait(row + 1)
    with open_recording(write_bag(tmp_path / "run", entries), ReadOptions(**{flag: "/aid"})) as recording:
        replayed = estimate_samples(recording.read()).wxyz
    np.testing.assert_array_equal(attitudes(node.data.wait(ROWS)), replayed)
