"""The Sensor Logger app, which spreads the acceleration over several files, differently on each platform.

Its conventions are in https://github.com/tszheichoi/awesome-sensor-logger (UNITS.md and CROSSPLATFORM.md).
"""

import re
from dataclasses import replace
from itertools import islice

from ...core.maths.gravity import GRAVITY
from ...estimation.findings import Finding
from .columns import simplify
from .reader import Source
from .text import TextFile

_METADATA_LINES = 20


def is_sensor_logger(source: Source) -> bool:
    return "seconds_elapsed" in map(simplify, source.table.names)


def acceleration(found: list[Source], files: list[TextFile]) -> tuple[list[Source], list[Finding]]:
    """The sources whose sum is the acceleration with gravity, in m/s² and with the usual sign."""
    by_file = {simplify(source.table.name.stem): source for source in found}
    if "totalacceleration" in by_file:  # only Android has it
        return [by_file["totalacceleration"]], []
    apple = _has_apple_conventions(files)
    if by_file.keys() >= {"accelerometer", "gravity"}:
        parts = [
            replace(by_file[name], factor=-1.0 if apple else 1.0) for name in ("accelerometer", "gravity")
        ]
    elif "accelerometeruncalibrated" in by_file:
        parts = [replace(by_file["accelerometeruncalibrated"], factor=-GRAVITY if apple else 1.0)]
    else:
        source = by_file.get("accelerometer", found[0])
        message = (
            f"Sensor Logger takes gravity out of {source.table.name.name}. Record its Gravity sensor too, so "
            "that the export has Gravity.csv or TotalAcceleration.csv."
        )
        return [source], [Finding("no_gravity", message)]
    if apple is None:
        message = (
            "There is no Metadata.csv to say which phone this is from, so Android's signs are assumed. "
            "For an iPhone without standardised frames, add that file, or --accel-axes=-x,-y,-z."
        )
        return parts, [Finding("axes", message)]
    return parts, []


def _has_apple_conventions(files: list[TextFile]) -> bool | None:
    """iOS has the opposite sign, unless the app was told to standardise. None if the files do not say."""
    for file in files:
        if simplify(file.name.stem) == "metadata":
            text = "\n".join(islice(file.lines(), _METADATA_LINES)).lower()
            cells = {cell.strip(' "') for cell in re.split("[,;\t\n]", text)}
            return "ios" in cells and "true" not in cells
    return None
