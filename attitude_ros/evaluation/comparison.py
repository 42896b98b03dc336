"""How far one run of attitudes is from another."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .. import geometry
from ..errors import InputError
from ..estimation.settings import Setting
from ..figures import triple
from ..native.arguments import numbers
from ..recordings.differences import tilt_and_heading, wrapped
from ..samples import FloatArray
from .alignment import AXIS_SIGMA, MAX_DELAY, Mount, Turns, shortest_turn
from .tracks import Track

Vector = tuple[float, float, float]
HeadingOffset = float | Literal["start", "median"]

_START = 1.0  # s over which the headings are matched; a gyro drifts little in it
# Sensors in one case are square to each other within this, and so is a mount that was measured.
_MOUNT_TOLERANCE = math.radians(2.0)
# A fitted mount that takes less than this off the tilt error needs no warning.
_NOTABLE_TILT = math.radians(0.05)
_FLAT = 1e-6  # rad; a reference that never tilts by more comes from a planar model
_MOST_ROWS = 100_000  # at which the errors are computed at once
_TURN = (-math.tau, math.tau)
_ARGUMENTS = (
    Setting("delay", "float", None, "", "s", (-1e10, 1e10)),
    Setting("mount_rpy", "vector", None, "", "rad", _TURN),
    Setting("settle", "float", 0.0, "", "s", (0.0, 1e10)),
)
_OFFSET = Setting("heading_offset", "float", None, "", 'rad, or "start" or "median"', _TURN)


@dataclass(frozen=True, eq=False)
class Comparison:
    """The errors that are left once the delay, the mount and the heading offset are taken out."""

    t: FloatArray = field(repr=False)  # (N,), s, on the estimate's clock
    tilt: FloatArray = field(repr=False)  # (N,), the angle between the two verticals, rad
    heading: FloatArray = field(repr=False)  # (N,), the estimate's less the reference's, within ±π rad
    tilt_rms: float
    tilt_max: float
    heading_rms: float
    heading_max: float
    drift: float  # rad/s: the slope of the heading error, in which whole turns count
    delay: float  # s by which the reference is late
    mount_rpy: Vector  # of the IMU on the reference's body, as in a URDF joint, rad
    heading_offset: float  # rad by which the estimate's heading is ahead
    # For "delay", "mount" and "heading_offset": "found", "partly found", "unobservable" or "given". The
    # mount of a reference that is known to be of the IMU's own frame is "same frame".
    origin: dict[str, str]
    notes: list[str]  # what a reader of the figures must know


@dataclass(frozen=True)
class Known:
    """What need not be found."""

    delay: float | None = None
    mount_rpy: Vector | None = None
    heading_offset: HeadingOffset = "start"
    settle: float = 0.0  # s at the start that are not judged
    same_frame: bool = False  # the reference claims to be of the IMU's own frame
    clock_offset: float = 0.0  # s; a delay is sought near this too
    heading_from: float = 0.0  # s after its start, before which the estimate has no heading to judge


def compare(
    estimate: Any,
    reference: Any,
    *,
    gyro: ArrayLike | None = None,
    delay: float | None = None,
    mount_rpy: ArrayLike | None = None,
    heading_offset: HeadingOffset = "start",
    settle: float = 0.0,
) -> Comparison:
    """Compare two runs of attitudes, which may differ in rate, delay, mount and heading.

    Args:
        estimate: What `estimate` returns, or a pair of (N,) stamps in s and (N, 4) wxyz, body to world.
        reference: The same, on the same clock. The z of both worlds points up. NaN means "no pose here".
        gyro: (N, 3) the estimate's angular velocity, rad/s. With it, a tilt error cannot pass for a mount.
        delay: By how much the reference is late, s. By default it is found, within ±1 s.
        mount_rpy: The IMU's attitude on the reference's body, rad. By default it is found.
        heading_offset: The estimate's heading less the reference's, rad. "start" takes that of the first
            second, so that drift counts in full. "median", over the whole run, suits a compass.
        settle: Seconds at the start to leave out.
    """
    given = (each.check(value) for each, value in zip(_ARGUMENTS, (delay, mount_rpy, settle), strict=True))
    late, mount, settle = given
    if not (isinstance(heading_offset, str) and heading_offset in ("start", "median")):
        checked = _OFFSET.check(heading_offset)
        heading_offset = "start" if checked is None else checked
    t, wxyz = _arrays("estimate", estimate)
    turned = None
    if gyro is not None:
        turned = integral(numbers("gyro", gyro, (len(t), 3)), np.diff(t, prepend=t[:1]))
    known = Known(late, mount, heading_offset, settle)
    return compare_tracks(Track(t, wxyz, turned), Track(*_arrays("reference", reference)), known)


def integral(gyro: FloatArray, steps: FloatArray) -> FloatArray:
    """Of the angular velocity, rad. A step that is no number, or more than a turn, adds nothing."""
    with np.errstate(all="ignore"):
        turns = gyro * steps[:, None]
        return np.cumsum(np.where(np.abs(turns) < math.tau, turns, 0.0), axis=0)


def compare_tracks(ours: Track, reference: Track, known: Known) -> Comparison:
    for name, track in (("estimate", ours), ("reference", reference)):
        if len(track) < 2:
            raise InputError(f"The {name} needs at least two unit quaternions with different stamps.")
    turns, notes = Turns(ours, reference), list[str]()
    if not ours.has_gyro and known.mount_rpy is None:
        # A drifting heading shows in an estimate's turns, and would pull the mount. So it is fitted first.
        rate = _steady_drift(compare_tracks(ours, reference, _as_found(turns, known)))
        drift = geometry.principal_quat(rate * (reference.t - reference.t[0]), "z")
        turns = Turns(ours, Track(reference.t, geometry.quat_multiply(drift, reference.wxyz)))
    delay, delay_origin = _delay(turns, known, notes)
    t = _shared_times(ours, reference, delay, known.settle)
    mount, mount_origin = _mount(turns, delay, known, notes)
    tilt, heading = _errors(ours, reference, t, delay, mount)
    if mount_origin in ("found", "partly found") and not ours.has_gyro:
        unmounted = _rms(_errors(ours, reference, t, delay, _quat(None))[0])
        if unmounted - _rms(tilt) > _NOTABLE_TILT:
            notes.append(
                f"Without the fitted mount the tilt error is {math.degrees(unmounted):.2f}° RMS. An error "
                "that is fixed in the body looks like a mount: give gyro or mount_rpy to tell them apart."
            )
    if mount_origin in ("unobservable", "partly found") and _rms(tilt) > _MOUNT_TOLERANCE:
        notes += _levelling(ours, reference, t, delay, mount, _rms(tilt))
    if _is_flat(reference):
        notes.append("The reference never tilts, so the ground's own slope counts as tilt error.")
    first = int(np.searchsorted(t, ours.t[0] + known.heading_from))
    first = first if first < len(t) - 1 else 0
    offset = _heading_offset(t[first:], heading[first:], known.heading_offset)
    judged = wrapped(heading[first:] - offset)
    offset_origin = "found" if isinstance(known.heading_offset, str) else "given"
    roll, pitch, yaw = geometry.euler_from_quat(mount).tolist()
    centred = t[first:] - t[first:].mean()
    return Comparison(
        t,
        tilt,
        np.concatenate([np.zeros(first), judged]),
        _rms(tilt),
        float(tilt.max()),
        _rms(judged),
        float(np.abs(judged).max()),
        float(centred @ np.unwrap(judged) / (centred @ centred)),
        delay,
        (roll, pitch, yaw),
        offset,
        {"delay": delay_origin, "mount": mount_origin, "heading_offset": offset_origin},
        notes,
    )


def _as_found(turns: Turns, known: Known) -> Known:
    delay = _delay(turns, known, [])[0]
    roll, pitch, yaw = geometry.euler_from_quat(_mount(turns, delay, known, [])[0]).tolist()
    return replace(known, delay=delay, mount_rpy=(roll, pitch, yaw))


def _steady_drift(errors: Comparison) -> float:
    """The median slope over a tenth of the run, rad/s, which a jump does not move."""
    rows, heading = max(1, len(errors.t) // 10), np.unwrap(errors.heading)
    return float(np.median((heading[rows:] - heading[:-rows]) / (errors.t[rows:] - errors.t[:-rows])))


def _arrays(name: str, value: Any) -> tuple[FloatArray, FloatArray]:
    try:
        t, wxyz = (value.t, value.wxyz) if hasattr(value, "wxyz") else value
    except (TypeError, ValueError):
        absent = (
            " A recording with no orientation of its own has none: name one, as in read(…, reference=TOPIC)."
        )
        raise InputError(
            f"{name} must be what `estimate` returns, or a pair (t, wxyz).{absent * (value is None)}"
        ) from None
    stamps = numbers(f"{name}'s t", t)
    if stamps.ndim != 1:
        raise InputError(f"{name}'s t must have the shape (N,), but has {stamps.shape}.")
    return stamps, numbers(f"{name}'s wxyz", wxyz, (len(stamps), 4))


def _delay(turns: Turns, known: Known, notes: list[str]) -> tuple[float, str]:
    if known.delay is not None:
        return known.delay, "given"
    for around in dict.fromkeys((0.0, known.clock_offset)):
        if (delay := turns.delay(around)) is not None:
            return delay, "found"
    notes.append(
        f"The delay is unobservable, and taken as 0: the two share no clear change in their rate of turn "
        f"within ±{MAX_DELAY:g} s."
    )
    return 0.0, "unobservable"


def _mount(turns: Turns, delay: float, known: Known, notes: list[str]) -> tuple[FloatArray, str]:
    assumed = _quat(known.mount_rpy)
    fitted: Mount = turns.mount(delay, assumed)
    apart = float(geometry.quat_distance(fitted.wxyz, assumed))
    if known.mount_rpy is not None:
        if apart > _MOUNT_TOLERANCE + 3.0 * fitted.sigma:
            notes.append(
                f"The turns show a mount of {_in_degrees(fitted.wxyz)}, which is "
                f"{math.degrees(apart):.1f}° from the given one. That counts as error."
            )
        return assumed, "given"
    if known.same_frame and apart <= _MOUNT_TOLERANCE:
        return assumed, "same frame"
    if known.same_frame:
        notes.append(
            f"The reference claims the IMU's frame, but its axes are {math.degrees(apart):.0f}° off."
        )
    if fitted.sigma > AXIS_SIGMA:
        notes.append(
            f"The turns are slight, so the mount and the tilt are ±{math.degrees(fitted.sigma):.1f}°."
        )
    if fitted.axes == 0:
        notes.append(
            "The mount is unobservable, and taken as 0: the two share too few turns. "
            "Any real mount counts as error."
        )
    elif fitted.axes == 1:
        notes.append(
            "All turns were about one axis, so the mount's angle about it is unobservable, and the least "
            "that fits is taken. About the vertical, it goes into the heading offset."
        )
    return fitted.wxyz, ("unobservable", "partly found", "found")[fitted.axes]


def _shared_times(ours: Track, reference: Track, delay: float, settle: float) -> FloatArray:
    """The sparser track's times, on our clock, at which the other has a pose too."""
    t = reference.t - delay if reference.step >= ours.step else ours.t
    shared = t[ours.covers(t) & reference.covers(t + delay)]
    if len(shared) < 2:
        spans = (f"{track.t[0]:.3f} to {track.t[-1]:.3f} s" for track in (ours, reference))
        raise InputError(
            "The estimate ({}) and the reference ({}) have no time in common. ".format(*spans)
            + "Check that they are of one run and one clock, or give the delay."
        )
    settled = shared[shared >= ours.t[0] + settle]
    if len(settled) < 2:
        raise InputError(f"Nothing is left to compare after {settle:g} s of settling. Give a shorter time.")
    return np.asarray(settled)


