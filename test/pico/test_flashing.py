"""`attitude flash` and `attitude capture` on the emulated Pico."""

import csv
import json
import shutil

import numpy as np
import pytest

from attitude_ros.calibration.file import Calibration
from attitude_ros.cli.main import main
from attitude_ros.errors import InputError
from attitude_ros.link import install
from attitude_ros.link.repl import Repl, open_repl
from test.rigs.chips import Ak8963, Bus, Lsm6ds, Mpu
from test.rigs.pico import Pico


def test_flash_reports_the_chips_and_backs_up_the_owners_main(flashed):
    assert flashed.status == 0
    assert flashed.output == "Found MPU-9250 at 0x68, AK8963 at 0x0C, 200 Hz, native filter\n"
    assert "main_backup.py" in flashed.progress
    with Pico(Bus(), flashed.image) as pico, open_repl(pico.port) as repl:
        assert repl.evaluate("open('main_backup.py', 'rb').read()") == flashed.owners_main


def test_flashing_again_keeps_settings_and_backups_and_a_calibration_takes_effect(flashed, tmp_path, capsys):
    # The chip reads (0, 20, -40) µT. Less this offset, the field points along x, so the board faces north.
    Calibration(mag_offset=np.array([-20e-6, 20e-6, 0])).save(tmp_path / "imu.yaml")
    with Pico(Bus(Mpu(0x71), Ak8963()), flashed.image) as pico:
        with open_repl(pico.port) as repl:
            repl.write("attitude_ros.json", b'{"version": 1, "rate": 125}')
            repl.run("with open('main.py', 'a') as file: file.write('# my edit')")
        flags = ["--calibration", str(tmp_path / "imu.yaml"), "--set", "accel_range=4"]
        assert main(["flash", "--port", pico.port, *flags]) == 0
        assert "; 0 were new" in capsys.readouterr().err
        assert main(["capture", "--port", pico.port, "--samples", "25", "-o", str(tmp_path / "out.csv")]) == 0
        with open_repl(pico.port) as repl:
            stored = json.loads(repl.evaluate("open('attitude_ros.json').read()"))
            backups = repl.evaluate("[open(f'main_backup{n}.py', 'rb').read() for n in ('', 2)]")
    assert (stored["rate"], stored["accel_range"]) == (125, 4)
    assert backups[0] == flashed.owners_main
    assert backups[1].endswith(b"# my edit")
    with (tmp_path / "out.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert np.diff([float(row["t"]) for row in rows]) == pytest.approx([0.008] * 24, rel=0.05)
    assert float(rows[-1]["yaw"]) == pytest.approx(np.pi / 2, abs=0.02)
    assert float(rows[-1]["az"]) == pytest.approx(9.807, abs=0.01)


def test_with_no_compiler_it_says_so_and_the_python_core_streams(flashed, tmp_path, capsys, monkeypatch):
    find_spec = install.importlib.util.find_spec
    monkeypatch.setattr(
        install.importlib.util, "find_spec", lambda name: name != "ziglang" and find_spec(name)
    )
    monkeypatch.setattr(shutil, "which", lambda _: None)
    with Pico(Bus(Mpu(0x68)), flashed.image) as pico:
        assert main(["flash", "--port", pico.port]) == 0
        assert main(["capture", "--port", pico.port, "--samples", "20", "-o", str(tmp_path / "out.csv")]) == 0
    errors = capsys.readouterr().err
    assert "Python core will run" in errors
    assert "pip install ziglang" in errors
    assert "MPU-6050 with no magnetometer at 100 Hz, on the Python core" in errors
    assert "main_backup" not in errors


def test_with_an_unknown_chip_the_firmware_is_installed_and_the_cure_given(flashed, capsys):
    with Pico(Bus(Lsm6ds(address=0x50)), flashed.image) as pico:
        assert main(["flash", "--port", pico.port]) == 1
    assert "only 0x50 answered" in capsys.readouterr().err


def test_a_file_that_arrives_damaged_is_noticed(monkeypatch):
    write = Repl.write
    monkeypatch.setattr(Repl, "write", lambda self, path, data: write(self, path, data[:-1] + b"?"))
    with Pico(Bus()) as pico, open_repl(pico.port) as repl, pytest.raises(InputError, match="was damaged"):
        install.install(repl, print, settings={}, native=False, main=True)
