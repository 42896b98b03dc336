"""What a crash, a full disk or a broken copy leaves."""

import os
import shutil
import sqlite3
import struct
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from attitude_ros.errors import InputError
from attitude_ros.recordings import compression, limits, open_recording
from attitude_ros.recordings.replay import Job, replay
from test.rigs.recordings import START_NS, STEP_NS, G, Messages, write_bag

ROWS = 1500
KINDS = ["mcap:", "mcap:storage", "mcap:file", "sqlite3:", "sqlite3:file", "ros1:", "ros1:lz4", "ros1:bz2"]


class Originals(dict):
    def _repr_pretty_(self, printer, cycle):
        printer.text("originals")  # and not megabytes, when an example fails


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    """Each kind's file name and bytes. Noise keeps them from packing to nothing."""
    found = Originals()
    noise = np.random.default_rng(0).normal(size=(ROWS, 3))
    for kind in KINDS:
        storage, mode = kind.split(":")
        make = Messages(ros1=storage == "ros1")
        stamps = range(START_NS, START_NS + ROWS * STEP_NS, STEP_NS)
        entries = [("/imu", stamp, make.imu(stamp, gyro)) for stamp, gyro in zip(stamps, noise, strict=True)]
        bag = write_bag(
            tmp_path_factory.mktemp("bags") / ("run.bag" if storage == "ros1" else "run"),
            entries,
            storage,
            mode,
        )
        file = bag if bag.is_file() else next(bag.glob("run.*"))
        found[kind] = file.name, file.read_bytes()
    return found


def salvage(path):
    with open_recording(path) as recording:
        samples = recording.read()
        assert {finding.code for finding in recording.findings} == {"damaged_file"}
    assert samples.stamp_ns.tolist() == [START_NS + row * STEP_NS for row in range(len(samples))]
    assert (samples.accel == (0, 0, G)).all()
    return len(samples)


@pytest.mark.parametrize("share", [0.5, 0.77, 0.999])
@pytest.mark.parametrize("kind", KINDS)
def test_a_cut_off_bag_gives_the_samples_before_the_cut(tmp_path, originals, kind, share):
    name, data = originals[kind]
    (tmp_path / name).write_bytes(data[: int(share * len(data))])
    # zstd unpacks only whole blocks of 128 KiB, which is a quarter of these small bags.
    slack = 0.3 if kind.endswith(("file", "storage")) else 0.1
    assert salvage(tmp_path / name) > (share - slack) * ROWS


