"""The baseline's file: JSON with a line for each part of a recording, so that its changes can be reviewed."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..files import atomic_write, locked
from ..samples import FloatArray
from .results import Alignment, Curves, Measured

FORMAT = "attitude test baseline"
# Format 1 has no `path` and no `frames`, and its attitudes and heading offsets leave yaw_offset out.
VERSION = 2
_LARGEST = 256 << 20  # bytes; a long recording takes 60 kB
_TELLING_STAMP = 10**9  # ns; many tables start at 0, but hardly two runs at one later stamp
_ERROR_DECIMALS = 3
# Times must still meet their samples, or an attitude would be interpolated.
_ATTITUDE_DECIMALS = 7


def load_baseline(path: str) -> dict[str, Measured]:
    try:
        with Path(path).open("rb") as file:
            data = file.read(_LARGEST + 1)
    except OSError as error:
        raise InputError(
            f"Cannot read the baseline {path}: {error.strerror}. --save-baseline writes one."
        ) from error
    if len(data) > _LARGEST:
        raise InputError(f"{path} is over {_LARGEST >> 20} MiB, which is the limit for a baseline.")
    try:
        document = json.loads(data)
        if document["format"] != FORMAT:
            raise ValueError
        if (version := int(document["version"])) <= VERSION:
            return {name: _measured(entry, _folder(path)) for name, entry in document["recordings"].items()}
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError):
        raise InputError(
            f"{path} is no baseline of `attitude test`, or is damaged, as by a merge. "
            "Restore it, or write another with --save-baseline."
        ) from None
    raise InputError(
        f"{path} is of format {version}, and this release reads up to {VERSION}. Update attitude_ros."
    )


def saved_so_far(path: str) -> dict[str, Measured]:
    """What a save to this path must keep. Raises InputError for a file that is no baseline."""
    if not os.path.isfile(path) or not os.path.getsize(path):
        return {}
    try:
        return load_baseline(path)
    except InputError:
        raise InputError(
            f"{path} is no baseline that this release reads, and is left as it is. "
            "Choose another name, or remove it."
        ) from None


def save_baseline(path: str, entries: Mapping[str, Measured]) -> list[str]:
    """Add to what the file has by now, as other runs may save to it too. Returns what to tell the user."""
    with locked(path):
        saved = saved_so_far(path)
        renamed = []
        for name, measured in entries.items():
            saved[own := _name_for(measured, name, saved)] = measured
            if own != name and name in saved:
                renamed.append(f"Another recording has the name {name} there, so this one is {own}.")
        _write(path, saved)
    others = len(saved) - len(entries)
    return [f"Saved {len(entries)} in {path}{f', beside {others} that it had' * bool(others)}.", *renamed]


def _name_for(measured: Measured, name: str, saved: Mapping[str, Measured]) -> str:
    """That of its earlier entry, or else its own, with as many of its folders as set it apart."""
    for earlier, entry in saved.items():
        if entry.path == measured.path:
            return earlier
    parts = Path(measured.path).parts
    for count in range(name.count("/") + 2, len(parts) + 1):
        if name not in saved or _has_moved(saved[name], measured):
            return name
        name = Path(*parts[-count:]).as_posix()
    return name


def _has_moved(earlier: Measured, now: Measured) -> bool:
    """Whether an entry is of this recording, in a place that it has left."""
    if os.path.exists(earlier.path):
        return os.path.samefile(earlier.path, now.path)
    could_be_any = bool(earlier.path) and now.first_stamp_ns < _TELLING_STAMP
    return earlier.first_stamp_ns == now.first_stamp_ns and not could_be_any


def _folder(path: str) -> str:
    return os.path.dirname(os.path.abspath(path))


def _write(path: str, entries: Mapping[str, Measured]) -> None:
    blocks = []
    for name, measured in sorted(entries.items()):
        entry = _entry(measured, _folder(path))
        lines = (f"      {json.dumps(key)}: {json.dumps(value)}" for key, value in entry.items())
        blocks.append(f"    {json.dumps(name)}: {{\n" + ",\n".join(lines) + "\n    }")
    head = f'{{\n  "format": "{FORMAT}",\n  "version": {VERSION},\n  "recordings": {{\n'
    with atomic_write(path) as draft:
        draft.write_text(head + ",\n".join(blocks) + "\n  }\n}\n", encoding="utf-8")


def _entry(measured: Measured, folder: str) -> dict[str, Any]:
    entry: dict[str, Any] = {"first_stamp_ns": str(measured.first_stamp_ns), "scope": measured.scope}
    if measured.path:
        entry |= {"path": os.path.relpath(measured.path, folder), "frames": measured.frames}
    errors = measured.attitudes is None  # otherwise any errors are against the baseline that this replaces
    figures = {key: value for key, value in measured.figures.items() if errors or "_deg" not in key}
    entry["figures"] = {key: float(f"{value:.6g}") for key, value in figures.items()}
    entry["findings"] = {code: int(count) for code, count in measured.findings.items()}
    if measured.attitudes is not None:
        entry["attitudes"] = measured.attitudes.round(_ATTITUDE_DECIMALS).tolist()
    elif measured.alignment and measured.curves:
        entry["alignment"] = asdict(measured.alignment)
        entry["step_s"] = measured.curves.step
        entry["tilt_deg"], entry["heading_deg"] = map(
            _listed, (measured.curves.tilt, measured.curves.heading)
        )
    return entry


def _listed(curve: FloatArray) -> list[float | None]:
    return [None if math.isnan(value) else value for value in curve.round(_ERROR_DECIMALS).tolist()]


def _measured(entry: Mapping[str, Any], folder: str) -> Measured:
    alignment = curves = attitudes = None
    if "attitudes" in entry:
        attitudes = np.array(entry["attitudes"], float).reshape(-1, 5)
    else:
        saved = entry["alignment"]
        roll, pitch, yaw = map(_finite, saved["mount_rpy_deg"])
        origin = {name: str(word) for name, word in saved["origin"].items()}
        offset = _finite(saved["heading_offset_deg"])
        alignment = Alignment(_finite(saved["delay_s"]), [roll, pitch, yaw], offset, origin)
        tilt, heading = np.array([entry["tilt_deg"], entry["heading_deg"]], float).reshape(2, -1)
        curves = Curves(max(_finite(entry["step_s"]), 1.0), tilt, heading)
    figures = {key: _finite(value) for key, value in entry["figures"].items()}
    findings = {code: int(count) for code, count in entry["findings"].items()}
    frames = {name: str(value) for name, value in entry.get("frames", {}).items()}
    path = os.path.normpath(os.path.join(folder, entry["path"])) if "path" in entry else ""
    stamp_ns, scope = int(entry["first_stamp_ns"]), str(entry["scope"])
    return Measured(stamp_ns, scope, figures, findings, alignment, curves, attitudes, frames, path)


def _finite(value: Any) -> float:
    if not math.isfinite(value):
        raise ValueError
    return float(value)
