"""A running attitude_node, and the messages that tests send it. They are built by rclpy, not by our codec."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from geometry_msgs.msg import QuaternionStamped, TransformStamped, TwistStamped
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import Imu, MagneticField
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage

from attitude_ros.samples import Samples

from .rig import Inbox, Rig, entry_point, ros_arguments, wait_until

# No more messages than this are under way at once, so that no queue overflows on a busy machine.
WINDOW = 50


def stamp(message: Any, stamp_ns: int, frame_id: str) -> Any:
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(int(stamp_ns), 10**9)
    message.header.frame_id = frame_id
    return message


def stamp_of(message: Any) -> int:
    return message.header.stamp.sec * 10**9 + message.header.stamp.nanosec


def fill(vector: Any, values: Sequence[float]) -> None:
    """Set a Vector3, or a Quaternion from wxyz."""
    for name, value in zip("wxyz"[-len(values) :], values, strict=True):
        setattr(vector, name, float(value))


def xyz(vector: Any) -> list[float]:
    return [vector.x, vector.y, vector.z]


def wxyz(quaternion: Any) -> list[float]:
    return [quaternion.w, *xyz(quaternion)]


def attitudes(messages: Sequence[Imu]) -> NDArray[np.float64]:
    return np.array([wxyz(message.orientation) for message in messages])


def imu_message(
    stamp_ns: int, gyro: Sequence[float], accel: Sequence[float], frame_id: str = "imu_link"
) -> Imu:
    message = stamp(Imu(), stamp_ns, frame_id)
    fill(message.angular_velocity, gyro)
    fill(message.linear_acceleration, accel)
    return message


def tf_message(*links: tuple[Any, ...]) -> TFMessage:
    """Each link is parent, child and optionally wxyz and xyz."""
    message = TFMessage()
    for parent, child, *pose in links:
        transform = stamp(TransformStamped(child_frame_id=child), 0, parent)
        for part, values in zip(
            (transform.transform.rotation, transform.transform.translation), pose, strict=False
        ):
            fill(part, values)
        message.transforms.append(transform)
    return message


class FilterNode:
    """Starts the node. `data` is what it has published on imu/data."""

    def __init__(
        self,
        rig: Rig,
        executable: str = "attitude_node",
        namespace: str = "",
        arguments: Sequence[str] = (),
        **parameters: Any,
    ) -> None:
        self.rig, self.namespace, self.name = rig, namespace, f"{namespace}/attitude"
        command = entry_point(executable if ":" in executable else f"attitude_ros.ros.main:{executable}")
        self.process = rig.start(
            [*command, *ros_arguments(f"__ns:={namespace or '/'}", **parameters), *arguments]
        )
        self.data = rig.inbox(Imu, f"{namespace}/imu/data")
        self._publishers: dict[str, Any] = {}

    def listen(self, kind: type, topic: str) -> Inbox:
        inbox = self.rig.inbox(
            kind, topic if topic.startswith("/") else f"{self.namespace}/{topic}"
        ).connect()
        self.rig.meet(self.name)
        return inbox

    def publisher(self, kind: type, topic: str) -> Any:
        if topic not in self._publishers:
            self._publishers[topic] = self.rig.publisher(kind, f"{self.namespace}/{topic}")
            self.rig.meet(self.name)
        return self._publishers[topic]

    def fix(self, *links: tuple[Any, ...]) -> None:
        """Give the node static transforms, as `tf_message` takes them."""
        self.rig.deliver_static(self.name, tf_message(*links))

    def send_messages(self, messages: Sequence[Imu]) -> list[Imu]:
        """Publish on imu/data_raw, and return the output for each."""
        publisher, before = self.publisher(Imu, "imu/data_raw"), len(self.data.messages)
        for index, message in enumerate(messages):
            self.keep_up(before + index)
            publisher.publish(message)
        return self.data.wait(before + len(messages))[before:]

    def send(
        self, samples: Samples, frame_id: str = "imu_link", mag_frame: str | None = None, paced: bool = False
    ) -> list[Imu]:
        """Publish every column, and return the output for each row. `paced` keeps to the arrival times."""
        imu = self.publisher(Imu, "imu/data_raw")
        yaw_rate = np.zeros(len(samples)) if samples.yaw_rate is None else samples.yaw_rate
        twist = None if samples.speed is None else np.column_stack([samples.speed, yaw_rate])
        aids = [
            (self.publisher(kind, topic), column, build, frame)
            for kind, topic, column, build, frame in (
                (MagneticField, "imu/mag", samples.mag, _mag_message, mag_frame or frame_id),
                (TwistStamped, "imu/twist", twist, _twist_message, "base_link"),
                (QuaternionStamped, "imu/heading", samples.heading, _heading_message, "base_link"),
            )
            if column is not None
        ]
        times = samples.stamp_ns if samples.arrival_ns is None else samples.arrival_ns
        before, start = len(self.data.messages), time.monotonic()
        for row, stamp_ns in enumerate(samples.stamp_ns):
            message = imu_message(stamp_ns, samples.gyro[row], samples.accel[row], frame_id)
            self.keep_up(before + row)
            if paced:
                time.sleep(max(0.0, start + (times[row] - times[0]) * 1e-9 - time.monotonic()))
            for publisher, column, build, frame in aids:
                if not np.isnan(np.ravel(column[row])[0]):
                    publisher.publish(stamp(build(column[row]), stamp_ns, frame))
            imu.publish(message)
        return self.data.wait(before + len(samples))[before:]

    def keep_up(self, sent: int) -> None:
        if sent % 10 == 0:
            wait_until(lambda: len(self.data.messages) > sent - WINDOW, "the node to keep up")

    def trigger(self, service: str) -> Any:
        return self.rig.call(Trigger, f"{self.name}/{service}")

    def get(self, *names: str) -> list[Any]:
        return self.rig.parameters(self.name, *names)

    def set(self, name: str, value: Any) -> Any:
        return self.rig.set_parameter(self.name, name, value)

    def diagnostics(self, condition: Any = bool) -> dict[str, Any]:
        """Those of a report that was made after the last output so far."""
        outputs = len(self.data.messages)
        return self.rig.diagnostics(
            lambda values: int(values["messages"]) >= outputs and condition(values), self.name.lstrip("/")
        )


def _mag_message(field: Sequence[float]) -> MagneticField:
    message = MagneticField()
    fill(message.magnetic_field, field)
    return message


def _twist_message(motion: Sequence[float]) -> TwistStamped:
    message = TwistStamped()
    message.twist.linear.x, message.twist.angular.z = map(float, motion)
    return message


def _heading_message(yaw: float) -> QuaternionStamped:
    message = QuaternionStamped()
    fill(message.quaternion, (np.cos(yaw / 2), 0.0, 0.0, np.sin(yaw / 2)))
    return message


def rpy_deg(quaternion: Any) -> NDArray[np.float64]:
    """Roll, pitch and yaw of a Quaternion message, by SciPy."""
    return Rotation.from_quat([*xyz(quaternion), quaternion.w]).as_euler("xyz", degrees=True)
