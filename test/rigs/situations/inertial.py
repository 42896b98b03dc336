"""Situations in which the gyro or the accelerometer misleads: offsets, clipping and aliasing."""

import numpy as np
from numpy.random import Generator

from .bodies import EARTH_FIELD, GRAVITY, WHEELED, drive, hover, lanes, sense
from .signals import DEGREE, Array, clock, euler, gate, integral, ramp, slope, wander, xyz
from .situation import Inputs, situation


def _warming_mower(rng: Generator, field: Array | None) -> Inputs:
    t = clock(300, 50)
    inputs = drive(rng, t, *lanes(t, 10, 171, cruise=0.4, turns=(180, -180)), rough=0.5, field=field)
    inputs.gyro += np.outer(1 - np.exp(-np.maximum(t - 10, 0) / 60), (0.4, 0.3, -1.3)) * DEGREE
    return inputs


@situation("mowglinext/mowglinext/pull/165", tilt=1.0, yaw=3.0, profile=WHEELED)
def warm_mower_mag(rng: Generator) -> Inputs:
    """The drive warms the gyro by 1.3°/s over minutes of mowing, then it parks; a sound compass."""
    return _warming_mower(rng, EARTH_FIELD)


@situation("mowglinext/mowglinext/pull/165", tilt=1.0, yaw=3.0, start=175, profile=WHEELED)
def warm_mower_parked(rng: Generator) -> Inputs:
    """The same with no compass, scored from 5 s after parking."""
    return _warming_mower(rng, None)


@situation("mowglinext/mowglinext/issues/583", tilt=2.0, yaw=3.0, profile=WHEELED, finding="accel_scale")
def accel_z_33(rng: Generator) -> Inputs:
    """An offset makes z read 13.1 m/s² at rest, on a lawn with slopes of up to 10°."""
    t = clock(140)
    speed, yaw = lanes(t, 5, 135)
    distance = np.clip(integral(t, speed), 0, None)
    hill = 10 * DEGREE * np.sin(distance / 4) * ramp(t, 5, 10)
    inputs = drive(rng, t, speed, yaw, pitch=hill, roll=0.5 * hill * np.cos(distance / 3))
    inputs.accel[:, 2] += 3.28
    return inputs


@situation("3drobotics/ardupilot-solo/pull/184", tilt=0.5, yaw=3.0, start=10, finding="gyro_bias")
def offset_15_nomag(rng: Generator) -> Inputs:
    """Offsets of (12, −9, 15)°/s, inside an MPU-6000's data sheet; 10 s of rest, then driving.

    A level turn of 15°/s would look alike on z, but not on x and y too.
    """
    t = clock(100)
    return drive(rng, t, *lanes(t, 10, 91), bias=(12, -9, 15))


@situation("dlaidig/vqf/pull/23", tilt=0.5, yaw=3.0, start=10, finding="gyro_bias")
def offset_z10_mag(rng: Generator) -> Inputs:
    """An offset of 10°/s on z alone, with a compass; 10 s of rest, then driving."""
    t = clock(100)
    return drive(rng, t, *lanes(t, 10, 91), bias=(0.5, -0.4, 10), field=EARTH_FIELD)


@situation("betaflight/betaflight/issues/797", tilt=2.0, start=10, finding="accel_saturation")
def vibration_clip(rng: Generator) -> Inputs:
    """A hover, leaning 10° into a wind. Vibration of 3.5 g meets a ±4 g range, and lowers z's mean."""
    t = clock(90, 200)
    inputs = hover(rng, t, 6, np.full_like(t, 0.3), wind=1.7)
    phase = 2 * np.pi * integral(t, 143 + 4 * wander(rng, t, 0.2, 2))
    running = ramp(t, 5, 6)[:, None]
    inputs.accel += running * GRAVITY * xyz(1.2 * np.sin(phase + 1), 1.2 * np.cos(phase), 3.5 * np.sin(phase))
    inputs.accel += running * GRAVITY * rng.normal(0, (0.5, 0.5, 1.5), (len(t), 3))
    inputs.accel = np.clip(inputs.accel, -4 * GRAVITY, 4 * GRAVITY)
    inputs.gyro += running * rng.normal(0, 0.02, (len(t), 3))
    return inputs


@situation("juchong/ADIS16470-RoboRIO-Driver/issues/11", tilt=1.0, yaw=1.0, finding="vibration")
def flywheel_alias(rng: Generator) -> Inputs:
    """A parked robot runs a flywheel at 100.05 Hz for 40 s. At 100 Hz, its 2 m/s² alias to a 20 s wave."""
    t = clock(80)
    inputs = sense(rng, t, euler(np.zeros_like(t), 0, 0), np.zeros((len(t), 3)))
    spin = gate(t, 10, 56, 3)
    phase = 2 * np.pi * integral(t, 100.05 * spin) + rng.uniform(0, 6.28)
    shaking = 2 * xyz(np.cos(phase), 0, np.sin(phase)) + rng.normal(0, 0.3, (len(t), 3))
    inputs.accel += spin[:, None] ** 2 * shaking
    inputs.gyro += spin[:, None] * rng.normal(0, 0.005, (len(t), 3))
    return inputs


@situation("LORD-MicroStrain/microstrain_inertial/issues/398", tilt=1.0, yaw=2.0, finding="accel_saturation")
def wall_hits(rng: Generator) -> Inputs:
    """A robot hits a wall at 1 m/s six times. Each stop takes 20 ms and peaks near 9 g; the range is ±2 g."""
    full_scale, averaged = 2 * GRAVITY, 10  # the chip clips at 2 kHz, and then averages down to 200 Hz
    fine = clock(80, 2000)
    speed, pitch = np.zeros_like(fine), np.zeros_like(fine)
    for begin in np.arange(5, 70, 12) + rng.uniform(0, 0.01, 6):
        approach = ramp(fine, begin, begin + 1.5) - ramp(fine, begin + 4, begin + 4.02)
        speed += approach - 0.8 * gate(fine, begin + 6, begin + 11)
        since_hit = np.maximum(fine - begin - 4, 0)
        pitch += 3 * DEGREE * np.sin(25 * since_hit) * np.exp(-6 * since_hit)
    attitude = euler(0, pitch, 0)
    force = np.clip(attitude.inv().apply(xyz(slope(fine, speed), 0, GRAVITY)), -full_scale, full_scale)
    attitude, force = attitude[::averaged], force.reshape(-1, averaged, 3).mean(1)
    inputs = sense(rng, fine[::averaged], attitude, attitude.apply(force) - [0, 0, GRAVITY])
    inputs.accel += rng.normal(0, 0.1, force.shape) * (np.abs(speed[::averaged, None]) > 0.02)
    inputs.accel = np.clip(inputs.accel, -full_scale, full_scale)
    return inputs
