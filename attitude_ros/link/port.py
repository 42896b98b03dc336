"""Finds and opens a board's serial port, and says what to do when that fails."""

import errno
import os
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import InputError
from ..optional import require

if TYPE_CHECKING:
    from serial import Serial
    from serial.tools.list_ports_common import ListPortInfo

REPL_BAUD = 115200  # MicroPython's; a USB port ignores it
MICROPYTHON_CURE = (
    "Install MicroPython from micropython.org/download first: on a Pico, hold BOOTSEL while you plug it in, "
    "and copy the .uf2 file to the drive that appears."
)

# USB vendor and product ids that only MicroPython uses: on Raspberry Pi's chips, and on Espressif's.
_MICROPYTHON_PRODUCTS = {(0x2E8A, 0x0005), (0x303A, 0x4001)}
_MICROPYTHON_VENDOR = 0xF055


def find_port(*, accept_adapter: bool) -> str:
    """The port of the one MicroPython board that is plugged in.

    A board behind a USB serial adapter looks just like a robot's lidar or motor controller. It is only
    taken with `accept_adapter`, and only if there is nothing else.
    """
    ports = sorted(port for port in require("serial.tools.list_ports").comports() if port.vid is not None)
    boards = [port for port in ports if _runs_micropython(port)]
    candidates = boards or ports
    if len(candidates) == 1 and (boards or accept_adapter):
        return str(candidates[0].device)
    if not candidates:
        raise InputError(
            "No board is plugged in: there is no USB serial port. Check that the cable carries data, not "
            f"just power. A new board has no port at all. {MICROPYTHON_CURE}"
        )
    listed = ", ".join(f"{port.device} ({port.description})" for port in candidates)
    problem = "Several boards are plugged in" if boards else "No port says that it is a MicroPython board"
    raise InputError(f"{problem}. Name the port to use, out of: {listed}.")


def open_port(device: str, baud: int = REPL_BAUD) -> "Serial":
    """Open a port for this process alone."""
    serial = require("serial")
    try:
        port: Serial = serial.Serial(device, baud, exclusive=True)
    except ValueError as error:
        raise InputError(f"Cannot open {device} at {baud} baud: {error}.") from error
    except OSError as error:
        raise InputError(_explain(device, error)) from error
    return port


def _runs_micropython(port: "ListPortInfo") -> bool:
    return (
        port.manufacturer == "MicroPython"
        or port.vid == _MICROPYTHON_VENDOR
        or (port.vid, port.pid) in _MICROPYTHON_PRODUCTS
    )


def _explain(device: str, error: OSError) -> str:
    if error.errno == errno.ENOENT:
        return f"There is no port {device}. Plug the board in, or name no port to have it found."
    if error.errno == errno.EACCES:
        return f"No permission to open {device}. {_permission_cure(Path(device))}"
    if error.errno in (errno.EAGAIN, errno.EBUSY):
        holders = ", ".join(_holders(device)) or "bridge_node, Thonny, mpremote or a serial monitor"
        return f"{device} is busy. Close the program that has it open: {holders}."
    return f"Cannot use {device} as a serial port: {error}. A board's looks like /dev/ttyACM0."


def _permission_cure(device: Path) -> str:
    try:
        group = device.group()
    except (OSError, KeyError, NotImplementedError):
        group = "root"
    if group == "root":  # nobody should join that one
        return f"Run `sudo chown $USER {device}`, or give the port to the dialout group in a udev rule."
    return f"Run `sudo usermod -aG {group} $USER`, then log out and in again."


def _holders(device: str) -> list[str]:
    """The processes that have the device open, as far as Linux lets us see them."""
    target = os.path.realpath(device)
    found = []
    for process in Path("/proc").glob("[0-9]*"):
        try:
            if any(os.readlink(link) == target for link in (process / "fd").iterdir()):
                found.append(f"{(process / 'comm').read_text().strip()} (process {process.name})")
        except OSError:  # it has ended, or it is another user's
            continue
    return found
