"""`attitude capture` on a scripted port. test/pico has it on the emulated board."""

import csv
import itertools
import os
import resource
import signal
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, suppress
from types import SimpleNamespace

import numpy as np
import pytest

from attitude_ros.cli.main import main
from attitude_ros.errors import InputError
from attitude_ros.link import capture
from attitude_ros.link.decoder import Decoder, Sample
from attitude_ros.recordings import open_recording
from test.rigs.pico.script import LEVEL, Script, sending

TURNING = (0, 0, 512, *LEVEL[3:])  # 0.5 rad/s about z
NAMES = ["out.csv", "out.mcap", "out.db3", "out.bag", "out"]


def record(port, out, samples):
    return main(["capture", "--port", port, "--samples", str(samples), "-o", str(out)])


@pytest.mark.parametrize("name", NAMES)
def test_a_capture_reads_back_with_the_boards_readings_steps_and_attitude(port, tmp_path, name):
    with sending(port, Script().stream(counts=TURNING, wxyz=(0.5, 0.5, 0.5, 0.5))):
        assert record(port, tmp_path / name, 50) == 0
    samples = open_recording(tmp_path / name).read()
    assert np.diff(samples.stamp_ns).tolist() == [5_000_000] * 49
    assert samples.gyro.tolist() == [[0, 0, 0.5]] * 50
    assert samples.mag == pytest.approx(np.tile([0, 168, -336], (50, 1)) * 2**-23)


def test_a_capture_of_a_turn_replays_to_the_turns_angle(port, tmp_path):
    with sending(port, Script().stream(counts=TURNING, flags=0)):
        assert record(port, tmp_path / "turn.mcap", 401) == 0
    assert main(["replay", str(tmp_path / "turn.mcap"), "-o", str(tmp_path / "turn.csv")]) == 0
    with (tmp_path / "turn.csv").open() as file:
        *_, last = csv.DictReader(file)
    assert float(last["yaw"]) == pytest.approx(1.0, abs=0.01)


def test_lost_frames_and_bus_errors_are_reported(port, tmp_path, capsys):
    script = Script()

    def faulty():
        for index, frame in enumerate(script.stream()):
            yield frame if index % 10 else b""
            yield script.health(bus_errors=7)

    with sending(port, faulty()):
        assert record(port, tmp_path / "out.csv", 40) == 0
    errors = capsys.readouterr().err
    assert "bus: 7 reads" in errors
    assert "frames from the board did not arrive" in errors


def capturing(port, out):
    command = [sys.executable, "-m", "attitude_ros.cli", "capture", "--port", port, "-o", str(out)]
    return subprocess.Popen(command, stderr=subprocess.PIPE, text=True)


def rows_in(out):
    with open_recording(out) as recording:
        samples = recording.read()
    assert set(np.diff(samples.stamp_ns).tolist()) <= {5_000_000}
    return len(samples)


def wait_for_rows(process, out, more_than=0):
    """How many can be read under the name while the capture still runs."""
    while process.poll() is None:
        with suppress(InputError), open_recording(out) as recording:
            if (rows := len(recording.read())) > more_than:
                return rows
        time.sleep(0.05)
    raise AssertionError(process.stderr.read())


@pytest.mark.parametrize(
    ("ending", "name"),
    [("SIGINT", "out.csv"), ("SIGTERM", "out.db3"), ("SIGHUP", "out.mcap"), ("unplugged", "out.csv")],
)
def test_however_a_capture_ends_its_rows_are_kept(port, tmp_path, ending, name):
    with ExitStack() as board:
        board.enter_context(sending(port, Script().stream()))
        with capturing(port, tmp_path / name) as process:
            wait_for_rows(process, tmp_path / name)
            if ending == "unplugged":
                board.close()
            else:
                process.send_signal(getattr(signal, ending))
            errors = process.communicate()[1]
    assert process.returncode == (ending == "unplugged")
    assert f"Wrote {rows_in(tmp_path / name):,} sample" in errors
    assert ("has gone" in errors) == (ending == "unplugged")


@pytest.mark.parametrize("name", NAMES)
def test_a_capture_that_is_killed_is_readable_under_its_name(port, tmp_path, name):
    out = tmp_path / name
    with sending(port, Script().stream()), capturing(port, out) as process:
        try:
            rows = wait_for_rows(process, out, wait_for_rows(process, out))
        finally:
            process.kill()
    assert rows_in(out) >= rows
    assert not list(tmp_path.glob(".*"))


@pytest.mark.parametrize("name", NAMES)
def test_a_full_disk_ends_a_capture_and_what_was_written_stays(port, tmp_path, name):
    out = tmp_path / name
    with sending(port, Script().stream()), capturing(port, out) as process:
        rows = wait_for_rows(process, out)
        room = max(os.path.getsize(file) for file in (out.iterdir() if out.is_dir() else [out])) + 10_000
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (room, room))  # a write past it fails
        errors = process.communicate()[1]
    assert process.returncode == 1
    assert f"ended early. Cannot write {out}" in errors
    assert rows_in(out) >= int(errors.split("Wrote ")[1].split()[0].replace(",", "")) >= rows


def test_a_sample_is_handed_on_within_half_a_second_though_no_other_follows(monkeypatch):
    clock = [0.0]
    sample = Sample(**dict.fromkeys(Sample._fields, 0))._replace(
        gyro=(0, 0, 0), accel=(0, 0, 9.8), wxyz=(1, 0, 0, 0), covariance=(0,) * 9
    )

    class Quiet:
        frames = 0

        def read(self):
            clock[0] += 0.05
            return [sample] if clock[0] == 0.05 else []

    monkeypatch.setattr(capture, "time", SimpleNamespace(monotonic=lambda: clock[0], time_ns=time.time_ns))
    samples, _ = next(capture.Capture(Quiet(), Decoder()).chunks(None, threading.Event()))
    assert (len(samples), clock[0] < 0.55) == (1, True)


@pytest.mark.parametrize("name", NAMES[:-1])
def test_a_capture_is_destroyed_neither_by_another_nor_by_a_replay(port, tmp_path, capsys, name):
    out = tmp_path / name
    kept = out.with_stem("out.old")
    with sending(port, Script().stream()):
        assert (record(port, out, 5), record(port, out, 7)) == (0, 0)
    assert f"moved to {kept}" in capsys.readouterr().err
    assert main(["replay", "-o", str(out), str(kept)]) == 2
    assert (rows_in(kept), rows_in(out)) == (5, 7)
    for _ in range(2):
        assert main(["replay", str(out), "-o", str(out.with_stem("replayed"))]) == 0
    assert not list(tmp_path.glob("replayed.old*"))


@pytest.mark.parametrize(
    ("pieces", "cure"),
    [
        (lambda: [], "is silent. Run `attitude flash`"),
        (lambda: itertools.repeat(b"temperature 21.5\r\n"), "sends data, but not our frames"),
        (lambda: itertools.cycle(Script().text(b"no IMU answers")), "says: no IMU answers"),
        (lambda: itertools.repeat(Script().frame(1, 0, b"", version=2)), "version 2 of the protocol"),
    ],
    ids=["silent", "another program", "no chip", "newer"],
)
def test_a_port_with_no_samples_gets_its_cause_and_no_file(port, tmp_path, capsys, monkeypatch, pieces, cure):
    monkeypatch.setattr(capture, "PATIENCE", 1.0)
    with sending(port, pieces()):
        assert record(port, tmp_path / "out.csv", 5) == 2
    assert cure in capsys.readouterr().err
    assert not (tmp_path / "out.csv").exists()
