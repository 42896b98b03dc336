"""Each port's own `machine`, and each board's own pins. $MICROPYTHON_SOURCE names other board files."""

import os
import re
from pathlib import Path

import pytest

from attitude_ros.firmware import boards
from attitude_ros.link.decoder import Decoder
from attitude_ros.link.frames import FrameFinder
from test.rigs.pico import RIGS

PORTS = Path(os.environ.get("MICROPYTHON_SOURCE", RIGS / "pico" / "src" / "micropython"), "ports")

ESP32_BUSES = [(0, 19, 18), (1, 8, 9)]  # where a board's file names no pins
PICO = ("rp2", "Raspberry Pi Pico with RP2040", [(0, 4, 5), (1, 6, 7)])
FEATHER = ("rp2", "Adafruit Feather RP2040 with RP2040", [(0, 8, 9), (1, 2, 3)], 1)
XRP = ("rp2", "SparkFun XRP Controller with RP2350", [(0, 4, 5), (1, 38, 39)])
ESP32 = ("esp32", "Generic ESP32 module with ESP32", ESP32_BUSES)
C3 = ("esp32", "ESP32C3 module with ESP32C3", ESP32_BUSES[:1], 0, (1, 25, 0))
XIAO_C6 = ("esp32", "Seeed XIAO ESP32C6 with ESP32-C6", [(0, 22, 23)])
XIAO_S3 = ("esp32", "Seeed XIAO ESP32S3 with ESP32-S3", [(0, 5, 6)])
NRF = ("nrf", "XIAO nRF52840 Sense with NRF52840", [(0, None, None), (1, None, None)], None)
PYBOARD = ("stm32", "PYBD-SF2W with STM32F722IEK", [(1, 25, 24), (2, 121, 120)], None)


def start(board, wired, settings, chips=("MPU-6050",)):
    """Run main.py for a moment. Returns the pins that it drove, and what its UART carried."""
    import json

    import machine
    import ports
    from scene import attach, run_main

    ports.become(*board)
    machine.wired = wired
    for chip in chips:
        attach(chip, **({} if wired else {"address": 0x50}))
    with open("attitude_ros.json", "w") as file:
        json.dump(settings, file)
    run_main(1.2)
    return list(machine.driven), machine.UART.sent.hex()


def heard(data):
    decoder = Decoder()
    samples = [sample for frame in FrameFinder().feed(data) if (sample := decoder.decode(frame))]
    return decoder, len(samples)


@pytest.mark.parametrize(
    ("kind", "wired", "settings"),
    [
        (PICO, (4, 5), {}),
        ((*PICO, None, (1, 23, 0)), (4, 5), {}),
        (PICO, (6, 7), {"i2c": 1}),
        (PICO, (26, 27), {"sda": 26, "scl": 27}),
        (PICO, (8, 5), {"sda": 8}),
        (FEATHER, (2, 3), {}),
        (FEATHER, (4, 5), {}),
        (XRP, (38, 39), {}),
        (("rp2", "SparkFun XRP Controller (Beta) with RP2040", [(0, 8, 9), (1, 18, 19)], 1), (18, 19), {}),
        (("rp2", "Pololu Zumo 2040 Robot with RP2040", [(0, None, None)], None), (4, 5), {}),
        (ESP32, (21, 22), {}),
        (ESP32, (21, 22), {"i2c": 1}),
        (ESP32, (19, 18), {}),
        (C3, (8, 9), {}),
        (C3, (6, 7), {}),
        (XIAO_C6, (22, 23), {}),
        (XIAO_C6, (23, 22), {}),
        (XIAO_S3, (5, 6), {}),
        (XIAO_S3, (8, 9), {}),
        (("esp32", "ESP32C5 module with ESP32-C5", ESP32_BUSES[:1]), (23, 24), {}),
        (("esp32", "A board of next year with ESP32-S3", [(0, 41, 40)]), (41, 40), {}),
        (NRF, (7, 27), {}),
        (NRF, (4, 5), {"sda": 4, "scl": 5}),
        (("nrf", "Arduino Nano 33 BLE Sense with NRF52840", *NRF[2:]), (14, 15), {}),
        (("samd", "Feather M4 Express with SAMD51J19A", [(2, 12, 13)], 2), (12, 13), {}),
        (PYBOARD, (25, 24), {}),
        (PYBOARD, (121, 120), {}),
        (PYBOARD, (121, 120), {"i2c": 2}),
        (("mimxrt", "Teensy 4.0 with MIMXRT1062DVJ6A", [(0, 18, 19)]), (18, 19), {}),
    ],
    ids=lambda value: value[1] if isinstance(value, tuple) and isinstance(value[1], str) else str(value),
)
def test_a_board_streams_from_a_chip_on_its_own_pins_or_its_familys(board, kind, wired, settings):
    board(start, kind, wired, settings)
    decoder, samples = heard(board.output)
    assert (decoder.complaint, samples > 50) == ("", True)


