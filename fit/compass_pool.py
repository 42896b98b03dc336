"""The stretches for the compass's fit: what the compiled core hands to heading, block by block."""

from __future__ import annotations

import numpy as np

from attitude_ros import geometry
from attitude_ros.estimation.smoothing.pieces import sliced
from attitude_ros.estimation.stream import Stream
from attitude_ros.native.base import Outputs, Rows
from attitude_ros.simulation.fields import motor_field, phone_calibration, random_disturbance, random_field
from attitude_ros.simulation.sensor import Sensor, read_field
from attitude_ros.simulation.signals import Dice

from . import runs
from .blocks import samples_in_block
from .pool import BODY_SHARES, SETTLED, Stretch, run_vqf
from .records import Array, Layout
from .spoil import spoil

# Compasses are most often on things that are carried, or that stay in one place.
COMPASS_SHARES = BODY_SHARES | {
    "hand": 260,
    "walker": 260,
    "gimbal": 110,
    "hovering": 60,
    "arm": 70,
    "creeping": 50,
    "turntable": 50,
    "parked": 60,
    "moored": 3,
}

# These two have the names of the core's fields.
MOTION = Layout(
    seconds=1,
    rate=3,
    axes=9,
    correction=2,
    tilt_variance=1,
    step=1,
    step_variance=1,
    bias_step=1,
    bias_variance=1,
    gain_variance=1,
    resting=1,
)
FIELD = Layout(weight=1, mean=3, axes=9)
HANDED = Layout(motion=MOTION.size, field=FIELD.size, true_offset=1, scored=1)
USE = Layout(
    motion=MOTION.size,  # these two are the first block's
    field=FIELD.size,
    free_iron=1,
    upward=1,  # the Earth's true field along the vertical, in the filter's unit
    peer=1,  # VQF's mean square error
    peer_peak=1,  # and its mean fourth power
)


def compass_stretch(kind: str, dice: Dice) -> Stretch:
    run = runs.simulated(kind, dice)
    path, read = run.path, spoil(run, dice, np.zeros(len(run.path.t)))
    earth = random_field(dice, path)
    mag, has_iron = _read_compass(run, earth, dice, read.perfect)
    size = samples_in_block(path.rate, reduced=False)
    ends = np.arange(size, len(path.t) - size, size)
    motion, field, wxyz = _hand_over(
        Rows(np.full(len(mag), 1.0 / path.rate), None, read.gyro, read.accel, mag), ends
    )
    peer = _turn_to(path.wxyz[ends], run_vqf(path.rate, read, np.nan_to_num(mag))["quat9D"][ends])
    scored = path.t[ends] > SETTLED
    first, unit = int(np.argmax(field[:, 0])), np.linalg.norm(mag[np.isfinite(mag[:, 0])][0])
    fields = {
        "motion": motion,
        "field": field,
        "true_offset": _turn_to(path.wxyz[ends], wxyz),
        "scored": scored,
    }
    use = {
        "motion": motion[first],
        "field": field[first],
        "free_iron": has_iron or dice.chance(0.75),
        "upward": geometry.quat_rotate(path.wxyz[ends], earth[ends])[:, 2].mean() / unit,
        "peer": np.mean(peer[scored] ** 2),
        "peer_peak": np.mean(peer[scored] ** 4),
    }
    return Stretch(USE.rows(1, use), HANDED.rows(len(ends), fields)[first:])


def _hand_over(rows: Rows, ends: Array) -> tuple[Array, Array, Array]:
    """Each block's MOTION and FIELD, and the attitude in tilt's frame at its end."""
    stream, count = Stream(), len(rows.gyro)
    stream._core.filter.unturned = True
    parts = {"filter.stages.heading.model.motion": MOTION, "filter.stages.heading.compass.field": FIELD}
    seen: dict[str, list[object]] = {f"{part}.{name}": [] for part in parts for name in parts[part].slices}
    outputs = Outputs(
        np.empty((count, 4)), np.empty((count, 3, 3)), np.empty((count, 3)), np.empty(count, np.int32)
    )
    start = 0
    for stop in (ends + ends[0]).tolist():  # a block is corrected during the next
        start, _ = stream._run_rows(
            start, sliced(rows, 0, stop), Outputs._make(each[:stop] for each in outputs), None
        )
        for path, values in seen.items():
            values.append(stream._get(path))
    motion, field = (
        np.column_stack([seen[f"{part}.{name}"] for name in layout.slices]) for part, layout in parts.items()
    )
    return motion, field, outputs.wxyz[ends]


def _turn_to(truth: Array, wxyz: Array) -> Array:
    """About the vertical, rad."""
    w, _, _, z = geometry.quat_multiply(truth, geometry.quat_conjugate(wxyz)).T
    return np.asarray(np.angle((w + 1j * z) ** 2))


def _read_compass(run: runs.Run, field: Array, dice: Dice, perfect: bool) -> tuple[Array, bool]:
    """NaN where there is no reading.

    Also says whether the compass has more iron than a calibration leaves.
    """
    path, sensor = run.path, Sensor()
    disturbed, has_iron = dice.chance(0.3 if perfect else 0.5), dice.chance(0.2) and not perfect
    if not perfect:
        sensor = Sensor(
            mag_noise=dice.size(0.002, 0.02),
            soft_iron=np.eye(3) + dice.random.normal(0.0, dice.size(0.002, 0.04), (3, 3)),
            hard_iron=dice.vector(0.06 if dice.chance(0.5) else 0.3, 2.0)
            if has_iron
            else dice.vector(0.001, 0.03),
            mag_delay=dice.size(0.002, 0.1) * dice.chance(0.5),
        )
        if run.body.motor or (run.body.rotors and dice.chance(0.4)):
            field, disturbed = field + motor_field(dice, path, 0.1), dice.chance(0.2)
        if run.body.phone and dice.chance(0.6):  # its own calibration keeps changing, or is a poor one
            field = field + (
                phone_calibration(dice, path.t) if dice.chance(0.55) else dice.vector(0.02, 0.15)
            )
    if disturbed:
        field = field + random_disturbance(dice, path)
    mag = read_field(path.t, field, sensor, dice.random)
    if dice.chance(0.3):  # a slower sensor, whose last reading may be repeated
        every = max(1, round(path.rate / dice.size(4.0, 50.0)))
        mag = mag[np.arange(len(mag)) // every * every]
        mag[(np.arange(len(mag)) % every != 0) & dice.chance(0.6)] = np.nan
    if dice.chance(0.08):
        start = dice.between(5.0, path.t[-1])
        mag[(path.t > start) & (path.t < start + dice.size(2.0, 100.0))] = np.nan
    return mag, has_iron
