"""A reference out of a recording: a topic, a chain of transforms, or an earlier replay's output."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, islice

import numpy as np
from numpy.typing import NDArray

from .. import geometry
from ..errors import InputError
from ..interface.frames import FrameTree, clean_frame
from ..recordings import open_recording
from ..recordings.bags import poses
from ..recordings.bags.recording import BagRecording
from ..recordings.bags.topics import OUR_NAMESPACE
from ..recordings.base import CHUNK_ROWS, ReadOptions, Recording
from ..recordings.wrapper import innermost
from ..samples import NANOSECOND, FloatArray
from .tracks import Thinned, Track

# Messages overtake each other by less than this. A longer step back is a clock being set, or a loop.
_SET_BACK = 1.0  # s
_OUR_TOPIC = re.compile(f"({OUR_NAMESPACE})*/imu/quaternion")
_LISTED = 20  # frames in a message


@dataclass(frozen=True)
class Reference:
    label: str
    track: Track  # its times are seconds from the origin that the caller gave
    body: str = ""  # the frame whose attitude it is, if it says
    # How long after its stamp a pose was usually logged, s. None if the log times say nothing of that.
    latency: float | None = None
    notes: list[str] = field(default_factory=list)


def read_reference(recording: Recording, name: str, origin_ns: int) -> Reference:
    """`name` is a topic, or PARENT:CHILD for the transform between two frames."""
    bag = innermost(recording)
    if not isinstance(bag, BagRecording):
        raise InputError(
            f"{recording.path} is no bag, so it has no {name}. "
            "Name no reference, and its own quaternion is used."
        )
    if ":" in name:
        parent, _, child = name.partition(":")
        return _from_tf(bag, clean_frame(parent), clean_frame(child), origin_ns)
    return _collect(name, poses.on_topic(bag, name), origin_ns)


def read_earlier(path: str, origin_ns: int) -> Reference:
    """The attitudes that `attitude replay` wrote, or that the node published into a bag."""
    rows = Thinned(6)
    with open_recording(path, ReadOptions(no_mag=True)) as recording:
        bag = innermost(recording)
        if isinstance(bag, BagRecording) and (
            ours := list(filter(_OUR_TOPIC.fullmatch, poses.pose_topics(bag)))
        ):
            # A replay of a replay writes under a longer name.
            return _collect(path, poses.on_topic(bag, max(ours, key=len)), origin_ns)
        for chunk in recording.chunks():
            if chunk.reference is not None:
                t = (chunk.stamp_ns - origin_ns) * NANOSECOND
                rows.add(np.column_stack([t, np.full(len(t), np.nan), chunk.reference]))
    return _reference(path, rows, "")


def candidates(recording: Recording) -> list[str]:
    """The topics that could serve as a reference."""
    bag = innermost(recording)
    topics = poses.pose_topics(bag) if isinstance(bag, BagRecording) else []
    return [topic for topic in topics if topic.lstrip("/") != recording.imu_topic.lstrip("/")]


def static_tree(recording: Recording) -> FrameTree:
    bag = innermost(recording)
    return bag.static_tree() if isinstance(bag, BagRecording) else FrameTree()


def latency_of(stamps: FloatArray, logged: FloatArray) -> float | None:
    """A script may log messages as fast as it writes them, and its log times then show no latency."""
    lags = (logged - stamps)[np.isfinite(logged - stamps)]
    if not len(lags):
        return None
    low, middle, high = np.percentile(lags, (25, 50, 75))
    early, late = np.nanpercentile(stamps, (25, 75))
    return float(middle) if high - low <= 0.1 * (late - early) else None


def _collect(label: str, orientations: Iterator[poses.Orientation], origin_ns: int) -> Reference:
    rows, bodies = Thinned(6), set[str]()
    while batch := list(islice(orientations, CHUNK_ROWS)):
        bodies |= {each.child for each in batch}
        if len(bodies) > 1:
            names = ", ".join(sorted(bodies)[:_LISTED])
            raise InputError(f"{label} holds the poses of several frames ({names}). Name a topic with one.")
        # One with no stamp is timed by the recorder.
        times = [((p.stamp_ns or p.logged_ns) - origin_ns, p.logged_ns - origin_ns) for p in batch]
        wxyz = np.roll([each.xyzw for each in batch], 1, axis=1)
        rows.add(np.column_stack([np.array(times, float) * NANOSECOND, wxyz]))
    return _reference(label, rows, min(bodies, default=""))


def _reference(label: str, thinned: Thinned, body: str) -> Reference:
    rows, notes = thinned.rows(), []
    stamps, logged = rows[:, 0], rows[:, 1]
    if len(rows) > 1 and np.ptp(stamps) == 0.0 and np.ptp(logged) > 0.0:
        stamps = logged
        notes.append(f"The stamps of {label} never change, so it is timed by the recorder.")
    if (twice := _stamped_twice(stamps)).any():
        notes.append(f"The clock of {label} went back. The times that came twice are left out.")
    track = Track(stamps[~twice], rows[~twice, 2:])
    if not len(track):
        raise InputError(
            f"{label} has no usable orientation: each is absent, of no unit length, or at a time that came "
            "twice. Choose another reference."
        )
    return Reference(label, track, body, latency_of(stamps, logged), notes)


def _stamped_twice(stamps: FloatArray) -> NDArray[np.bool_]:
    if len(stamps) < 3:
        return np.zeros(len(stamps), bool)
    steady = np.median([stamps[:-2], stamps[1:-1], stamps[2:]], axis=0)  # one wild stamp sets no clock back
    back = np.flatnonzero(np.diff(steady) < -_SET_BACK)
    opened = np.searchsorted(np.sort(steady[back + 1]), stamps, "right")
    return np.asarray(opened > np.searchsorted(np.sort(steady[back]), stamps, "left"))


def _from_tf(bag: BagRecording, parent: str, child: str, origin_ns: int) -> Reference:
    """The chain is composed at the stamps of its fastest link."""
    tree, frames = (
        bag.static_tree(),
        {clean_frame(name) for each in bag.static_transforms for name in each[:2]},
    )
    moving: dict[str, set[str]] = {}
    for each in poses.on_tf(bag):
        moving.setdefault(each.child, set()).add(each.parent)
        tree.add_moving(each.parent, each.child)
    frames.update(moving, *moving.values())
    up, down = tree.ancestors(parent), tree.ancestors(child)
    root = next((frame for frame in up if frame in down), None)
    if root is None:
        raise InputError(
            f"{bag.path} has no chain of transforms from {parent} to {child}. "
            f"Its frames are: {', '.join(sorted(frames)[:_LISTED]) or 'none'}."
        )
    up, down = up[: up.index(root)], down[: down.index(root)]
    links = {}
    for frame in filter(moving.__contains__, chain(up, down)):
        if len(moving[frame]) > 1:
            raise InputError(
                f"{bag.path}: /tf gives {frame} several parents "
                f"({', '.join(sorted(moving[frame])[:_LISTED])}). "
                "Name a pose topic as the reference."
            )
        links[frame] = _collect(f"the transform to {frame}", _to_frame(bag, frame), origin_ns)
    if not links:
        raise InputError(
            f"{parent} to {child} is static. Name a world's frame and a body's, as in map:base_link."
        )
    fastest = max(links.values(), key=lambda link: len(link.track))
    t = fastest.track.t
    for link in links.values():
        t = t[link.track.covers(t)] if len(link.track) > 1 else t

    def in_root(chain_up: Iterable[str]) -> FloatArray:
        wxyz = np.tile([1.0, 0.0, 0.0, 0.0], (len(t), 1))
        for frame in chain_up:
            if frame in links:
                track = links[frame].track
                step = track.at(t) if len(track) > 1 else track.wxyz
            elif pose := tree.pose(tree.parent(frame) or "", frame):
                step = geometry.quat_from_dcm(pose.dcm)
            else:
                raise InputError(f"{bag.path}: the static transform to {frame} is no pose. Correct it.")
            wxyz = geometry.quat_multiply(step, wxyz)
        return wxyz

    if not len(t):
        raise InputError(
            f"The transforms from {parent} to {child} have no time in common. Check their clocks."
        )
    wxyz = geometry.quat_multiply(geometry.quat_conjugate(in_root(up)), in_root(down))
    notes = [note for link in links.values() for note in link.notes]
    return Reference(f"{parent}:{child}", Track(t, wxyz), child, fastest.latency, notes)


def _to_frame(bag: BagRecording, frame: str) -> Iterator[poses.Orientation]:
    return (each for each in poses.on_tf(bag) if each.child == frame)
