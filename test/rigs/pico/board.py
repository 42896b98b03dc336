"""Starts and stops the emulator, and answers for the chips on its bus."""

import socket
import struct
import subprocess
import tempfile
import threading
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from test.rigs.chips import Bus, Model

from .terminal import terminal

RIGS = Path(__file__).resolve().parents[3] / ".rigs"
_RIG = RIGS / "pico"

# A request from bus.mjs: its kind, a byte, the emulated time in seconds, and a motor's power.
_REQUEST, _ANSWER = struct.Struct("<BBdf"), struct.Struct("<i")
_START, _WRITE, _READ, _WHEEL = range(4)
_RESET_STATUS = 10  # of emulator.mjs


class Pico:
    """`port` is its USB serial port. `flash` is an earlier Pico's, or else it has MicroPython alone.

    `wheels` is given a wheel's number, its motor's power and the time, and returns its encoder's position.
    """

    def __init__(
        self, bus: Bus, flash: bytes | None = None, wheels: Callable[[int, float, float], int] | None = None
    ) -> None:
        if not (_RIG / "micropython.bin").is_file():
            raise FileNotFoundError("The emulated Pico has not been built. Run `make rigs`.")
        self.bus, self._wheels = bus, wheels
        # Emulated time at the latest transfer on the bus. It goes on through a power cut, as the chips' does.
        self.seconds = 0.0
        self._folder = tempfile.TemporaryDirectory(prefix="pico-")
        self.port = str(Path(self._folder.name, "tty"))
        self._flash = Path(self._folder.name, "flash.bin")
        self._flash.write_bytes(flash or (_RIG / "micropython.bin").read_bytes())
        self._running = ExitStack()
        self._power = threading.RLock()
        self._process: subprocess.Popen[bytes] | None = None
        self.resets = 0  # by its watchdog, or by machine.reset()

    def __enter__(self) -> "Pico":
        self.plug()
        return self

    def __exit__(self, *exception: object) -> None:
        self.unplug()
        self._folder.cleanup()

    def plug(self) -> None:
        """Power it up, and make its port appear."""
        running = self._running
        board_end = running.enter_context(terminal(self.port))
        ours, theirs = socket.socketpair()
        server = threading.Thread(target=self._serve_bus, args=(ours,), daemon=True)
        server.start()
        running.callback(server.join)
        with theirs:
            files = (board_end, theirs.fileno())
            command = ["node", Path(__file__).with_name("emulator.mjs"), _RIG, self._flash, *map(str, files)]
            command += ["wheels"] if self._wheels else []
            process = running.enter_context(subprocess.Popen(command, stdin=subprocess.PIPE, pass_fds=files))
        self._process = process
        threading.Thread(target=self._follow_reset, args=(process,), daemon=True).start()

    def unplug(self) -> bytes:
        """Cut the power, and return what the flash holds."""
        with self._power:
            self._process = None
            self._running.close()
            return self._flash.read_bytes()

    def _follow_reset(self, process: subprocess.Popen[bytes]) -> None:
        """After a hard reset, the port goes and comes back."""
        if process.wait() == _RESET_STATUS:
            with self._power:
                if self._process is process:
                    self.resets += 1
                    self.unplug()
                    self.plug()

    def _serve_bus(self, connection: socket.socket) -> None:
        origin = self.seconds
        chip: Model | None = None
        written = bytearray()
        with connection, connection.makefile("rb") as requests:
            while len(request := requests.read(_REQUEST.size)) == _REQUEST.size:
                kind, byte, seconds, power = _REQUEST.unpack(request)
                if kind == _WHEEL and self._wheels:
                    connection.sendall(_ANSWER.pack(self._wheels(byte, power, origin + seconds)))
                    continue
                if kind == _WRITE:
                    written.append(byte)
                    continue
                if chip and written:
                    chip.write(bytes(written))
                    written.clear()
                if kind == _START:
                    self.seconds = origin + seconds
                    chip = self.bus.select(byte >> 1, self.seconds)
                    connection.sendall(_ANSWER.pack(chip is not None))
                elif chip:
                    connection.sendall(_ANSWER.pack(chip.read(1)[0]))
