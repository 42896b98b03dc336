"""`mpremote mip install`, as a user runs it, on the emulated Pico."""

import subprocess
import sys

import pytest

from attitude_ros.link.repl import open_repl
from test.rigs.chips import Ak8963, Bus, Mpu
from test.rigs.pico import Pico
from tools.board_package import FIRMWARE


def installed_by_mip(package):
    """What the library says of itself, and the attitude that it then gives."""
    with Pico(Bus(Mpu(0x71), Ak8963())) as pico:
        with open_repl(pico.port):
            pass  # the first start formats the flash, which mpremote would not wait for
        command = [sys.executable, "-m", "mpremote", "connect", pico.port, "mip", "install", package]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        with open_repl(pico.port) as repl:
            repl.run("import attitude_ros.stream\nfrom attitude_ros.imu import Imu\nimu = Imu()")
            repl.run("while not imu.update(): pass")
            return repl.evaluate("(imu.describe(), imu.wxyz)")


@pytest.mark.timeout(900)
def test_mip_puts_the_native_module_on_the_pico():
    description, wxyz = installed_by_mip(FIRMWARE / "modules" / "rp2040.json")
    assert description == "MPU-9250 at 0x68, AK8963 at 0x0C, 200 Hz, native filter"
    assert wxyz == pytest.approx((1, 0, 0, 0), abs=0.01)
