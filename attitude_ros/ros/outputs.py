"""The topics that carry the attitude. Each message is packed straight to bytes, and only for a subscriber."""

from array import array
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import QuaternionStamped, Vector3Stamped
from sensor_msgs.msg import Imu
from std_msgs.msg import Float64MultiArray

from .. import geometry
from ..core.maths.angles import pitch_of, roll_of, yaw_of
from ..core.maths.gravity import GRAVITY
from ..interface.presentation import Quat, World, multiply
from ..interface.readings import ABSENT, Conversion
from ..messages import cdr
from ..samples import FloatArray
from .polling import DEPTH, with_overrides

_WARNING_PERIOD = 10.0  # s


class Outlet:
    """A publisher. With no `qos` it is reliable, and users may override that."""

    def __init__(self, node: Any, kind: type, topic: str, qos: Any = None) -> None:
        create = partial(node.create_publisher, kind, topic, qos or DEPTH)
        publisher = create() if qos else with_overrides(create, topic)
        self.topic: str = publisher.topic_name
        self._publish: Callable[[Any], None] = publisher.publish
        self._log = node.get_logger()
        self.wanted: Callable[[], int] = publisher.get_subscription_count
        if publisher.qos_profile.durability.name == "TRANSIENT_LOCAL":
            self.wanted = lambda: 1  # it keeps messages for subscribers that are yet to come

    def send(self, message: Any) -> None:
        """The middleware may refuse a message, as Fast DDS does on a starved computer. The node goes on."""
        try:
            self._publish(message)
        except RuntimeError as error:  # rclpy's RCLError has no public name
            self._log.warning(
                f"A message on {self.topic} was not sent. The computer or the network may be overloaded. "
                f"The middleware says: {error}",
                throttle_duration_sec=_WARNING_PERIOD,
            )


class Outputs:
    """imu/data, imu/quaternion, imu/dcm and imu/rpy/filtered."""

    def __init__(self, node: Any, options: Mapping[str, Any]) -> None:
        self.data = Outlet(node, Imu, "imu/data")
        self._quaternion = Outlet(node, QuaternionStamped, "imu/quaternion")
        self._dcm = Outlet(node, Float64MultiArray, "imu/dcm")
        self._rpy = Outlet(node, Vector3Stamped, "imu/rpy/filtered")
        self._pack_dcm = cdr.matrix().pack
        self.configure(options)
        self.set_frame("")

    def configure(self, options: Mapping[str, Any]) -> None:
        self.world = World(options["world_frame"], options["yaw_offset"], options["orientation_stddev"])
        self._remove_gravity: bool = options["remove_gravity_vector"]
        self._covariance: Sequence[float] = ()
        self._shown_covariance: list[float] = []

    def set_frame(self, frame: str, frame_from_imu: FloatArray | None = None) -> None:
        """The frame that the messages name. Unless it is the IMU's own, give the rotation into it."""
        self._imu_from_frame: Quat | None = None
        if frame_from_imu is not None:
            self._imu_from_frame = tuple(geometry.quat_from_dcm(frame_from_imu.T).tolist())
            self._turn_gyro, self._turn_accel = (Conversion(frame_from_imu).apply for _ in range(2))
        self._pack_imu = cdr.stamped(frame, cdr.IMU_VALUES).pack
        self._pack_quaternion = cdr.stamped(frame, 4).pack
        self.pack_vector = cdr.stamped(frame, 3).pack

    def attitude(self, enu_from_imu: Quat) -> Quat:
        """The attitude that the messages show: of their frame, in their world."""
        return self.world.attitude(self._of_frame(enu_from_imu))

    def _of_frame(self, of_imu: Quat) -> Quat:
        return of_imu if self._imu_from_frame is None else multiply(of_imu, self._imu_from_frame)

    def publish(
        self,
        stamp_ns: int,
        wxyz: Quat,
        covariance: Sequence[float],
        gyro: Sequence[float],
        accel: Sequence[float],
    ) -> Quat:
        """Publish one sample, and return the IMU's attitude in the outputs' world."""
        shown = self.world.attitude(wxyz)
        w, x, y, z = self._of_frame(shown)
        if self.data.wanted():
            # The filter changes its covariance only about ten times a second.
            if covariance != self._covariance:
                self._covariance = covariance
                self._shown_covariance = (
                    self.world.covariance(np.reshape(covariance, (3, 3))).ravel().tolist()
                )
            if self._remove_gravity and accel is not ABSENT:
                up = dcm_from_components(*wxyz)[6:]
                accel = (*(a - GRAVITY * u for a, u in zip(accel, up, strict=False)), *accel[3:])
            if self._imu_from_frame is not None:
                gyro, accel = self._turn_gyro(gyro), self._turn_accel(accel)
            self.data.send(self._pack_imu(stamp_ns, x, y, z, w, *self._shown_covariance, *gyro, *accel))
        if self._quaternion.wanted():
            self._quaternion.send(self._pack_quaternion(stamp_ns, x, y, z, w))
        if self._dcm.wanted():
            self._dcm.send(self._pack_dcm(0, *dcm_from_components(w, x, y, z)))
        if self._rpy.wanted():
            self._rpy.send(self.pack_vector(stamp_ns, *rpy_from_components(w, x, y, z)))
        return shown


def dcm_from_components(w: float, x: float, y: float, z: float) -> tuple[float, ...]:
    """`geometry.dcm_from_quat`, row-major, at a fraction of its cost for one quaternion."""
    return (
        *(1.0 - 2.0 * (y * y + z * z), 2.0 * (x * y - w * z), 2.0 * (x * z + w * y)),
        *(2.0 * (x * y + w * z), 1.0 - 2.0 * (x * x + z * z), 2.0 * (y * z - w * x)),
        *(2.0 * (x * z - w * y), 2.0 * (y * z + w * x), 1.0 - 2.0 * (x * x + y * y)),
    )


def rpy_from_components(*wxyz: float) -> tuple[float, float, float]:
    """`geometry.euler_from_quat`, likewise."""
    q = array("d", wxyz)
    return roll_of(q), pitch_of(q), yaw_of(q)
