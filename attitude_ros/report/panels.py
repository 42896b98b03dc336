"""What the page plots. Nothing here holds a user's text, so the plotting library never sees any."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .. import geometry
from ..calibration.stillness import is_usable
from ..core import status
from ..estimation.settings import Settings
from ..estimation.stream import Estimate
from ..estimation.timeline import Timeline
from ..figures import field_unit
from ..samples import FloatArray, Samples
from .thinning import Thinner

# Red, green and blue for x, y and z, as in RViz.
XYZ = ("#d1453b", "#2e9147", "#2f6fd0")
DARK, GREY = "#1f2933", "#8792a0"
ANGLES = ("Roll", "Pitch", "Yaw")
# A sigma beyond half a turn says no more than half a turn does.
MAX_SIGMA = 180.0  # degrees


class Band(NamedTuple):
    label: str
    mask: int
    colour: str
    shade: bool = False  # it also tints the plots


BANDS = (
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


def plot_data(samples: Samples, estimate: Estimate, settings: Settings) -> dict[str, Any]:
    """Everything that the page's script needs, ready for JSON."""
    steps = Timeline(samples, settings.constant_dt).steps(samples)
    thinner = Thinner(len(samples))
    reference = _reference(samples)
    seen = int(np.bitwise_or.reduce(estimate.status))
    panels = (*_estimate_panels(estimate, reference), *_signal_panels(samples, steps, settings))
    return {
        "t": thinner.exact(np.cumsum(steps), "<f8"),
        "bucket": thinner.bucket,
        "wxyz": thinner.exact(estimate.wxyz),
        "reference": None if reference is None else thinner.exact(reference),
        "status": thinner.flags(estimate.status),
        "bands": [band._asdict() for band in BANDS if seen & band.mask or band.mask == status.REST],
        "panels": [
            {**panel._asdict(), "lines": [_thin(line, thinner) for line in panel.lines]} for panel in panels
        ],
    }


def _thin(line: Line, thinner: Thinner) -> dict[str, Any]:
    sigma = None if line.sigma is None else thinner.extremes(line.sigma)
    return {**line._asdict(), "values": thinner.extremes(line.values), "sigma": sigma}


def _reference(samples: Samples) -> FloatArray | None:
    """The recording's own orientation as unit quaternions, with NaN where it has none."""
    if samples.reference is None or not (usable := is_usable(samples.reference)).any():
        return None
    reference = np.full_like(samples.reference, np.nan)
    reference[usable] = geometry.quat_normalize(samples.reference[usable])
    return reference


def _estimate_panels(estimate: Estimate, reference: FloatArray | None) -> Iterator[Panel]:
    angles = geometry.euler_from_quat(estimate.wxyz, "sxyz")
    sigma = _angle_sigma(angles, estimate.covariance)
    theirs = np.full_like(angles, np.nan)
    if reference is not None:
        known = np.isfinite(reference[:, 0])
        theirs[known] = geometry.euler_from_quat(reference[known], "sxyz")
    for axis, name in enumerate(ANGLES):
        centre = _centre(angles[:, axis])
        lines = [Line("estimate", XYZ[axis], _degrees(angles[:, axis], centre), sigma[:, axis])]
        if reference is not None:
            lines.insert(0, Line("recording's own", GREY, _degrees(theirs[:, axis], centre)))
        yield Panel(name, "degrees", lines, note="shaded ±1σ")
    yield Panel("Sigma", "degrees", _xyz(sigma, [name.lower() for name in ANGLES]), log=True)
    if reference is not None:
        yield from _differences(estimate.wxyz, reference)
    yield Panel("Gyro bias", "°/s", _xyz(np.degrees(estimate.gyro_bias)), note="as learnt")


def _angle_sigma(angles: FloatArray, covariance: FloatArray) -> FloatArray:
    """Degrees. Unlike geometry's conversion, this runs on through gimbal lock, where it saturates."""
    _, pitch, yaw = angles.T
    zero = np.zeros_like(yaw)
    roll_row = np.column_stack([np.cos(yaw), np.sin(yaw), zero]) / np.cos(pitch)[:, None]
    pitch_row = np.column_stack([-np.sin(yaw), np.cos(yaw), zero])
    yaw_row = roll_row * np.sin(pitch)[:, None] + (0.0, 0.0, 1.0)
    variances = [np.einsum("ni,nij,nj->n", row, covariance, row) for row in (roll_row, pitch_row, yaw_row)]
    return np.asarray(np.minimum(np.degrees(np.sqrt(np.abs(variances))).T, MAX_SIGMA))


def _differences(wxyz: FloatArray, reference: FloatArray) -> Iterator[Panel]:
    known = np.isfinite(reference[:, 0])
    w, x, y, z = geometry.quat_multiply(wxyz[known], geometry.quat_conjugate(reference[known])).T
    tilt, heading = np.full((2, len(wxyz)), np.nan)
    tilt[known] = np.degrees(2.0 * np.arctan2(np.hypot(x, y), np.hypot(w, z)))
    # The two need not agree on where yaw is 0, and a constant offset would flatten the plot.
    turn = 2.0 * np.arctan2(z, w)
    offset = np.arctan2(np.sin(turn).mean(), np.cos(turn).mean())
    heading[known] = _degrees(turn - offset)
    theirs = "from the recording's own orientation"
    note = f"{np.sqrt(np.mean(tilt[known] ** 2)):.2f}° RMS {theirs}"
    yield Panel("Tilt difference", "degrees", [Line("tilt", DARK, tilt)], note)
    note = f"{heading[known].std():.2f}° RMS {theirs}, less a constant {np.degrees(offset):+.1f}°"
    yield Panel("Heading difference", "degrees", [Line("heading", DARK, heading)], note)


def _signal_panels(samples: Samples, steps: FloatArray, settings: Settings) -> Iterator[Panel]:
    raw = "as recorded"
    yield Panel("Gyro", settings.gyro_unit, _xyz(samples.gyro), raw)
    yield Panel("Accelerometer", settings.accel_unit.replace("^2", "²"), _xyz(samples.accel), raw)
    if samples.mag is not None and (usable := is_usable(samples.mag)).any():
        field = np.where(usable[:, None], samples.mag, np.nan)
        strength = np.linalg.norm(field, axis=1)
        scale, unit = field_unit(float(np.median(strength[usable])))
        yield Panel(
            "Magnetometer", unit, [*_xyz(field * scale), Line("strength", DARK, strength * scale)], raw
        )
    if samples.speed is not None:
        yield Panel("Speed", "m/s", [Line("forward", DARK, samples.speed)], raw)
    if samples.heading is not None:
        yield Panel("Outside heading", "degrees", [Line("yaw", DARK, np.degrees(samples.heading))], raw)
    yield Panel("Time between samples", "ms", [Line("step", DARK, np.append(np.nan, steps[1:] * 1e3))])


def _xyz(values: FloatArray, names: str | list[str] = "xyz") -> list[Line]:
    return [Line(*parts) for parts in zip(names, XYZ, values.T, strict=True)]


def _centre(angles: FloatArray) -> float:
    """0, or half a turn for an angle that stays near it, as when upside down, and would flicker in sign."""
    return np.pi if np.cos(angles).mean() < -0.5 else 0.0


def _degrees(angles: FloatArray, centre: float = 0.0) -> FloatArray:
    return np.asarray(np.degrees((angles - centre + np.pi) % (2.0 * np.pi) - np.pi + centre))
