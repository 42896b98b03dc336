"""How an attitude is put into messages, by the nodes and by replay alike. No ROS needed.

A quaternion here is its four components. They are floats on a node's path for one message, which cannot
afford `geometry`'s checks, or they are the columns of a batch.
"""

import math
from typing import Any

import numpy as np

from .. import geometry
from ..estimation.settings import Setting
from ..samples import FloatArray

Quat = tuple[Any, Any, Any, Any]
IDENTITY: Quat = (1.0, 0.0, 0.0, 0.0)

# robot_localization reads a variance of 0 as perfect, and raises any below this one to it.
VARIANCE_FLOOR = 1e-9  # rad²

OUTPUT_SETTINGS = (
    Setting(
        "world_frame",
        "choice",
        "enu",
        "The world's axes, on every output.",
        choices=("enu", "nwu", "ned"),
        live=False,
    ),
    Setting("yaw_offset", "float", 0.0, "Added to the yaw of every output.", "rad", (-math.tau, math.tau)),
    Setting(
        "orientation_stddev",
        "float",
        0.0,
        "Above 0, it replaces the filter's covariance.",
        "rad",
        (0.0, 100.0),
    ),
    Setting("publish_tf", "flag", True, "Publish the transform that tf_mode picks."),
    Setting(
        "tf_mode",
        "choice",
        "auto",
        "Which transform to publish.",
        choices=("auto", "sensor", "base", "level", "leaf"),
    ),
    Setting("fixed_frame", "text", "odom", "The world's frame, for tf_mode sensor and base."),
    Setting("base_frame", "text", "base_link", "The robot's frame, in which the IMU's mount is looked up."),
    Setting("reverse_tf", "flag", False, "Swap the transform's two frames, and invert it."),
)


def multiply(p: Quat, q: Quat) -> Quat:
    """The Hamilton product."""
    a, b, c, d = p
    w, x, y, z = q
    return (
        a * w - b * x - c * y - d * z,
        a * x + b * w + c * z - d * y,
        a * y - b * z + c * w + d * x,
        a * z + b * y - c * x + d * w,
    )


class World:
    """The world frame of the outputs: `world_frame`, turned by `yaw_offset`."""

    def __init__(self, world_frame: str, yaw_offset: float = 0.0, orientation_stddev: float = 0.0) -> None:
        from_enu = geometry.quat_in_frames(IDENTITY, world=world_frame)
        turn = geometry.quat_multiply(geometry.quat_from_rotvec((0.0, 0.0, yaw_offset)), from_enu)
        self._unturned = world_frame == "enu" and yaw_offset == 0.0
        self._turn: Quat = tuple(turn.tolist())
        self._dcm = geometry.dcm_from_quat(turn)
        self._variance = orientation_stddev**2

    def attitude(self, enu_from_imu: Quat) -> Quat:
        return enu_from_imu if self._unturned else multiply(self._turn, enu_from_imu)

    def covariance(self, enu: FloatArray) -> FloatArray:
        """The (..., 3, 3) covariance to publish. No variance in it is zero."""
        if self._variance > 0.0:
            shown = np.zeros_like(enu) + self._variance * np.eye(3)
        else:
            shown = enu.copy() if self._unturned else self._dcm @ enu @ self._dcm.T
        variances = np.einsum("...ii->...i", shown)
        np.maximum(variances, VARIANCE_FLOOR, out=variances)
        return shown

    def enu_yaw(self, yaw: float) -> float:
        """The ENU yaw that shows as `yaw` in this world."""
        east, north, _ = self._dcm.T @ (math.cos(yaw), math.sin(yaw), 0.0)
        return yaw if self._unturned else math.atan2(north, east)
