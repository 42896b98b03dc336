"""Which transform we publish, and what other people's transforms say about the IMU. No ROS needed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import geometry
from .presentation import IDENTITY, Quat, multiply

DEFAULT_IMU_FRAME = "imu_link"
LEVEL_FRAME = "base_stabilized"
# The limit of mount_xyz. A static transform that is longer is in millimetres, or is no mount.
LONGEST_LEVER = 100.0  # m


def clean_frame(frame_id: str) -> str:
    """A frame's name as tf2 takes it, without ROS 1's leading slash."""
    return frame_id.strip().lstrip("/")


@dataclass(frozen=True)
class Pose:
    """A child frame in its parent: v_parent = dcm @ v_child + xyz."""

    dcm: NDArray[np.float64]
    xyz: NDArray[np.float64]

    @property
    def rpy(self) -> tuple[float, ...]:
        return tuple(geometry.euler_from_dcm(self.dcm).tolist())


class FrameTree:
    """The parents that others have given to frames, and the poses of the static ones."""

    def __init__(self) -> None:
        self._static: dict[str, tuple[str, Pose | None]] = {}
        self._moving: dict[str, str] = {}

    def add_static(self, parent: str, child: str, xyz: Sequence[float], wxyz: Sequence[float]) -> None:
        """Note a transform from /tf_static. One that is no pose still gives its child a parent."""
        try:
            pose = (
                Pose(geometry.dcm_from_quat(wxyz), np.array(xyz, float)) if np.isfinite(xyz).all() else None
            )
        except geometry.GeometryError:
            pose = None
        self._static[clean_frame(child)] = clean_frame(parent), pose

    def add_moving(self, parent: str, child: str) -> bool:
        """Note a transform from /tf, and say whether it is news."""
        parent, child = clean_frame(parent), clean_frame(child)
        news = self._moving.get(child) != parent
        self._moving[child] = parent
        return news

    def forget_moving(self) -> None:
        self._moving.clear()

    def parent(self, frame: str) -> str | None:
        return self._static[frame][0] if frame in self._static else self._moving.get(frame)

    def ancestors(self, frame: str) -> list[str]:
        """The frame itself, its parent, and so on up to the root, or once round a loop."""
        chain = [frame]
        while (parent := self.parent(chain[-1])) is not None and parent not in chain:
            chain.append(parent)
        return chain

    def pose(self, reference: str, frame: str) -> Pose | None:
        """Where `frame` is in `reference`, through any chain of static transforms."""
        of_reference = self._poses_in_ancestors(reference)
        for ancestor, pose in self._poses_in_ancestors(frame).items():
            if (other := of_reference.get(ancestor)) is not None:
                return Pose(other.dcm.T @ pose.dcm, other.dcm.T @ (pose.xyz - other.xyz))
        return None

    def _poses_in_ancestors(self, frame: str) -> dict[str, Pose]:
        below = Pose(np.eye(3), np.zeros(3))
        poses = {frame: below}
        while frame in self._static:
            frame, step = self._static[frame]
            if step is None or frame in poses:
                break
            below = poses[frame] = Pose(step.dcm @ below.dcm, step.dcm @ below.xyz + step.xyz)
        return poses


@dataclass(frozen=True)
class Edge:
    """The transform that we publish. Its translation is zero."""

    mode: str  # tf_mode, with auto decided
    parent: str
    child: str
    imu_from_body: Quat = IDENTITY  # q_imu_base where the moving frame is the base
    inverted: bool = False

    def xyzw(self, world_from_imu: Quat) -> Quat:
        """The transform's rotation, in the order that ROS messages use."""
        w, x, y, z = world_from_imu
        if self.imu_from_body is not IDENTITY:
            w, x, y, z = multiply(world_from_imu, self.imu_from_body)
        if self.mode == "level":
            half_yaw = 0.5 * np.arctan2(2.0 * (w * z + x * y), 1.0 - 2.0 * (y * y + z * z))
            w, x, y, z = multiply((np.cos(half_yaw), 0.0, 0.0, -np.sin(half_yaw)), (w, x, y, z))
        return (-x, -y, -z, w) if self.inverted else (x, y, z, w)

    def conflict(self, tree: FrameTree) -> str | None:
        """Why this transform would break the tree, if it would."""
        if not self.child or not self.parent:
            return "A frame has no name"
        if self.child == self.parent:
            return f"{self.child} would be its own parent"
        if (other := tree.parent(self.child)) is not None:
            return f"Another publisher gives {self.child} the parent {other}"
        if self.child in tree.ancestors(self.parent):
            return f"{self.parent} already hangs from {self.child}"
        return None


def choose_edge(
    options: Mapping[str, Any], imu_frame: str, tree: FrameTree, mount_rpy: Sequence[float] | None
) -> Edge | None:
    """The transform that the OUTPUT_SETTINGS ask for, or None if it needs a mount that is not known."""
    mode = options["tf_mode"]
    fixed, base = clean_frame(options["fixed_frame"]), clean_frame(options["base_frame"])

    def edge(mode: str, world: str, body: str, imu_from_body: Quat = IDENTITY) -> Edge:
        if options["reverse_tf"]:
            return Edge(mode, body, world, imu_from_body, inverted=True)
        return Edge(mode, world, body, imu_from_body)

    if mode in ("auto", "sensor"):
        sensor = edge("sensor", fixed, imu_frame)
        if mode == "sensor" or sensor.conflict(tree) is None:
            return sensor
    if mode in ("auto", "leaf"):
        return Edge("leaf", imu_frame, f"{imu_frame}_{options['world_frame']}", inverted=True)
    if mount_rpy is None and imu_frame != base:
        return None
    w, x, y, z = geometry.quat_from_euler((0.0, 0.0, 0.0) if mount_rpy is None else mount_rpy).tolist()
    return edge(mode, LEVEL_FRAME if mode == "level" else fixed, base, (w, -x, -y, -z))


def find_mount(options: Mapping[str, Any], imu_frame: str, tree: FrameTree) -> dict[str, Any]:
    """The settings mount_rpy and mount_xyz: those of the options if they give one, else the tree's."""
    pose = tree.pose(clean_frame(options["base_frame"]), imu_frame)
    rpy, xyz = options.get("mount_rpy"), options.get("mount_xyz")
    # An IMU that merely borrows the base's name says nothing of how it is mounted.
    if rpy is not None or pose is None or imu_frame == clean_frame(options["base_frame"]):
        return {"mount_rpy": rpy, "mount_xyz": xyz}
    if not (xyz and any(xyz)) and np.abs(pose.xyz).max() <= LONGEST_LEVER:
        xyz = tuple(pose.xyz.tolist())
    return {"mount_rpy": pose.rpy, "mount_xyz": xyz}
