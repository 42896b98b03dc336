"""Words the tests that the aids and the gyro are put to: which has failed, why, and the cure that fitted."""

import math
from collections.abc import Iterator

import numpy as np

from ...core.heading import trust
from ...core.heading.gyro_scale import BY_COMPASS, BY_GRAVITY, BY_HEADING
from ...core.tracker import Tracker
from ..settings import Settings
from .finding import Finding, counted, times

_WITNESSES = {BY_GRAVITY: "gravity", BY_COMPASS: "the compass", BY_HEADING: "the outside heading"}
_SPEED_UNITS = {
    "knots": 3.6 / 1.852,
    "miles an hour": 3.6 / 1.609,
    "km/h": 3.6,
    "cm/s": 100.0,
    "mm/s": 1000.0,
}
_UNIT_MARGIN = 0.07  # miles an hour are 15 % from knots
_LEFT_OUT = "It is left out until it agrees again."
_STUCK = "keeps one value while the body moves, so its source has stopped or lost its fix."


def heading_unusable(core: Tracker, settings: Settings) -> Iterator[Finding]:
    outside = core.filter.stages.heading.outside
    fault, cure, advice = outside.trust.fault, {}, ""
    if fault == trust.MIRRORED:
        seen = "turns the opposite way to the gyro, and agrees with it when it is mirrored."
        cure = {"heading_clockwise": not settings.heading_clockwise}
        advice = "That setting also moves its zero between east and north, which the gyro cannot check."
    elif fault == trust.OTHER_UNIT:
        seen, advice = "agrees with the gyro only when it is read as degrees.", "Give it in radians."
    elif fault == trust.STUCK:
        seen, advice = _STUCK, "Check the receiver or the tracker, and that its driver stops when it does."
    elif fault == trust.JUMPING:
        seen, advice = (
            "keeps jumping while the gyro shows no such turn.",
            "Check its source, and its stated sigma.",
        )
    if fault != trust.SOUND:
        yield Finding(
            "heading_unusable", f"The outside heading {seen} {_LEFT_OUT}", outside.trust.spells, cure, advice
        )
    elif outside.reversals:
        seen = (
            f"The outside heading jumped by half a turn {times(outside.reversals)} while the gyro "
            "showed none, so it "
            "is probably the course over ground of a vehicle that backs up. It is left out meanwhile."
        )
        advice = "Give the GNSS velocity instead, with motion:=wheeled."
        yield Finding("heading_unusable", seen, outside.reversals, advice=advice)


def velocity_unusable(core: Tracker, settings: Settings) -> Iterator[Finding]:
    test, cure, advice = core.filter.stages.velocity_test, {}, ""
    if test.trust.fault == trust.MIRRORED:
        seen = "turns the opposite way to the IMU, and agrees with it when north and east are swapped."
        cure = {"velocity_ned": not settings.velocity_ned}
    elif test.trust.fault == trust.OTHER_FRAME:
        seen = "agrees with the IMU only when it is read in the body's frame."
        advice = "Give the velocity towards east and north, or give this one as the speed."
    elif test.trust.fault == trust.OTHER_UNIT:
        seen, advice = _in_other_unit(test.ratio), "Give it in m/s."
    elif test.trust.fault == trust.STUCK:
        seen, advice = _STUCK, "Check the receiver, and that its driver stops when it has no fix."
    else:
        return
    yield Finding(
        "velocity_unusable", f"The GNSS velocity {seen} {_LEFT_OUT}", test.trust.spells, cure, advice
    )


def speed_left_out(core: Tracker) -> Finding | None:
    test = core.filter.stages.speed_test
    if test.trust.fault == trust.MIRRORED:
        seen = "agrees with the accelerometer only when its sign is changed."
        advice = "If the IMU's x axis is not forward, set mount_rpy."
    elif test.trust.fault == trust.OTHER_UNIT:
        seen, advice = _in_other_unit(test.ratio), "Give it in m/s."
    elif test.trust.fault == trust.STUCK:
        seen, advice = (
            "keeps one value while the body speeds up or slows down.",
            "Check the encoders and their driver.",
        )
    else:
        return None
    return Finding("speed_unusable", f"The speed {seen} {_LEFT_OUT}", test.trust.spells, advice=advice)


def _in_other_unit(ratio: float) -> str:
    unit = next(
        (name for name, size in _SPEED_UNITS.items() if abs(ratio / size - 1.0) < _UNIT_MARGIN),
        "another unit",
    )
    return (
        f"changes by about {ratio:.2g} times as much as the accelerometer shows, so it is probably in {unit}."
    )


def north_mismatch(core: Tracker, settings: Settings) -> Iterator[Finding]:
    heading = core.filter.stages.heading
    if angle := heading.against_course.angle:
        seen = (
            f"The outside heading lies {_to_one_side(angle)} of the one that the GNSS velocity shows, "
            "and is followed. "
            "Its antennas are probably mounted at that angle, unless its zero is not east."
        )
        yield Finding(
            "north_mismatch",
            seen,
            cure={"antenna_yaw": round(math.remainder(settings.antenna_yaw + angle, math.tau), 2)},
        )
    elif angle := heading.against_compass.angle:
        seen = (
            f"The heading from outside or from GNSS lies {_to_one_side(angle)} of the compass's, and is "
            "followed."
        )
        advice = "Check antenna_yaw, declination and mag_rpy. A map's own frame need not point north."
        yield Finding("north_mismatch", seen, advice=advice)


def _to_one_side(angle: float) -> str:
    return f"{abs(math.degrees(angle)):.0f}° to the {'left' if angle > 0.0 else 'right'}"


def gyro_spikes(core: Tracker, settings: Settings) -> Iterator[Finding]:
    if count := core.intake.wild.count:
        seen = (
            f"The gyro jumped by up to {np.degrees(core.intake.wild.largest**0.5):.0f}°/s for one "
            "sample and came "
            f"straight back, as when a bus corrupts a word. Left out: {counted(count, 'sample')}."
        )
        yield Finding("gyro_spikes", seen, count, advice="Check the wiring, and lower the bus speed.")


def gyro_scale(core: Tracker, settings: Settings) -> Iterator[Finding]:
    scale = core.filter.stages.heading.gyro_scale
    if scale.witness:
        seen = (
            f"The gyro reads {1.0 / scale.ratio:.2f} times the turns that {_WITNESSES[scale.witness]} "
            "shows, so the "
            "yaw's sigma is widened."
        )
        advice = "Check that the driver scales the gyro for the range that the chip is set to."
        yield Finding("gyro_scale", seen, advice=advice)
