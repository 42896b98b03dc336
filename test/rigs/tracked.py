"""Bags of a simulated IMU on a body that something else tracks, with a known delay, mount and heading."""

from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from attitude_ros.simulation import simulator as sim

from .recordings import START_NS, Messages, write_bag

RATE = 50.0  # Hz
SECONDS = 24.0
DELAY = 0.137  # s by which the tracker's stamps are late
MOUNT = (20.0, -35.0, 110.0)  # degrees of roll, pitch and yaw: the IMU on the tracked body
OFFSET = 40.0  # degrees by which the tracker's headings are behind
MOTION = sim.after_rest(sim.tumble(1.0, seed=3), 6.0)
SENSOR = replace(sim.CONSUMER, gyro_scale=1.0, accel_bias=(0.0, 0.0, 0.0))


def rotation(wxyz):
    return Rotation.from_quat(np.roll(wxyz, -1, axis=-1))


def wxyz(turn):
    return np.roll(turn.as_quat(), 1, axis=-1)


def degrees(rpy):
    return Rotation.from_euler("xyz", rpy, degrees=True)


def tracked(t, motion=MOTION, delay=DELAY, mount=MOUNT, offset=OFFSET):
    """What the tracker says at its stamps `t`, of a body whose IMU makes this motion."""
    return degrees((0, 0, -offset)) * rotation(motion.wxyz(t - delay)) * degrees(mount).inv()


def samples(**errors):
    return sim.simulate(MOTION, SECONDS, rate=RATE, sensor=replace(SENSOR, **errors), mag=True)


def imu_entries(data, make=None, own=False, mag=False):
    make, entries = make or Messages(), []
    for row, stamp in enumerate((START_NS + data.stamp_ns).tolist()):
        xyzw = np.roll(data.reference[row], -1) if own else (0.0, 0.0, 0.0, 0.0)
        entries.append(("/imu/data_raw", stamp, make.imu(stamp, data.gyro[row], data.accel[row], xyzw=xyzw)))
        if mag:
            entries.append(("/imu/mag", stamp, make.mag(stamp, data.mag[row])))
    return entries


def pose_message(make, kind, stamp_ns, xyzw, parent="map", child="body"):
    turn, header = make.make("geometry_msgs/Quaternion", *xyzw), make.header(stamp_ns, parent)
    pose = make.make("geometry_msgs/Pose", make.make("geometry_msgs/Point", 1.0, 2.0, 3.0), turn)
    uncertain = make.make("geometry_msgs/PoseWithCovariance", pose, np.ones(36))
    shift = make.make("geometry_msgs/Transform", make.vector((1.0, 2.0, 3.0)), turn)
    transform = make.make("geometry_msgs/TransformStamped", header, child, shift)
    return {
        "Pose": lambda: pose,
        "Quaternion": lambda: turn,
        "PoseStamped": lambda: make.make("geometry_msgs/PoseStamped", header, pose),
        "PoseWithCovarianceStamped": lambda: make.make(f"geometry_msgs/{kind}", header, uncertain),
        "QuaternionStamped": lambda: make.make("geometry_msgs/QuaternionStamped", header, turn),
        "TransformStamped": lambda: transform,
        "Odometry": lambda: make.make(
            "nav_msgs/Odometry", header, child, uncertain, make.odometry(0, 0).twist
        ),
        "Imu": lambda: make.imu(stamp_ns, frame=child, xyzw=xyzw),
        "TF": lambda: make.make("tf2_msgs/TFMessage", [transform]),
    }[kind]()


def pose_entries(kind="PoseStamped", topic="/mocap", make=None, clock=0.0, **truth):
    """At 20 Hz. The tracker's `clock` is so many seconds ahead of the recorder's."""
    make, t = make or Messages(), np.arange(0.2, SECONDS, 0.05)
    logged = (START_NS + np.round(t * 1e9).astype(np.int64)).tolist()
    return [
        (topic, time, pose_message(make, kind, time + round(clock * 1e9), xyzw))
        for time, xyzw in zip(logged, tracked(t, **truth).as_quat(), strict=True)
    ]


def bag(path, *entries):
    path.parent.mkdir(parents=True, exist_ok=True)
    return str(write_bag(path, sorted((each for part in entries for each in part), key=lambda each: each[1])))


def with_gyro_glitch(data, at=15.0, size=20.0):
    """For a fifth of a second the gyro shows a turn about the vertical, of `size` degrees, that never was."""
    during = (data.t >= at) & (data.t < at + 0.2)
    up = rotation(data.reference).inv().apply([0.0, 0.0, 1.0])
    return replace(data, gyro=data.gyro + during[:, None] * up * np.radians(size) * RATE / during.sum())
