"""Flags that several commands share: how to read a recording, and the filter's settings."""

import argparse
import math
import shlex
from collections.abc import Iterable
from dataclasses import fields
from typing import TYPE_CHECKING, Any

from ..aids import SOURCES, type_names
from ..estimation.findings import Finding
from ..estimation.findings.finding import READER_OPTIONS
from ..estimation.findings.finding import flag as flag
from ..estimation.findings.finding import flags as flags
from ..estimation.settings import SETTINGS, Setting
from ..interface.presentation import OUTPUT_SETTINGS
from ..recordings.base import ReadOptions
from ..recordings.tables.numbers import TIME_UNITS
from .streams import say

if TYPE_CHECKING:
    from ..evaluation.parameters import Robot

_DECIMAL_MARKS = {"point": ".", "comma": ","}


def add_parameter_file_arguments(parser: argparse.ArgumentParser) -> None:
    """Call it after `add_reader_arguments`."""
    parser.add_argument("--params", metavar="YAML", help="the robot's ROS parameter file; flags override it")
    parser.add_argument(
        "--node", metavar="NAME", help="the filter's node in that file, if several could be it"
    )
    parser.set_defaults(base_frame=None)  # so that the parameter file's holds


def robot(args: argparse.Namespace) -> "Robot":
    """The parameter file, if there is one, with the flags on top."""
    from ..evaluation.parameters import load_robot

    overrides = settings(args) | settings(args, OUTPUT_SETTINGS)
    return load_robot(args.params, args.node, overrides)


def with_parameter_file(args: argparse.Namespace) -> argparse.Namespace:
    """The arguments as if the parameter file's values were flags, where no flag overrides them."""
    given = robot(args)
    for note in given.notes:
        say(note)
    reading = given.read_options(read_options(args))
    values = {name: getattr(reading, name) for name in ("no_mag", "accel_topic", "base_frame")}
    for setting in (*SETTINGS, *OUTPUT_SETTINGS):
        if getattr(args, setting.name, None) is None and given.value(setting.name) != setting.default:
            values[setting.name] = given.value(setting.name)
    return argparse.Namespace(**{**vars(args), **values})


def add_reader_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "topics",
        "In a table, these name columns. The only magnetometer is used without being named, and so is a "
        "flight log's velocity, unless its topic is `none`.",
    )
    group.add_argument("--imu-topic", metavar="TOPIC", help="the Imu topic, if there are several")
    for source in SOURCES.values():
        group.add_argument(
            flag(source.option), metavar="TOPIC", help=f"{source.help}: {type_names(source.types)}"
        )
    group.add_argument("--no-mag", action="store_true", help="leave the magnetometer out")
    group.add_argument(
        "--accel-topic", metavar="TOPIC", help="the accelerometer, if it is apart or there are several"
    )
    group.add_argument(
        "--base-frame",
        metavar="FRAME",
        default=ReadOptions.base_frame,
        help=f"the robot's frame, for the IMU's mount in /tf_static (default: {ReadOptions.base_frame})",
    )
    group = parser.add_argument_group("span", "In seconds from the first sample.")
    group.add_argument("--start", metavar="S", type=float, default=0.0, help="leave out earlier samples")
    group.add_argument("--end", metavar="S", type=float, default=math.inf, help="leave out later samples")
    group = parser.add_argument_group("tables", "For what a header leaves unsaid.")
    group.add_argument(
        "--columns",
        metavar="NAMES",
        type=lambda names: tuple(names.split(",")),
        default=(),
        help="the columns in order, with _ for one to skip, such as t,ax,ay,az,_,gx,gy,gz,mx,my,mz",
    )
    group.add_argument("--rate", metavar="HZ", type=_positive, help="time the rows at this rate")
    group.add_argument("--time-unit", choices=TIME_UNITS, help="the unit of the time column")
    group.add_argument("--decimal", choices=_DECIMAL_MARKS, help="the decimal mark")
    group.add_argument("--gyro-counts", metavar="N", type=_positive, help="raw counts for each deg/s")
    group.add_argument("--accel-counts", metavar="N", type=_positive, help="raw counts for each g")


def read_options(args: argparse.Namespace) -> ReadOptions:
    given = vars(args)
    values = {field.name: given[field.name] for field in fields(ReadOptions) if field.name in given}
    values["decimal"] = _DECIMAL_MARKS.get(args.decimal)
    values["unconverted"] = frozenset(sensor for sensor in ("gyro", "accel") if given.get(f"{sensor}_unit"))
    values["constant_dt"] = given.get("constant_dt") or 0.0
    return ReadOptions(**values)


def add_settings_arguments(
    parser: argparse.ArgumentParser, declared: Iterable[Setting] = SETTINGS, title: str = "filter settings"
) -> None:
    """A flag for each setting. One that is not given stays None."""
    group = parser.add_argument_group(title)
    for setting in declared:
        notes = [setting.unit, "" if setting.default is None else f"default: {setting.default}"]
        note = "; ".join(filter(None, notes))
        group.add_argument(
            flag(setting.name),
            help=f"{setting.help} ({note})".removesuffix(" ()").replace("%", "%%"),
            **_PARSING.get(setting.type, {"metavar": "|".join(setting.choices)}),
        )


_PARSING: dict[str, dict[str, Any]] = {
    "float": {"type": float, "metavar": "X"},
    "vector": {"type": float, "nargs": 3, "metavar": ("X", "Y", "Z")},
    "flag": {"action": argparse.BooleanOptionalAction},
    "axes": {"metavar": "AXES"},
    "path": {"metavar": "FILE"},
    "text": {"metavar": "NAME"},
}


def settings(args: argparse.Namespace, declared: Iterable[Setting] = SETTINGS) -> dict[str, Any]:
    """The settings that were given as flags, checked."""
    given = ((setting, getattr(args, setting.name, None)) for setting in declared)
    return {setting.name: setting.check(value) for setting, value in given if value is not None}


def print_findings(findings: Iterable[Finding], prefix: str = "") -> None:
    """Print findings on standard error, each with its cure as flags."""
    for finding in findings:
        settings = flags({name: each for name, each in finding.cure.items() if name not in READER_OPTIONS})
        here = f" Here, add: {shlex.join(settings)}" if settings else ""
        say(f"{prefix}{finding}{here}")


def _positive(text: str) -> float:
    try:
        if 1e-3 <= float(text) < 1e9:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number from 0.001 to 1e9")
