"""A motion as a perfect IMU on it would sample it.

A gyro sample is the mean rate over the step that ends at its stamp, taken as the constant rate that
turns the previous attitude into this one. Every other signal is the value at the stamp.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import geometry
from ..core.maths.gravity import GRAVITY
from .motions import Array, Motion

# Central differences over this step give acceleration to about 1e-5 m/s² in hand-held motion.
DIFFERENCE_STEP = 5e-4  # s


@dataclass(frozen=True)
class Trajectory:
    t: Array  # (N,), s
    rate: float  # Hz
    wxyz: Array  # (N, 4), the IMU's axes to ENU
    gyro: Array  # (N, 3), rad/s
    force: Array  # (N, 3), m/s², along the IMU's axes
    activity: Array  # (N,), 0 at rest and 1 while motors or wheels shake the body
    velocity: Array | None = None  # (N, 3), the IMU's, in ENU
    speed: Array | None = None  # (N,), the base's forward speed, if it measures one


def trajectory(
    motion: Motion, t: Array, rate: float, mount_rpy: ArrayLike = (0, 0, 0), mount_xyz: ArrayLike = (0, 0, 0)
) -> Trajectory:
    """Sample `motion` at the times `t`, which are `1 / rate` apart, from an IMU at that place on the base."""
    base = motion.wxyz(np.append(t[:1] - 1.0 / rate, t))
    wxyz = geometry.quat_multiply(base, geometry.quat_from_euler(mount_rpy, "sxyz"))
    turned = geometry.rotvec_from_quat(geometry.quat_multiply(geometry.quat_conjugate(wxyz[:-1]), wxyz[1:]))
    step, lever = DIFFERENCE_STEP, np.asarray(mount_xyz, dtype=float)
    earlier, later = motion.velocity(t - step), motion.velocity(t + step)
    velocity = motion.velocity(t)
    speed = in_body(base[1:], velocity)[:, 0] if motion.has_speed else None
    force = (later - earlier) / (2.0 * step) + np.array([0.0, 0.0, GRAVITY])
    if lever.any():
        before, after = (geometry.quat_rotate(motion.wxyz(t + k * step), lever) for k in (-1, 1))
        force += (before - 2.0 * geometry.quat_rotate(base[1:], lever) + after) / step**2
        velocity = velocity + (after - before) / (2.0 * step)
    activity = np.ones_like(t) if motion.activity is None else motion.activity(t)
    return Trajectory(t, rate, wxyz[1:], turned * rate, in_body(wxyz[1:], force), activity, velocity, speed)


def in_body(wxyz: Array, world: Array) -> Array:
    return geometry.quat_rotate(geometry.quat_conjugate(wxyz), world)
