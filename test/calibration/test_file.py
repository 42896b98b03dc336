from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from attitude_ros.calibration.file import Calibration
from attitude_ros.errors import InputError

# Frozen: files like this one exist, and must load for ever.
VERSION_1 = Path(__file__).with_name("calibration_v1.yaml")
TEXT = VERSION_1.read_text()
EXPECTED = Calibration(
    gyro_offset=(0.01, -0.02, 0.03),
    accel_offset=(0.1, 0.2, -0.3),
    accel_matrix=np.diag((1.01, 0.99, 1.02)),
    mag_offset=(10e-6, 0, -2.5e-6),
    mag_matrix=((2, 0.1, 0), (0, 2, 0), (0, 0, 2)),
)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("calibration") / "imu.yaml"


def load(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return Calibration.load(path)


def test_the_version_1_sample_loads():
    loaded = Calibration.load(VERSION_1)
    assert loaded == EXPECTED
    assert loaded != Calibration()
    assert loaded.mag_matrix[0].tolist() == [2.0, 0.1, 0.0]


def test_the_version_2_sample_loads():
    assert Calibration.load(VERSION_1.with_name("calibration_v2.yaml")) == Calibration(
        gyro_offset=(0.01, -0.006, 0.008),
        gyro_matrix=((0.971, 0.002, 0), (-0.003, 1.031, 0), (0, 0.001, 0.99)),
        accel_offset=(0.2, -0.3, 0.5),
        mag_offset=(3e-5, -2e-5, 5.5e-5),
    )


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=3, max_size=3))
def test_any_offset_survives_saving_to_the_last_bit(path, offset):
    Calibration(mag_offset=offset).save(path)
    assert Calibration.load(path).mag_offset.tolist() == offset


def test_a_sensor_that_is_left_out_is_not_corrected(path):
    assert load(path, "version: 1\nmag: {offset: [1e-5, 0, 0]}") == Calibration(mag_offset=(10e-6, 0, 0))


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        ("# gemessen in µT, geprüft\n" + TEXT).encode("cp1252"),
        TEXT.replace("\n", "\r\n"),
        TEXT.replace("\n", "\r"),
        TEXT.replace("  ", "\t"),
        TEXT.upper(),
        TEXT.replace("1.0e-05", "1e-5"),
        TEXT.replace("-0.02", "\N{MINUS SIGN}0.02"),
        TEXT.replace("0.03", '"0.03"'),
        "---\n" + TEXT + "\n\n",
    ],
    ids=range(11),
)
def test_a_file_saved_another_way_reads_the_same(path, content):
    assert load(path, content) == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TEXT.replace("version: 1", "version: 3\nnew: thing"), "version 3.*Upgrade"),
        (TEXT.replace("version: 1", "version: 0"), "no version 0"),
        (TEXT.replace("version: 1", ""), "no `version: 1`"),
        ("", "no `version: 1`"),
        ("version: 1", "no gyro, accel or mag"),
        (TEXT.replace("mag:", "magnet:"), "unknown key 'magnet'.*gyro, accel, mag"),
        (TEXT + "gyro: {offset: [0, 0, 0]}", "line 18: 'gyro' is given twice"),
        (TEXT.replace("0.01, -0.02", "0,01, -0,02"), "line 5: expected three numbers"),
        (TEXT.replace("0.03", ".nan"), "line 5: '.nan' is not a finite number"),
        (TEXT.replace("0.99", "0"), "accel_matrix flattens an axis"),
        (TEXT[: TEXT.rindex("  - ")], "expected three rows"),
        (TEXT[:-8], "not valid YAML"),
        ("[" * 5000, "not valid YAML"),
        (b"\x89MCAP0\r\n\x00", "not valid YAML"),
        ("#" * 70_000, "over 64 KiB"),
        ("version: 1\ngyro: &a {offset: *a}", "not valid YAML"),
    ],
    ids=range(16),
)
def test_a_bad_file_is_refused_with_its_name_and_the_cause(path, content, message):
    with pytest.raises(InputError, match=f"imu.yaml: .*{message}"):
        load(path, content)


def test_a_missing_file_says_how_to_make_one(tmp_path):
    with pytest.raises(InputError, match=r"No such file.*attitude calibrate"):
        Calibration.load(tmp_path / "absent.yaml")


SCALED = replace(EXPECTED, gyro_matrix=np.diag((0.97, 1.03, 1.0)), mag_offset=(1e-5, 2e-5, 3e-5))


def test_only_a_file_with_a_gyro_matrix_is_version_2(tmp_path):
    for version, calibration in enumerate([EXPECTED, SCALED], 1):
        calibration.save(tmp_path / f"{version}.yaml")
        written = yaml.safe_load((tmp_path / f"{version}.yaml").read_text())
        assert (written["version"], "matrix" in written["gyro"]) == (version, version == 2)
        assert Calibration.load(tmp_path / f"{version}.yaml") == calibration


def test_an_update_changes_the_numbers_and_leaves_every_comment_where_it_was(path):
    path.write_text(
        "# rover 7\nversion: 1\ngyro:  # BMI088\n    # warm\n    offset: [0.010, 0, 0]  # rad/s\n\n# the end"
    )
    Calibration(gyro_offset=(0.01, 1e-5, 0), gyro_matrix=2 * np.eye(3)).save(path)
    assert path.read_text() == (
        "# rover 7\nversion: 2\ngyro:  # BMI088\n    # warm\n    offset: [0.010, 1.0e-05, 0]  # rad/s\n"
        "    matrix:\n    - [2.0, 0.0, 0.0]\n    - [0.0, 2.0, 0.0]\n    - [0.0, 0.0, 2.0]\n\n# the end\n"
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        TEXT.replace("mag:", "mag: # geprüft").replace("\n", "\r\n"),
        TEXT.upper().replace("  ", "\t") + "# geprüft",
        "version: 1\ngyro:\n  offset:\n  - 1 # geprüft\n  - '2'\n  - 3\n...\n",
        "{version: 1, mag: {}, # geprüft\n gyro: {offset: [1, 2, 3]}}",
        "version: 1\ngyro: &same\n  offset: [0, 0, 0] # geprüft\nmag: *same\n",
    ],
    ids=["windows", "tabs", "lists", "flow", "anchors"],
)
def test_a_file_in_any_style_takes_an_update_and_keeps_its_comment(path, text, encoding):
    for calibration in (SCALED, Calibration()):
        path.write_bytes(text.encode(encoding))
        calibration.save(path)
        assert Calibration.load(path) == calibration
        comment = r"# gepr\xfcft" if encoding == "cp1252" else "# geprüft"
        assert path.read_text(encoding="utf-8").count(comment) == 1
