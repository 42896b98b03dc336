"""Makers' own formats, what they may be packed in, and the files that we do not read."""

import csv
import datetime
import gzip
import io
import json
import pickle
import re
import tarfile
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import scipy.io
import yaml

from attitude_ros.errors import InputError
from attitude_ros.recordings import limits, open_recording
from attitude_ros.recordings.base import ReadOptions
from attitude_ros.recordings.replay import Job, replay
from test.rigs.flight_logs import dataflash
from test.rigs.recordings import G, Messages, read_bag, write_bag

FILES = Path(__file__).parent / "files"
ROLLED, TURNED = (30, 0, 0), (0, 0, 90)
RESULTS = {
    "alias_metadata": ROLLED,
    "ardupilot.log": ROLLED,
    "betaflight.csv": ROLLED,
    "gyroflow.gcsv": TURNED,
    "nested_imu.bag": ROLLED,
    "realsense_split": TURNED,
    "ros2_topic_echo.txt": ROLLED,
}


def read(path, **options):
    with open_recording(path, ReadOptions(**options)) as recording:
        return recording.read(), [finding.code for finding in recording.findings]


def zipped(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return path


def workbook(path, **sheets):
    book = openpyxl.Workbook()  # its first sheet stays empty
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def assert_ends_at(path, angles, **options):
    summary = replay(Job(str(path), read_options=ReadOptions(**options)))
    assert np.degrees(summary.last_rpy) == pytest.approx(angles, abs=0.5)
    assert summary.diagnosis.findings == []


@pytest.mark.parametrize("name", RESULTS)
def test_each_format_gives_its_motion_as_it_is_and_in_a_zip(tmp_path, name):
    assert_ends_at(FILES / name, RESULTS[name])
    files = (FILES / name).iterdir() if (FILES / name).is_dir() else [FILES / name]
    members = {f"flights/{file.relative_to(FILES)}": file.read_bytes() for file in files}
    members |= {"__MACOSX/._x.bag": b"\0\5", "notes.txt": "A windy day."}
    assert_ends_at(zipped(tmp_path / "sent.zip", members), RESULTS[name])


@pytest.mark.parametrize("name", ["ardupilot.log", "betaflight.csv", "gyroflow.gcsv", "ros2_topic_echo.txt"])
def test_a_text_log_reads_the_same_from_windows_and_gzip_and_in_a_folder(tmp_path, name):
    text = (FILES / name).read_text()
    (tmp_path / "folder").mkdir()
    (tmp_path / "folder" / name).write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    (tmp_path / f"{name}.gz").write_bytes(gzip.compress(text.encode()))
    for path in (tmp_path / "folder", tmp_path / f"{name}.gz"):
        assert_ends_at(path, RESULTS[name])


def test_a_zipped_bag_is_copied_whole_into_a_new_bag_and_is_never_overwritten(tmp_path):
    make = Messages()
    bag = write_bag(tmp_path / "run", [*make.turn(), ("/odom", 5, make.odometry(5, 1.0))])
    path = zipped(tmp_path / "run.mcap.zip", {f"../{file.name}": file.read_bytes() for file in bag.iterdir()})
    replay(Job(str(path), str(tmp_path / "out")))
    assert {"/odom", "/imu/data"} <= read_bag(tmp_path / "out").keys()
    with pytest.raises(InputError, match="is an input"):
        replay(Job(str(path), str(path)))


def test_messages_name_the_zip_and_not_where_it_was_unpacked(tmp_path):
    path = zipped(tmp_path / "a.zip", {"x/1.bin": dataflash([("BARO", {"TimeUS": 1})])})
    with pytest.raises(InputError, match=f"^{path}/x/1.bin has no IMU messages"):
        read(path)


def test_a_zip_of_several_logs_lists_them_and_one_that_is_cut_off_or_too_large_says_so(tmp_path, monkeypatch):
    log = (FILES / "ardupilot.log").read_bytes()
    with pytest.raises(InputError, match=r"several recordings \(1.log, 2.log\)"):
        read(path := zipped(tmp_path / "a.zip", {"1.log": log, "2.log": log}))
    path.write_bytes(path.read_bytes()[:-50])
    with pytest.raises(InputError, match="a zip that is cut off"):
        read(path)
    monkeypatch.setattr(limits, "FREE_UNPACKED", 0)
    with pytest.raises(InputError, match="unpacks to more than"):
        read(zipped(path, {"1.log": log[:200] + bytes(8 * limits.MIB)}))


@pytest.mark.parametrize(("fine", "one_g"), [(0, 2048), (1, 4096)])
def test_blackbox_explorers_preface_gives_the_scales(tmp_path, fine, one_g):
    names = [f"{name}[{axis}]" for name in ("gyroADC", "gyroUnfilt", "accSmooth") for axis in range(3)]
    with (tmp_path / "btfl_001.bbl.csv").open("w") as file:
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
        writer.writerows([("Product", "Blackbox flight data recorder"), ("rollPID", "45,80,40")])
        writer.writerows(
            [("gyroScale", np.pi / 180e6), ("acc_1G", one_g), ("blackbox_high_resolution", fine)]
        )
        writer.writerow(["loopIteration", "time", *names])
        writer.writerows([n, 10**7 + 500 * n, 0, 0, 900, 0, 0, 450, 0, 0, 3 * one_g] for n in range(9))
    samples, findings = read(file.name)
    assert (np.diff(samples.stamp_ns).tolist(), findings) == ([500_000] * 8, [])
    assert (np.degrees(samples.gyro[0, 2]), samples.accel[0, 2]) == pytest.approx((900 / 10**fine, 3 * G))
    assert np.degrees(read(file.name, imu_topic="gyroUnfilt")[0].gyro[0, 2]) == pytest.approx(450 / 10**fine)
    assert read(file.name, accel_counts=one_g * 3)[0].accel[0, 2] == pytest.approx(G)


def test_a_gcsv_is_scaled_by_its_preface_and_one_that_cannot_be_used_says_why(tmp_path):
    path = tmp_path / "clip.gcsv"
    preface = "CAMERA IMU LOG\nversion,1.3\ntscale,0.0025\ngscale,0.01\nascale,0.001\nmscale,0.002\n"
    text = (
        preface
        + "t,gx,gy,gz,ax,ay,az,mx,my,mz\n"
        + "".join(f"{n},1,2,3,0,0,1000,100,0,-200\n" for n in range(9))
    )
    path.write_text(text)
    samples, _ = read(path)
    assert samples.stamp_ns.tolist() == [2_500_000 * n for n in range(9)]
    readings = [samples.gyro[0], samples.accel[0], samples.mag[0]]
    np.testing.assert_allclose(readings, [(0.01, 0.02, 0.03), (0, 0, G), (20e-6, 0, -40e-6)])
    for text, cause in (  # noqa: B020
        (text.replace("gscale,0.01", "gscale,0"), "its gscale is '0'"),
        (preface + "t,gx,gy,gz\n0,1,2,3\n", "no accelerometer"),
    ):
        path.write_text(text)
        with pytest.raises(InputError, match=cause):
            read(path)


def echoed(row, ros1=False, frame="imu_link"):
    stamp = dict(zip(("secs", "nsecs") if ros1 else ("sec", "nanosec"), (17, row * 10**7), strict=True))
    message = {"header": {**({"seq": row} if ros1 else {}), "stamp": stamp, "frame_id": frame}}
    for field, values in (
        ("orientation", (0.0, 0.0, 0.6, 0.8)),
        ("angular_velocity", (row / 8, -1.5e-05, 0.0)),
        ("linear_acceleration", (0.0, float("nan") if row == 2 else 0.0, G)),
    ):
        message[field] = dict(zip("xyzw", values, strict=False))
        message[f"{field}_covariance"] = [0.0 if field == "orientation" else -1.0] + [0.0] * 8
    return message


def echo(messages, flow=False):
    return "".join(yaml.dump(each, sort_keys=False, default_flow_style=flow) + "---\n" for each in messages)


@pytest.mark.parametrize("flow", [False, None, True], ids=["block", "flow style", "one line"])
@pytest.mark.parametrize("ros1", [False, True])
@pytest.mark.parametrize("nested", [False, True])
def test_an_echo_is_read_between_warnings_and_cuts(tmp_path, flow, ros1, nested):
    messages = [echoed(row, ros1) for row in range(6)]
    if nested:
        blank = {"stamp": dict.fromkeys(messages[0]["header"]["stamp"], 0), "frame_id": ""}
        messages = [{"header": each["header"], "imu": {**each, "header": blank}} for each in messages]
    lost = "A message was lost!!!\n\ttotal count change:1\n\ttotal count: 1---\n"
    text = echo(messages[:3], flow)[90:] + lost + echo(messages[3:], flow)
    (tmp_path / "imu.yaml").write_text(text[: text.rindex("9.80665") + 1])
    samples, findings = read(tmp_path / "imu.yaml")
    assert (samples.stamp_ns.tolist(), findings) == ([17 * 10**9 + row * 10**7 for row in (1, 2, 3, 4)], [])
    np.testing.assert_array_equal(samples.gyro, [(row / 8, -1.5e-5, 0) for row in (1, 2, 3, 4)])
    np.testing.assert_array_equal(samples.accel[:2], [(0, 0, G), (0, np.nan, G)])
    np.testing.assert_allclose(samples.reference[0], (0.8, 0, 0, 0.6))


def test_an_echo_of_two_imus_or_of_another_topic_or_with_a_garbled_message_says_so(tmp_path):
    path = tmp_path / "echo.txt"
    path.write_text(echo(echoed(row, frame="ab"[row % 2]) for row in range(6)))
    with pytest.raises(InputError, match="several IMUs: a, b"):
        read(path)
    assert read(path, imu_topic="b")[0].gyro[:, 0].tolist() == [1 / 8, 3 / 8, 5 / 8]
    path.write_text(echo(map(echoed, range(6))).replace("0.375", "0.3x5"))
    assert read(path)[1] == ["bad_row"]
    path.write_text(echo([{"header": echoed(0)["header"], "temperature": 20.0}]))
    with pytest.raises(InputError, match="Echo the whole of an Imu topic"):
        read(path)


def test_a_workbook_is_read_with_dates_titles_and_a_sheet_for_each_sensor(tmp_path):
    times = [
        datetime.datetime(2024, 5, 6, 7, 8, 9) + datetime.timedelta(milliseconds=20 * n) for n in range(51)
    ]
    gyro = [["time", "gx (deg/s)", "gy (deg/s)", "gz (deg/s)"], *([time, 0, 0, 90] for time in times)]
    accel = [["time", "ax (g)", "ay (g)", "az (g)"], *([time, 0, 0, 1.0] for time in times)]
    joined = [["Run 3"], [], *(left + right[1:] for left, right in zip(gyro, accel, strict=True))]
    assert_ends_at(workbook(tmp_path / "one.xlsx", Data=joined, Notes=[["By Ann"]]), TURNED)
    assert_ends_at(workbook(tmp_path / "two.xlsx", Gyroscope=gyro, Accelerometer=accel), TURNED)
    assert_ends_at(zipped(tmp_path / "a.zip", {"two.xlsx": (tmp_path / "two.xlsx").read_bytes()}), TURNED)
    as_text = [accel[0], *([time, "0,0", 0, "1,000"] for time in times)]
    assert read(workbook(tmp_path / "text.xlsx", Gyro=gyro, Accel=as_text))[0].accel[:, 2] == pytest.approx(G)
    both = workbook(tmp_path / "runs.xlsx", First=joined[:20], Second=joined)
    with pytest.raises(InputError, match="--imu-topic"):
        read(both)
    assert_ends_at(both, TURNED, imu_topic="Second")


def test_a_makers_table_that_was_saved_as_a_workbook_keeps_its_scales(tmp_path):
    lines = (FILES / "gyroflow.gcsv").read_text().splitlines()
    assert_ends_at(workbook(tmp_path / "a.xlsx", Log=[line.split(",") for line in lines]), TURNED)
    assert_ends_at(workbook(tmp_path / "b.xlsx", Log=[[line] for line in lines]), TURNED)


def made_by(write):
    stream = io.BytesIO()
    write(stream)
    return stream.getvalue()


def tar(stream):
    with tarfile.open(fileobj=stream, mode="w:gz") as archive:
        archive.add(FILES / "gyroflow.gcsv", "a")


FOREIGN = {
    "a.mat": (made_by(lambda stream: scipy.io.savemat(stream, {"imu": np.ones((9, 6))})), "a MATLAB file"),
    "a.npy": (made_by(lambda stream: np.save(stream, np.ones((9, 6)))), "a NumPy array"),
    "a.npz": (made_by(lambda stream: np.savez(stream, imu=np.ones((9, 6)))), "an archive of NumPy arrays"),
    "a.tar.gz": (made_by(tar), "an archive other than a zip"),
    "a.pkl": (pickle.dumps({"imu": [1.0]}), "a Python pickle"),
    "a.json": (json.dumps({"imu": [{"sensor": "gyro"}]}, indent=1).encode(), "a JSON file"),
    "LOG00001.TXT": (
        b"H Product:Blackbox flight data recorder\nH Field I name:gyroADC[0]\n",
        "a raw blackbox log",
    ),
    "a.tlog": ((1_700_000_000 * 10**6).to_bytes(8, "big") + b"\xfd\x09", "a MAVLink telemetry log"),
    "a.bag": (b"version https://git-lfs.github.com/spec/v1\noid sha256:1\n", "a Git LFS pointer"),
    "a.csv": (b"\n\n<!DOCTYPE html>\n<html>", "a web page"),
    "a.xls": (bytes.fromhex("d0cf11e0a1b11ae1"), "an old Excel"),
    "a.nmea": (b"$GPGGA,123519,4807.038,N,01131.000,E,1,08,0.9,545.4,M,46.9,M,,*47\n" * 9, "an NMEA log"),
    "a.ino": (b"void setup() {}\n", "source code"),
}


@pytest.mark.parametrize("name", FOREIGN)
def test_a_file_that_we_do_not_read_is_named_for_what_it_is(tmp_path, name):
    data, kind = FOREIGN[name]
    (tmp_path / name).write_bytes(data)
    with pytest.raises(InputError, match=f"{name} is {kind}"):
        read(tmp_path / name)


@pytest.mark.parametrize("shared", [True, False], ids=["shared", "inline"])
def test_a_row_that_repeats_one_long_string_is_refused_in_little_memory(tmp_path, shared):
    with zipfile.ZipFile(workbook(tmp_path / "plain.xlsx", Data=[[12345]])) as archive:
        files = {name: archive.read(name).decode() for name in archive.namelist()}
    text, sheet = "<t>" + "a b\n" * 8000 + "</t>", "xl/worksheets/sheet2.xml"
    cell = '<c t="s"><v>0</v></c>' if shared else f'<c t="inlineStr"><is>{text}</is></c>'
    files[sheet] = re.sub("<c .*</c>", lambda _: cell * 2000, files[sheet])
    main = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    files["xl/sharedStrings.xml"] = f'<sst xmlns="{main}"><si>{text}</si></sst>'
    kind = "application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"
    part = f'<Override PartName="/xl/sharedStrings.xml" ContentType="{kind}"/></Types>'
    files["[Content_Types].xml"] = files["[Content_Types].xml"].replace("</Types>", part)
    path = zipped(tmp_path / "small.xlsx", files)
    tracemalloc.start()
    with pytest.raises(InputError, match="a row of more than 4,194,304 characters"):
        read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6  # the row has 64 MB


def test_a_picture_is_refused_as_no_text(tmp_path):
    (tmp_path / "a.gif").write_bytes(b"GIF89a" + np.random.default_rng(0).bytes(5000))
    with pytest.raises(InputError, match="is not text, nor any other kind of recording"):
        read(tmp_path / "a.gif")
