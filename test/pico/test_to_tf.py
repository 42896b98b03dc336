"""All the way: a fixture, a chip's registers, the flashed Pico, its serial port, bridge_node, DDS and /tf."""

import numpy as np
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage

from test.rigs.chips import Ak8963, Bus, Mpu
from test.rigs.fixtures import angle_deg, load
from test.rigs.pico import Pico
from test.rigs.pico.playback import Playback
from test.rigs.ros.rig import entry_point, ros_arguments, wait_until

DEADLINE = 200.0  # s of real time for a few emulated seconds, on a busy machine


def wxyz(message):
    q = message.transforms[0].transform.rotation
    return q.w, q.x, q.y, q.z


def test_a_fixture_played_into_the_chip_comes_out_on_tf_and_again_after_a_power_cut(flashed, rig):
    fixture = load("turn_oblique")
    playback = Playback(fixture.t, fixture.gyro, fixture.accel, fixture.mag)
    tf = rig.inbox(TFMessage, "/tf")
    with Pico(Bus(Mpu(0x71, playback), Ak8963(playback)), flashed.image) as pico:
        rig.start([*entry_point("attitude_ros.ros.main:bridge_node"), *ros_arguments(port=pico.port)])
        wait_until(lambda: tf.messages, "the first transform", DEADLINE)
        playback.start = pico.seconds + 0.1
        wait_until(lambda: tf.messages and pico.seconds > playback.end + 0.1, "the motion's end", DEADLINE)
        health = rig.diagnostics(node="attitude_bridge")
        path = np.array([wxyz(message) for message in tf.messages])

        # Every pose of the fixture is passed through, in order, and the last one is held.
        distances = angle_deg(fixture.wxyz[:, None], path[None])
        # As the turn sets in, the magnetometer's lag looks like iron, until the filter has told them apart.
        settled = fixture.t >= 1.5
        assert distances.min(axis=1).max() < 2.0
        assert distances[settled].min(axis=1).max() < 0.5
        assert np.all(np.diff(distances[settled].argmin(axis=1)[:-10]) > 0)
        assert angle_deg(path[-1], fixture.wxyz[-1]) < 0.5
        assert (health["message"], health["lost_frames"], health["lost_samples"]) == ("OK", "0", "0")

        pico.unplug()
        rig.diagnostics(lambda values: "no_data" in values, "attitude_bridge")
        tf.messages.clear()
        pico.plug()
        wait_until(lambda: tf.messages, "a transform after the power cut", DEADLINE)
        assert angle_deg(wxyz(tf.messages[-1]), fixture.wxyz[-1]) < 1.0

        assert rig.call(Trigger, "/attitude_bridge/zero_yaw").success
        wait_until(lambda: abs(yaw(*wxyz(tf.messages[-1]))) < 0.02, "yaw 0", DEADLINE)


def yaw(w, x, y, z):
    return np.arctan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))
