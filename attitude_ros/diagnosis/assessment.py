"""Puts what physics shows of one pass over a recording into words: findings, cures, and what was tested."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any

import numpy as np

from ..estimation.configure import SENSORS, conversion, dcm_from_rpy
from ..estimation.findings import Finding
from ..estimation.remap import matrix_from_remap, remap_from_matrix
from ..estimation.settings import Settings
from ..recordings.base import COUNTED_UNITS, Recording
from ..units import ACCEL_UNITS, GYRO_UNITS
from . import agreement, signals
from .excerpt import Collector, Excerpt
from .hypothesis import Hypothesis, find_hypothesis
from .odometry import turn_ratio
from .remaps import Remaps
from .roles import find_roles
from .scales import Scale, brisk_rate
from .signals import NAMES

_UNITS = {"gyro": GYRO_UNITS, "accel": ACCEL_UNITS}
# Slower samples than these cannot follow a turn.
LONGEST_PERIOD = 0.26  # s
# Skidding wheels claim up to 2.5 times the turn that is made, and a wrong track width errs either way.
ODOMETRY_RATIOS = (0.3, 1.8)
_TURN_IT = "turn the IMU slowly about each of its axes, by 45° or more, and check again"
_SHOWN_RIVALS = 3


@dataclass
class Assessment:
    findings: list[Finding] = field(default_factory=list)
    tested: list[str] = field(default_factory=list)
    untested: list[str] = field(default_factory=list)
    doubted: set[str] = field(default_factory=set)  # the codes whose cure is only the likeliest of several
    settled: set[str] = field(default_factory=set)  # the codes on which the filter's own verdict is outranked
    reads_gravity: bool = False  # the accelerometer, as it is or with the cures
    gyro_confirmed: bool = False  # the other sensors turn as it says, as it is or with the cures


def assess(collector: Collector, recording: Recording, settings: Settings) -> Assessment:
    return _Assessor(collector, recording, settings).run()


class _Assessor:
    def __init__(self, collector: Collector, recording: Recording, settings: Settings) -> None:
        self._collector, self._recording, self._settings = collector, recording, settings
        self._read = collector.excerpt()
        self._factors = {
            sensor: recording.unit_factors.get(sensor) or recording.options.counted_factor(sensor) or 1.0
            for sensor in SENSORS
        }
        self._sizes = {
            sensor: self._factors[sensor] * units[getattr(settings, f"{sensor}_unit")]
            for sensor, units in _UNITS.items()
        }
        numbers = np.nan_to_num(collector.first.gyro if collector.first else 0.0) / self._factors["gyro"]
        self._whole = bool(np.allclose(numbers, np.round(numbers), 0, 1e-6) and np.any(numbers))
        self._result = Assessment()

    def run(self) -> Assessment:
        result, timeline = self._result, self._collector.timeline
        if (
            not len(self._read)
            or not timeline
            or timeline.source == "assumed"
            or timeline.period > LONGEST_PERIOD
        ):
            result.untested.append("units and axes: that takes 2 s or more of timed samples, at 4 Hz or more")
            return result
        copies = list(signals.copied(self._collector))
        result.findings += [*copies, *signals.stuck(self._collector)]
        result.tested.append("no sensor or axis is stuck, or a copy of another")
        excerpt = _converted(self._read, self._settings)
        if (self._collector.lowest == self._collector.highest).all():
            result.findings += signals.impossible(excerpt, unchanging=True)
            result.untested.append("whether a sensor was read at all: no value ever changes")
        if result.findings:
            # Any unit or remap would be fitted to a signal that is not the sensor's.
            result.settled |= {"gyro_unit", "axes", *(["accel_unit"] if copies else [])}
            result.tested.clear()
            self._odometry(excerpt)
            return result
        hypothesis = find_hypothesis(excerpt, self._sizes, self._whole)
        if self._columns(hypothesis):
            return result
        result.gyro_confirmed = hypothesis.gyro is not None
        self._accel_unit(hypothesis)
        self._gyro_unit(hypothesis)
        self._axes(hypothesis)
        if not result.findings:
            self._agreement(excerpt, hypothesis)
        return result

    def _columns(self, hypothesis: Hypothesis) -> bool:
        roles = find_roles(self._read, self._factors, hypothesis)
        if not roles:
            return False
        moved = [
            f"the {NAMES[name]} is in the {NAMES[at]}'s place" for name, at in roles.items() if name != at
        ]
        columns = self._recording.columns_for(roles)
        advice = "" if columns else "Correct the driver that fills them in."
        message = f"By their lengths and their motion, {' and '.join(moved)}. {advice}"
        self._result.findings.append(
            Finding("columns", message, cure={"columns": columns} if columns else {})
        )
        self._result.settled |= {"gyro_unit", "accel_unit", "axes", "no_gravity"}
        return True

    def _accel_unit(self, hypothesis: Hypothesis) -> None:
        scale, result = hypothesis.accel, self._result
        if scale is None or not (scale.sure or hypothesis.gyro):
            return
        result.reads_gravity = True
        if scale.factor == 1.0:
            result.tested.append("the accelerometer reads gravity")
            return
        reading = np.median(np.linalg.norm(self._read.known("accel"), axis=1)) / self._factors["accel"]
        self._unit_finding("accel", scale, f"The accelerometer reads about {reading:.4g} for gravity")
        result.settled.add("no_gravity")

    def _gyro_unit(self, hypothesis: Hypothesis) -> None:
        scale, result = hypothesis.gyro, self._result
        if scale is None:
            if self._whole and self._sizes["gyro"] == 1.0 and brisk_rate(self._read) > 0.0:
                message = (
                    "The gyro's readings are whole numbers, so they are counts or a small unit, but "
                    f"this motion does not show which. Add --gyro-counts from the data sheet, or "
                    f"{_TURN_IT}."
                )
                if np.ptp(self._read.known("gyro"), axis=0).all():
                    result.findings.append(Finding("gyro_unit", message))
                    result.settled.add("gyro_unit")
            result.untested.append(f"the gyro's unit and axes: {_TURN_IT}")
            return
        result.settled.add("gyro_unit")
        if scale.factor == 1.0:
            rough = "" if scale.sure else ", though only to within a factor of a few"
            result.tested.append(f"the gyro's scale agrees with the other sensors' turning{rough}")
            return
        factor = float(f"{max(scale.factor, 1.0 / scale.factor):.3g}")
        way = "fast" if scale.factor < 1.0 else "slowly"
        seen = f"The gyro turns {factor:g} times too {way} for the other sensors"
        note = "" if scale.unit else " Stamps at a wrong rate would look the same."
        accel_size = self._sizes["accel"] * (hypothesis.accel.factor if hypothesis.accel else 1.0)
        # Whole mrad/s come with whole mg, as in MAVLink. Otherwise a gyro's own error could hide the counts.
        if self._whole and scale.unit == "mrad/s" and not np.isclose(accel_size, ACCEL_UNITS["mg"]):
            result.doubted.add("gyro_unit")
            note += " A chip's 16.4 counts for each deg/s fit almost as well: look in the data sheet."
        elif not scale.sure:
            result.doubted.add("gyro_unit")
            note += f" This motion shows the scale only roughly: look it up in the data sheet, or {_TURN_IT}."
        self._unit_finding("gyro", scale, seen, note)

    def _unit_finding(self, sensor: str, scale: Scale, seen: str, note: str = "") -> None:
        units, setting = _UNITS[sensor], f"{sensor}_unit"
        cure: dict[str, Any]
        if scale.unit in units and not self._recording.options.counted_factor(sensor):
            cure = {setting: scale.unit}
            message = f"{seen}, so it is in {scale.unit}."
        else:
            counts = float(f"{COUNTED_UNITS[sensor] / (self._sizes[sensor] * scale.factor):.5g}")
            cure = {f"{sensor}_counts": counts}
            if units[getattr(self._settings, setting)] != 1.0:
                cure[setting] = next(iter(units))
            message = (
                f"{seen}, so it {f'is in {scale.unit}, and ' if scale.unit else ''}reads {counts:g} for each "
                f"{'deg/s' if sensor == 'gyro' else 'g'}. For the node, "
                "correct the driver's scale."
            )
        self._result.findings.append(Finding(setting, message + note, cure=cure))
        self._result.settled.add(setting)

    def _axes(self, hypothesis: Hypothesis) -> None:
        result = self._result
        has_mag = np.isfinite(self._read.mag).any()
        if not has_mag:
            result.untested.append("heading: there is no magnetometer")
        elif not hypothesis.field_turns:
            result.untested.append(f"the magnetometer's axes: away from steel and motors, {_TURN_IT}")
        if not hypothesis.remaps:
            return
        first = hypothesis.remaps[0]
        if hypothesis.field_turns or not has_mag:
            result.settled.add("axes")
        for sensor in ("gyro", "mag") if hypothesis.field_turns else ("gyro",):
            open_rows = np.any(
                [(each.against_accel(sensor) != first.against_accel(sensor)) for each in hypothesis.remaps],
                (0, 2),
            )
            shown, hidden = (", ".join(compress("xyz", rows)) for rows in (~open_rows, open_rows))
            if shown and not first.changed():
                result.tested.append(f"the {NAMES[sensor]}'s {shown} and the accelerometer's axes agree")
            if hidden:
                result.untested.append(f"the {NAMES[sensor]}'s {hidden}: {_TURN_IT}")
        if first.changed():
            result.settled.add("axes")
            result.findings.append(self._axes_finding(hypothesis))

    def _axes_finding(self, hypothesis: Hypothesis) -> Finding:
        first = hypothesis.remaps[0]
        cure, changed = self._axes_cure(first), first.changed()
        names = " and the ".join(f"{NAMES[sensor]}'s" for sensor in changed)
        against = "gyro's" if "accel" in changed else "accelerometer's"
        message = f"The {names} axes are flipped or swapped against the {against}."
        if hypothesis.field_turns and changed.keys() & {"accel", "mag"}:
            sensor = "mag" if "mag" in changed else "accel"
            southern = self._axes_cure(first._replace(**{sensor: -changed[sensor]}))
            other = southern.get(f"{sensor}_axes", "as it was")
            message += f" South of the magnetic equator, {sensor}_axes is {other} instead."
        if hypothesis.rivals:
            self._result.doubted.add("axes")
            others = "; or ".join(
                " and ".join(f"{name}:={value}" for name, value in self._axes_cure(each).items())
                or "no change"
                for each in hypothesis.rivals[:_SHOWN_RIVALS]
            )
            more = ", and more" if len(hypothesis.rivals) > _SHOWN_RIVALS else ""
            mirrored = any(np.linalg.det(each.accel @ first.accel) < 0 for each in hypothesis.rivals)
            telling = (
                "point each axis up in turn: the accelerometer must read +9.8 on it, and the gyro must read "
                "above zero on it in a counter-clockwise turn"
            )
            message += (
                f" That is only the likeliest: this motion fits {others}{more} as well. "
                f"To tell them apart, {telling if mirrored else _TURN_IT}."
            )
        return Finding("axes", message, cure=cure)

    def _axes_cure(self, remaps: Remaps) -> dict[str, Any]:
        cure = {}
        for sensor, remap in remaps.changed().items():
            mount = dcm_from_rpy(self._settings.mag_rpy) if sensor == "mag" else np.eye(3)
            present = matrix_from_remap(getattr(self._settings, f"{sensor}_axes"))
            cure[f"{sensor}_axes"] = remap_from_matrix(mount.T @ remap @ mount @ present)
        return cure

    def _agreement(self, excerpt: Excerpt, hypothesis: Hypothesis) -> None:
        """With nothing left to cure, see whether the sensors do agree."""
        result = self._result
        result.findings += signals.impossible(excerpt)
        if result.findings:
            result.settled |= {"gyro_unit", "axes"}
            return
        if hypothesis.accel is None or hypothesis.accel.factor != 1.0:
            return
        unbiased = hypothesis.excerpt
        if angle := agreement.disagreement(unbiased, hypothesis.gyro is not None):
            message = (
                f"The gyro and gravity disagree by {np.degrees(angle):.0f}° within seconds, "
                "and no unit or remap makes gravity follow the gyro. They may be from different runs "
                "or clocks, or one may be filtered or misread. Check that both were recorded together."
            )
            result.findings.append(Finding("disagreement", message))
            return
        self._odometry(excerpt)
        if np.isfinite(excerpt.reference).any() and not result.findings:
            # A steady turn about the vertical may have been taken for the gyro's bias.
            if (found := agreement.reference_finding(unbiased)) and agreement.reference_finding(excerpt):
                result.findings.append(found)
            else:
                result.tested.append("the recording's own orientation agrees with the sensors")

    def _odometry(self, excerpt: Excerpt) -> None:
        if not np.isfinite(excerpt.yaw_rate).any():
            return
        ratio = turn_ratio(excerpt, excerpt.gyro, excerpt.accel)
        if ratio is None:
            self._result.untested.append("the gyro against odometry: drive a few turns")
        elif ODOMETRY_RATIOS[0] < ratio < ODOMETRY_RATIOS[1]:
            self._result.tested.append(
                f"the gyro turns the same way as odometry, and {ratio:.2f} times as far"
            )
        else:
            self._result.findings.append(self._odometry_finding(excerpt, ratio))

    def _odometry_finding(self, excerpt: Excerpt, ratio: float) -> Finding:
        seen = f"For each 100° that odometry turns, the gyro turns {ratio * 100:.0f}° about the vertical"
        up = np.abs(excerpt.known("accel").mean(axis=0))
        in_degrees = ODOMETRY_RATIOS[0] < ratio * GYRO_UNITS["deg/s"] < ODOMETRY_RATIOS[1]
        cure: dict[str, Any] = {}
        if in_degrees and self._sizes["gyro"] == 1.0:
            cure = {"gyro_unit": "deg/s"}
            cause = "so it is in deg/s."
        elif ODOMETRY_RATIOS[0] < -ratio < ODOMETRY_RATIOS[1]:
            cure = self._axes_cure(Remaps(np.diag(np.where(up == up.max(), -1.0, 1.0)), np.eye(3), np.eye(3)))
            self._result.doubted.add("odometry")
            cause = (
                "so one of them has the wrong sign. First turn the robot left: if "
                "odometry's angular.z is below zero, correct that instead. If the accelerometer's axis that "
                "points up reads -9.8, it is the accelerometer's signs that are wrong."
            )
        elif abs(ratio) < ODOMETRY_RATIOS[0]:
            cause = "so that axis is dead or scaled down, or the wheels turn in the air. Check the driver."
        else:
            cause = "so the scale of one is wrong. Check the gyro's range, and the wheels' size and spacing."
        return Finding("odometry", f"{seen}, {cause}", cure=cure)


def _converted(excerpt: Excerpt, settings: Settings) -> Excerpt:
    conversions = {sensor: conversion(settings, sensor) for sensor in SENSORS}
    converted = {
        name: (getattr(excerpt, name) - offset) @ matrix.T for name, (offset, matrix) in conversions.items()
    }
    return replace(excerpt, **converted)
