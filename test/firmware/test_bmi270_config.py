"""The BMI270's configuration comes from a file of the user's. The model's stands in for Bosch's."""

import mpy_cross
import pytest

from test.rigs.chips import Bmi270

BYTES = Bmi270.configuration
ROWS = [BYTES[at : at + 19] for at in range(0, len(BYTES), 19)]
C_SOURCE = (
    "/* An example, with the index 0x1F and a box */\n#define SIX UINT8_C(0x06)\nconst uint8_t file[] = {\n"
    + "".join("    " + " ".join(f"0x{value:02x}," for value in row) + "\n" for row in ROWS)
    + "};\nint next = 0x55;\n"
)
PYTHON_SOURCE = (
    "from micropython import const\n_INDEX = const(0x5B)\n_DATA = const(\n"
    + "".join('    b"' + "".join(f"\\x{value:02x}" for value in row) + '"\n' for row in ROWS)
    + ")\ndef data():\n    return _DATA\n"
)
CURE = "Run `mpremote mip install bmi270`, or copy bmi270.c from Bosch's BMI270_SensorAPI to the board."


def start(frozen=False):
    """The accelerometer's z in m/s², or why the chip does not start."""
    import struct
    import sys

    import machine
    import virtual_time
    from attitude_ros.drivers import probe

    from test.rigs.chips import make

    chip = make("BMI270", address=0x69)
    machine.bus.chips.append(chip)

    class Driver:
        @staticmethod
        def BMI270(bus, cs=None, address=0x68):
            bus.writeto_mem(address, 0x5E, chip.configuration)
            bus.writeto_mem(address, 0x59, b"\x01")
            virtual_time.sleep_ms(100)

    if frozen:
        sys.modules["bmi270"] = Driver
    imu = probe.find_imu(machine.I2C(0))
    try:
        imu.start(100, 2000, 8)
    except OSError as error:
        return str(error)
    imu.read()
    return struct.unpack_from("<3h", imu.record, imu.accel_at)[2] * imu.accel_scale


@pytest.mark.parametrize(
    ("path", "content"),
    [
        ("bmi270.bin", BYTES),
        ("bmi270.c", C_SOURCE.encode()),
        ("bmi270.c", C_SOURCE.upper().replace("\n", "\r\n").encode("utf-16")),
        ("lib/bmi270.py", PYTHON_SOURCE.encode()),
    ],
    ids=["bytes", "C", "C in capitals and UTF-16", "Python"],
)
def test_it_is_taken_from_a_file(board, path, content):
    (board.root / path).write_bytes(content)
    assert board(start) == pytest.approx(9.80665)


def test_it_is_taken_from_a_compiled_driver(board):
    source = board.root / "driver.py"
    source.write_text(PYTHON_SOURCE)
    assert mpy_cross.run("-o", board.root / "lib" / "bmi270.mpy", source).wait() == 0
    assert board(start) == pytest.approx(9.80665)


def test_a_driver_that_is_built_in_loads_it(board):
    assert board(start, True) == pytest.approx(9.80665)


def test_a_program_of_the_users_with_the_same_name_is_passed_over(board):
    (board.root / "bmi270.py").write_text("raise SystemExit(1)\n")
    (board.root / "lib" / "bmi270.py").write_text(PYTHON_SOURCE)
    assert board(start) == pytest.approx(9.80665)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "the BMI270 needs Bosch's configuration, which is not on the board."),
        (b"", "bmi270.bin does not hold the BMI270's whole configuration."),
        (BYTES[:-1], "bmi270.bin does not hold the BMI270's whole configuration."),
        (BYTES[:4000] + b"?" + BYTES[4001:], "the BMI270 refuses the configuration in"),
    ],
    ids=["missing", "empty", "cut short", "damaged"],
)
def test_with_no_good_one_the_error_says_where_to_get_it(board, content, cause):
    if content is not None:
        (board.root / "bmi270.bin").write_bytes(content)
    message = board(start)
    assert cause in message
    assert message.endswith(CURE)
