"""The words that the terminal and the page share."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..diagnosis.health import AtRest, Health, Timing
from ..estimation.findings import Diagnosis
from ..figures import field_unit, triple
from ..interface.presentation import World

_SOURCES = {"stamps": "", "arrival": ", by arrival times", "constant_dt": ", as set by constant_dt"}


class Frame(NamedTuple):
    """The world in which angles are shown: that of the outputs."""

    world_frame: str = "enu"
    yaw_offset: float = 0.0  # rad
    orientation_stddev: float = 0.0  # rad

    @staticmethod
    def of(options: Mapping[str, Any]) -> Frame:
        """From the node's parameters, as far as they were given."""
        return Frame(**{name: options[name] for name in Frame._fields if name in options})

    @property
    def world(self) -> World:
        return World(*self)

    def __str__(self) -> str:
        offset = f", with a yaw_offset of {math.degrees(self.yaw_offset):.1f}°" if self.yaw_offset else ""
        return self.world_frame.upper() + offset


def outcome(diagnosis: Diagnosis) -> str:
    """The class of a page's verdict. It is green only if all was tested, and nothing assumed."""
    if diagnosis.findings:
        return "faulty"
    return "undecided" if diagnosis.untested or diagnosis.request.assumed else "sound"


def scope(diagnosis: Diagnosis) -> list[tuple[str, str]]:
    """What was and was not tested, as labels and values."""
    groups = (("tested", diagnosis.tested), ("not shown", diagnosis.untested))
    return [("" if index else label, text) for label, texts in groups for index, text in enumerate(texts)]


def cures(diagnosis: Diagnosis, *, tried: bool = True, measured: bool = False) -> list[tuple[str, str]]:
    """What to run and what to give the node, each as a caption and a text to copy.

    A live source's cure has not been `tried`. If `measured`, the measurements are those with the cure.
    """
    blocks, parameters = [], diagnosis.parameters
    if diagnosis.command:
        left = (
            f"these are left: {', '.join(diagnosis.remaining)}"
            if diagnosis.remaining
            else "no finding is left"
        )
        caption = f"Checked again as below, {left}." if tried else "Start it again as below."
        blocks.append((caption + " The measurements are from that run." * measured, diagnosis.command))
    if parameters and (diagnosis.cure or diagnosis.request.assumed):
        # JSON's strings, lists and booleans are YAML too.
        lines = [f"    {name}: {json.dumps(value, ensure_ascii=False)}" for name, value in parameters.items()]
        blocks.append(("For a launch file:", f"parameters=[{parameters!r}]"))
        blocks.append(("For a parameter file:", "\n".join(["/**:", "  ros__parameters:", *lines])))
    return blocks


def measurements(health: Health) -> list[tuple[str, str]]:
    """Labels and values."""
    length = "" if health.timing.rate is None else f" over {health.seconds:,.1f} s"
    rows = [("Samples", f"{health.samples:,}{length}"), *_timing(health.timing)]
    if health.rest is None:
        return [*rows, ("At rest", "never; leave the sensor still for 5 s to measure its noise and bias")]
    return [*rows, *_rest(health.rest)]


def _timing(timing: Timing) -> list[tuple[str, str]]:
    if timing.rate is None or timing.jitter is None or timing.longest_step is None:
        return [("Rate", "unknown: nothing tells the time between samples")]
    mag = "" if timing.mag_rate is None else f"; magnetometer {timing.mag_rate:.1f} Hz"
    gaps = f"{timing.gaps:,}, with {timing.gap_seconds:.2f} s lost" if timing.gaps else "none"
    return [
        ("Rate", f"{timing.rate:.1f} Hz{_SOURCES[timing.source]}{mag}"),
        (
            "Jitter",
            f"{timing.jitter * 1e3:.3f} ms RMS; the longest step is {timing.longest_step * 1e3:.1f} ms",
        ),
        ("Gaps", gaps),
    ]


def _rest(rest: AtRest) -> list[tuple[str, str]]:
    bias = np.degrees(np.linalg.norm(rest.gyro_bias))
    rows = [
        ("At rest", f"{rest.seconds:.1f} s"),
        ("Gyro bias", f"{triple(rest.gyro_bias, 5)} rad/s ({bias:.2f}°/s in all)"),
        ("Gyro noise", f"{triple(rest.gyro_std, 5, sign='')} rad/s RMS; {rest.gyro_noise:.1e} rad/s/√Hz"),
        ("Gravity", f"{rest.gravity:.3f} m/s²"),
        ("Accel noise", f"{triple(rest.accel_std, 4, sign='')} m/s² RMS; {rest.accel_noise:.1e} m/s²/√Hz"),
    ]
    if rest.field is not None and rest.mag_std is not None:
        scale, unit = field_unit(rest.field)
        noise = " ".join(f"{std * scale:.2g}" for std in rest.mag_std)
        rows.append(("Field", f"{rest.field * scale:.4g} {unit}; noise {noise} RMS"))
    return rows
