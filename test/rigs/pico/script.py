"""Frames made from docs/protocol.md alone, and a port that sends them in any order that a test likes."""

import os
import select
import struct
import threading
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress

from .terminal import terminal

SCALES = (2**-10, 2**-8, 2**-23)  # rad/s, m/s² and T a count; exact in single precision
LEVEL = (0, 0, 0, 0, 0, 2510, 0, 168, -336)  # counts, at rest and facing east
STEP_US = 5000


class Script:
    """A board's frames in order. Those that are made and not sent are lost frames."""

    def __init__(self, boot_id: int = 1, sequence: int = 0, time_us: int = 0) -> None:
        self.boot_id, self.sequence, self.time_us = boot_id, sequence, time_us

    def frame(self, kind: int, flags: int, payload: bytes, version: int = 1) -> bytes:
        header = (0xA5, version, kind, flags, self.sequence % 2**16, self.time_us % 2**30)
        self.sequence += 1
        body = struct.pack("<4BHI50s", *header, payload)
        return body + struct.pack("<I", zlib.crc32(body))

    def sample(
        self,
        counts: Sequence[int] = LEVEL,
        wxyz: Sequence[float] = (1, 0, 0, 0),
        status: int = 0,
        flags: int = 1,
    ) -> bytes:
        self.time_us += STEP_US
        return self.frame(1, flags, struct.pack("<9h7fI", *counts, *wxyz, 2**-12, 2**-12, 2**-6, status))

    def sensor(self, imu: bytes = b"MPU-9250") -> bytes:
        return self.frame(2, 1, struct.pack("<IH3f16s16s", self.boot_id, 200, *SCALES, imu, b"AK8963"))

    def health(self, bus_errors: int = 0, lost_samples: int = 0) -> bytes:
        return self.frame(3, 0, struct.pack("<3f4I", 0.5, 0, 0, bus_errors, lost_samples, 0, 0))

    def text(self, message: bytes) -> list[bytes]:
        parts = [message[at : at + 50] for at in range(0, len(message), 50)]
        return [self.frame(4, (i == 0) | (i == len(parts) - 1) << 1, part) for i, part in enumerate(parts)]

    def stream(self, **sample: Sequence[float] | int) -> Iterator[bytes]:
        """For ever, with the scales after every twenty samples."""
        while True:
            yield self.sensor()
            for _ in range(20):
                yield self.sample(**sample)  # type: ignore[arg-type]


@contextmanager
def sending(port: str, pieces: Iterable[bytes]) -> Iterator[bytearray]:
    """Send a piece every STEP_US, or as soon after as there is room. Yields what the host has written."""
    received = bytearray()
    stop = threading.Event()

    def send(board_end: int) -> None:
        for piece in pieces:
            while piece and not stop.is_set():
                if select.select([], [board_end], [], 0.05)[1]:
                    piece = piece[os.write(board_end, piece) :]
            with suppress(BlockingIOError):
                received.extend(os.read(board_end, 1024))
            if stop.wait(STEP_US / 1e6):
                return

    with terminal(port) as board_end:
        thread = threading.Thread(target=send, args=(board_end,))
        thread.start()
        try:
            yield received
        finally:
            stop.set()
            thread.join()
