"""Runs the filter over one recording, and measures it against its reference."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass, field, replace

import numpy as np

from .. import geometry
from ..errors import InputError
from ..estimation.frames import clean_frame
from ..estimation.presentation import IDENTITY
from ..estimation.remap import UNCHANGED
from ..figures import triple
from ..recordings import open_recording
from ..recordings.base import ReadOptions, Recording
from ..recordings.differences import NORTH_DELAY
from ..samples import FloatArray
from .alignment import MAX_DELAY
from .comparison import Comparison, Known, compare_tracks
from .parameters import Robot
from .references import Reference, candidates, read_earlier, read_reference, static_tree
from .results import MOST_BINS, Alignment, Contender, Curves, Measured, Result
from .run import Run
from .tracks import ROUNDING, Track, turned_by

NO_REFERENCE = "none"
_OURS = "attitude_ros"
_OWN = "its own orientation"
_EARLIER = "an earlier run"
_SAVED = "the baseline's attitudes"
# Two runs of the filter over the same samples differ by nothing but their errors.
_SAME_SAMPLES = Known(0.0, (0.0, 0.0, 0.0), 0.0)
_WELL_COVERED = 0.9  # a reference that covers a smaller share of the time draws a note
_UPSIDE_DOWN = math.radians(150.0)


@dataclass(frozen=True)
class Method:
    """How every recording is measured."""

    robot: Robot = field(default_factory=Robot)
    read_options: ReadOptions = field(default_factory=ReadOptions)
    reference: str | None = None  # a topic, PARENT:CHILD or NO_REFERENCE; None for the recording's own
    reference_world: str = "enu"
    known: Known = field(default_factory=Known)
    peers: bool = False  # other filters are measured beside ours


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
        result.reference, track, known = _reference(result, recording, run, method, earlier)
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
    if method.peers and result.reference in ("", _EARLIER):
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
    if method.peers and result.reference not in (_SAVED, _EARLIER):
        _add_contenders(
            result, run, track, replace(known, delay=comparison.delay, mount_rpy=comparison.mount_rpy)
        )


def _add_contenders(result: Result, run: Run, reference: Track, known: Known) -> None:
    """All have our delay and mount, which come from the gyro alone. Each has a heading offset of its own."""
    known = replace(known, heading_offset="median" if run.is_north_seeking else "start")
    own = {_OWN: run.own} if result.reference != _OWN and len(run.own) > 1 else {}
    for name, track in ({_OURS: run.track} | own | run.peers).items():
        # A driver may give its orientation in the axes that a remap corrects, or in the corrected ones.
        is_remapped = name == _OWN and run.settings.get("gyro_axes", UNCHANGED) != UNCHANGED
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


def _reference(
    result: Result, recording: Recording, run: Run, method: Method, earlier: str | None
) -> tuple[str, Track | None, Known]:
    """Its name, its track in ENU on our time axis, and what is known of how it is aligned."""
    known = method.known
    if earlier:
        reference = read_earlier(earlier, run.origin_ns)
        to_enu = geometry.quat_from_frames(IDENTITY, world=method.robot.value("world_frame"))
        offset = 0.0 if isinstance(known.heading_offset, str) else known.heading_offset
        same = Known(known.delay or 0.0, known.mount_rpy or (0.0, 0.0, 0.0), offset, known.settle)
        result.notes += reference.notes
        return _EARLIER, _turned(run.on_our_time(reference.track), to_enu), same
    if known.heading_offset == "start" and run.is_north_seeking:
        known = replace(known, heading_offset="median")
    # By the readings, and not by when the filter takes them, or one that never finds north would be spared.
    if 0.0 < run.north_from < math.inf:
        known = replace(known, heading_from=run.north_from + NORTH_DELAY)
        if run.north_from > NORTH_DELAY:
            since = recording.start + run.north_from
            result.notes.append(f"Nothing shows north before {since:.1f} s, so headings count from then.")
    to_enu = geometry.quat_from_frames(IDENTITY, world=method.reference_world)
    if method.reference is None and len(own := run.own) > 1:
        return _OWN, _turned(own, to_enu), replace(known, same_frame=True)
    if method.reference in (None, NO_REFERENCE):
        if method.reference is None and (topics := candidates(recording)):
            result.notes.append(
                f"It has no orientation of its own. --reference could be: {', '.join(topics)}."
            )
        return "", None, known
    assert method.reference
    reference = read_reference(recording, method.reference, run.origin_ns)
    result.notes += reference.notes
    if reference.body == recording.frame_id:
        known = replace(known, same_frame=True)
    elif known.mount_rpy is None:
        known = _with_declared_mount(known, recording, run, reference, result.notes)
    track, offset = run.on_our_time(reference.track), run.clock_offset(reference)
    if abs(offset) > MAX_DELAY / 2.0 and len(track) > 1:
        if abs(offset) > run.health.seconds / 2.0 and abs(known.delay or 0.0) <= MAX_DELAY:
            result.notes.append(
                f"The clock of {reference.label} is {offset:+.3f} s from the IMU's, by the times at which "
                "both were recorded. The delay is on top of that."
            )
            track = run.on_our_time(reference.track, offset)
        else:
            known = replace(known, clock_offset=offset)
    name = method.reference if ":" in method.reference else "/" + method.reference.lstrip("/")
    return name, _turned(track, to_enu), known


def _with_declared_mount(
    known: Known, recording: Recording, run: Run, reference: Reference, notes: list[str]
) -> Known:
    """The mount that the robot runs with. If that is wrong, so is the robot's attitude."""
    base, own = clean_frame(recording.options.base_frame), run.settings.get("mount_rpy")
    if own and reference.body in ("", base):
        roll, pitch, yaw = own
        if not reference.body:
            notes.append(
                f"{reference.label} names no body, so it is taken for the pose of {base}. "
                "For another body, give --reference-mount."
            )
    elif reference.body and (pose := static_tree(recording).pose(reference.body, recording.frame_id)):
        roll, pitch, yaw = pose.rpy
    else:
        if own:
            notes.append(
                f"No static transform joins {reference.body} to the IMU, so the robot's own mount is not "
                f"tested. If that is {base}, give --reference-mount {triple(np.degrees(own), 2, sign='-')}."
            )
        return known
    return replace(known, mount_rpy=(roll, pitch, yaw))


def _turned(track: Track, wxyz: FloatArray) -> Track:
    if len(track) < 2:
        raise InputError("The reference has fewer than two poses. Choose another.")
    return Track(track.t, geometry.quat_multiply(wxyz, track.wxyz))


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
    if result.reference in (_SAVED, _EARLIER):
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
