"""`attitude capture` on a scripted port. test/pico has it on the emulated board."""

import csv
import itertools
import signal
import subprocess
import sys
from contextlib import ExitStack

import numpy as np
import pytest

from attitude_ros.cli.main import main
from attitude_ros.link import capture
from attitude_ros.recordings import open_recording
from test.rigs.pico.script import LEVEL, Script, sending

TURNING = (0, 0, 512, *LEVEL[3:])  # 0.5 rad/s about z


def record(port, out, samples):
    return main(["capture", "--port", port, "--samples", str(samples), "-o", str(out)])


@pytest.mark.parametrize("name", ["out.csv", "out.mcap", "out.db3", "out"])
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


@pytest.mark.parametrize("ending", ["Ctrl-C", "SIGTERM", "unplugged"])
def test_however_a_capture_ends_its_rows_are_kept(port, tmp_path, ending):
    out = tmp_path / "out.csv"
    command = [sys.executable, "-m", "attitude_ros.cli", "capture", "--port", port, "-o", str(out)]
    with ExitStack() as board:
        board.enter_context(sending(port, Script().stream()))
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
            while not any(draft.stat().st_size for draft in tmp_path.glob(".*/out.csv")):
                with pytest.raises(subprocess.TimeoutExpired):
                    process.wait(0.05)
            if ending == "unplugged":
                board.close()
            else:
                process.send_signal(signal.SIGINT if ending == "Ctrl-C" else signal.SIGTERM)
            errors = process.communicate()[1]
    assert process.returncode == (ending == "unplugged")
    assert f"Wrote {len(open_recording(out).read()):,} samples" in errors
    assert ("has gone" in errors) == (ending == "unplugged")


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
