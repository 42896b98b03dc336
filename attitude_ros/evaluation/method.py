"""How recordings are to be measured, and which reference that gives each of them."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np

from .. import geometry
from ..errors import InputError
from ..figures import triple
from ..interface.frames import clean_frame
from ..interface.presentation import IDENTITY
from ..recordings.base import ReadOptions, Recording
from ..recordings.differences import NORTH_DELAY, north_reached
from ..samples import FloatArray
from .alignment import MAX_DELAY
from .comparison import Known
from .parameters import Robot
from .references import Reference, candidates, read_earlier, read_reference, static_tree
from .results import Result
from .run import Run
from .tracks import Track

NO_REFERENCE = "none"
OWN = "its own orientation"
EARLIER = "an earlier run"


@dataclass(frozen=True)
class Method:
    """How every recording is measured."""

    robot: Robot = field(default_factory=Robot)
    read_options: ReadOptions = field(default_factory=ReadOptions)
    reference: str | None = None  # a topic, PARENT:CHILD or NO_REFERENCE; None for the recording's own
    reference_world: str = "enu"
    known: Known = field(default_factory=Known)
    peers: bool = False  # other filters are measured beside ours


def choose_reference(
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
        return EARLIER, _turned(run.on_our_time(reference.track), to_enu), same
    if known.heading_offset == "start" and run.is_north_seeking:
        known = replace(known, heading_offset="median")
    # By the readings, and not by when the filter takes them, or one that never finds north would be spared.
    if 0.0 < run.north_from < math.inf:
        known = replace(known, heading_from=north_reached(run.north_from))
        if run.north_from > NORTH_DELAY:
            since = recording.start + run.north_from
            result.notes.append(f"Nothing shows north before {since:.1f} s, so headings count from then.")
    to_enu = geometry.quat_from_frames(IDENTITY, world=method.reference_world)
    if method.reference is None and len(own := run.own) > 1:
        return OWN, _turned(own, to_enu), replace(known, same_frame=True)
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
