"""Words what the solver has found of the gyro's scale and the sensors' axes."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import compress
from typing import Any

import numpy as np

from ...core.health.axes import BLOCK_SIZE, WINDOW_BLOCKS, AxesCheck
from ...core.maths.gravity import GRAVITY
from ...core.tracker import Tracker
from ...units import GYRO_UNITS
from ..configure import dcm_from_rpy
from ..remap import matrix_from_remap, remap_from_matrix
from ..settings import Settings
from .finding import Finding, sentences
from .solver import Evidence, Solution, solve
from .solver.remaps import Choice, Remaps
from .solver.scales import DEGREE
from .solver.track import Track

SOLVED_CODES = ("gyro_unit", "axes", "disagreement")
NAMES = {"gyro": "gyro", "accel": "accelerometer", "mag": "magnetometer"}
TURN_IT = "turn the IMU slowly about each of its axes, by 45° or more, and check again"
FOR_THE_NODE = "For the node, correct the driver's scale."
_POINT_IT = (
    "point each axis up in turn: the accelerometer must read +9.8 on it, and the gyro must read above zero "
    "on it in a counter-clockwise turn"
)
_SHOWN_RIVALS = 3


def gyro_and_axes(core: Tracker, settings: Settings) -> list[Finding]:
    """From the windows that the core keeps. They seldom change, and are solved only when they have."""
    monitor, size = core.monitor, GYRO_UNITS[settings.gyro_unit]
    if not any(monitor.accel_axes.kept_blocks):
        return []
    dips = np.round(np.array(monitor.dip) / max(monitor.mag_axes.entries, 1), 1)
    solution = _solve_kept(_kept(monitor.accel_axes), _kept(monitor.mag_axes), tuple(dips + 0.0), size)
    return findings_of(solution, settings, size)


def _kept(check: AxesCheck) -> bytes:
    return np.concatenate([check.kept_blocks, check.kept_seconds, check.kept]).tobytes()


@lru_cache(maxsize=8)
def _solve_kept(accel: bytes, mag: bytes, dips: tuple[float, ...], size: float) -> Solution:
    return solve(Evidence(_track(accel, GRAVITY), _track(mag, 1.0) or None, np.reshape(dips, (3, 3))), size)


def _track(kept: bytes, length: float) -> Track:
    blocks, seconds, values = np.split(np.frombuffer(kept), (3, 6))
    used = blocks > 0
    step = float(seconds[used].sum() / blocks.sum()) if used.any() else 1.0
    filled = np.arange(WINDOW_BLOCKS) < blocks[used, None]
    # What follows a window's end is left from an earlier one, so its last block stands in.
    rows = np.minimum(np.arange(WINDOW_BLOCKS), blocks[used, None].astype(int) - 1)
    windows = np.take_along_axis(values.reshape(3, WINDOW_BLOCKS, BLOCK_SIZE)[used], rows[..., None], axis=1)
    return Track(windows[..., :3] / step, windows[..., 3:] * length, filled, step)


def findings_of(solution: Solution, settings: Settings, size: float, counted: bool = False) -> list[Finding]:
    """`size` is what `solve` was given. `counted` if the reader already applies the gyro's counts."""
    found = [_scale_finding(solution, settings, size, counted)] if solution.scale.factor != 1.0 else []
    if solution.axes and solution.axes.fitting[0].changed():
        found.append(_axes_finding(solution.axes, solution.field_follows, settings))
    return found


def _scale_finding(solution: Solution, settings: Settings, size: float, counted: bool) -> Finding:
    scale = solution.scale
    factor = float(f"{max(scale.factor, 1 / scale.factor):.{3 if scale.is_certain else 2}g}")
    way = "fast" if scale.factor < 1.0 else "slowly"
    seen = f"The gyro turns about {factor:,g} times too {way} for the other sensors"
    if solution.false_tipping:
        seen = f"The gyro tips the body at {solution.false_tipping:.3g} rad/s while gravity stays where it is"
    sizes = [size * each for each in scale.real]
    if scale.is_certain:
        cure = unit_cure("gyro", GYRO_UNITS, size * scale.factor, DEGREE, settings, counted)
        advice = "" if "gyro_counts" not in cure else FOR_THE_NODE
        return Finding("gyro_unit", f"{seen}, so it reads {_readings(sizes)}.", cure=cure, advice=advice)
    if sizes or solution.false_tipping:
        fitting = f"it may read {_readings(sizes)}" if sizes else "it is in another unit"
        advice = f"Look its scale up in the data sheet, and add --gyro-counts. Or {TURN_IT}."
        return Finding("gyro_unit", f"{seen}: {fitting}, but this motion does not show which.", advice=advice)
    seen += ", and no unit or chip fits that. The driver may assume another range, or the stamps be off."
    advice = "To settle it, turn the IMU once round on a table: the gyro's readings must add up to 360°."
    return Finding("disagreement", seen, advice=advice)


