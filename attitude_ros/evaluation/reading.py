"""Any recording as arrays."""

from __future__ import annotations

import os
from dataclasses import fields
from difflib import get_close_matches
from typing import Any, NamedTuple

import numpy as np

from ..aids import AIDS, FIELD
from ..errors import InputError
from ..estimation.findings import Finding
from ..estimation.settings import SETTINGS
from ..recordings import open_recording
from ..recordings.base import ReadOptions
from ..samples import NANOSECOND, FloatArray
from .parameters import load_robot
from .references import read_reference

_OPTIONS = {each.name for each in fields(ReadOptions)} - {"unconverted", "constant_dt", "base_frame"}
_PARAMETERS = {each.name: each for each in SETTINGS}


class Attitudes(NamedTuple):
    t: FloatArray  # (N,), s
    wxyz: FloatArray  # (N, 4), body to world


class Recorded(dict[str, Any]):
    """The arguments of `estimate`: t, gyro, accel, the aids that are there, and any settings."""

    reference: Attitudes | None  # None if none was named and the recording has no orientation of its own
    findings: list[Finding]  # what is wrong with the files; `estimate` gives those of the samples


def read(
    path: str | os.PathLike[str],
    *,
    reference: str | None = None,
    params: str | os.PathLike[str] | None = None,
    node: str | None = None,
    **options: Any,
) -> Recorded:
    """Read a bag, a flight log or tables into memory, so that `estimate(**read(path))` is its replay.

    Args:
        path: Anything that `attitude replay` reads.
        reference: A pose, odometry or Imu topic, or "PARENT:CHILD" for TF. It becomes the result's
            `reference`, which is otherwise the recording's own orientation.
        params: The robot's ROS parameter file.
        node: The filter's name in that file, if several could be it.
        options: The flags of `attitude replay` for reading, such as imu_topic, start and end, and the
            settings of docs/settings.md, which override the file's.

    Raises a ValueError that names the cause if the recording cannot be read.
    """
    known = [*_OPTIONS, *_PARAMETERS, "base_frame"]
    if unknown := sorted(options.keys() - known):
        near = get_close_matches(unknown[0], known, 1)
        hint = f"Did you mean {near[0]}?" if near else f"Those for reading are {', '.join(sorted(_OPTIONS))}."
        raise InputError(f"There is no option {unknown[0]!r}. {hint}")
    overrides = {
        name: _PARAMETERS[name].check(value) if name in _PARAMETERS else value
        for name, value in options.items()
        if name not in _OPTIONS
    }
    robot = load_robot(params, node, overrides)
    reading = {name: value for name, value in options.items() if name in _OPTIONS and value is not None}
    names = reading.pop("columns", ())
    reading["columns"] = tuple(names.split(",") if isinstance(names, str) else names)
    with open_recording(path, robot.read_options(ReadOptions(**reading))) as recording:
        samples = recording.read()
        result = Recorded(t=samples.t, gyro=samples.gyro, accel=samples.accel)
        columns = {name: column for name, column in vars(samples).items() if column is not None}
        result |= {aid.name: columns[aid.name] for aid in (FIELD, *AIDS) if aid.name in columns}
        for keyword in ("age", "sigma"):
            if given := {
                aid.name: columns[name] for aid in AIDS if (name := getattr(aid, keyword)) in columns
            }:
                result[keyword] = given
        if samples.arrival_ns is not None:
            result["arrival"] = samples.arrival_ns * NANOSECOND
        origin_ns = int(samples.stamp_ns[0])
        result |= robot.settings(recording, origin_ns)
        result.reference = None
        if reference:
            track = read_reference(recording, reference, origin_ns).track
            result.reference = Attitudes(track.t + origin_ns * NANOSECOND, track.wxyz)
        elif samples.reference is not None and np.isfinite(samples.reference).any():
            result.reference = Attitudes(samples.t, samples.reference)
        result.findings = list(recording.findings)
    return result