def definitions(path):
    return dict(
        re.findall(r"^#define +(?:MICROPY_HW_)?(\w+) +\(?\"?(.*?)(?:\"|\)$|$)", path.read_text(), re.M)
    )


def esp32_boards():
    files = [definitions(path) for path in sorted(PORTS.glob("esp32/boards/*/mpconfigboard.h"))]
    assert len(files) > 25, "run `make rigs`"
    return {f"{file['BOARD_NAME']} with {file['MCU_NAME']}".replace("-", ""): file for file in files}


def test_every_esp32_board_file_that_names_its_i2c_pins_has_them_tried_first():
    for name, file in esp32_boards().items():
        if "I2C0_SDA" in file and not boards.default_i2c_is_safe(name, (1, 23)):
            assert boards.i2c_places(name)[0] == (0, int(file["I2C0_SDA"]), int(file["I2C0_SCL"])), name


def test_the_consoles_that_count_as_slow_are_those_that_the_board_files_put_on_a_uart():
    for name, file in esp32_boards().items():
        has_no_usb = not re.match(r"ESP32-?(S|C[356]|H|P4)", file["MCU_NAME"])
        assert boards.console_is_slow(name) == (has_no_usb or "ENABLE_UART_REPL" in file), name


@pytest.mark.parametrize(
    ("kind", "pins"), [(C3, {8, 9}), (ESP32, {21, 22}), (XIAO_S3, {5, 6, 8, 9})], ids=["C3", "ESP32", "XIAO"]
)
def test_a_search_drives_no_pin_of_usb_or_flash_and_none_that_lacks_a_pull_up(board, kind, pins):
    assert set(board(start, kind, (30, 31), {})[0]) == pins


@pytest.mark.parametrize(
    ("kind", "wired", "settings", "words"),
    [
        (FEATHER, (30, 31), {}, "no IMU answers on i2c=1, sda=2, scl=3 or on i2c=0, sda=4, scl=5."),
        (PYBOARD, (30, 31), {}, "no IMU answers on i2c=1 or on i2c=2."),
        (XRP, None, {}, "on i2c=0, sda=4, scl=5: only 0x50 answered; on i2c=1, sda=38, scl=39: only 0x50"),
        (
            ("nrf", "PCA10056 with NRF52840", *NRF[2:]),
            (4, 5),
            {},
            "no default I2C pins. Set i2c, sda and scl",
        ),
        (("samd", "Generic with SAMD51P19A", [(2, 12, 13)], None), (12, 13), {}, "no default I2C pins"),
        (PYBOARD, (25, 24), {"i2c": 1, "sda": 25, "scl": 24}, "refuses i2c=1, sda=25, scl=24: explicit"),
        (PICO, (4, 5), {"sda": 5, "scl": 4}, "refuses i2c=0, sda=5, scl=4: bad SCL pin"),
    ],
)
def test_with_no_chip_the_board_names_the_pins_that_it_tried(board, kind, wired, settings, words):
    board(start, kind, wired, settings)
    assert words in heard(board.output)[0].complaint


def test_a_chip_plugged_into_the_default_pins_after_a_search_and_a_soft_reset_is_found(board):
    def run(kind):
        import machine
        import ports
        from scene import attach, run_main

        ports.become(*kind)
        machine.wired = (16, 17)
        run_main(0.8)
        attach("MPU-6050")
        from attitude_ros.imu import Imu

        return Imu().describe()

    assert board(run, ("rp2", "Pro Micro with RP2040", [(0, 16, 17)])).startswith("MPU-6050")


@pytest.mark.parametrize(
    ("kind", "settings", "limited"),
    [
        (C3, {}, True),
        (ESP32, {}, True),
        (C3, {"uart": 1}, False),
        (XIAO_S3, {}, False),
        (PYBOARD, {"uart": 1}, False),
    ],
)
def test_a_console_that_is_copied_to_a_uart_lowers_the_rate_and_the_host_is_told(
    board, kind, settings, limited
):
    wired = boards.i2c_places(kind[1].replace("-", ""))[0][1:] if kind is not PYBOARD else (25, 24)
    _, uart = board(start, kind, wired, {**settings, "rate": 250})
    sensor = heard(bytes.fromhex(uart) or board.output)[0].sensor
    assert (sensor.rate, "lowered" in str(sensor)) == (125 if limited else 250, limited)
