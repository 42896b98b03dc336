"""Runs the filter over one recording, and measures it against its reference."""

from __future__ import annotations

import math
import os
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..estimation.remap import UNCHANGED
from ..figures import triple
from ..recordings import open_recording
from .comparison import Comparison, Known, compare_tracks
from .method import EARLIER, OWN, Method, choose_reference
from .parameters import Robot
from .results import MOST_BINS, Alignment, Contender, Curves, Measured, Result
from .run import Run
from .tracks import ROUNDING, Track, turned_by

_OURS = "attitude_ros"
_SAVED = "the baseline's attitudes"
# Two runs of the filter over the same samples differ by nothing but their errors.
_SAME_SAMPLES = Known(0.0, (0.0, 0.0, 0.0), 0.0)
_WELL_COVERED = 0.9  # a reference that covers a smaller share of the time draws a note
_UPSIDE_DOWN = math.radians(150.0)


def measure(result: Result, method: Method, earlier: str | None = None) -> None:
    """Fill in a result that has its path, and its baseline if there is one. Raises InputError."""
    options = method.robot.read_options(method.read_options)
    with open_recording(result.path, options) as recording:
        run = Run(recording, method.robot, method.peers)
        result.samples, result.seconds, result.start = run.health.samples, run.health.seconds, recording.start
        result.findings = run.findings
        result.first_seen = {code: result.start + seconds for code, seconds in run.first_seen.items()}
        if run.stride > 1:
            result.notes.append(f"It is so long that only one sample in {run.stride} is compared.")
        result.reference, track, known = choose_reference(result, recording, run, method, earlier)
    span = f"from {options.start:g} s" + (f" to {options.end:g} s" if options.end < math.inf else "")
    scope = f"{result.reference or 'no reference'}, {span}, settling for {known.settle:g} s"
    counts = {finding.code: finding.count for finding in run.findings}
    frames, path = _frames(method.robot, run, known), os.path.abspath(result.path)
    measured = Measured(run.first_stamp_ns, scope, _sensor_figures(run), counts, frames=frames, path=path)
    before = result.before if result.before and result.before.scope == scope else None
    if before and before.first_stamp_ns != run.first_stamp_ns:
        result.notes.append("It is not the run of the baseline, so only their figures are compared.")
        before = None
    if before and not before.frames:
        before = _from_format_1(before, method.robot, result.notes)
    if method.peers and result.reference in ("", EARLIER):
        result.notes.append("--peers needs the truth to measure against. Name it with --reference.")
    frozen: set[str] = set()
    if track is None:
        rows = np.unique(np.linspace(0, len(run.track) - 1, _bins(run) + 1).astype(int))
        measured = replace(measured, attitudes=np.column_stack([run.track.t[rows], run.track.wxyz[rows]]))
        if before and before.attitudes is not None:
            result.reference, track = _SAVED, Track(before.attitudes[:, 0], before.attitudes[:, 1:])
            known = replace(_SAME_SAMPLES, settle=known.settle)
    elif before and before.alignment:
        known, frozen = _as_in_baseline(known, before.alignment)
    result.measured = measured
    if track is None:
        return
    comparison = compare_tracks(run.track, track, known)
    origin = comparison.origin | {name: _from_baseline(before, name) for name in frozen}
    result.measured = replace(
        measured,
        figures=_error_figures(comparison) | measured.figures,
        alignment=_alignment(comparison, origin),
        curves=_curves(comparison, run),
    )
    _add_notes(result, comparison, known.settle)
    if method.peers and result.reference not in (_SAVED, EARLIER):
        _add_contenders(
            result, run, track, replace(known, delay=comparison.delay, mount_rpy=comparison.mount_rpy)
        )


def _add_contenders(result: Result, run: Run, reference: Track, known: Known) -> None:
    """All have our delay and mount, which come from the gyro alone. Each has a heading offset of its own."""
    known = replace(known, heading_offset="median" if run.is_north_seeking else "start")
    own = {OWN: run.own} if result.reference != OWN and len(run.own) > 1 else {}
    for name, track in ({_OURS: run.track} | own | run.peers).items():
        # A driver may give its orientation in the axes that a remap corrects, or in the corrected ones.
        is_remapped = name == OWN and run.settings.get("gyro_axes", UNCHANGED) != UNCHANGED
        try:
            comparison = compare_tracks(
                track, reference, replace(known, mount_rpy=None) if is_remapped else known
            )
        except InputError as error:
            result.notes.append(f"The table of filters leaves out {name}. {error}")
        else:
            result.contenders[name] = Contender(_error_figures(comparison), _curves(comparison, run))