def _readings(sizes: list[float]) -> str:
    """`in deg/s or 8.2 or 16.4 for each deg/s`."""
    units = [f"in {name}" for size in sizes for name, each in GYRO_UNITS.items() if math.isclose(each, size)]
    others = [size for size in sizes if not any(math.isclose(each, size) for each in GYRO_UNITS.values())]
    counts = " or ".join(f"{DEGREE / size:.5g}" for size in sorted(others, reverse=True))
    return " or ".join(units + [f"{counts} for each deg/s"] * bool(counts))


def unit_cure(
    sensor: str, units: dict[str, float], size: float, counts_for: float, settings: Settings, counted: bool
) -> dict[str, Any]:
    """What makes a sensor's 1 stand for `size`: a unit, or else its counts for each `counts_for`."""
    setting = f"{sensor}_unit"
    unit = next((name for name, each in units.items() if math.isclose(each, size)), None)
    if unit and not counted:
        return {setting: unit}
    cure: dict[str, Any] = {f"{sensor}_counts": float(f"{counts_for / size:.5g}")}
    return cure if units[getattr(settings, setting)] == 1.0 else cure | {setting: next(iter(units))}


def _axes_finding(choice: Choice, field_follows: bool, settings: Settings) -> Finding:
    first = choice.fitting[0]
    changed = first.changed()
    mirrored = any(np.linalg.det(each.accel @ first.accel) < 0 for each in choice.rivals)
    telling = f"To tell them apart, {_POINT_IT if mirrored else TURN_IT}."
    if not choice.is_clear:
        options = _listed([first, *choice.rivals], settings)
        seen = f"The sensors' axes disagree, but this motion does not show how. It fits {options}."
        return Finding("axes", seen, advice=telling)
    names = " and the ".join(f"{NAMES[sensor]}'s" for sensor in changed)
    against = NAMES["gyro" if "accel" in changed else "accel"]
    seen = f"The {names} axes are flipped or swapped against the {against}'s."
    south = rivals = ""
    if field_follows and changed.keys() & {"accel", "mag"}:
        sensor = "mag" if "mag" in changed else "accel"
        other = _cure(first._replace(**{sensor: -changed[sensor]}), settings).get(
            f"{sensor}_axes", "as it was"
        )
        south = f"South of the magnetic equator, {sensor}_axes is {other} instead."
    if choice.rivals:
        rivals = (
            f"That changes least, but this motion also fits {_listed(choice.rivals, settings)}. {telling}"
        )
    return Finding("axes", seen, cure=_cure(first, settings), advice=sentences(south, rivals))


def _listed(options: list[Remaps], settings: Settings) -> str:
    cures = (_cure(each, settings).items() for each in options[:_SHOWN_RIVALS])
    words = [" and ".join(f"{name}:={value}" for name, value in cure) or "no change" for cure in cures]
    return "; or ".join(words + ["others"] * (len(options) > _SHOWN_RIVALS))


def _cure(remaps: Remaps, settings: Settings) -> dict[str, Any]:
    """The settings that have the effect of these remaps on top of the present ones."""
    cure = {}
    for sensor, remap in remaps.changed().items():
        mount = dcm_from_rpy(settings.mag_rpy) if sensor == "mag" else np.eye(3)
        present = matrix_from_remap(getattr(settings, f"{sensor}_axes"))
        cure[f"{sensor}_axes"] = remap_from_matrix(mount.T @ remap @ mount @ present)
    return cure


def shown(solution: Solution) -> Iterator[tuple[bool, str]]:
    """Each thing that a sound result rests on, and whether this motion tested it."""
    if not solution.axes:
        yield False, f"the gyro's unit and axes: {TURN_IT}"
        return
    if not solution.scale.measured:
        yield False, f"the gyro's exact scale: {TURN_IT}"
    elif solution.scale.factor == 1.0:
        yield True, "the gyro's scale agrees with the other sensors' turning"
    first, *others = solution.axes.fitting
    for sensor in ("gyro", "mag")[: 1 + solution.field_follows]:
        differences = [each.against_accel(sensor) != first.against_accel(sensor) for each in (first, *others)]
        open_rows = np.any(differences, (0, 2))
        agreeing, hidden = (", ".join(compress("xyz", rows)) for rows in (~open_rows, open_rows))
        if agreeing and not first.changed():
            yield True, f"the {NAMES[sensor]}'s {agreeing} and the accelerometer's axes agree"
        if hidden:
            yield False, f"the {NAMES[sensor]}'s {hidden}: {TURN_IT}"
