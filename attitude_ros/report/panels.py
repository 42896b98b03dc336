"""What the page plots. Nothing here holds a user's text, so the plotting library never sees any."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..aids import AIDS
from ..core import status
from ..estimation.settings import Settings
from ..figures import field_unit
from ..interface.presentation import IDENTITY
from ..samples import FloatArray
from .signals import Signals
from .summary import Frame
from .thinning import encode

# Red, green and blue for x, y and z, as in RViz. Each colour shows on a light page and on a dark one.
XYZ = ("#dc4c42", "#2e9b4a", "#3d7fe0")
VIOLET, GREY = "#9467d6", "#8792a0"
ANGLES = ("Roll", "Pitch", "Yaw")


class Band(NamedTuple):
    label: str
    mask: int
    colour: str
    shade: bool = False  # it also tints the plots


# A bit of the page's own, on the point after a hole. Its band alone is drawn across the hole.
_HOLE = 1 << 30
BANDS = (
    Band("no samples", _HOLE, GREY, shade=True),
    Band("at rest", status.REST, "#3b9ec4", shade=True),
    Band("field disturbed", status.MAG_DISTURBED, "#e8940c", shade=True),
    Band("field used", status.MAG_USED, "#6aa86f"),
    Band("speed used", status.SPEED_USED, "#6aa86f"),
    Band("heading used", status.HEADING_USED, "#6aa86f"),
    Band("no usable field", status.MAG_UNUSABLE, "#e8940c"),
    Band("speed rejected", status.SPEED_REJECTED, "#e8940c"),
    Band("bad stamp", status.BAD_STAMP, "#e8940c"),
    Band("gap", status.GAP, "#c0392b"),
    Band("clock jump", status.TIME_JUMP, "#c0392b"),
    Band("bad value", status.INVALID_SAMPLE, "#c0392b"),
    Band("gyro clipped", status.SATURATED, "#c0392b"),
    Band("frozen", status.FROZEN, "#c0392b"),
    Band("no gravity", status.NO_TILT, "#c0392b"),
)


class Line(NamedTuple):
    name: str
    colour: str
    values: FloatArray
    sigma: FloatArray | None = None


class Panel(NamedTuple):
    title: str
    unit: str
    lines: list[Line]
    note: str = ""
    log: bool = False


def plot_data(signals: Signals, settings: Settings, frame: Frame, start: float) -> dict[str, Any]:
    """Everything that the page's script needs, ready for JSON. Its times count from `start`, s."""
    bits = signals["status"].astype(np.int32)
    bits[signals.holes] |= _HOLE
    seen = int(np.bitwise_or.reduce(bits, axis=None))
    panels = (*_estimate_panels(signals, frame), *_signal_panels(signals, settings))
    return {
        "t": encode(start + signals["t"], "<f8"),
        "hole": _HOLE,
        "world": [float(part) for part in frame.world.attitude(IDENTITY)],
        "bucket": signals.bucket,
        "wxyz": encode(signals["estimate"]),
        "reference": encode(signals["reference"]) if "tilt" in signals else None,
        "status": encode(bits, "<i4"),
        "bands": [band._asdict() for band in BANDS if seen & band.mask or band.mask == status.REST],
        "panels": [{**panel._asdict(), "lines": list(map(_encoded, panel.lines))} for panel in panels],
    }


def _encoded(line: Line) -> dict[str, Any]:
    sigma = None if line.sigma is None else encode(line.sigma)
    return {**line._asdict(), "values": encode(line.values), "sigma": sigma}


def _estimate_panels(signals: Signals, frame: Frame) -> Iterator[Panel]:
    sigma, compared = signals["sigma"], "tilt" in signals
    for axis, name in enumerate(ANGLES):
        lines = [Line("estimate", XYZ[axis], signals.angle("estimate", axis), sigma[:, axis])]
        if compared:
            lines.insert(0, Line("recording's own", GREY, signals.angle("reference", axis)))
        yield Panel(name, "degrees", lines, note=f"in {frame} · shaded ±1σ")
    yield Panel("Sigma", "degrees", _xyz(sigma, [name.lower() for name in ANGLES]), log=True)
    if compared:
        words = signals.difference.describe()
        yield Panel("Tilt difference", "degrees", [Line("tilt", VIOLET, signals["tilt"])], words["tilt"])
        turn = np.where(signals["t"] < signals.difference.heading_since, np.nan, signals["turn"])
        yield Panel("Heading difference", "degrees", [Line("heading", VIOLET, turn)], words["heading"])
    yield Panel("Gyro bias", "°/s", _xyz(signals["bias"]), note="as learnt")


def _signal_panels(signals: Signals, settings: Settings) -> Iterator[Panel]:
    raw = "as recorded"
    yield Panel("Gyro", settings.gyro_unit, _xyz(signals["gyro"]), raw)
    yield Panel("Accelerometer", settings.accel_unit.replace("^2", "²"), _xyz(signals["accel"]), raw)
    if "mag" in signals:
        scale, unit = field_unit(float(np.nanmedian(signals["strength"])))
        lines = [*_xyz(signals["mag"] * scale), Line("strength", VIOLET, signals["strength"] * scale)]
        yield Panel("Magnetometer", unit, lines, raw)
    for aid in AIDS:
        if aid.name in signals:
            values = signals[aid.name]
            lines = _xyz(values, list(aid.parts)) if aid.parts else [Line(aid.name, VIOLET, values)]
            yield Panel(aid.label, {"rad": "degrees", "rad/s": "°/s"}.get(aid.unit, aid.unit), lines, raw)
    yield Panel("Time between samples", "ms", [Line("step", VIOLET, signals["step"] * 1e3)])


def _xyz(values: FloatArray, names: str | list[str] = "xyz") -> list[Line]:
    return [Line(*parts) for parts in zip(names, XYZ, values.T, strict=False)]
