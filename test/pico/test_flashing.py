"""`attitude flash` and `attitude capture` on the emulated Pico."""

import csv
import json
import re
import struct

import numpy as np
import pytest

from attitude_ros import link
from attitude_ros.calibration.file import Calibration
from attitude_ros.cli.main import main
from attitude_ros.errors import InputError
from attitude_ros.link import install, self_test
from attitude_ros.link.connection import Connection
from attitude_ros.link.decoder import Decoder
from attitude_ros.link.repl import Repl, open_repl
from test.rigs.chips import Ak8963, Bus, Lsm6ds, Mpu
from test.rigs.pico import Pico
from test.rigs.pico.heap import engine_in_heap, leave_heap
from tools.board_modules import build


def thumb_module(code):
    """An .mpy file for a Cortex-M0 whose import runs this code."""
    return b"M\x06\x13\x1f\x01\x00\x02m\x00" + bytes([len(code) << 3 | 2]) + code + b"\x00"


HANGING = thumb_module(bytes.fromhex("fee7 fee7"))  # b .
# ldr r0, =WATCHDOG_CTRL; mvns r1, r0; str r1, [r0]; b .
RESETTING = thumb_module(bytes.fromhex("0148 c143 0160 fee7 00800540"))


def test_flash_reports_the_chips_and_backs_up_the_owners_main(flashed):
    assert flashed.status == 0
    assert flashed.output == "Found MPU-9250 at 0x68, AK8963 at 0x0C, 200 Hz, native filter\n"
    assert "main_backup.py" in flashed.progress
    assert "rp2040 passed its test" in flashed.progress
    assert re.search(r"attitude view /\S+$", flashed.progress)
    with Pico(Bus(), flashed.image) as pico, open_repl(pico.port) as repl:
        assert repl.evaluate("open('main_backup.py', 'rb').read()") == flashed.owners_main
        assert repl.checksum("lib/attitude_ros/_native.mpy") is None


