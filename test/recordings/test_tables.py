"""One table, saved in the many ways that people save it, and with the faults that files have."""

import gzip
import math
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from attitude_ros.errors import InputError
from attitude_ros.recordings import limits, open_recording
from attitude_ros.recordings.base import ReadOptions

G = 9.80665
HEADER = "Time (s),Gyro X (°/s),Gyro Y (°/s),Gyro Z (°/s),Accel X (m/s²),Accel Y (m/s²),Accel Z (m/s²)"
ROWS = [f"1700000000.{row:02}0000001,90,-0.5,{row}.25,0.125,-2.5,9.75" for row in range(30)]
CLEAN = "\n".join([HEADER, *ROWS]) + "\n"
PLAIN = "t,gx,gy,gz,ax,ay,az\n"


@pytest.fixture
def read(tmp_path):
    def read(content, name="imu.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        with open_recording(tmp_path / name, ReadOptions(**options)) as recording:
            return recording.read(), recording.findings

    return read


def assert_clean(samples, findings):
    assert samples.stamp_ns.tolist() == [1_700_000_000_000_000_001 + 10_000_000 * row for row in range(30)]
    np.testing.assert_allclose(np.degrees(samples.gyro), [(90, -0.5, row + 0.25) for row in range(30)])
    assert (samples.accel == (0.125, -2.5, 9.75)).all()
    assert findings == []


def each_line(change):
    return "".join(change(line) + "\n" for line in CLEAN.splitlines())


def quoted(line):
    return ",".join(f'"{cell}"' for cell in line.split(","))


VARIANTS = {
    "clean": CLEAN,
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252", "cp850")
    },
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "zeros at the end": CLEAN + "\0" * 500,
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", "|"),
    "aligned with spaces": CLEAN.replace(",", "    "),
    "spaces after commas": CLEAN.replace(",", ", "),
    "decimal comma": CLEAN.replace(",", ";").replace(".", ","),
    "quoted": each_line(quoted),
    "quoted decimal comma": each_line(quoted).replace(".", ","),
    "grouped digits": CLEAN.replace(",", ";").replace(".", ",").replace("1700000000", "1.700.000.000"),
    "digits grouped by spaces": CLEAN.replace("1700000000", "1 700 000 000"),
    "tabs and grouping commas": CLEAN.replace(",", "\t").replace("1700000000", "1,700,000,000"),
    "typographic minus": CLEAN.replace("-", "−"),
    "upper case": CLEAN.upper(),
    "lower case": CLEAN.lower(),
    "empty rows": CLEAN.replace("\n", "\n\n,,,,,,\n"),
    "title": "Bench test 3, 2024,,,,,\nRange: 2000 dps\n\n" + CLEAN,
    "separator hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "comments": "# by logger 1.2\n# " + CLEAN.replace("\n", "\n# note\n", 3),
    "trailing separator": each_line(lambda line: line + ","),
    "empty first column": each_line(lambda line: "," + line),
    "columns reversed": each_line(lambda line: ",".join(reversed(line.split(",")))),
    "fenced": f"```csv\n{CLEAN}```\n",
    "full-width digits": CLEAN.replace("-2.5", "－２．５"),
    "dashes for units": CLEAN.replace(HEADER, f"{HEADER}\ns,-,-,-,-,-,-"),
    "header repeated": CLEAN.replace(ROWS[9], f"{HEADER}\n{ROWS[9]}"),
    "units in a row": CLEAN.replace(HEADER, f"{PLAIN}s,deg/s,deg/s,deg/s,m/s^2,m/s^2,m/s^2"),
    "iso dates": CLEAN.replace("1700000000.", "2023-11-14T22:13:20."),
    "iso dates with a zone": CLEAN.replace("1700000000.", "2023-11-14 23:43:20.").replace(
        "001,", "001+01:30,"
    ),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_table_reads_the_same_however_it_was_saved(read, variant):
    assert_clean(*read(VARIANTS[variant]))


def test_a_gzipped_table_reads_the_same(read):
    assert_clean(*read(gzip.compress(CLEAN.encode()), "imu.csv.gz"))


@pytest.mark.parametrize(
    ("gyro", "accel", "gyro_factor", "accel_factor"),
    [
        ("g{}", "a{}", 1, 1),
        ("w_{}", "a_{}", 1, 1),
        ("gyro{}_dps", "acc{}_g", math.pi / 180, G),
        ("{}gyro", "{}acc", 1, 1),
        ("imu.gyr_{} [mdps]", "imu.acc_{} [mg]", math.pi / 180_000, G / 1000),
        ("AngularVelocity{}", "LinearAcceleration{}", 1, 1),
        ("gyro_{}_rad_s", "accel_{}_m_s2", 1, 1),
        ("Gyroscope {} deg/s", "Accelerometer {} g", math.pi / 180, G),
        ("Gyro (deg/s) {}", "Accel (g) {}", math.pi / 180, G),
        ("Gyro({})", "Accel({})", 1, 1),
    ],
)
def test_common_names_give_the_sensor_and_its_unit(read, gyro, accel, gyro_factor, accel_factor):
    names = [pattern.format(axis) for pattern in (accel, gyro, "gyro_bias_{}") for axis in "xyz"]
    samples, _ = read(f"time,{','.join(names)}\n0.0,1,2,3,4,5,6,7,8,9\n")
    np.testing.assert_allclose(samples.accel[0], accel_factor * np.array([1, 2, 3]))
    np.testing.assert_allclose(samples.gyro[0], gyro_factor * np.array([4, 5, 6]))


def test_a_unit_given_as_a_setting_is_left_for_the_filter_to_convert(read):
    assert read(CLEAN, unconverted=frozenset({"gyro"}))[0].gyro[0, 0] == 90


def test_an_unknown_unit_shows_the_flag(read):
    with pytest.raises(InputError, match=r"'LSB'.*--gyro-counts"):
        read(CLEAN.replace("°/s", "LSB"))


@pytest.mark.parametrize(
    ("name", "first", "step"),
    [
        ("t", 0, 0.01),
        ("time_ms", 5, 10),
        ("millis", 5, 10),
        ("Timestamp (µs)", 5, 10**4),
        ("timestamp", 17 * 10**11, 10),
    ],
)
def test_the_time_unit_comes_from_the_name_or_from_a_date_that_only_one_unit_gives(read, name, first, step):
    rows = "".join(f"{first + row * step},0,0,0,0,0,9.8\n" for row in range(4))
    samples, findings = read(PLAIN.replace("t,", f"{name},") + rows)
    assert np.diff(samples.stamp_ns).tolist() == [10**7] * 3
    assert findings == []


def test_a_time_unit_that_had_to_be_inferred_is_reported_with_its_flag(read):
    table = PLAIN + "".join(f"{10 * row},0,0,0,0,0,9.8\n" for row in range(4))
    samples, (finding,) = read(table)
    assert samples.stamp_ns[1] == 10**7
    assert finding.code == "stamps"
    assert "--time-unit=ms" in finding.message
    samples, findings = read(table, time_unit="us")
    assert (samples.stamp_ns[1], findings) == (10**4, [])


def test_a_table_with_no_time_asks_for_the_rate(read):
    table = "gx,gy,gz,ax,ay,az\n" + "0,0,0,0,0,9.8\n,,,,,\n" * 3
    with pytest.raises(InputError, match="--rate"):
        read(table)
    assert read(table, rate=200)[0].stamp_ns.tolist() == [0, 5_000_000, 10_000_000]


def test_a_comma_that_could_be_either_mark_is_not_guessed(read):
    table = PLAIN.replace(",", ";") + "0;1,250;0;0;0;0;9,810\n"
    with pytest.raises(InputError, match="--decimal"):
        read(table)
    assert read(table, decimal=",")[0].gyro[0, 0] == 1.25
    assert read(table, decimal=".")[0].gyro[0, 0] == 1250


def test_unquoted_decimal_commas_between_commas_are_refused(read):
    with pytest.raises(InputError, match="header of 7 columns, but rows of 13"):
        read(CLEAN.replace(".", ","))


def test_bad_rows_are_reported_by_line_and_the_rest_is_kept(read):
    lines = CLEAN.splitlines()
    lines[3] = lines[3].replace("-2.5", "#VALUE!")
    lines[10] = "FIFO overflow!"
    lines[15] += lines[16]
    lines[20] = "#VALUE!" + lines[20][20:]
    lines[-1] = lines[-1][:30]
    samples, (finding,) = read("\n".join(lines))
    assert len(samples) == 26
    assert np.argwhere(np.isnan(samples.accel)).tolist() == [[2, 1]]
    assert (finding.code, finding.count) == ("bad_row", 5)
    assert all(f"line {line}:" in finding.message for line in (4, 11, 16, 21, 31))


def test_a_bad_first_row_is_not_taken_for_units(read):
    samples, (finding,) = read(CLEAN.replace(ROWS[0], "n/a,n/a,n/a,n/a,n/a,n/a,n/a"))
    assert len(samples) == 29
    assert "line 2:" in finding.message


def test_a_slower_magnetometer_leaves_its_cells_blank_or_out(read):
    rows = [f"{row / 100},0,0,0,0,0,9.8" + (",1,2,3", ",,,", "")[row % 3] for row in range(30)]
    samples, findings = read("\n".join(["t,gx,gy,gz,ax,ay,az,mx,my,mz", *rows]))
    assert np.isfinite(samples.mag[:, 0]).tolist() == [True, False, False] * 10
    assert findings == []


def test_a_magnetometer_that_lacks_an_axis_is_reported(read):
    _, (finding,) = read("t,gx,gy,gz,ax,ay,az,mx,my\n0,0,0,0,0,0,9.8,1,2\n")
    assert "no column for z" in finding.message
    _, (finding,) = read("t,gx,gy,gz,ax,ay,az,mx,my,mz\n0,0,0,0,0,0,9.8,1,2,\n")
    assert "line 2: mz is ''" in finding.message


def test_speed_and_heading_come_from_the_columns_that_are_named(read):
    table = "t,gx,gy,gz,ax,ay,az,Speed (km/h),yaw (deg)\n0,0,0,0,0,0,9.8,36,90\n0.01,0,0,0,0,0,9.8,,\n"
    samples, _ = read(table, speed_topic="speed", heading_topic="yaw")
    np.testing.assert_allclose(samples.speed, [10, math.nan])
    np.testing.assert_allclose(samples.heading, [math.pi / 2, math.nan])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("t,gx,gy,gz,ax,ay\n0,0,0,0,0,0\n", "no such column for z"),
        (PLAIN, "no rows of numbers"),
        (bytes(range(256)) * 9, "is not text"),
        ("1," * 3 * limits.MAX_LINE, "line of more than"),
        (("1," * limits.MAX_COLUMNS + "\n") * 3, "more than 50,000 columns"),
        ("t,gx,gy,gz,ax,ay,az,ax\n0,0,0,0,0,0,9,1\n", "twice"),
    ],
    ids=["empty", "axis missing", "header alone", "binary", "long line", "wide", "repeated name"],
)
def test_what_cannot_be_read_is_refused_with_the_reason(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_zip_that_unpacks_out_of_all_proportion_is_refused_by_its_declared_size(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FREE_UNPACKED", limits.MIB)
    with zipfile.ZipFile(tmp_path / "log.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("Gyroscope.csv", bytes(8 * limits.MIB))
    with pytest.raises(InputError, match="unpacks to more than"):
        open_recording(tmp_path / "log.zip")


@given(st.integers(0, 400), st.text(',;\t "\n:=.-e0123456789xé#(', max_size=20))
def test_text_spliced_in_anywhere_gives_samples_or_a_clear_error(tmp_path_factory, at, text):
    path = tmp_path_factory.getbasetemp() / "spliced.csv"
    path.write_text(CLEAN[:at] + text + CLEAN[at:500])
    try:
        assert 0 < len(open_recording(path).read()) < 30
    except InputError as error:
        assert "spliced.csv" in str(error)  # noqa: PT017
