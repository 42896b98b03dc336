"""Files that people may pass but that we do not read: what each is, and how to get a recording out of it."""

import re
from collections.abc import Collection
from pathlib import PurePath

from ..errors import InputError

_AS_CSV = "Export its IMU samples as CSV."
_SAVE = "Save it as .xlsx or CSV."
_UNPACK = "Unpack it, and pass what is inside."
_NO_SAMPLES = "Pass the IMU's recording."
_PANDAS = "Write its IMU samples as CSV, as pandas does with to_csv."

# How a file starts, what it then is, and the cure.
_SIGNATURES = [
    (rb"version https://git-lfs", "a Git LFS pointer, not the file itself", "Run `git lfs pull`."),
    (
        rb".{0,4000}?H Product:Blackbox",
        "a raw blackbox log of Betaflight or INAV",
        "Export it as CSV from Blackbox Explorer, or with blackbox_decode.",
    ),
    (
        rb"\0[\x04-\x06].{6}[\xfd\xfe]",  # microseconds since 1970, and then a MAVLink packet
        "a MAVLink telemetry log",
        "Pass the autopilot's own .bin or .ulg, or run `mavlogdump.py --types RAW_IMU --format csv` on it.",
    ),
    (rb"\x89HDF|\x0e\x03\x13\x01|CDF[\1\2]", "an HDF5 or NetCDF file", _AS_CSV),
    (rb"MATLAB \d", "a MATLAB file", "Write its IMU samples as CSV with writetable."),
    (rb"\x93NUMPY", "a NumPy array", "Pass it to attitude_ros.estimate, or write it with numpy.savetxt."),
    (rb"\x80[\2-\5][\x95c}\](]", "a Python pickle", _PANDAS),
    (rb"PAR1|ARROW1", "a Parquet or Arrow table", _PANDAS),
    (rb"TDSm", "a LabVIEW TDMS file", _AS_CSV),
    (rb"MDF {5}", "an ASAM MDF file", _AS_CSV),
    (rb".{8}\.FIT", "a Garmin FIT file", _AS_CSV),
    (rb"WPILOG", "a WPILib data log", _AS_CSV),
    (rb"\xfa\xff[\x0d\x36]", "an Xsens binary log", "Export it as text from MT Manager."),
    (rb"\xb5\x62[\1\2\5\6\x0a\x0d\x10]", "a u-blox UBX log", _AS_CSV),
    (
        rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\n\r\r\n.{4}\x4d\x3c",
        "a network capture",
        "Play it into its driver, and record a bag.",
    ),
    (rb"\xd0\xcf\x11\xe0", "an old Excel or Office file, or one with a password", _SAVE),
    (
        rb"7z\xbc\xaf|Rar!\x1a|\xfd7zXZ|BZh\d1AY|\x04\x22\x4d\x18|.{257}ustar",
        "an archive other than a zip",
        _UNPACK,
    ),
    (
        rb".{4}(ftyp|moov)|\x1a\x45\xdf\xa3|RIFF.{4}AVI",
        "a video",
        "If the camera logs its IMU in it, export that as CSV with Gyroflow.",
    ),
    (
        rb"(?i)\W*<(!doctype html|html)",
        "a web page",
        "If it came from a download, fetch the raw file instead.",
    ),
    (rb"\W*<(\?xml|gpx|kml|robot|launch)", "an XML file", _AS_CSV),
]
# The same for text that may yet be a table with labels, and so is named only if it turns out not to be.
_LOOSE_SIGNATURES = [
    (rb'\W*[\[{][\s\[{]*"', "a JSON file", _AS_CSV),
    (rb"([^\n]*\n)?\$G[A-Z]{4},", "an NMEA log of a GNSS receiver, which holds no IMU samples", _NO_SAMPLES),
    (
        rb"\s*(\([\d.]+\) +)?v?can\d",
        "a CAN bus dump",
        "Decode it with the sensor's DBC file, and export CSV.",
    ),
    (rb"\W*rosbag2_bagfile_information", "a bag's metadata, without the bag", "Pass the bag's folder."),
]
_SUFFIXES = {
    **dict.fromkeys((".py", ".ino", ".c", ".cpp", ".h", ".m", ".sh"), ("source code", _NO_SAMPLES)),
    **dict.fromkeys(
        (".yaml", ".yml", ".toml", ".ini", ".param", ".params"), ("a file of settings", _NO_SAMPLES)
    ),
    **dict.fromkeys((".md", ".rst"), ("a document", _NO_SAMPLES)),
    **dict.fromkeys((".json", ".jsonl"), ("a JSON file", _AS_CSV)),
}
# Formats that are zips inside, by the ending of a member's name.
_MEMBERS = {
    "META-INF/manifest.xml": ("an OpenDocument file", _SAVE),
    "xl/workbook.bin": ("a binary Excel workbook", _SAVE),
    "Index/Document.iwa": ("an Apple Numbers or Pages file", _SAVE),
    "word/document.xml": ("a Word document", "Save the samples as plain text."),
    ".npy": ("an archive of NumPy arrays", "Pass them to attitude_ros.estimate, or write them as CSV."),
}


def refuse_foreign(path: PurePath, start: bytes) -> None:
    """Raise InputError if a file that starts so is surely none that we read."""
    for pattern, kind, cure in _SIGNATURES:
        if re.match(pattern, start, re.DOTALL):
            raise _error(path, kind, cure)


def refuse_foreign_text(path: PurePath, start: bytes) -> None:
    """The same for a file that has turned out to be no table."""
    for pattern, kind, cure in _LOOSE_SIGNATURES:
        if re.match(pattern, start):
            raise _error(path, kind, cure)
    if known := _SUFFIXES.get(path.suffix.lower()):
        raise _error(path, *known)


def refuse_foreign_zip(path: PurePath, members: Collection[str]) -> None:
    for ending, known in _MEMBERS.items():
        if any(member.endswith(ending) for member in members):
            raise _error(path, *known)


def _error(path: PurePath, kind: str, cure: str) -> InputError:
    return InputError(f"{path} is {kind}. We do not read that. {cure}")