def _frames(robot: Robot, run: Run, known: Known) -> dict[str, str]:
    frames, mount = {"world_frame": robot.value("world_frame")}, run.settings.get("mount_rpy")
    if mount is None or known.mount_rpy != tuple(mount):  # otherwise a wrong one counts as error
        frames["mount_rpy"] = triple(mount or (0.0, 0.0, 0.0), 3, sign="-")
    return frames


def _from_format_1(before: Measured, robot: Robot, notes: list[str]) -> Measured:
    """It was measured without yaw_offset, so today's is taken to be the one that it had."""
    yaw, alignment, attitudes = robot.enu_yaw_offset, before.alignment, before.attitudes
    notes.append(
        "Its baseline is of format 1, so a change of yaw_offset or world_frame is not judged. Save it again."
    )
    if alignment:
        alignment = replace(alignment, heading_offset_deg=alignment.heading_offset_deg + math.degrees(yaw))
    if attitudes is not None:
        attitudes = np.column_stack([attitudes[:, 0], turned_by(yaw, attitudes[:, 1:])])
    return replace(before, alignment=alignment, attitudes=attitudes)


def _as_in_baseline(known: Known, saved: Alignment) -> tuple[Known, set[str]]:
    """A new fit could take up a new error, such as a wrong declination. Also returns what was taken over."""
    frozen = set()
    if known.delay is None:
        known = replace(known, delay=saved.delay_s)
        frozen.add("delay")
    if known.mount_rpy is None:
        roll, pitch, yaw = map(math.radians, saved.mount_rpy_deg)
        known = replace(known, mount_rpy=(roll, pitch, yaw))
        frozen.add("mount")
    if isinstance(known.heading_offset, str):
        known = replace(known, heading_offset=math.radians(saved.heading_offset_deg))
        frozen.add("heading_offset")
    return known, frozen


def _from_baseline(before: Measured | None, name: str) -> str:
    assert before
    assert before.alignment
    return before.alignment.origin.get(name, "found").partition(",")[0] + ", from the baseline"


def _sensor_figures(run: Run) -> dict[str, float]:
    health, figures = run.health, {}
    if health.timing.rate and health.seconds:
        figures["rate_hz"] = (health.samples - 1) / health.seconds  # lost samples lower it
    if health.rest:
        figures |= {"gyro_noise": health.rest.gyro_noise, "accel_noise": health.rest.accel_noise}
    return {key: value for key, value in figures.items() if math.isfinite(value)}


def _error_figures(comparison: Comparison) -> dict[str, float]:
    names = ("tilt_rms", "tilt_max", "heading_rms", "heading_max")
    figures = {f"{name}_deg": math.degrees(getattr(comparison, name)) for name in names}
    return figures | {"drift_deg_per_min": 60.0 * math.degrees(comparison.drift)}


def _alignment(comparison: Comparison, origin: dict[str, str]) -> Alignment:
    mount = [math.degrees(angle) for angle in comparison.mount_rpy]
    return Alignment(comparison.delay, mount, math.degrees(comparison.heading_offset), origin)


def _bins(run: Run) -> int:
    return min(math.floor(run.health.seconds) + 1, MOST_BINS)


def _curves(comparison: Comparison, run: Run) -> Curves:
    count, step = _bins(run), max(1.0, run.health.seconds / MOST_BINS)
    bins = np.clip((comparison.t + ROUNDING) // step, 0, count - 1).astype(int)
    tilt, heading = np.full((2, count), np.nan)
    np.fmax.at(tilt, bins, np.degrees(comparison.tilt))
    np.fmax.at(heading, bins, np.degrees(np.abs(comparison.heading)))
    return Curves(step, tilt, heading)


def _add_notes(result: Result, comparison: Comparison, settle: float) -> None:
    steps = np.diff(comparison.t)
    covered = float(steps[steps <= max(1.0, 4.0 * np.median(steps))].sum())
    result.compared = min(covered / max(result.seconds - settle, covered), 1.0)
    if result.reference in (_SAVED, EARLIER):
        result.notes.append(f"The errors are differences from {result.reference}, so nothing is fitted.")
    else:
        result.notes += comparison.notes
    if result.compared < _WELL_COVERED:
        result.notes.append(f"The reference covers only {result.compared:.0%} of the time.")
    if comparison.tilt_rms > _UPSIDE_DOWN:
        result.notes.append(
            "The two are upside down to each other. Check the signs of the IMU's axes, and whether the "
            "reference needs --reference-world ned."
        )