@pytest.mark.parametrize(
    ("rows", "frame"), [(6000, "imu_link"), (60, "long" * 5000)], ids=["deep", "overflowing"]
)
def test_a_cut_off_sqlite_file_is_read_even_where_its_tree_is_lost(tmp_path, rows, frame):
    file = write_bag(tmp_path / "run", Messages().turn(rows, frame=frame), "sqlite3") / "run.db3"
    os.truncate(file, file.stat().st_size // 2)
    assert salvage(file) > 0.45 * rows


def test_zeros_after_a_power_cut_end_the_bag(tmp_path, originals):
    for kind in ("mcap:", "ros1:"):
        name, data = originals[kind]
        (tmp_path / name).write_bytes(data[:-300] + bytes(100_000))
        assert salvage(tmp_path / name) == ROWS


@pytest.mark.parametrize("kind", ["ros1:", "ros1:lz4"])
def test_the_open_chunk_of_an_active_ros1_bag_is_read(tmp_path, originals, kind):
    data = bytearray(originals[kind][1])
    index = data.index(b"index_pos=") + len(b"index_pos=")
    data[index : index + 8] = bytes(8)
    header = data.index(b"compression=") - 4 - len(b"\x04\0\0\0op=\x05")
    end = header + struct.unpack_from("<I", data, header - 4)[0]
    (length,) = struct.unpack_from("<I", data, end)
    size = data.index(b"size=", header) + len(b"size=")
    data[size : size + 4] = data[end : end + 4] = bytes(4)
    (tmp_path / "run.bag.active").write_bytes(data[: end + 4 + length])
    assert salvage(tmp_path / "run.bag.active") > 40


def test_messages_left_in_the_write_ahead_log_are_read_and_the_files_stay_as_they_were(tmp_path, originals):
    name, data = originals["sqlite3:"]
    (tmp_path / name).write_bytes(data)
    database = sqlite3.connect(tmp_path / name)
    database.execute("PRAGMA journal_mode = WAL")
    database.execute(
        "INSERT INTO messages SELECT NULL, topic_id, timestamp + 1e11, data FROM messages LIMIT 7"
    )
    database.commit()
    crashed = shutil.copytree(tmp_path, tmp_path / "crashed")
    database.close()
    before = {file: file.read_bytes() for file in crashed.iterdir()}
    assert len(open_recording(crashed).read()) == ROWS + 7
    assert {file: file.read_bytes() for file in crashed.iterdir()} == before


def test_a_missing_part_is_named_and_the_rest_is_read(tmp_path):
    bag = write_bag(tmp_path / "run", Messages().turn(5))
    metadata = bag / "metadata.yaml"
    metadata.write_text(metadata.read_text().replace("- run.mcap", "- run.mcap\n  - run_1.mcap"))
    assert salvage(bag) == 5
    assert "run_1.mcap is missing" in open_recording(bag).findings[0].message


def test_a_message_too_short_for_its_type_is_counted_and_left_out(tmp_path):
    entries = Messages().turn(5)
    assert (
        salvage(write_bag(tmp_path / "run", [*entries, ("/imu/data_raw", entries[2][1], b"\0\1\0\0")])) == 5
    )


@pytest.mark.parametrize("kind", ["mcap:", "sqlite3:", "ros1:"])
@pytest.mark.parametrize("size", [0, 5, 200])
def test_a_bag_cut_off_before_any_sample_says_so(tmp_path, originals, kind, size):
    name, data = originals[kind]
    (tmp_path / name).write_bytes(data[:size])
    with pytest.raises(InputError, match=r"cut off|too little of it is left"):
        open_recording(tmp_path / name).read()


@settings(max_examples=150)
@given(st.sampled_from(KINDS), st.floats(0, 1), st.binary(min_size=1, max_size=12))
def test_overwritten_bytes_give_samples_or_a_clear_error(tmp_path_factory, originals, kind, place, garbage):
    name, data = originals[kind]
    at = int(place**3 * (len(data) - len(garbage)))  # mostly near the start, where the structure is
    path = tmp_path_factory.getbasetemp() / name
    path.write_bytes(data[:at] + garbage + data[at + len(garbage) :])
    try:
        with open_recording(path) as recording:
            assert 0 < len(recording.read()) <= ROWS
    except InputError as error:
        assert name in str(error)  # noqa: PT017


def test_a_chunk_past_the_limit_is_refused_unread(tmp_path, originals):
    name, data = originals["mcap:storage"]
    size = data.index(b"\x04\0\0\0zstd") - 12
    (tmp_path / name).write_bytes(data[:size] + struct.pack("<Q", 1 << 40) + data[size + 8 :])
    with pytest.raises(InputError, match="more than 1024 MiB"):
        open_recording(tmp_path / name)


def test_a_file_that_unpacks_out_of_all_proportion_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FREE_UNPACKED", limits.MIB)
    (tmp_path / "run.db3.zstd").write_bytes(compression._zstd().compress(bytes(8 * limits.MIB)))
    with pytest.raises(InputError, match="unpacks to more than"):
        open_recording(tmp_path / "run.db3.zstd")


def split_bag(folder, storage, listed):
    """Three parts of five rows each. The metadata lists these of them, or is missing."""
    bag, suffix = folder / "run", ".mcap" if storage == "mcap" else ".db3"
    bag.mkdir()
    for part in range(3):
        source = write_bag(folder / f"part{part}", Messages().turn(15)[5 * part : 5 * part + 5], storage)
        (source / f"part{part}{suffix}").rename(bag / f"run_{part}{suffix}")
    if listed is not None:
        names = [f"run_{part}{suffix}" for part in listed]
        (bag / "metadata.yaml").write_text(f"rosbag2_bagfile_information:\n  relative_file_paths: {names}")
    return bag, [bag / f"run_{part}{suffix}" for part in range(3)]


@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
@pytest.mark.parametrize("listed", [None, (0, 1, 2)])
def test_a_split_bag_is_read_whatever_is_left_of_its_last_part(tmp_path, storage, listed):
    bag, parts = split_bag(tmp_path, storage, listed)
    whole = parts[2].read_bytes()
    for left in (
        whole[:8192][: len(whole) // 2],
        whole[:4096][: len(whole) // 3],
        whole[:100],
        b"garbage" * 9,
    ):
        parts[2].write_bytes(left)
        assert salvage(bag) >= 10


@pytest.mark.parametrize("listed", [(0,), (0, 2), (1, 2)])
def test_parts_that_stale_metadata_does_not_list_are_read_and_reported(tmp_path, listed):
    bag, _ = split_bag(tmp_path, "mcap", listed)
    assert salvage(bag) == 15
    assert "ros2 bag reindex" in open_recording(bag).findings[0].message


@pytest.mark.parametrize(("listed", "lost"), [(None, 0), (None, 1), ((0,), 1), ((0, 2), 1)])
def test_a_gap_in_the_parts_numbers_is_reported(tmp_path, listed, lost):
    bag, parts = split_bag(tmp_path, "mcap", listed)
    parts[lost].unlink()
    recording = open_recording(bag)
    assert len(recording.read()) == 10
    assert any(f"is missing part {lost}" in finding.message for finding in recording.findings)


def test_a_log_left_by_an_earlier_file_of_the_same_name_is_ignored_and_moved_aside(tmp_path):
    database = sqlite3.connect(tmp_path / "old.db3")
    database.execute("PRAGMA journal_mode = WAL")
    database.execute("CREATE TABLE other (x)")
    stale = (tmp_path / "old.db3-wal").read_bytes()
    database.close()
    bag = write_bag(tmp_path / "run", Messages().turn(5), "sqlite3")
    for log in (bag / "run.db3-wal", tmp_path / "out.db3-wal"):
        log.write_bytes(stale)
    assert replay(Job(str(bag), str(tmp_path / "out.db3"))).rows == 5
    with closing(sqlite3.connect(tmp_path / "out.db3")) as database:
        assert database.execute("SELECT count(*) FROM topics").fetchone() == (6,)
    assert (tmp_path / "out.db3-wal.old").read_bytes() == stale
