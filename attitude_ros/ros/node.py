"""attitude_node: the filter between imu/data_raw and the outputs."""

import math
import time
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from geometry_msgs.msg import Vector3Stamped
from rcl_interfaces.msg import ParameterType
from rcl_interfaces.srv import SetParametersAtomically
from std_msgs.msg import Bool

from ..core.intake.intake import ACCEL_LIMIT, GYRO_LIMIT
from ..core.status import NO_TILT, REST
from ..errors import InputError
from ..estimation.findings import Finding
from ..estimation.settings import SETTINGS, Setting
from ..estimation.stream import Stream
from ..interface.frames import Pose, clean_frame
from ..interface.node_settings import IDLE_SETTINGS, NODE_NAME, NODE_SETTINGS, Predecessor
from ..interface.presentation import World
from ..interface.readings import ABSENT, Reading
from .base import BaseNode
from .bias_keeper import BiasKeeper
from .imu_tools import input_topic, with_old_parameters
from .inputs import messages
from .inputs.aids import Aids
from .inputs.imu import ImuInput
from .inputs.position import Declination
from .outputs import Outlet, rpy_from_components

_YAW = Setting("yaw", "float", 0.0, "What ~/set_yaw takes.", "rad", (-math.tau, math.tau))


class AttitudeNode(BaseNode):
    def __init__(self, context: Any, predecessor: Predecessor) -> None:
        self._predecessor = predecessor
        super().__init__(
            context, NODE_NAME, (*SETTINGS, *NODE_SETTINGS, *IDLE_SETTINGS), predecessor.defaults
        )
        ros, options = self.ros, self.options
        self._declination = Declination(self.log)
        self._mag_frame = ""
        settings = self._filter_settings({})
        self._stream = Stream(**settings)
        self._single = Stream(**settings)  # see _alone
        imu_topic = input_topic(ros, predecessor, "imu/data_raw")
        self._aids = Aids(ros, self._stream, imu_topic, self._set_mag_frame, self._base_in)
        self._biases = BiasKeeper(options["bias_file"], self._stream, self.log)
        self._debug = (
            (Outlet(ros, Vector3Stamped, "imu/rpy/raw"), Outlet(ros, Bool, "imu/steady_state"))
            if options["publish_debug_topics"]
            else None
        )
        self._sim_time = False
        self.offer("zero_yaw", lambda: self._set_yaw(0.0))
        # No standard service takes a bare number, and a package in Python cannot define one.
        self.create_service(SetParametersAtomically, "set_yaw", self._serve_set_yaw)
        self.offer("save_biases", self._biases.save)
        self.reconfigure(self.given)
        self._imu = ImuInput(ros, imu_topic, options["accel_topic"])
        if self._imu.topic == self.outputs.data.topic:
            raise InputError(
                f"The input and the output are both {self._imu.topic}, so the node would feed on itself. "
                "Remap the output too, as in -r imu/data:=imu/filtered."
            )
        self.log.info(f"Listening on {self._imu.topic}, publishing on {self.outputs.data.topic}.")

    def given_parameters(self, names: Collection[str]) -> dict[str, Any]:
        return with_old_parameters(self.ros, self._predecessor, names)

    def work(self, deadline_ns: int) -> None:
        while (left_ns := deadline_ns - time.monotonic_ns()) > 0:
            if sample := self._imu.next(left_ns):
                self._process(*sample)

    def _process(
        self, stamp_ns: int, arrived_ns: int, frame_id: str, gyro: Sequence[float], accel: Sequence[float]
    ) -> None:
        stream, options = self._stream, self.options
        self.set_frame(frame_id)
        force = messages.measured(accel)
        self._aids.before_sample(stamp_ns, arrived_ns)
        stream.push_imu(stamp_ns, self._clock_at(stamp_ns, arrived_ns), messages.measured(gyro), force)
        self._aids.after_sample()
        state = self._alone(force) if options["stateless"] else stream.outputs()
        gyro_variance, accel_variance = self._variances()
        gyro, accel = self._gyro.shown(gyro, gyro_variance), self._accel.shown(accel, accel_variance)
        if options["remove_gyro_bias"] and gyro is not ABSENT:
            gyro = (*(rate - bias for rate, bias in zip(gyro, stream.biases[0], strict=False)), *gyro[3:])
        self.publish(stamp_ns, state[:4], state[4:13], stream.status, gyro, accel)
        if self._debug:
            self._publish_debug(*self._debug, stamp_ns, force)

    def _variances(self) -> tuple[float, float]:
        """Of one gyro and one accelerometer sample: white noise has its density squared, times the rate."""
        gyro, accel = self.options["gyroscope_noise_density"], self.options["accelerometer_noise_density"]
        return gyro * gyro * self._imu.gyro_meter.rate, accel * accel * self._imu.accel_meter.rate

    def _clock_at(self, stamp_ns: int, arrived_ns: int) -> int | None:
        """When a sample arrived, for the filter. A simulation or a bag may pause, or run at any speed."""
        if not self._sim_time:
            return arrived_ns
        return None if stamp_ns else int(self.ros.get_clock().now().nanoseconds)

    def _set_mag_frame(self, frame_id: str) -> None:
        self._mag_frame = clean_frame(frame_id)
        self.transforms.read_static()
        self.replan()

    def _base_in(self, frame: str) -> Pose | None:
        return self.transforms.tree.pose(frame, clean_frame(self.options["base_frame"]))

    def _alone(self, force: Sequence[float]) -> tuple[Any, ...]:
        """The outputs of a filter that has seen only this acceleration and the latest field."""
        self._single.reset()
        self._single.push_imu(0, None, (0.0, 0.0, 0.0), force)
        if self._aids.field is not None:
            self._single.push_mag(self._aids.field)
        return self._single.outputs()

    def _publish_debug(self, raw: Outlet, steady: Outlet, stamp_ns: int, force: Sequence[float]) -> None:
        if raw.wanted():
            wxyz = self.outputs.attitude(self._alone(force)[:4])
            raw.send(self.outputs.pack_vector(stamp_ns, *rpy_from_components(*wxyz)))
        if steady.wanted():
            steady.send(Bool(data=bool(self._stream.status & REST)))

    def chores(self) -> None:
        self._sim_time = self.ros.get_clock().ros_time_is_active
        self._aids.find_publishers()
        self._biases.poll()
        if self._declination.follow(self._aids.latest_fix()):
            self.replan()

    def reconfigure(self, changes: Mapping[str, Any]) -> None:
        if idle := [setting.name for setting in IDLE_SETTINGS if setting.name in changes]:
            self.log.info(f"This filter needs no tuning, so these have no effect: {', '.join(idle)}.")
        mag_topic = input_topic(self.ros, self._predecessor, "imu/mag")
        self._aids.use_mag(mag_topic if self.options["use_mag"] else None)

    def remount(self, mount: Mapping[str, Any]) -> None:
        settings = self._filter_settings(mount)
        self._stream.reconfigure(**settings)
        self._single.reconfigure(**settings)
        self._gyro = Reading(self._stream.settings, "gyro", GYRO_LIMIT)
        self._accel = Reading(self._stream.settings, "accel", ACCEL_LIMIT)

    def _filter_settings(self, mount: Mapping[str, Any]) -> dict[str, Any]:
        options = self.options
        settings = {setting.name: options[setting.name] for setting in SETTINGS} | dict(mount)
        settings["initial_yaw"] = World(options["world_frame"]).enu_yaw(options["initial_yaw"])
        settings["estimate_bias"] = options["estimate_bias"] and options["do_bias_estimation"]
        settings["declination"] = self._declination.value(options)
        if self.frame and not any(options["mag_rpy"]):
            pose = self.transforms.tree.pose(self.frame, self._mag_frame)
            settings["mag_rpy"] = pose and pose.rpy
            if self._mag_frame and not pose:
                frames = f"{self._mag_frame} and {self.frame}"
                self.log.info(f"Until /tf_static joins {frames}, their axes count as the same.", once=True)
        return settings

    def findings(self) -> list[Finding]:
        own = *self._imu.findings(), *self._aids.findings(), self._declination.finding, self._biases.finding
        return [*filter(None, own), *self._stream.findings, *super().findings()]

    def health(self) -> dict[str, Any]:
        gyro, accel = self._stream.biases
        return {
            "lost_messages": self._imu.lost,
            "gyro_bias_rad_s": gyro,
            "accel_bias_m_s2": accel,
            "hard_iron": self._stream.hard_iron.tolist(),
            "declination_rad": self._stream.settings.declination,
        }

    def reset(self) -> str:
        self._stream.reset()
        self._aids.restart()
        return super().reset()

    def _serve_set_yaw(self, request: Any, response: Any) -> Any:
        result = response.result
        result.successful, result.reason = self.attempt("set_yaw", lambda: self._set_yaw(_yaw_in(request)))
        return response

    def _set_yaw(self, yaw: float) -> str:
        if self.options["stateless"]:
            raise InputError("With stateless:=true no yaw is kept. Set yaw_offset instead.")
        if self._stream.status & NO_TILT:
            raise InputError("There is no attitude yet. Call again once the IMU's samples are coming.")
        self._stream.set_yaw(self.outputs.world.enu_yaw(yaw))
        return f"Yaw is now {yaw:g}."

    def close(self) -> None:
        self._biases.close()


def _yaw_in(request: Any) -> float:
    """The angle of a call to ~/set_yaw. On a command line its type can be left out."""
    if [parameter.name for parameter in request.parameters] == ["yaw"]:
        value = request.parameters[0].value
        is_number = value.type in (ParameterType.PARAMETER_DOUBLE, ParameterType.PARAMETER_INTEGER)
        if is_number or (value.type == ParameterType.PARAMETER_NOT_SET and not value.string_value):
            return float(_YAW.check(value.double_value or value.integer_value))
    raise InputError("Give one angle in rad, as in {parameters: [{name: yaw, value: {double_value: 1.57}}]}.")
