"""Signals and closed streams. A replay is held in mid-write until it is signalled, so nothing here races."""

import os
import select
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress

import pytest

from attitude_ros.recordings.replay import Job, replay
from test.cli.test_replay import ATTITUDE, turn

HELD = """
import os, sys, time
from attitude_ros.cli.main import main
from attitude_ros.recordings.bags.writer import BagWriter
from attitude_ros.recordings.tables.writer import CsvWriter

def wait_for(name):
    while not os.path.exists(name):
        time.sleep(0.01)

def held(write):
    def hold(*arguments):
        write(*arguments)
        try:
            os.write(1, b"%d\\n" % os.getpid())
            wait_for("go on")
        except BaseException:
            os.write(1, b"tidying\\n")
            wait_for("tidy")
            raise
    return hold

BagWriter.write, CsvWriter.write = held(BagWriter.write), held(CsvWriter.write)
os.sched_getaffinity = lambda process: {0, 1}
if __name__ == "__main__":
    sys.exit(main())
"""
PATIENCE = 120  # s; only a failure takes this long


@contextmanager
def held_replay(folder, words, writers, launcher=()):
    """Yields the process and its writers' ids, once each has begun its draft."""
    (folder / "held.py").write_text(HELD)
    (folder / "out").mkdir(exist_ok=True)
    for name in "abcd":
        turn(folder / f"{name}.csv")
    with subprocess.Popen(
        [*launcher, sys.executable, "held.py", "replay", *words.split()],
        cwd=folder,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        bufsize=0,
        start_new_session=True,
    ) as process:
        try:
            yield process, [int(line_of(process)) for _ in range(writers)]
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def line_of(process):
    assert select.select([process.stdout], [], [], PATIENCE)[0]
    return process.stdout.readline()


def errors_of(process):
    """The workers share the pipes, so this returns only once they have ended too."""
    return process.communicate(timeout=PATIENCE)[1]


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_replay_that_is_stopped_leaves_no_output(tmp_path, stop):
    (tmp_path / "tidy").touch()
    with held_replay(tmp_path, "a.csv -o out/bag", 1) as (process, _):
        assert any((tmp_path / "out").rglob("*.mcap"))
        process.send_signal(stop)
        assert (errors_of(process), process.returncode) == (b"", 128 + stop)
    assert list((tmp_path / "out").iterdir()) == []


def test_under_nohup_a_batch_outlasts_a_hangup(tmp_path):
    with held_replay(tmp_path, "a.csv b.csv c.csv -o out", 2, ["nohup"]) as (process, _):
        os.killpg(process.pid, signal.SIGHUP)
        (tmp_path / "go on").touch()
        assert (errors_of(process), process.returncode) == (b"", 0)
    assert sorted(os.listdir(tmp_path / "out")) == ["a.csv", "b.csv", "c.csv"]


@pytest.mark.parametrize(
    ("send", "stop", "times"),
    [
        (os.killpg, signal.SIGINT, 1),
        (os.killpg, signal.SIGINT, 2),
        (os.kill, signal.SIGINT, 2),
        (os.killpg, signal.SIGHUP, 1),
        (os.kill, signal.SIGTERM, 1),
        (os.kill, signal.SIGKILL, 1),
    ],
)
def test_one_signal_ends_a_batch_and_its_workers_and_replaces_no_output(tmp_path, send, stop, times):
    inputs = [str(turn(tmp_path / f"{name}.csv", rows=3)) for name in "abcd"]
    (tmp_path / "out").mkdir()
    for name in inputs:
        replay(Job(name, str(tmp_path / "out" / os.path.basename(name))))
    before = {file: file.read_bytes() for file in (tmp_path / "out").iterdir()}
    with held_replay(tmp_path, "a.csv b.csv c.csv d.csv -o out", 2) as (process, _):
        send(process.pid, stop)
        assert [line_of(process), line_of(process)] == [b"tidying\n"] * 2
        if times == 2:
            send(process.pid, stop)
        (tmp_path / "tidy").touch()
        assert errors_of(process) == b""
    assert process.returncode in (128 + stop, -stop)  # a shell shows both alike
    assert {file: file.read_bytes() for file in (tmp_path / "out").iterdir()} == before


def test_a_worker_that_is_killed_fails_only_its_own_recording(tmp_path):
    with held_replay(tmp_path, "a.csv b.csv c.csv d.csv -o out", 2) as (process, workers):
        os.kill(workers[0], signal.SIGKILL)
        line_of(process)  # its successor has begun
        (tmp_path / "go on").touch()
        assert b"1 of 4 recordings failed" in errors_of(process)
    assert len(list((tmp_path / "out").glob("*.csv"))) == 3


def shell(folder, line):
    script = f'attitude() {{ "$0" {" ".join(ATTITUDE[1:])} "$@"; }}; {line}'
    return subprocess.run(["sh", "-c", script, sys.executable], cwd=folder, capture_output=True, text=True)


@pytest.mark.parametrize("redirection", [">> got", "| cat >> got"])
def test_dev_stdout_gets_the_csv_alone_after_what_the_file_held(tmp_path, redirection):
    turn(tmp_path / "a.csv")
    (tmp_path / "got").write_text("earlier\n")
    assert shell(tmp_path, f"attitude replay a.csv -o /dev/stdout {redirection}").returncode == 0
    earlier, header, *rows = (tmp_path / "got").read_text().splitlines()
    assert (earlier, header[:5], len(rows)) == ("earlier", "t,qw,", 201)


def test_dev_stdout_gets_a_report_alone(tmp_path):
    turn(tmp_path / "a.csv")
    shell(tmp_path, "attitude check a.csv --report /dev/stdout > got")
    page = (tmp_path / "got").read_text(encoding="utf-8").strip()
    assert (page[:15], page[-7:]) == ("<!DOCTYPE html>", "</html>")


@pytest.mark.parametrize(
    ("line", "status", "said"),
    [
        ("replay a.csv -o out.csv >&-", 0, ""),
        ("replay a.csv -o out.csv <&- >&- 2>&-", 0, ""),
        ("replay a.csv -o - >&-", 2, "Standard output is closed"),
        ("replay a.csv -o /dev/stdout >&-", 2, "Standard output is closed"),
        ("replay a.csv -o - > /dev/full", 2, "No space left"),
        ("replay a.csv > /dev/full", 2, "No space left"),
    ],
)
def test_a_standard_output_that_is_closed_or_full_gives_no_traceback(tmp_path, line, status, said):
    turn(tmp_path / "a.csv")
    done = shell(tmp_path, f"attitude {line}")
    assert (done.returncode, len(done.stderr.splitlines())) == (status, bool(said))
    assert said in done.stderr
    if not status:
        assert len((tmp_path / "out.csv").read_text().splitlines()) == 202


def test_a_batch_whose_summary_has_no_reader_still_writes_all_and_gives_its_status(tmp_path):
    inputs = [*(turn(tmp_path / f"{name}.csv") for name in "abcd"), tmp_path / "missing.csv"]
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(
        [*ATTITUDE, "replay", *inputs, "-o", tmp_path / "out"], stdout=writer, stderr=writer
    )
    os.close(writer)
    assert (done.returncode, len(os.listdir(tmp_path / "out"))) == (2, 4)
