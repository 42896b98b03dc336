"""A frame to the host for every sample and a report once a second; and the firmware's own loop."""

import os
import struct
from time import sleep_ms, ticks_diff, ticks_ms, ticks_us

from micropython import const

from . import protocol
from .protocol import PAYLOAD_AT, SAMPLE

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from _mpy_shed.time_mp import _TicksUs

    from .biases import Biases
    from .fusion import Fusion
    from .port import Port
    from .sampler import Sampler

__all__ = ["run"]

_REPORT_MS = const(1000)
_LISTEN_MS = const(10)  # between looks at the host's commands
# This loop has no deadline, so it can wait longer for the host than a user's can.
_PATIENCE_MS = const(10)


def run() -> None:
    """Stream until Ctrl-C."""
    try:
        fusion = _start()
    except ValueError as error:
        from .startup import port_for_errors

        port = port_for_errors()
        while True:
            port.send_text(f"bad settings: {error}", ticks_us())
            for _ in range(_REPORT_MS // 10):
                port.command()
                sleep_ms(10)
    assert fusion.stream
    fusion.stream.port.patience = _PATIENCE_MS
    while True:
        fusion.stream.step()


def _start() -> "Fusion":
    from .startup import start

    return start({}, True)


class Stream:
    """With the native engine, it allocates nothing for as long as the chips answer."""

    def __init__(self, fusion: "Fusion", port: "Port", lowered_to: int) -> None:
        self.port = port
        self.lowered_to = lowered_to  # Hz, if the port made the rate lower than was asked for; or else 0
        port.seal = fusion.engine.seal
        self._fusion, self._source = fusion, fusion.source
        self._flags = protocol.NATIVE if fusion.engine.NATIVE else protocol.REDUCED
        self._flags |= protocol.RATE_LIMITED if lowered_to else 0
        self._boot = int.from_bytes(os.urandom(3), "little") if hasattr(os, "urandom") else ticks_us()
        self._changes = -1
        self._attended = self._reported = ticks_ms()
        self._health_due = False

    def step(self) -> None:
        """One turn of the firmware's own loop."""
        fusion = self._fusion
        sampler: Sampler = self._source  # type: ignore[assignment]
        if not fusion.step(sampler):
            sleep_ms(1)
        if not sampler.waiting and self.attend() and fusion.biases:
            self._save(fusion.biases)

    def send_sample(self, ticks: "_TicksUs") -> None:
        """The source's present sample, which was taken at this time, and the estimate after it."""
        source, port = self._source, self.port
        if source.changes != self._changes:
            self._send_sensor()  # the host needs the scales first
        self._fusion.engine.write_sample(port.frame, source.counts)
        port.send(SAMPLE, source.flags, ticks)

    def attend(self) -> bool:
        """Do one of the chores, so that no call is long. Returns True once a second, as a report ends."""
        now = ticks_ms()
        if self._health_due:
            self._send_health()
            return True
        if self._source.changes != self._changes or not 0 <= ticks_diff(now, self._reported) < _REPORT_MS:
            self._send_sensor()
        elif not 0 <= ticks_diff(now, self._attended) < _LISTEN_MS:
            self._attended = now
            self._obey(self.port.command())
        return False

    def _obey(self, command: int) -> None:
        if command == protocol.RESET:
            self._fusion.engine.reset()
        elif command == protocol.ZERO_YAW:
            self._fusion.engine.set_yaw(0.0)

    def _save(self, biases: "Biases") -> None:
        try:
            biases.save_at_rest()
        except OSError as error:
            self.port.send_text(f"cannot save the biases ({error}). Is the flash full?", ticks_us())

    def _send_sensor(self) -> None:
        source, port = self._source, self.port
        self._changes, self._reported, self._health_due = source.changes, ticks_ms(), True
        gyro_scale, accel_scale, mag_scale = source.scales
        struct.pack_into(
            protocol.SENSOR_PAYLOAD, port.frame, PAYLOAD_AT,
            self._boot, source.rate, gyro_scale, accel_scale, mag_scale, source.name, source.mag_name,
        )  # fmt: skip
        port.send(protocol.SENSOR, self._flags, ticks_us())

    def _send_health(self) -> None:
        source, port, now = self._source, self.port, ticks_us()
        self._health_due = False
        struct.pack_into(
            protocol.HEALTH_PAYLOAD, port.frame, PAYLOAD_AT,
            0, 0, 0, source.bus_errors, source.lost_samples, port.dropped, source.reconnections,
        )  # fmt: skip
        self._fusion.engine.get("filter.gyro_bias", port.frame, PAYLOAD_AT)
        port.send(protocol.HEALTH, 0, now)
        if source.fault:
            port.send_text(source.fault, now)
