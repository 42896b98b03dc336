"""A sensor's noise as text, as Kalibr's imu.yaml, and as one HTML page with its Allan deviation."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator
from html import escape

import numpy as np

from ..calibration.allan import Figure, Terms
from ..calibration.noise import Noise
from ..errors import InputError
from ..files import atomic_write
from .document import document, write_document
from .panels import GREY, XYZ

_KALIBR_HEADER = "# IMU noise for Kalibr, from `attitude noise` (format 1)"
_KALIBR_NAMES = {"accel": "accelerometer", "gyro": "gyroscope"}
_LABELS = {"density": "noise density", "instability": "bias instability", "walk": "random walk"}
_UNITS = {
    "gyro": {"density": "rad/s/√Hz", "instability": "rad/s", "walk": "rad/s²/√Hz"},
    "accel": {"density": "m/s²/√Hz", "instability": "m/s²", "walk": "m/s³/√Hz"},
}
_COLOURS = dict(zip("xyz", XYZ, strict=True))
_TOO_SHORT = (
    "The recording is too short to show a figure marked <, which is an upper bound. Record some hours."
)


def noise_lines(noise: Noise) -> Iterator[str]:
    yield _span(noise)
    for sensor, axes in noise.terms.items():
        yield f"\n{sensor:18}" + "".join(f"{name:>11}" for name in (*axes, "RMS"))
        for term, label in _LABELS.items():
            figures = [*(getattr(terms, term) for terms in axes.values()), overall(axes, term)]
            cells = "".join(f"{'<' * each.bound + format(each.value, '.2e'):>11}" for each in figures)
            yield f"  {label:16}{cells}  {_UNITS[sensor][term]}"


def node_lines(noise: Noise) -> Iterator[str]:
    """The node's parameters, which have Kalibr's names."""
    yield "For the node to fill in covariances that the driver leaves at zero:"
    for sensor, axes in noise.terms.items():
        yield f"  {_KALIBR_NAMES[sensor]}_noise_density: {overall(axes, 'density').value:.3e}"


def noise_notes(noise: Noise) -> list[str]:
    bounded = any(
        terms.walk.bound or terms.instability.bound
        for axes in noise.terms.values()
        for terms in axes.values()
    )
    return noise.notes + [_TOO_SHORT] * bounded


def overall(axes: dict[str, Terms], term: str) -> Figure:
    """One figure for all axes: their RMS."""
    figures = [getattr(terms, term) for terms in axes.values()]
    return Figure(
        float(np.sqrt(np.mean([each.value**2 for each in figures]))), any(each.bound for each in figures)
    )


def check_kalibr_output(path: str) -> None:
    """A calibration is often named imu.yaml too, and a file of Kalibr's may have been tuned by hand."""
    if os.path.isfile(path) and os.path.getsize(path):
        with open(path, "rb") as file:
            if file.read(len(_KALIBR_HEADER)) != _KALIBR_HEADER.encode():
                raise InputError(
                    f"{path} was not written by `attitude noise`, and is left as it is. Choose another name."
                )


def write_kalibr(path: str, noise: Noise, topic: str) -> None:
    lines = [_KALIBR_HEADER, f"# {_span(noise)}. Each figure is the RMS over the axes."]
    for sensor, name in _KALIBR_NAMES.items():
        for term in ("density", "walk"):
            figure = overall(noise.terms[sensor], term)
            caveat = "  # an upper bound: the recording is too short to show it" * figure.bound
            lines.append(f"{name}_{_LABELS[term].replace(' ', '_')}: {figure.value:.3e}{caveat}")
    lines.append(f"rostopic: {json.dumps(topic)}" if topic else "rostopic: /imu0  # name the IMU's topic")
    lines.append(f"update_rate: {noise.rate:.2f}\n")
    with atomic_write(path) as draft:
        draft.write_text("\n".join(lines), encoding="utf-8")


def write_noise_page(path: str, noise: Noise, title: str) -> None:
    parts = {
        "figures": escape("\n".join(noise_lines(noise))),
        "notes": "".join(f"<p>{escape(note)}</p>" for note in noise_notes(noise)),
    }
    plots = [_plot(noise, sensor) for sensor in noise.terms]
    write_document(
        path, document("noise", title, parts, command="attitude noise", plots=plots, scripts=["noise.js"])
    )


def _plot(noise: Noise, sensor: str) -> dict[str, object]:
    tau, deviation = noise.tau, noise.deviation[sensor]
    curves = [
        {"name": name, "y": axis.tolist(), "line": {"color": _COLOURS[name]}}
        for name, axis in deviation.items()
    ]
    for term, shape, dash in (("density", tau**-0.5, "dash"), ("walk", np.sqrt(tau / 3.0), "dot")):
        if not (figure := overall(noise.terms[sensor], term)).bound:
            line = {"color": GREY, "dash": dash, "width": 1}
            curves.append({"name": _LABELS[term], "y": (figure.value * shape).tolist(), "line": line})
    values = np.array(list(deviation.values()))
    return {
        "title": f"{sensor}: Allan deviation, {_UNITS[sensor]['instability']}",
        "range": np.log10([values.min() / 2.0, values.max() * 2.0]).tolist(),
        "traces": [{**curve, "x": tau.tolist(), "mode": "lines"} for curve in curves],
    }


def _span(noise: Noise) -> str:
    length = f"{noise.seconds / 3600.0:.1f} h" if noise.seconds >= 3600.0 else f"{noise.seconds:.0f} s"
    return f"{length} at rest, at {noise.rate:.1f} Hz"
