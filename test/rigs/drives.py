"""Simulated drives of rovers and cars, with odometry and an IMU that is mounted any way."""

from dataclasses import replace

import numpy as np

from attitude_ros import geometry as g
from attitude_ros.simulation import bodies
from attitude_ros.simulation import simulator as sim
from attitude_ros.simulation.signals import Dice, euler, integral, smooth, tabulated, xyz

RATE = 50.0  # Hz
Y_UP = g.quat_from_euler(np.radians([90, 0, -90]))  # and -z forward
STARTS_AND_TURNS = [
    (0, 0),
    (1, 0),
    (0, 0),
    (0, 0.8),
    (1, 0.8),
    (0, 0),
    (-0.5, 0),
    (1, -0.8),
    (0, -0.8),
    (1, 0),
    (0, 0),
    (0, 0),
]


def record(motion, seconds, mount, seed=0, **errors):
    """What an IMU at this `mount` (wxyz) reads, with the odometry at 10 Hz."""
    sensor = replace(sim.CONSUMER, **{"mount_rpy": g.euler_from_quat(mount), "speed_every": 5, **errors})
    samples = sim.simulate(motion, seconds, rate=RATE, sensor=sensor, seed=seed)
    noise = np.random.default_rng(seed).normal(0.0, 0.01, len(samples))
    yaw_rate = g.omega_from_attitudes(motion.wxyz(samples.t), samples.t)[:, 2] + noise
    return replace(samples, yaw_rate=np.where(np.isnan(samples.speed), np.nan, yaw_rate))


def random_drive(kind, seed, seconds=90.0):
    """A body of the simulator's, on whatever ground and route it draws, and its IMU's true mount."""
    dice = Dice(np.random.default_rng(seed), seconds)
    body, mount = bodies.BODIES[kind](dice), g.random_quat(seed=dice.random)
    errors = {
        "mount_xyz": dice.random.normal(0.0, body.reach, 3),
        "accel_shake": body.shake,
        "accel_bias": dice.random.normal(0.0, 0.06, 3),
        "gyro_bias": dice.random.normal(0.0, 0.01, 3),
        "gyro_scale": np.eye(3) + dice.random.normal(0.0, 0.004, (3, 3)),
        "speed_noise": 0.01,
    }
    return record(body.motion, seconds, mount, seed, **errors), mount


def route(legs, slope=0.0):
    """Each leg is 4 s at a speed (m/s) and a yaw rate (rad/s), on a plane that slopes by this angle."""
    dice = Dice(np.random.default_rng(0), 4.0 * len(legs))
    leg = np.clip(dice.t // 4.0, 0, len(legs) - 1).astype(int)
    speed, turning = (smooth(column[leg], 1.0) for column in np.array(legs, float).T)
    wxyz = g.quat_multiply(g.principal_quat(slope, "x"), euler(0.0, 0.0, integral(turning)))
    velocity = g.quat_rotate(wxyz, xyz(speed, 0.0, 0.0))
    return tabulated(wxyz, velocity, np.minimum(4.0 * (abs(speed) + abs(turning)), 1.0), has_speed=True)
