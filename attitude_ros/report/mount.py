"""A mount as the parameter and the URDF joint that state it."""

from collections.abc import Iterator
from xml.sax.saxutils import quoteattr

import numpy as np

from .. import geometry
from ..calibration.mount import TOLERANCE, Mount
from ..estimation.settings import Settings
from ..figures import triple
from ..samples import FloatArray

_DIGITS = 4  # of a radian: under 0.01°


def mount_lines(mount: Mount, settings: Settings, base_frame: str, imu_frame: str) -> Iterator[str]:
    if mount.wxyz is None:
        yield "mount: NOT found"
        return
    rpy, error = geometry.euler_from_quat(mount.wxyz), np.degrees(mount.error)
    yield f"mount: NOT found within {np.degrees(TOLERANCE):.0f}°" if mount.lacking else "mount: found"
    yield f"  roll, pitch, yaw {triple(np.degrees(rpy), 1)}°, within {error:.1f}°"
    forward, _, up = geometry.dcm_from_quat(mount.wxyz)
    yield f"  the IMU's {_nearest_axis(forward)} is nearest to forward, and its {_nearest_axis(up)} to up"
    if settings.mount_rpy is not None:
        apart = np.degrees(geometry.quat_distance(mount.wxyz, geometry.quat_from_euler(settings.mount_rpy)))
        yield f"  the recording's own mount, {_listed(settings.mount_rpy)}, is {apart:.1f}° from it"
    if mount.lacking:
        return
    if mount.square is not None:
        yield f"  if it is mounted square, use {_listed(geometry.euler_from_quat(mount.square))} instead"
    yield f"\nmount_rpy: {_listed(rpy)}\n"
    yield f'<joint name={quoteattr(imu_frame + "_joint")} type="fixed">'
    yield f"  <parent link={quoteattr(base_frame)}/>"
    yield f"  <child link={quoteattr(imu_frame)}/>"
    note = "" if any(settings.mount_xyz) else " <!-- measure xyz -->"
    xyz = " ".join(f"{metres:g}" for metres in settings.mount_xyz)
    angles = triple(rpy, _DIGITS, sign="")
    yield f'  <origin xyz="{xyz}" rpy="{angles}"/>{note}'
    yield "</joint>"


def _listed(rpy: FloatArray | tuple[float, ...]) -> str:
    return f"[{triple(rpy, _DIGITS, sign='').replace(' ', ', ')}]"


def _nearest_axis(direction: FloatArray) -> str:
    axis = int(np.abs(direction).argmax())
    return ("+" if direction[axis] > 0.0 else "-") + "xyz"[axis]
