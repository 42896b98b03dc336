"""Situations in which sound sensors meet a motion that looks like something else."""

import numpy as np
from numpy.random import Generator

from .bodies import EARTH_FIELD, GRAVITY, WHEELED, drive, lanes, sense, thrust_frame
from .signals import DEGREE, clock, euler, gate, integral, ramp, slope, wander, xyz
from .situation import Inputs, situation


@situation("ArduPilot/ardupilot/issues/19160", tilt=1.0, yaw=3.0, start=60)
def boat_swell(rng: Generator) -> Inputs:
    """Switched on in a 2 m swell of 7 to 14 s; never at rest. The hull rides the water's slope."""
    t, waves = clock(240, 50), 10
    angular_rate, phase = 2 * np.pi * rng.uniform(0.07, 0.14, waves), rng.uniform(0, 2 * np.pi, waves)
    height, direction = 0.5 * np.sqrt(2 / waves), rng.normal(0.7, 0.3, waves)
    angle = np.outer(t, angular_rate) + phase
    heave, surge = np.cos(angle) * height * angular_rate**2, np.sin(angle) * height * angular_rate**2
    orbit = xyz(surge @ np.cos(direction), surge @ np.sin(direction), -heave.sum(1))
    yaw = 1.0 + 10 * DEGREE * wander(rng, t, 0.005, 0.03)
    rocking = euler(3 * DEGREE * wander(rng, t, 0.25, 0.35), DEGREE * wander(rng, t, 0.3, 0.5), 0)
    return sense(rng, t, thrust_frame(orbit, yaw) * rocking, orbit, EARTH_FIELD, bias=(0.8, -0.6, 1.0))


def _turn_on_the_spot(
    rng: Generator, rate: float, seconds: float, arm: float = 0.0, edge: float = 1.0
) -> Inputs:
    """After 10 s of rest, at `rate` rad/s, with the IMU `arm` metres ahead of the axis."""
    t = clock(seconds + 30)
    turning = gate(t, 10, 10 + seconds, edge)
    attitude = euler(0, 0, integral(t, rate * turning))
    inputs = sense(rng, t, attitude, slope(t, slope(t, attitude.apply([arm, 0, 0]))))
    inputs.accel += rng.normal(0, 0.05, (len(t), 3)) * turning[:, None]
    inputs.speed = np.zeros_like(t)
    return inputs


@situation("CCNYRoboticsLab/imu_tools/issues/87", tilt=0.5, yaw=2.0)
def slow_turn_3(rng: Generator) -> Inputs:
    """After a rest, 3°/s on the spot for two minutes, with no compass."""
    return _turn_on_the_spot(rng, 3 * DEGREE, 120)


@situation("CCNYRoboticsLab/imu_tools/issues/87", tilt=0.5, yaw=2.0)
def slow_turn_1(rng: Generator) -> Inputs:
    """The same at 1°/s, begun within a second: no bias moves that fast."""
    return _turn_on_the_spot(rng, DEGREE, 120)


@situation("ElectronicCats/mpu6050/issues/76", tilt=1.0, profile=WHEELED | {"mount_xyz": (0.2, 0, 0)})
def spin_off_centre(rng: Generator) -> Inputs:
    """Three minutes at 2 rad/s on the spot, with the IMU 0.2 m ahead of the axis: 0.8 m/s², or 4.7°."""
    return _turn_on_the_spot(rng, 2.0, 180, arm=0.2, edge=2.0)


@situation("jrowberg/i2cdevlib/issues/586", tilt=2.0, profile=WHEELED, needs_speed=True)
def motorbike(rng: Generator) -> Inputs:
    """From rest to 20 m/s, through long bends at up to 30° of lean, and to a stop."""
    t = clock(150)
    speed = 20 * (ramp(t, 5, 17) - ramp(t, 130, 142)) - 6 * gate(t, 68, 100, 6)
    bends = ((25, 25, 45), (-30, 48, 65), (30, 76, 96), (-15, 105, 125))  # degrees, from and until
    lean = DEGREE * sum(angle * gate(t, begin, end, 2) for angle, begin, end in bends)
    lean += DEGREE * ramp(t, 9, 12) * (1 - ramp(t, 134, 138)) * wander(rng, t, 0.1, 0.6)
    yaw = integral(t, -GRAVITY * np.tan(lean) / np.maximum(speed, 3))
    return drive(rng, t, speed, yaw, roll=lean, rough=0.3)


@situation("pybricks/support/issues/1962", tilt=1.0, yaw=2.0, profile=WHEELED)
def picked_up(rng: Generator) -> Inputs:
    """It drives over a 15° ramp, is carried sideways for 15 s with its nose up to 90°, and drives on."""
    t = clock(120)
    speed, yaw = np.add(lanes(t, 5, 38), lanes(t, 68, 117))
    ground = euler(0, -15 * DEGREE * gate(t, 7, 16), yaw + 120 * DEGREE * ramp(t, 46, 56))
    held, walking = gate(t, 42, 62, 2), gate(t, 44, 59, 1.5)
    roll = held * 8 * DEGREE * wander(rng, t, 0.2, 1.5)
    pitch = -90 * DEGREE * gate(t, 45, 58, 3) + held * 4 * DEGREE * wander(rng, t, 0.2, 2)
    carried = xyz(
        walking * 0.1 * np.sin(5.6 * t),
        walking * (1 + 0.12 * np.sin(11.3 * t)),
        walking * 0.2 * np.cos(11.3 * t) + 0.8 * (gate(t, 42, 44) - gate(t, 60, 62)),
    )
    velocity = ground.apply(xyz(speed, 0, 0)) + carried
    inputs = sense(rng, t, ground * euler(roll, pitch, 0), slope(t, velocity))
    inputs.accel += rng.normal(0, 0.2, (len(t), 3)) * np.clip(4 * speed, 0, 1)[:, None]
    inputs.speed = speed * (1 + rng.normal(0, 0.02, len(t)))
    return inputs


@situation("PX4/PX4-Autopilot/issues/2015", tilt=2.0, profile={})
def catapult(rng: Generator) -> Inputs:
    """From a 12° rail, 0 to 18 m/s in 0.5 s, a climb, and straight flight. The speed is airspeed."""
    t = clock(70, 200)
    speed = 18 * ramp(t, 10, 10.5) + 4 * ramp(t, 12, 22)
    airborne = ramp(t, 10.5, 12)
    bank = 3 * DEGREE * airborne * wander(rng, t, 0.1, 0.8)
    pitch = -12 * DEGREE * (1 - ramp(t, 28, 33)) + DEGREE * airborne * wander(rng, t, 0.1, 0.5)
    path = euler(0, pitch, integral(t, -GRAVITY * np.tan(bank) / 22))
    attitude = path * euler(bank, -3 * DEGREE * airborne, 0)
    inputs = sense(rng, t, attitude, slope(t, path.apply(xyz(speed, 0, 0))))
    inputs.accel += rng.normal(0, 0.5, (len(t), 3)) * airborne[:, None]
    inputs.speed = speed + rng.normal(0, 0.1, len(t)) * airborne
    return inputs
