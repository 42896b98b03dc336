"""Finding a board, and the cure for each way in which its port does not open."""

import grp
import os

import pytest
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from attitude_ros.errors import InputError
from attitude_ros.link.port import find_port, open_port
from test.rigs.pico.terminal import terminal

NOBODY = 65534


def usb(device, vid, pid, manufacturer=None):
    port = ListPortInfo(device, skip_link_detection=True)
    port.vid, port.pid, port.manufacturer = vid, pid, manufacturer
    return port


PICO = usb("/dev/ttyACM1", 0x2E8A, 0x0005)
NANO = usb("/dev/ttyACM2", 0x2341, 0x025E, "MicroPython")
ADAPTER = usb("/dev/ttyUSB0", 0x10C4, 0xEA60, "Silicon Labs")
BUILT_IN = usb("/dev/ttyS0", None, None)


@pytest.fixture
def plug(monkeypatch):
    return lambda *ports: monkeypatch.setattr(list_ports, "comports", lambda: ports)


@pytest.mark.parametrize("board", [PICO, NANO], ids=str)
def test_a_micropython_board_is_picked_out_of_a_robots_other_ports(plug, board):
    plug(BUILT_IN, ADAPTER, board)
    assert find_port(accept_adapter=True) == board.device


def test_a_lone_adapter_is_taken_only_where_a_person_asked(plug):
    plug(BUILT_IN, ADAPTER)
    assert find_port(accept_adapter=True) == "/dev/ttyUSB0"
    with pytest.raises(InputError, match=r"Name the port.*/dev/ttyUSB0"):
        find_port(accept_adapter=False)


def test_two_boards_are_listed_and_neither_is_picked(plug):
    plug(NANO, PICO, ADAPTER)
    with pytest.raises(InputError, match=r"Several boards.*ttyACM1.*ttyACM2"):
        find_port(accept_adapter=True)


def test_with_no_port_the_cure_is_the_cable_or_micropython(plug):
    plug(BUILT_IN)
    with pytest.raises(InputError, match=r"cable.*BOOTSEL"):
        find_port(accept_adapter=True)


def test_a_missing_port_and_a_plain_file_are_told_apart(port):
    with pytest.raises(InputError, match="There is no port"):
        open_port(port)
    with open(port, "w"), pytest.raises(InputError, match=r"Cannot use .* as a serial port"):
        open_port(port)


def test_a_busy_port_names_the_process_that_has_it(port):
    with terminal(port), open_port(port), pytest.raises(InputError, match=f"busy.*process {os.getpid()}"):
        open_port(port)


def test_missing_permission_names_the_group_to_join(port):
    with terminal(port):
        device, user = os.path.realpath(port), os.geteuid()
        os.chmod(device, 0)
        if user == 0:  # root may open anything
            os.chown(device, 0, grp.getgrnam("dialout").gr_gid)
            os.seteuid(NOBODY)
        try:
            with pytest.raises(InputError, match=r"No permission.*sudo usermod -aG \w+ \$USER"):
                open_port(device)
        finally:
            os.seteuid(user)
