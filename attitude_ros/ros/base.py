"""What every node that publishes an attitude has: parameters, outputs, TF, diagnostics and a main loop."""

import threading
import time
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from rclpy.exceptions import ParameterException
from rclpy.node import Node
from rclpy.qos import QoSProfile
from std_srvs.srv import Trigger

from ..errors import InputError
from ..estimation import findings
from ..estimation.configure import dcm_from_rpy
from ..estimation.findings import Finding
from ..estimation.settings import Setting
from ..interface.frames import DEFAULT_IMU_FRAME, clean_frame, find_mount
from ..interface.node_settings import COMMON_SETTINGS
from ..interface.presentation import Quat
from .diagnostics import Diagnostics, describe
from .internals import may_have_calls
from .outputs import Outputs
from .parameters import Parameters, given_parameters
from .polling import DEPTH, executor_of, run_ready_callbacks
from .transforms import HOLD, Transforms

# Services, parameters and other people's TF are attended to this often; too seldom to show in the CPU load.
CHORES_NS = 50_000_000
# After a call more may follow, and each round serves one. So for a while the rounds come much faster.
BUSY_CHORES_NS = 2_000_000
BUSY_NS = 200_000_000
REPORT_NS = 1_000_000_000  # the usual period of /diagnostics

# Between two reports: the first message's, and a driver's restart under another name.
_MOST_FRAME_CHANGES = 2
# A change of these picks another transform.
_TF_OPTIONS = {"tf_mode", "fixed_frame", "base_frame", "reverse_tf"}


