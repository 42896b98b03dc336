"""No command destroys a file that it cannot make again."""

import functools
import os
from pathlib import Path

import pytest

from attitude_ros.calibration.file import Calibration
from attitude_ros.cli.main import main
from attitude_ros.files import atomic_write
from attitude_ros.native import translator
from attitude_ros.recordings import open_recording
from test.cli.test_replay import turn
from test.rigs.recordings import Messages, write_bag

TRANSLATE_ONCE = functools.cache(translator.translate)


@pytest.fixture
def attitude(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(translator, "translate", TRANSLATE_ONCE)
    for name in "ab":
        turn(tmp_path / f"{name}.csv")
        (write_bag(tmp_path / name, Messages().turn(30)) / f"{name}.mcap").rename(f"{name}.mcap")
    write_bag(tmp_path / "bag", Messages().turn(30))
    Path("notes.txt").write_text("Tuesday: the left wheel slips.")
    return lambda line: (main(line.split()), capfd.readouterr().err)


def files():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


@pytest.mark.parametrize(
    "line",
    [
        "check --report a.mcap b.mcap",
        "check --report a.csv b.csv",
        "check b.csv --report notes.txt",
        "replay -o a.mcap b.mcap",
        "replay -o a.mcap bag",
        "replay -o a.csv b.csv",
        "replay --report a.mcap b.mcap -o new.csv",
        "replay -o bag a.mcap b.mcap",
        "noise --report a.mcap b.mcap",
        "noise -o a.mcap b.mcap",
        "calibrate -o a.mcap b.mcap",
        "test --junit a.mcap b.mcap",
    ],
)
def test_a_slip_is_refused_and_changes_no_file(attitude, line):
    before = files()
    status, said = attitude(line)
    assert (status, files()) == (2, before)
    assert "left as it is" in said


@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("replay a.csv -o out.csv", "out.csv"),
        ("replay a.csv -o out.mcap", "out.mcap"),
        ("check a.csv --report out.html", "out.html"),
        ("noise a.csv --report out.html", "out.html"),
        ("calibrate a.csv -o out.yaml", "out.yaml"),
        ("test a.csv --json out.json", "out.json"),
        ("export-c .", "attitude_filter.c"),
    ],
)
def test_a_read_only_file_is_refused_even_to_root(attitude, line, name):
    Path(name).touch(0o444)
    before = files()
    status, said = attitude(line)
    assert (status, files()) == (2, before)
    assert f"{name} is read-only" in said


@pytest.mark.parametrize(
    ("line", "name", "kept"),
    [
        ("replay a.csv -o notes.txt", "notes.txt", "notes.old.txt"),
        ("replay a.csv -o b.mcap", "b.mcap", "b.old.mcap"),
        ("replay a.csv -o mine", "mine", "mine.old"),
        ("check a.csv --report index.html", "index.html", "index.old.html"),
        ("export-c .", "attitude_filter.h", "attitude_filter.old.h"),
    ],
)
def test_any_other_file_is_moved_aside_and_the_user_is_told_where(attitude, line, name, kept):
    if not os.path.exists(name):
        Path(name).write_text("<!DOCTYPE html>\nBy hand.")
    before = Path(name).read_bytes()
    assert kept in attitude(line)[1]
    assert Path(kept).read_bytes() == before != files()[Path(name)]


@pytest.mark.parametrize(
    "line",
    [
        *(f"replay a.csv -o out.{kind}" for kind in ("csv", "tsv", "mcap", "db3", "bag")),
        "replay a.mcap -o out.mcap --smooth --orientation-stddev 0.1",
        "replay a.mcap -o out.db3 --start 0.1",
        "replay a.csv --report page",
        "check a.csv --report out.html",
        "test a.csv --json out.json --junit out.xml --report out.html --save-baseline base.json",
        "export-c .",
    ],
)
def test_an_output_of_our_own_is_written_over_in_silence(attitude, line):
    first, names = attitude(line), files().keys()
    assert first[0] != 2
    assert (attitude(line), files().keys()) == (first, names)


def test_a_recording_of_the_node_is_not_taken_for_a_replay(attitude):
    from rosbags.rosbag2 import Reader, StoragePlugin, Writer

    attitude("replay a.mcap -o replayed")
    with Reader("replayed") as reader, Writer("live", version=8, storage_plugin=StoragePlugin.MCAP) as writer:
        copies = {
            each.id: writer.add_connection(each.topic, each.msgtype, msgdef=each.msgdef.data, rihs01="0")
            for each in reader.connections
        }
        for connection, time, data in reader.messages():
            writer.write(copies[connection.id], time + 1000 * connection.id, data)
    assert attitude("replay -o live/live.mcap b.mcap")[0] == 2


def test_a_crashed_database_is_moved_aside_with_its_log(attitude):
    for name in ("run.db3", "run.db3-wal", "run.old.db3"):
        Path(name).write_text(name)
    assert attitude("replay a.csv -o run.db3")[0] == 0
    assert [Path(f"run.old2.db3{end}").read_text() for end in ("", "-wal")] == ["run.db3", "run.db3-wal"]
    assert Path("run.old.db3").read_text() == "run.old.db3"
    assert len(open_recording("run.db3").read()) == 201


def test_a_fit_that_replaces_another_keeps_the_earlier_file(attitude):
    turn(Path("rest.csv"), rows=1000, rate=0.01)
    Path("imu.yaml").write_text(earlier := "version: 1\ngyro: {offset: [0.02, 0, 0]}\n")
    assert "imu.old.yaml" in attitude("calibrate rest.csv -o imu.yaml --only gyro")[1]
    assert Calibration.load("imu.yaml").gyro_offset == pytest.approx([0, 0, 0.01])
    assert [file.read_text() for file in Path().glob("imu.old*")] == [earlier]


def test_a_kind_of_output_that_is_not_known_never_replaces_a_file(tmp_path):
    for text in ("first", "second"):
        with atomic_write(tmp_path / "new.txt") as draft:
            draft.write_text(text)
    assert {file.read_text() for file in tmp_path.iterdir()} == {"first", "second"}
