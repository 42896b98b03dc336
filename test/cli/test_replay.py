"""`attitude replay`, as a user runs it."""

import contextlib
import csv
import fcntl
import math
import os
import pty
import struct
import subprocess
import sys
import termios
import tracemalloc

import numpy as np
import pytest

from attitude_ros.cli.main import COMMANDS, main
from attitude_ros.errors import InputError
from attitude_ros.estimation.stream import Stream
from attitude_ros.files import atomic_write
from attitude_ros.optional import require
from attitude_ros.recordings.base import CHUNK_ROWS
from attitude_ros.simulation import simulator
from test.rigs.recordings import Messages, store, write_bag

ATTITUDE = [sys.executable, "-m", "attitude_ros.cli"]
DEGREE = math.radians(1)


def turn(path, rows=201, rate=0.5, header="t,gx,gy,gz,ax,ay,az"):
    path.parent.mkdir(exist_ok=True)
    path.write_text(header + "".join(f"\n{row / 100},0,0,{rate},0,0,9.80665" for row in range(rows)))
    return path


@pytest.fixture
def attitude(capfd):
    def run(*words):
        return main(["replay", *map(str, words)]), *capfd.readouterr()

    return run


def last_yaw(text):
    return float(list(csv.DictReader(text.splitlines()))[-1]["yaw"])


def test_with_no_output_it_prints_a_summary_and_writes_nothing(attitude, tmp_path):
    status, out, err = attitude(turn(tmp_path / "turn.csv"))
    assert (status, err) == (0, "")
    assert "201 over 2.0 s, at 100.0 Hz" in out
    assert "yaw 57.3°" in out
    assert len(list(tmp_path.iterdir())) == 1


@pytest.mark.parametrize("flags", [[], ["--smooth"]])
def test_standard_output_gets_only_csv_with_a_row_for_each_sample(attitude, tmp_path, flags):
    status, out, _ = attitude(turn(tmp_path / "turn.csv"), "-o", "-", *flags)
    assert status == 0
    assert out.startswith("t,qw,qx,qy,qz,")
    assert len(out.splitlines()) == 202
    assert last_yaw(out) == pytest.approx(1.0, abs=DEGREE)


def test_replay_equals_pushing_the_same_messages_one_by_one(attitude, tmp_path):
    samples = simulator.simulate(simulator.tumble(), (CHUNK_ROWS + 500) / 100, sensor=simulator.CONSUMER)
    make, stream, entries, expected = Messages(), Stream(), [], []
    for stamp, gyro, accel in zip(samples.stamp_ns.tolist(), samples.gyro, samples.accel, strict=True):
        entries.append(("/imu", stamp + 500, make.imu(stamp, gyro, accel)))
        stream.push_imu(stamp, stamp + 500, gyro, accel)
        expected.append(stream.wxyz)
    _, out, _ = attitude(write_bag(tmp_path / "run", entries, "sqlite3"), "-o", "-")
    assert (np.loadtxt(out.splitlines()[1:], delimiter=",")[:, 1:5] == expected).all()


@pytest.mark.parametrize("header", ["t,gx,gy,gz,ax,ay,az", "t,gx (deg/s),gy (deg/s),gz (deg/s),ax,ay,az"])
def test_a_unit_flag_converts_once_whatever_the_header_says(attitude, tmp_path, header):
    table = turn(tmp_path / "turn.csv", rate=30, header=header)
    _, out, _ = attitude(table, "-o", "-", "--gyro-unit", "deg/s", "--initial-yaw", "-0.5")
    assert last_yaw(out) == pytest.approx(math.radians(60) - 0.5, abs=DEGREE)


def test_constant_dt_times_a_table_that_has_no_time(attitude, tmp_path):
    table = turn(tmp_path / "turn.csv", header="n,gx,gy,gz,ax,ay,az")
    assert last_yaw(attitude(table, "-o", "-", "--constant-dt", "0.02")[1]) == pytest.approx(2.0, abs=DEGREE)


def test_no_mag_leaves_the_field_out(attitude, tmp_path):
    (tmp_path / "north.csv").write_text("t,gx,gy,gz,ax,ay,az,mx,my,mz\n0,0,0,0,0,0,9.8,20,0,-40\n")
    assert last_yaw(attitude(tmp_path / "north.csv", "-o", "-")[1]) == pytest.approx(math.pi / 2, abs=DEGREE)
    assert last_yaw(attitude(tmp_path / "north.csv", "-o", "-", "--no-mag")[1]) == 0.0


def test_findings_go_to_standard_error_with_their_flag_and_every_row_is_written(attitude, tmp_path):
    table = turn(tmp_path / "turn.csv", rows=600)
    table.write_text(table.read_text().replace("9.80665", "1.0"))
    status, out, err = attitude(table, "-o", "-")
    assert (status, len(out.splitlines())) == (0, 601)
    assert err.startswith("accel_unit: ")
    assert "--accel-unit=g" in err


