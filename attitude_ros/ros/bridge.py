"""bridge_node: a board on a serial port, published as attitude_node would publish it."""

import itertools
import time
from collections.abc import Mapping, Sequence
from operator import attrgetter
from typing import Any

from sensor_msgs.msg import Imu, MagneticField

from ..core.intake.intake import ACCEL_LIMIT, GYRO_LIMIT
from ..errors import InputError
from ..estimation.findings import Finding
from ..estimation.settings import Setting
from ..firmware import protocol
from ..interface.frames import DEFAULT_IMU_FRAME
from ..interface.readings import ABSENT, Reading
from ..link.clock import ClockMap
from ..link.connection import Connection
from ..link.decoder import Decoder, Sample
from ..link.faults import Faults
from ..link.port import REPL_BAUD, find_port
from ..messages import cdr
from .base import BaseNode
from .inputs.imu import SILENCE_NS
from .outputs import Outlet

BRIDGE_SETTINGS = (
    Setting("port", "text", "", "The board's serial port. Empty finds a MicroPython board on USB."),
    Setting("baud", "float", float(REPL_BAUD), "The speed of a UART; USB ignores it.", "baud", (9600, 4e6)),
    Setting("frame_id", "text", DEFAULT_IMU_FRAME, "The IMU's frame."),
    Setting(
        "calibration",
        "path",
        None,
        "The file given to `attitude flash --calibration`, to correct the readings in imu/data too.",
        live=False,
    ),
)

_RETRY_NS = 500_000_000  # between attempts to open the port

# Consumers take a variance of 0 for a perfect sensor. These are of a cheap MEMS chip at 200 Hz.
_GYRO_SIGMA = 0.003  # rad/s
_ACCEL_SIGMA = 0.04  # m/s²
_MAG_SIGMA = 1e-6  # T
_GYRO_COVARIANCE, _ACCEL_COVARIANCE, _MAG_COVARIANCE = (
    (sigma**2, 0.0, 0.0, 0.0, sigma**2, 0.0, 0.0, 0.0, sigma**2)
    for sigma in (_GYRO_SIGMA, _ACCEL_SIGMA, _MAG_SIGMA)
)
_NO_ORIENTATION = (0.0, 0.0, 0.0, 1.0, *ABSENT[3:])


class BridgeNode(BaseNode):
    def __init__(self, context: Any) -> None:
        super().__init__(context, "attitude_bridge", BRIDGE_SETTINGS)
        self._raw = Outlet(self.ros, Imu, "imu/data_raw")
        self._mag = Outlet(self.ros, MagneticField, "imu/mag")
        self._decoder = Decoder()
        self._clock = ClockMap()
        self._faults = Faults(self._decoder, self.options["calibration"])
        self._gyro = Reading(self._faults.stream.settings, "gyro", GYRO_LIMIT)
        self._accel = Reading(self._faults.stream.settings, "accel", ACCEL_LIMIT)
        self._connection: Connection | None = None
        self._trouble = ""  # why there is no connection
        self._news = ""  # what the log last said of the board
        self._connections = 0
        self._retry_ns = 0
        self._heard_ns = time.monotonic_ns()
        self.offer("zero_yaw", self._zero_yaw)
        self.reconfigure({})

    def reconfigure(self, changes: Mapping[str, Any]) -> None:
        if {"port", "baud"}.intersection(changes):
            self.close()
        self.set_frame(self.options["frame_id"])
        self._pack_imu = cdr.stamped(self.frame or "", cdr.IMU_VALUES).pack
        self._pack_mag = cdr.stamped(self.frame or "", cdr.MAG_VALUES).pack

    def work(self, deadline_ns: int) -> None:
        while (left_ns := deadline_ns - time.monotonic_ns()) > 0:
            try:
                if self._connection is not None:
                    self._take(self._connection.read())
                elif time.monotonic_ns() >= self._retry_ns:
                    self._connect()
                else:
                    time.sleep(left_ns / 1e9)
            except InputError as error:
                self.close()
                self._trouble = str(error)
                self._retry_ns = time.monotonic_ns() + _RETRY_NS

    def _connect(self) -> None:
        device = self.options["port"] or find_port(accept_adapter=False)
        self._connection = Connection(device, int(self.options["baud"]), self._decoder)
        self._connections += 1

    def _take(self, samples: Sequence[Sample]) -> None:
        arrival_ns = self.ros.get_clock().now().nanoseconds
        for run, group in itertools.groupby(samples, attrgetter("run")):
            together = list(group)
            stamps = self._clock.stamps(run, [sample.time_ns for sample in together], arrival_ns)
            for stamp_ns, sample in zip(stamps, together, strict=True):
                self._publish_sample(max(stamp_ns, 0), sample)  # simulated time starts at 0
            self._heard_ns = time.monotonic_ns()
            self._trouble = ""

    def _publish_sample(self, stamp_ns: int, sample: Sample) -> None:
        gyro, accel = sample.gyro + _GYRO_COVARIANCE, sample.accel + _ACCEL_COVARIANCE
        if self._raw.wanted():
            self._raw.send(self._pack_imu(stamp_ns, *_NO_ORIENTATION, *gyro, *accel))
        if sample.mag and self._mag.wanted():
            self._mag.send(self._pack_mag(stamp_ns, *sample.mag, *_MAG_COVARIANCE))
        shown = self._gyro.shown(gyro), self._accel.shown(accel)
        self.publish(stamp_ns, sample.wxyz, sample.covariance, sample.status, *shown)
        self._faults.add(sample)

    def chores(self) -> None:
        """Log each change. A finding is logged once, but the reason for a silence moves on."""
        connection, sensor = self._connection, self._decoder.sensor
        news = self._decoder.complaint or self._trouble
        if not news and connection and sensor and sensor.imu:
            news = f"{connection.device}: {sensor}."
        if news and news != self._news:
            self._news = news
            self.log.info(news)

    def findings(self) -> list[Finding]:
        found = [*self._faults.findings(), *super().findings()]
        if time.monotonic_ns() - self._heard_ns >= SILENCE_NS:
            reason = self._connection.explain_silence() if self._connection else self._trouble
            found.insert(0, Finding("no_data", reason))
        return found

    def health(self) -> dict[str, Any]:
        health = self._decoder.health
        return {
            "board": str(self._decoder.sensor or "none"),
            "lost_frames": self._decoder.lost_frames,
            "lost_samples": health.lost_samples,
            "bus_errors": health.bus_errors,
            "reconnections": max(self._connections - 1, 0),
            "clock_drift_ppm": round(self._clock.drift_ppm),
            "gyro_bias_rad_s": health.gyro_bias,
        }

    def reset(self) -> str:
        self._command(protocol.RESET)
        self._faults.forget()
        return super().reset()

    def _zero_yaw(self) -> str:
        if self.outputs.world.enu_yaw(0.0):
            raise InputError("The board can only call the present heading east. Set yaw_offset instead.")
        self._command(protocol.ZERO_YAW)
        return "Yaw is now 0."

    def _command(self, command: int) -> None:
        if self._connection is None or time.monotonic_ns() - self._heard_ns >= SILENCE_NS:
            raise InputError("No board is sending samples.")
        self._connection.send(command)

    def close(self) -> None:
        if self._connection is not None:
            self._connection.close()
            self._connection = None