def test_flashing_again_keeps_settings_and_backups_and_a_calibration_takes_effect(
    flashed, tmp_path, capsys, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    held = {
        "gyro_offset": [0.001, 0, 0],
        "mag_offset": [0, 0, 3e-5],
        "mag_matrix": [2, 0, 0, 0, 1, 0, 0, 0, 1],
    }
    # The chip reads (0, 20, -40) µT. Less this offset, the field points along x, so the board faces north.
    Calibration(mag_offset=np.array([-20e-6, 20e-6, 0])).save(tmp_path / "imu.yaml")
    with Pico(Bus(Mpu(0x71), Ak8963()), flashed.image) as pico:
        with open_repl(pico.port) as repl:
            repl.write(
                "attitude_ros.json", json.dumps({"version": 1, "rate": 125, "calibration": held}).encode()
            )
            repl.run("with open('main.py', 'a') as file: file.write('# my edit')")
        flags = ["--calibration", str(tmp_path / "imu.yaml"), "--set", "accel_range=4"]
        assert main(["flash", "--port", pico.port, *flags]) == 0
        assert "; 0 were new" in capsys.readouterr().err
        assert main(["capture", "--port", pico.port, "--samples", "25", "-o", str(tmp_path / "out.csv")]) == 0
        with open_repl(pico.port) as repl:
            stored = json.loads(repl.evaluate("open('attitude_ros.json').read()"))
            backups = repl.evaluate("[open(f'main_backup{n}.py', 'rb').read() for n in ('', 2)]")
    assert (stored["rate"], stored["accel_range"]) == (125, 4)
    assert stored["calibration"]["gyro_offset"] == pytest.approx(held["gyro_offset"])
    copy = Calibration.load(tmp_path / "board_calibration.old.yaml")
    assert all(getattr(copy, name).ravel() == pytest.approx(part) for name, part in held.items())
    assert backups[0] == flashed.owners_main
    assert backups[1].endswith(b"# my edit")
    with (tmp_path / "out.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert np.diff([float(row["t"]) for row in rows]) == pytest.approx([0.008] * 24, rel=0.05)
    assert float(rows[-1]["yaw"]) == pytest.approx(np.pi / 2, abs=0.02)
    assert float(rows[-1]["az"]) == pytest.approx(9.807, abs=0.01)


def test_a_module_that_hangs_is_removed_and_the_python_core_streams(flashed, tmp_path, capsys, monkeypatch):
    (tmp_path / "rp2040.mpy").write_bytes(HANGING)
    monkeypatch.setattr(install, "MODULES", tmp_path)
    monkeypatch.setattr(self_test, "WATCHDOG_MS", 300)
    with Pico(Bus(Mpu(0x68)), flashed.image) as pico:
        assert main(["flash", "--port", pico.port]) == 0
        assert main(["capture", "--port", pico.port, "--samples", "20", "-o", str(tmp_path / "out.csv")]) == 0
        assert pico.resets == 1
    errors = capsys.readouterr().err
    assert "failed its test on the board: it hung or reset the board" in errors
    assert "Python core will run" in errors
    assert "MPU-6050 with no magnetometer at 100 Hz, on the Python core" in errors
    assert "main_backup" not in errors


def test_the_self_test_catches_each_way_in_which_a_module_can_fail(flashed, modules, monkeypatch):
    microsecond, good = struct.pack("<f", 1e-6), (modules / "rp2040.mpy").read_bytes()
    faults = {
        "it gave a wrong result": good.replace(microsecond, struct.pack("<f", 1.1e-6)),
        "it raised ValueError: incompatible .mpy arch": (build.MODULES / "xtensawin.mpy").read_bytes()[:99],
        "it hung or reset the board": RESETTING,
    }
    with Pico(Bus(), flashed.image) as pico, open_repl(pico.port) as repl:
        for failure, module in faults.items():
            repl.write("lib/attitude_ros/modules/trial.mpy", module)
            repl.restart()
            assert self_test.failure(repl, "trial", "RP2040") == failure
            repl.recover(print)
        assert pico.resets == 1

        # With no watchdog, the user is asked for help.
        monkeypatch.setattr(self_test, "PATIENCE", 1.0)
        repl.write("lib/attitude_ros/modules/trial.mpy", HANGING)
        assert self_test.failure(repl, "trial", "another chip") == "it hung or reset the board"
        patience = link.repl._PROMPT_PATIENCE
        monkeypatch.setattr(link.repl, "_PROMPT_PATIENCE", 0.5)

        def replug(message):
            assert "plug it in again" in message
            link.repl._PROMPT_PATIENCE = patience
            pico.unplug()
            pico.plug()

        repl.recover(replug)
        assert repl.evaluate("6 * 7") == 42


def test_a_heap_too_small_for_either_filter_is_refused_before_anything_is_copied(modules, capsys):
    with Pico(Bus()) as pico:
        with open_repl(pico.port) as repl:
            leave_heap(repl, 100 * 1024)
        assert main(["flash", "--port", pico.port]) == 2
        with open_repl(pico.port) as repl:
            assert repl.evaluate("os.listdir()") == ["boot.py"]
    assert re.search(r"Nothing was copied. The board has 9\d KiB of free heap", capsys.readouterr().err)


@pytest.mark.parametrize("native", [True, False], ids=["native", "Python"])
def test_the_heap_that_flash_asks_for_is_enough(flashed, modules, native):
    size = (modules / "rp2040.mpy").stat().st_size
    with Pico(Bus(Mpu(0x71), Ak8963()), flashed.image) as pico, open_repl(pico.port) as repl:
        if not native:
            repl.run("os.remove('lib/attitude_ros/modules/rp2040.mpy')")
        heap = size + install._HEAP_BESIDE_MODULE if native else install._PYTHON_HEAP
        assert engine_in_heap(repl, heap) == ("native" if native else "Python")


def stream(pico, seconds):
    """The decoder and the samples after this much emulated time."""
    decoder, samples = Decoder(), []
    with Connection(pico.port, 115200, decoder) as connection:
        while not samples or samples[-1].time_ns - samples[0].time_ns < seconds * 1e9:
            samples += connection.read()
    return decoder, samples


def test_the_loop_holds_500_hz_on_nine_axes(flashed):
    with Pico(Bus(Mpu(0x71), Ak8963()), flashed.image) as pico:
        with open_repl(pico.port) as repl:
            repl.write("attitude_ros.json", b'{"version": 1, "rate": 500}')
        decoder, samples = stream(pico, 3.0)
    # The chip's FIFO holds 82 ms, so a loop that is 3 % too slow has lost samples by now.
    assert np.diff([sample.time_ns for sample in samples]) == pytest.approx(2e6, rel=0.15)
    assert (decoder.health.lost_samples, decoder.health.dropped_frames, decoder.lost_frames) == (0, 0, 0)
    # The compass has no FIFO, so it goes unread while the loop catches up after a correction.
    fields = [sample.time_ns for sample in samples if sample.mag is not None]
    assert np.median(np.diff(fields)) == pytest.approx(1e7, rel=0.25)
    assert np.diff(fields).max() < 0.2e9  # every correction has some


def test_with_an_unknown_chip_the_firmware_is_installed_and_the_cure_given(flashed, capsys):
    with Pico(Bus(Lsm6ds(address=0x50)), flashed.image) as pico:
        assert main(["flash", "--port", pico.port]) == 1
    assert "only 0x50 answered" in capsys.readouterr().err


def test_a_file_that_arrives_damaged_is_noticed(monkeypatch):
    write = Repl.write
    monkeypatch.setattr(Repl, "write", lambda self, path, data: write(self, path, data[:-1] + b"?"))
    with Pico(Bus()) as pico, open_repl(pico.port) as repl, pytest.raises(InputError, match="was damaged"):
        install.install(repl, print, settings={}, native=False, main=True)
