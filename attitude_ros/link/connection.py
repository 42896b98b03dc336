"""An open port, read as samples."""

from ..errors import InputError
from ..firmware import protocol
from .decoder import Decoder, Sample
from .frames import FrameFinder
from .port import open_port

# A board's USB buffer holds up to four frames from whenever it was last read, which may be hours ago.
STALE_FRAMES = 8
_PATIENCE = 0.05  # s that a read or a write may wait, so that callers can watch for other things


class Connection:
    """Reads a board through a decoder, which may outlive it to keep counting."""

    def __init__(self, device: str, baud: int, decoder: Decoder) -> None:
        self.device = device
        self._port = open_port(device, baud)
        self._port.timeout = self._port.write_timeout = _PATIENCE
        self._finder = FrameFinder()
        self.frames = 0
        self._decoder = decoder
        decoder.restart()

    def __enter__(self) -> "Connection":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._port.close()

    def read(self) -> list[Sample]:
        """The samples that have arrived, after a short wait if there are none."""
        try:
            data = self._port.read(1)
            data += self._port.read(self._port.in_waiting)
        except OSError as error:
            raise InputError(f"{self.device} has gone. Check the board's cable.") from error
        samples = []
        for frame in self._finder.feed(data):
            self.frames += 1
            if self.frames <= STALE_FRAMES and frame.kind != protocol.TEXT:
                continue
            if sample := self._decoder.decode(frame):
                samples.append(sample)
        return samples

    def send(self, command: int) -> None:
        """Send one of the protocol's commands."""
        try:
            self._port.write(protocol.COMMAND_PREFIX + bytes([command]) + b"\r\n")
        except OSError as error:
            raise InputError(f"{self.device} takes no commands. Check the board's cable.") from error

    def explain_silence(self) -> str:
        """Why no samples come, and what to do about it."""
        if self._decoder.complaint:
            return f"The board on {self.device} says: {self._decoder.complaint}"
        if self._finder.skipped_bytes > self.frames * protocol.FRAME_SIZE:
            return (
                f"{self.device} sends data, but not our frames. Run `attitude flash`; on a UART, check that "
                f"the board's baud rate is {self._port.baudrate}."
            )
        return (
            f"{self.device} is silent. Run `attitude flash` if the board has no firmware yet. Otherwise "
            "reset it: Ctrl-C, Thonny and mpremote all stop its loop."
        )