class BaseNode:
    """A subclass gets samples in `work`, and gives each to `publish`. Everything runs in one thread."""

    def __init__(
        self, context: Any, name: str, settings: Iterable[Setting], defaults: Mapping[str, Any] | None = None
    ) -> None:
        """`settings` are its parameters beside COMMON_SETTINGS, and `defaults` replace any of theirs."""
        declared = {setting.name: setting for setting in (*COMMON_SETTINGS, *settings)}
        try:
            self.ros = Node(name, context=context)
            self.given = self.given_parameters(declared)
        except ParameterException as error:
            raise InputError(f"{error}. Give it a value of that type.") from error
        self.log = self.ros.get_logger()
        declared.update(
            {key: replace(declared[key], default=value) for key, value in (defaults or {}).items()}
        )
        self._parameters = Parameters(self.ros, declared.values(), self.given)
        self.options: Mapping[str, Any] = self._parameters.values
        self.outputs = Outputs(self.ros, self.options)
        self.transforms = Transforms(self.ros)
        self._diagnostics = Diagnostics(self.ros)
        self.offer("reset", self._serve_reset)
        self.frame: str | None = None
        self._frame_id: str | None = None
        self._frame_changes = 0  # since the last report
        self._unjoined_since: float | None = None  # when output_frame was found to have no chain to the IMU
        self._busy_until_ns = 0
        self.messages = 0
        self._covariance: Sequence[float] = ()
        self._status = self._recent_status = 0
        self._reported = time.monotonic_ns(), 0

    def work(self, deadline_ns: int) -> None:
        """Wait for samples and publish them, until `time.monotonic_ns()` reaches the deadline."""
        raise NotImplementedError

    def findings(self) -> list[Finding]:
        """What is wrong now. Asked once a second; each code is logged when it appears."""
        found = self._frame_finding(), self.transforms.finding, self._output_frame_finding()
        return [finding for finding in found if finding]

    def health(self) -> dict[str, Any]:
        """More values for /diagnostics, such as lost_messages and gyro_bias_rad_s."""
        return {}

    def reconfigure(self, changes: Mapping[str, Any]) -> None:
        """These parameters were set, and `options` has their new values."""

    def remount(self, mount: Mapping[str, Any]) -> None:
        """The frame, the static tree or a parameter changed. `mount` has mount_rpy and mount_xyz."""

    def reset(self) -> str:
        """The ~/reset service."""
        self.transforms.tree.forget_moving()
        self.transforms.restart()
        return "The filter has restarted."

    def chores(self) -> None:
        """Runs at least twenty times a second."""

    def close(self) -> None:
        """The node is about to end."""

    def given_parameters(self, names: Collection[str]) -> dict[str, Any]:
        return given_parameters(self.ros, names)

    def offer(self, name: str, action: Callable[[], str]) -> None:
        """Make a private Trigger service. The action returns its message, or raises InputError to fail."""

        def serve(_request: Any, response: Any) -> Any:
            response.success, response.message = self.attempt(name, action)
            return response

        self.create_service(Trigger, name, serve)

    def create_service(self, kind: type, name: str, serve: Callable[[Any, Any], Any]) -> None:
        """A private service. Calls wait for the next round of chores, so its queue is deep."""
        self.ros.create_service(kind, f"~/{name}", serve, qos_profile=QoSProfile(depth=DEPTH))

    def attempt(self, name: str, action: Callable[[], str]) -> tuple[bool, str]:
        """Whether a service's action succeeded, and its message or the reason. The log has that too."""
        try:
            success, message = True, action()
        except InputError as error:
            success, message = False, str(error)
        self.log.info(f"{name}: {message}")
        return success, message

    def set_frame(self, frame_id: str) -> None:
        """Name the IMU's frame, before the first `publish` and whenever it may have changed."""
        if frame_id != self._frame_id:
            self._frame_id = frame_id
            self._frame_changes += 1
            self.frame = clean_frame(frame_id) or DEFAULT_IMU_FRAME
            self.transforms.read_static()
            self.replan()

    def publish(
        self,
        stamp_ns: int,
        wxyz: Quat,
        covariance: Sequence[float],
        status: int,
        gyro: Sequence[float],
        accel: Sequence[float],
    ) -> None:
        """Publish one sample on every output.

        `wxyz` and the nine covariances (a tuple) are the filter's, in ENU. `gyro` and `accel` are twelve
        floats each, the vector in SI units and then its covariance, or `readings.ABSENT`.
        """
        self.transforms.send(stamp_ns, self.outputs.publish(stamp_ns, wxyz, covariance, gyro, accel))
        self.messages += 1
        self._covariance, self._status = covariance, status
        self._recent_status |= status

    def replan(self) -> None:
        mount = find_mount(self.options, self.frame or "", self.transforms.tree)
        self.remount(mount)
        self.transforms.plan(self.options, self.frame, mount["mount_rpy"])
        if self.frame is not None:
            self._choose_output_frame(self.frame, mount["mount_rpy"])

    def _choose_output_frame(self, imu_frame: str, mount_rpy: Any) -> None:
        """Until the rotation into output_frame is known, the messages stay in the IMU's frame, and say so."""
        wanted = clean_frame(self.options["output_frame"]) or imu_frame
        if self.options["output_frame"] and mount_rpy and wanted == clean_frame(self.options["base_frame"]):
            self.outputs.set_frame(wanted, dcm_from_rpy(mount_rpy))
        elif wanted == imu_frame:
            self.outputs.set_frame(wanted)
        elif pose := self.transforms.tree.pose(wanted, imu_frame):
            self.outputs.set_frame(wanted, pose.dcm)
        else:
            self.outputs.set_frame(imu_frame)
            self._unjoined_since = self._unjoined_since or time.monotonic()
            return
        self._unjoined_since = None

    def spin(self, stop: threading.Event) -> None:
        executor = executor_of(self.ros)
        try:
            self.replan()
            for sentence in self._parameters.complaints():
                self.log.warning(sentence)
            while not stop.is_set():
                self._attend(executor)
                now_ns = time.monotonic_ns()
                self.work(now_ns + (BUSY_CHORES_NS if now_ns < self._busy_until_ns else CHORES_NS))
        finally:
            self.close()
            self._report()
            executor.shutdown()
            self.ros.destroy_node()

    def _serve_reset(self) -> str:
        self._report()  # of what is about to be forgotten
        self._diagnostics.forget()
        return self.reset()

    def _attend(self, executor: Any) -> None:
        report_is_due = time.monotonic_ns() - self._reported[0] >= REPORT_NS
        # Beside the services, the executor has /clock, and warnings about QoS that can wait for a report.
        needed = report_is_due or self.ros.get_clock().ros_time_is_active or may_have_calls(self.ros)
        if needed and run_ready_callbacks(executor):
            self._busy_until_ns = time.monotonic_ns() + BUSY_NS
        if changes := self._parameters.take_changes():
            self.outputs.configure(self.options)
            self.reconfigure(changes)
            if _TF_OPTIONS.intersection(changes):
                self.transforms.restart()
        if self.transforms.read_static() or changes:
            self.replan()
        self.transforms.poll()
        self.chores()
        if report_is_due:
            self._report()

    def _report(self) -> None:
        (then, messages), now = self._reported, time.monotonic_ns()
        values = {
            "rate_hz": round((self.messages - messages) * 1e9 / max(now - then, 1), 1),
            "messages": self.messages,
            **self.health(),
            **describe(self._covariance, self._status),
            "tf": self.transforms.summary,
        }
        self._diagnostics.report(self.findings(), values, self._recent_status, self.frame or "")
        self._reported, self._recent_status, self._frame_changes = (now, self.messages), 0, 0

    def _output_frame_finding(self) -> Finding | None:
        if self._unjoined_since is None or time.monotonic() - self._unjoined_since < HOLD:
            return None
        message = (
            f"/tf_static does not join output_frame, {self.options['output_frame']}, to {self.frame}, "
            f"so the topics stay in {self.frame}. Publish the URDF, or set base_frame and mount_rpy."
        )
        return Finding("tf_mount", message)

    def _frame_finding(self) -> Finding | None:
        if self._frame_changes > _MOST_FRAME_CHANGES:
            message = (
                "The messages' frame_id keeps changing, so several IMUs share one topic. Give each its own."
            )
            return Finding("frame_id", message, self._frame_changes)
        unnamed = self._frame_id is not None and not clean_frame(self._frame_id)
        return findings.frame_id(DEFAULT_IMU_FRAME) if unnamed else None
