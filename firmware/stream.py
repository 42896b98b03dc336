"""The firmware's loop: a frame to the host for every sample, and a report once a second."""

import os
import struct
import sys
from time import sleep_ms, ticks_diff, ticks_ms, ticks_us

from micropython import const

from . import boards, protocol, settings, wiring
from .fusion import Fusion
from .port import Port
from .protocol import PAYLOAD_AT, SAMPLE, TIME_MASK

TYPE_CHECKING = False
if TYPE_CHECKING:
    from _mpy_shed.time_mp import _TicksUs

__all__ = ["run"]

_REPORT_MS = const(1000)
# A UART at 115,200 baud carries 180 frames a second. No chip's nearest rate to this one is above 150 Hz.
_SLOW_CONSOLE_RATE = const(125)  # Hz


def run() -> None:
    """Stream until Ctrl-C."""
    console = sys.stdin.buffer
    port = Port(sys.stdout.buffer, (console,))
    origin = ticks_us()
    try:
        values = settings.load()
        if values["uart"] is not None:
            uart = wiring.open_uart(values)
            port = Port(uart, (uart, console))
        stream = Stream(Fusion(values, None, highest_rate(values)), port, origin)
    except ValueError as error:
        while True:
            port.send_text(f"bad settings: {error}", _since(origin, ticks_us()))
            for _ in range(_REPORT_MS // 10):
                port.command()
                sleep_ms(10)
    while True:
        stream.step()


def highest_rate(values: "settings.Values") -> int:
    """In Hz, if the way to the host limits it, or else 0. Waiting for the console would lose samples."""
    return _SLOW_CONSOLE_RATE if values["uart"] is None and boards.console_is_slow(boards.name()) else 0


def _since(origin: "_TicksUs", ticks: "_TicksUs") -> int:
    return ticks_diff(ticks, origin) & TIME_MASK


class Stream:
    """With the native engine, `step` allocates nothing for as long as the chips answer."""

    def __init__(self, fusion: Fusion, port: Port, origin: "_TicksUs") -> None:
        self.fusion = fusion
        self.port = port
        port.seal = fusion.engine.seal
        self._origin = origin
        self._boot = int.from_bytes(os.urandom(3), "little") if hasattr(os, "urandom") else ticks_us()
        self._changes = -1
        self._reported = ticks_ms()

    def step(self) -> None:
        fusion, port = self.fusion, self.port
        sampler = fusion.sampler
        if fusion.step():
            if sampler.changes != self._changes:
                self._report()  # the host needs the scales first
            fusion.engine.write_sample(port.frame, sampler.counts)
            port.send(SAMPLE, sampler.flags, ticks_diff(sampler.timeline.ticks, self._origin) & TIME_MASK)
            if not sampler.waiting:
                self._attend()
        else:
            self._attend()
            sleep_ms(1)

    def _attend(self) -> None:
        command = self.port.command()
        if command == protocol.RESET:
            self.fusion.engine.reset()
        elif command == protocol.ZERO_YAW:
            self.fusion.engine.set_yaw(0.0)
        changed = self.fusion.sampler.changes != self._changes
        if changed or not 0 <= ticks_diff(ticks_ms(), self._reported) < _REPORT_MS:
            self._report()

    def _report(self) -> None:
        fusion, port = self.fusion, self.port
        sampler, frame = fusion.sampler, port.frame
        imu, mag = sampler.imu, sampler.mag
        self._changes, self._reported = sampler.changes, ticks_ms()
        now = _since(self._origin, ticks_us())

        gyro_scale, accel_scale, mag_scale = fusion.scales
        struct.pack_into(
            protocol.SENSOR_PAYLOAD, frame, PAYLOAD_AT,
            self._boot, round(imu.rate) if imu else 0, gyro_scale, accel_scale, mag_scale,
            imu.name if imu else "", mag.NAME if mag else "",
        )  # fmt: skip
        engine = protocol.NATIVE if fusion.native else protocol.REDUCED
        port.send(protocol.SENSOR, engine | protocol.RATE_LIMITED * fusion.rate_limited, now)

        struct.pack_into(
            protocol.HEALTH_PAYLOAD, frame, PAYLOAD_AT,
            0, 0, 0, sampler.bus_errors, sampler.lost_samples, port.dropped, sampler.reconnections,
        )  # fmt: skip
        fusion.engine.get("filter.gyro_bias", frame, PAYLOAD_AT)
        port.send(protocol.HEALTH, 0, now)

        if sampler.fault:
            port.send_text(sampler.fault, now)