def _errors(
    ours: Track, reference: Track, t: FloatArray, delay: float, mount: FloatArray
) -> tuple[FloatArray, FloatArray]:
    parts = []
    for times in np.array_split(t, math.ceil(len(t) / _MOST_ROWS)):
        theirs = geometry.quat_multiply(reference.at(times + delay), mount)
        parts.append(tilt_and_heading(ours.at(times), theirs))
    tilt, heading = np.concatenate(parts, axis=1)
    return tilt, heading


def _levelling(
    ours: Track, reference: Track, t: FloatArray, delay: float, mount: FloatArray, tilt_rms: float
) -> list[str]:
    """A note of the mount that gravity suggests, if it would help. Only the user can know that it is one."""
    t = t[:: math.ceil(len(t) / _MOST_ROWS)]
    theirs = geometry.quat_multiply(reference.at(t + delay), mount)
    ups = np.array([geometry.dcm_from_quat(wxyz)[:, 2].mean(axis=0) for wxyz in (ours.at(t), theirs)])
    ups /= np.linalg.norm(ups, axis=1, keepdims=True).clip(1e-12)
    levelled = geometry.quat_multiply(mount, shortest_turn(*ups))
    left = _rms(_errors(ours, reference, t, delay, levelled)[0])
    note = (
        f"A mount of {_in_degrees(levelled)} would leave {math.degrees(left):.2f}° RMS of tilt. "
        "Give it only if the IMU really sits so."
    )
    return [note] if left < tilt_rms / 2.0 else []


def _in_degrees(mount: FloatArray) -> str:
    return triple(np.degrees(geometry.euler_from_quat(mount)), 1, sign="-") + "°"


def _heading_offset(t: FloatArray, heading: FloatArray, wanted: HeadingOffset) -> float:
    if not isinstance(wanted, str):
        return wanted
    angles = heading[t <= t[0] + _START] if wanted == "start" else heading
    mean = np.angle(np.exp(1j * angles).sum())
    return float(wrapped(mean + np.median(wrapped(angles - mean))))


def _is_flat(track: Track) -> bool:
    return bool(np.abs(track.wxyz[:, 1:3]).max() < _FLAT)


def _quat(rpy: Vector | None) -> FloatArray:
    return geometry.quat_from_euler(rpy or (0.0, 0.0, 0.0))


def _rms(values: FloatArray) -> float:
    return math.sqrt(float(np.mean(values**2)))