def test_a_report_is_written_beside_the_output(attitude, tmp_path):
    page = tmp_path / "turn.html"
    assert attitude(turn(tmp_path / "turn.csv"), "-o", tmp_path / "out.csv", "--report", page)[0] == 0
    assert "turn.csv" in page.read_text(encoding="utf-8")
    assert last_yaw((tmp_path / "out.csv").read_text()) == pytest.approx(1.0, abs=DEGREE)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("missing.csv", "missing.csv does not exist"),
        ("turn.csv --declination 10", "not degrees"),
        ("turn.csv -o out.xlsx", "we write .csv"),
        ("turn.csv -o nowhere/out.csv", "no folder"),
        ("turn.csv --report nowhere/out.html", "no folder"),
        ("turn.csv -o out.csv --format mcap", "--format mcap"),
        ("turn.csv -o turn.csv", "never overwritten"),
        ("turn.csv -o link.csv", "never overwritten"),
        ("turn.csv --report turn.csv", "never overwritten"),
        ("turn.csv -o same.csv --report same.csv", "both the output and the report"),
        ("bag -o bag", "never overwritten"),
        ("bag -o bag/bag.mcap", "never overwritten"),
        ("bag/bag.mcap -o bag", "already exists"),
        ("bag -o out.bag", "ROS 1"),
        ("turn.csv bag -o .", "never overwritten"),
        ("turn.csv bag -o -", "into a folder"),
    ],
)
def test_what_cannot_be_done_exits_2_with_the_reason_and_changes_no_file(
    attitude, tmp_path, monkeypatch, words, message
):
    def files():
        return {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}

    (tmp_path / "link.csv").symlink_to(turn(tmp_path / "turn.csv", rows=3))
    write_bag(tmp_path / "bag", Messages().turn(3))
    before = files()
    monkeypatch.chdir(tmp_path)
    status, _, err = attitude(*words.split())
    assert status == 2
    assert message in err
    assert files() == before


def test_a_folder_replays_again_into_an_output_that_lies_in_it(attitude, tmp_path):
    turn(tmp_path / "turn.csv")
    for _ in range(2):
        assert attitude(tmp_path, "-o", tmp_path / "out.csv")[0] == 0
    assert "never overwritten" in attitude(tmp_path, "-o", tmp_path / "turn.csv")[2]


def test_a_name_in_a_file_cannot_drive_the_terminal(attitude, tmp_path):
    _, out, _ = attitude(write_bag(tmp_path / "bag", Messages().turn(3, "/imu\x1b[2J")))
    assert r"/imu\x1b[2J" in out


def test_one_bad_recording_among_many_stops_no_other(tmp_path):
    inputs = [turn(tmp_path / "a/log.csv"), tmp_path / "missing.bag", turn(tmp_path / "b/log.csv", rate=1.0)]
    done = subprocess.run(
        [*ATTITUDE, "replay", *inputs, "-o", tmp_path / "out"], capture_output=True, text=True
    )
    assert done.returncode == 2
    assert "missing.bag does not exist" in done.stderr
    yaws = {file.name: last_yaw(file.read_text()) for file in (tmp_path / "out").iterdir()}
    assert yaws == pytest.approx({"a_log.csv": 1.0, "b_log.csv": 2.0}, abs=DEGREE)


@pytest.fixture(scope="module")
def long_turn(tmp_path_factory):
    return turn(tmp_path_factory.mktemp("long") / "turn.csv", rows=300_000)


def test_a_terminal_gets_a_progress_bar(tmp_path, long_turn):
    screen, terminal = pty.openpty()
    fcntl.ioctl(terminal, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    with subprocess.Popen(
        [*ATTITUDE, "replay", long_turn, "-o", tmp_path / "out"], stderr=terminal
    ) as process:
        os.close(terminal)
        shown = b""
        with contextlib.suppress(OSError):
            while b"%" not in shown:
                shown += os.read(screen, 100)
        process.terminate()
    os.close(screen)
    assert b"%" in shown


def test_a_reader_that_stops_early_causes_no_error(long_turn):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*ATTITUDE, "replay", long_turn, "-o", "-"], **pipes) as process:
        assert process.stdout.readline().startswith(b"t,qw")
        process.stdout.close()
        assert (process.stderr.read(), process.wait(120)) == (b"", 0)


def test_memory_does_not_grow_with_the_recording(attitude, tmp_path):
    def peak(rows):
        first = topic, start, message = Messages().turn(1)[0]
        data = bytes(store().serialize_cdr(message, message.__msgtype__))
        copies = [(topic, start + row * 10**7, data) for row in range(1, rows)]
        bag = write_bag(tmp_path / f"run{rows}", [first, *copies])
        tracemalloc.start()
        assert attitude(bag, "-o", tmp_path / "out.csv")[0] == 0
        result = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return result

    peak(10)  # loads the modules
    assert peak(15 * CHUNK_ROWS) < 1.1 * peak(6 * CHUNK_ROWS)


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(command, capfd):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    assert f"attitude {command}" in capfd.readouterr().out


def test_replaying_a_table_loads_no_other_command_and_no_heavy_library(tmp_path):
    script = "import sys; from attitude_ros.cli.main import main; main(sys.argv[1:]); print(*sys.modules)"
    modules = subprocess.check_output(
        [sys.executable, "-c", script, "replay", turn(tmp_path / "turn.csv")]
    ).split()
    assert b"attitude_ros.cli.replay" in modules
    assert not {b"attitude_ros.cli.check", b"rclpy", b"rosbags", b"plotly", b"pyulog", b"tqdm"} & set(modules)


def test_a_missing_library_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "serial", None)
    with pytest.raises(InputError, match="pip install pyserial"):
        require("serial")


def test_a_write_that_fails_leaves_the_old_file_as_it_was(tmp_path):
    def write_half():
        with atomic_write(tmp_path / "out.csv") as draft:
            draft.write_text("half")
            raise OSError(28, "No space left on device")

    (tmp_path / "out.csv").write_text("old")
    with pytest.raises(InputError, match="No space left"):
        write_half()
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
