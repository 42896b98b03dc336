"""What `attitude flash` settles on the host. test/pico has it on the emulated board."""

import itertools

import numpy as np
import pytest

from attitude_ros.calibration.file import Calibration
from attitude_ros.cli.main import main
from attitude_ros.errors import InputError
from attitude_ros.firmware.modules import name_for
from attitude_ros.link import install, repl
from attitude_ros.link.board_settings import changes_from
from test.rigs.pico.script import sending


def mpy_code(architecture, version=6, interface=3):
    """sys.implementation._mpy, as MicroPython's reference on .mpy files lays it out."""
    return architecture << 10 | interface << 8 | version


@pytest.mark.parametrize(
    ("architecture", "machine", "target"),
    [
        (4, "Raspberry Pi Pico W with RP2040", "rp2040"),
        (4, "NUCLEO-G0B1RE with STM32G0xx", "armv6m"),
        (5, "NUCLEO-L152RE with STM32L152RE", "armv6m"),
        (7, "Raspberry Pi Pico2 with RP2350", "armv7emsp"),
        (8, "Teensy 4.0 with MIMXRT1062DVJ6A", "armv7emsp"),
        (10, "Generic ESP32S3 module with ESP32S3", "xtensawin"),
        (11, "ESP32C3 module with ESP32C3", "rv32imc"),
    ],
)
def test_each_board_gets_the_module_that_its_processor_runs(architecture, machine, target):
    assert name_for(mpy_code(architecture), machine) == target


@pytest.mark.parametrize(
    ("code", "reason"),
    [
        (mpy_code(4, interface=2), "Install MicroPython 1.23"),
        (mpy_code(4, version=7, interface=0), "Upgrade attitude_ros"),
        (mpy_code(9), "only for Cortex-M"),
        (mpy_code(0), "loads no machine code"),
    ],
)
def test_a_board_with_no_module_is_told_why(code, reason):
    with pytest.raises(ValueError, match=reason):
        name_for(code, "a board")


def board(heap_kib, architecture=4):
    return install.Board("micropython", (1, 25, 0), "with RP2040", mpy_code(architecture), heap_kib * 1024)


def test_a_heap_that_holds_only_the_native_module_gets_it_and_refuses_the_python_core():
    assert install._choose_module(board(190), print, True).name == "rp2040"
    with pytest.raises(InputError, match=r"Nothing was copied.* 190 KiB of free heap"):
        install._choose_module(board(190), print, False)
    with pytest.raises(InputError, match=r"Nothing was copied.* loads no machine code"):
        install._choose_module(board(190, architecture=0), print, True)


def test_a_board_with_no_module_and_room_for_the_python_core_is_told_so(capsys):
    assert install._choose_module(board(220, architecture=0), print, True) is None
    assert "Python core will run: its MicroPython loads no machine code" in capsys.readouterr().out


def test_settings_take_their_types_from_their_spelling():
    words = ["sda=6", "use_mag=False", "declination=-0.1", "axes=y,x,-z", "motion=wheeled", "rate="]
    expected = {"sda": 6, "use_mag": False, "declination": -0.1, "axes": "y,x,-z", "motion": "wheeled"}
    assert changes_from(words, None) == {**expected, "rate": None}


def test_a_calibrations_matrices_go_to_the_board_row_by_row(tmp_path):
    Calibration(mag_matrix=np.array([[1, 0.1, 0], [0, 2, 0], [0, 0, 3]])).save(tmp_path / "imu.yaml")
    calibration = changes_from([], str(tmp_path / "imu.yaml"))["calibration"]
    assert calibration["mag_matrix"] == [1, 0.1, 0, 0, 2, 0, 0, 0, 3]


def test_a_file_changes_only_the_sensors_that_it_calibrates_unless_the_boards_is_cleared_too(tmp_path):
    Calibration(mag_offset=[1e-5, 0, 0]).save(path := str(tmp_path / "imu.yaml"))
    assert changes_from([], path)["calibration"].keys() == {"mag_offset", "mag_matrix"}
    whole = changes_from(["calibration="], path)["calibration"]
    assert (len(whole), whole["mag_offset"], whole["gyro_offset"]) == (6, [1e-5, 0, 0], [0, 0, 0])
    assert changes_from(["calibration="], None) == {"calibration": None}


@pytest.mark.parametrize(
    ("flags", "cure"),
    [
        (["--set", "sda"], "NAME=VALUE"),
        (["--set", "sdaa=4"], "with one of: bus"),
        (["--set", "rate=5"], "from 50 to 1000"),
        (["--set", "declination=NaN"], "use a number"),
        (["--calibration", "absent.yaml"], "absent.yaml"),
    ],
)
def test_a_bad_setting_is_refused_before_the_port_is_looked_at(port, capsys, flags, cure):
    assert main(["flash", "--port", port, *flags]) == 2
    assert cure in capsys.readouterr().err


@pytest.mark.parametrize("output", [b"", b"Hello from a sketch\r\n"], ids=["silent", "talking"])
def test_a_board_with_no_micropython_is_told_how_to_get_it(port, capsys, monkeypatch, output):
    monkeypatch.setattr(repl, "_PROMPT_PATIENCE", 0.1)
    with sending(port, itertools.repeat(output)):
        assert main(["flash", "--port", port]) == 2
    printed = capsys.readouterr()
    assert "no MicroPython prompt" in printed.err
    assert "BOOTSEL" in printed.err
    assert printed.out == ""
