"""The serial line to the host: frames out and commands in, without ever waiting on a host that is away."""

import select
import struct
import sys
from time import ticks_diff, ticks_ms, ticks_us

from micropython import const

from . import protocol
from .protocol import COMMAND_PREFIX, SEQUENCE_PERIOD, TIME_MASK

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from _mpy_shed.time_mp import _TicksUs

# A listening USB host empties the port within a 1 ms frame or two.
_PATIENCE_MS = const(2)
# An ESP32 always reports room, and then blocks for half a second. After such a write it is left alone.
_BLOCKED_MS = const(100)
_MUTE_MS = const(3000)
# More input than this at once is left for the next call, so that a flood cannot hold up the samples.
_INPUT_LIMIT = const(32)  # bytes


class Port:
    """The console, or a UART. Fill the payload of `frame`, then `send` it."""

    def __init__(self, uart: "Any" = None) -> None:
        output = uart or sys.stdout.buffer
        self.patience = _PATIENCE_MS  # for room in the port, unless the last frame found none
        self.frame = bytearray(protocol.FRAME_SIZE)
        self.seal: Callable[[bytearray, int, int, int, int], None] = protocol.seal
        self.dropped = 0
        self._origin = ticks_us()
        self._sequence = self._time_us = 0
        self._output = output
        self._writable = select.poll()
        self._writable.register(output, select.POLLOUT)
        self._listening = True
        self._muted = False
        self._muted_since = ticks_ms()
        self._readable = select.poll()
        if uart:
            self._readable.register(uart, select.POLLIN)
        self._readable.register(sys.stdin.buffer, select.POLLIN)
        self._readable.ipoll(0)  # its first call allocates
        self._byte = bytearray(1)
        self._matched = 0

    def send(self, kind: int, flags: int, ticks: "_TicksUs") -> None:
        """Send the frame, or drop it if the host is not reading. Either way it takes a sequence number."""
        self._time_us = ticks_diff(ticks, self._origin) & TIME_MASK
        self.seal(self.frame, kind, flags, self._sequence, self._time_us)
        self._sequence = (self._sequence + 1) % SEQUENCE_PERIOD
        self._write()

    def send_text(self, message: str, ticks: "_TicksUs") -> None:
        text, size = message.encode(), protocol.PAYLOAD_SIZE
        for at in range(0, len(text), size):
            struct.pack_into(f"{size}s", self.frame, protocol.PAYLOAD_AT, text[at : at + size])
            flags = protocol.TEXT_BEGINS * (at == 0) | protocol.TEXT_ENDS * (at + size >= len(text))
            self.send(protocol.TEXT, flags, ticks)

    def command(self) -> int:
        """The next command from the host, or 0.

        Anything else is read and dropped, since MicroPython cannot see a Ctrl-C behind a full input buffer.
        """
        for _ in range(_INPUT_LIMIT):
            if not self._read_byte():
                break
            byte, matched = self._byte[0], self._matched
            if matched == len(COMMAND_PREFIX):
                self._matched = 0
                return byte
            self._matched = matched + 1 if byte == COMMAND_PREFIX[matched] else int(byte == COMMAND_PREFIX[0])
        return 0

    def _write(self) -> None:
        start = ticks_ms()
        if self._muted:
            self._muted = 0 <= ticks_diff(start, self._muted_since) < _MUTE_MS
        elif any(self._writable.ipoll(self.patience * self._listening)):
            self._output.write(self.frame)
            self._listening = True
            if ticks_diff(ticks_ms(), start) > _BLOCKED_MS:
                self._muted, self._muted_since = True, start
            return
        self._listening = False
        self.dropped += 1

    def _read_byte(self) -> bool:
        for ready in self._readable.ipoll(0):
            return bool(ready[0].readinto(self._byte))
        return False
