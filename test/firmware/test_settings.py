"""The settings file, on MicroPython."""

import itertools
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from attitude_ros.estimation.remap import matrix_from_remap
from attitude_ros.firmware import axes, settings

VERSION_1 = Path(__file__).with_name("settings_v1.json")


def load():
    from attitude_ros import settings

    try:
        return settings.load()
    except ValueError as error:
        return str(error)


def test_a_version_1_file_with_every_setting_is_read_as_it_stands(board):
    shutil.copy(VERSION_1, board.root / "attitude_ros.json")
    assert {**board(load), "version": 1} == {"keep_biases": False, **json.loads(VERSION_1.read_text())}


def test_the_settings_reach_the_buses_and_the_chip(board):
    def run():
        import machine
        from scene import attach, run_main

        chip = attach("LSM6DSO", spi=True)
        run_main(0.5)
        return machine.opened, chip.registers[0x10], chip.registers[0x11]

    shutil.copy(VERSION_1, board.root / "attitude_ros.json")
    opened, *control = board(run)
    assert opened["i2c"] == {"id": 1, "sda": 6, "scl": 7, "freq": 100_000}
    assert opened["spi"].items() >= {"id": 1, "sck": 10, "mosi": 11, "miso": 12}.items()
    assert opened["uart"].items() >= {"id": 0, "tx": 0, "rx": 1, "baudrate": 921_600}.items()
    assert control == [0x38, 0x34], "52 Hz, 4 g and 500 deg/s"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_a_file_reads_alike_however_an_editor_saved_it(board, encoding):
    text = '{\r\n\t"rate": 50.0,\r\n\t"motion": " Wheeled"\r\n}\r\n'
    (board.root / "attitude_ros.json").write_bytes(text.encode(encoding))
    values = board(load)
    assert (repr(values["rate"]), values["motion"]) == ("50", "wheeled")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{"version": 2, "colour": 1}', "version 2, not 1. Update the firmware"),
        ('{"sdaa": 4}', "no setting sdaa. Use one of: accel_range, axes"),
        ('{"rate": 100.5}', "whole number from 50 to 1000"),
        ('{"sda": true}', "whole number"),
        ('{"gyro_range": 300}', "one of [250, 500, 1000, 2000]"),
        ('{"gyro_range": "250"}', "one of [250, 500, 1000, 2000]"),
        ('{"declination": 12}', "number from"),
        ('{"declination": 1e999}', "number from"),
        ('{"use_mag": "no"}', "use a bool"),
        ('{"axes": "x,x,z"}', "each of x, y and z once"),
        ('{"axes": "y,x,z"}', "mirror image"),
        ('{"calibration": {"mag_matrix": [1, 0, 0]}}', "flat lists with these lengths"),
        ('{"calibration": {"mag_offset": [1, 0, 1e999]}}', "number from"),
        ('{"uart": 0, "baud": 115200}', "Set it to 147200 or more"),
        ('{"bus": "spi"}', "Set cs"),
        ("", "not a JSON object"),
        ('{"rate": 50', "not a JSON object"),
        pytest.param("[" * 5000, "not a JSON object", id="nested"),
        pytest.param("{}" + " " * 9000, "at most 8192 bytes", id="long"),
    ],
)
def test_a_bad_file_is_refused_with_the_cure(board, text, words):
    (board.root / "attitude_ros.json").write_text(text)
    assert words in board(load)


def test_update_keeps_the_rest_mends_a_bad_value_and_stores_no_new_one(board):
    def run():
        from attitude_ros import settings

        settings.update(rate=50, scl=None)
        try:
            settings.update(sda=-1)
        except ValueError as error:
            return str(error)

    path = board.root / "attitude_ros.json"
    path.write_text('{"version": 1, "sda": 2, "scl": 3, "rate": 5}')
    assert board(run).startswith("sda cannot be -1")
    assert json.loads(path.read_text()) == {"version": 1, "sda": 2, "rate": 50}


@pytest.mark.parametrize("first", [True, False], ids=["first save", "later save"])
def test_a_power_cut_at_any_block_of_a_save_leaves_the_old_settings_or_the_new(board, first):
    def run(first):
        import vfs

        from attitude_ros import settings

        class Flash:
            def __init__(self, data, writes=1000):
                self.data, self.writes = bytearray(data), writes

            def readblocks(self, block, buffer, offset=0):
                buffer[:] = self.data[512 * block + offset : 512 * block + offset + len(buffer)]

            def writeblocks(self, block, buffer, offset=0):
                self.writes -= 1
                if self.writes >= 0:
                    self.data[512 * block + offset : 512 * block + offset + len(buffer)] = buffer

            def ioctl(self, request, argument):
                return {4: len(self.data) // 512, 5: 512}.get(request, 0)

        def powered(kind, flash, action):
            vfs.mount(kind(flash), "/board")
            try:
                return action()
            except OSError:
                assert flash.writes < 0
            finally:
                vfs.umount("/board")

        settings.PATH, outcomes = "/board/attitude_ros.json", []
        for kind in (vfs.VfsLfs2, vfs.VfsFat):
            start, rates = Flash(bytes(64 * 512)), []
            kind.mkfs(start)
            if not first:
                powered(kind, start, lambda: settings.update(rate=50))
            for writes in range(1000):
                flash = Flash(start.data, writes)
                powered(kind, flash, lambda: settings.update(rate=60))
                rates.append(powered(kind, Flash(flash.data), settings.load)["rate"])
                if flash.writes >= 0:
                    break
            outcomes.append(rates)
        return outcomes

    for rates in board(run, first):
        assert [rate for rate, _ in itertools.groupby(rates)] == [None if first else 50, 60]


def test_an_esp32_whose_stored_baud_carries_only_100_hz_keeps_that_rate():
    assert settings.complete({"uart": 1, "baud": 115200}, "Generic ESP32 module with ESP32")["rate"] == 100


def test_every_remap_means_on_the_board_what_it_means_on_the_host():
    for order, signs in itertools.product(
        itertools.permutations("xyz"), itertools.product(["", "-"], repeat=3)
    ):
        text = ",".join(sign + axis for sign, axis in zip(signs, order, strict=True))
        matrix = np.array([sign * np.eye(3)[index] for index, sign in axes.parse(text)])
        assert (matrix == matrix_from_remap(text)).all()
        assert axes.is_rotation(axes.parse(text)) == (np.linalg.det(matrix) > 0)


def test_the_manual_lists_every_setting():
    manual = (Path(__file__).parents[2] / "docs" / "firmware.md").read_text()
    table = manual.split("## Settings")[1].split("\n## ")[0]
    first_cells = "".join(re.findall(r"^\| (`.*?) \|", table, re.MULTILINE))
    assert set(re.findall(r"`(\w+)`", first_cells)) == set(settings.FIELDS)
