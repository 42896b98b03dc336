"""Words the faults of the sensors themselves: offsets, gains, ranges, vibration and hard iron."""

import math
from collections.abc import Iterator

import numpy as np

from ...core.health.accel_clipping import LOWEST_ACCEL_RANGE, AxisPeak
from ...core.health.hard_iron import LARGE_IRON
from ...core.health.sphere import SPHERE_TERMS
from ...core.maths.gravity import GRAVITY
from ...core.tracker import Tracker
from ...samples import FloatArray
from ...units import ACCEL_UNITS, GYRO_UNITS
from ..configure import conversion
from ..settings import Settings
from .finding import Finding, counted, times

# By chance, about one jump from zero in three lies just above the least, so this many do once in 10,000.
FEWEST_JUMPS = 8
# A narrower dead band hides less than a gyro's noise, and a wider jump is a simulation's sudden start.
DEAD_BANDS = (5e-4, 0.1)  # rad/s
# The full scales of common accelerometers, and the share by which a driver's calibration may shift one.
ACCEL_RANGES = (2, 3, 4, 6, 8, 12, 16, 24, 32)  # g
RANGE_MARGIN, EXACT_MARGIN = 0.02, 0.005
# Motion may reach the same peak twice by chance, but not this often.
FEWEST_HITS = 4
# Readings have piled up once this many times more are at the peak than just under it.
PILE_UP = 2.0
# A robot that moves off in a lift looks like aliasing for a few seconds.
SHORTEST_ALIASING = 8.0  # s
# A sphere shows new iron after this much turning, and only along the axes in which the readings have spread.
LEAST_SPHERE_TURN = 5.0  # rad
LEAST_SPREAD = 1e-3  # of the squared field
EXPLAINED = 0.8  # of the variance of the field's strength: a passing magnet fits no sphere
IRON_DIGITS = 3  # the filter knows the iron to about a hundredth


def gyro_bias(core: Tracker, settings: Settings) -> Iterator[Finding]:
    if core.monitor.gyro_bias.large:
        bias = np.degrees(core.filter.gyro_bias)
        seen = (
            f"The gyro reads ({', '.join(f'{part:.1f}' for part in bias)})°/s beyond the turning that is "
            "seen, so it probably has an offset that was never calibrated. The filter has learnt it, but "
            "must do so at each start."
        )
        advice = (
            "Run `attitude calibrate`, or keep it with bias_file. If the body did turn at that steady rate, "
            "give a magnetometer, odometry or an outside heading."
        )
        yield Finding("gyro_bias", seen, advice=advice)


def gyro_drift(core: Tracker, settings: Settings) -> Iterator[Finding]:
    if drift := core.monitor.gyro_bias.drift:
        seen = (
            f"The gyro's offset moved by {math.degrees(drift**0.5):.1f}°/s between the first rest and the "
            "latest, probably as the chip warmed. With no heading source, yaw drifts until the next rest."
        )
        advice = "Keep the IMU away from motors and regulators, or let it warm up before the start."
        yield Finding("gyro_drift", seen, advice=advice)


def gyro_dead_band(core: Tracker, settings: Settings) -> Iterator[Finding]:
    check = core.monitor.dead_band
    bands = {
        name: axis.least * GYRO_UNITS[settings.gyro_unit]
        for name, axis in (("x", check.x), ("y", check.y), ("z", check.z))
        if axis.between >= FEWEST_JUMPS
    }
    if bands := {axis: band for axis, band in bands.items() if DEAD_BANDS[0] < band < DEAD_BANDS[1]}:
        seen = (
            f"The gyro's {' and '.join(bands)} read exactly zero, or else over "
            f"{math.degrees(min(bands.values())):.2g}°/s, so the driver or the chip applies a dead band. "
            "Slower turns are lost, and the offset cannot be measured at rest."
        )
        advice = "Switch the dead band off."
        yield Finding("gyro_dead_band", seen, advice=advice)


def accel_scale(core: Tracker, settings: Settings) -> Iterator[Finding]:
    if error := core.monitor.accel_scale.found:
        seen = (
            f"Gravity reads {GRAVITY * (1 + error):.2f} m/s², {abs(error) * 100:.0f} % "
            f"{'high' if error > 0 else 'low'}, so the accelerometer has an offset or a wrong gain, which "
            "can put tilt off."
        )
        advice = "Check the driver's scale for its range, and run `attitude calibrate`."
        yield Finding("accel_scale", seen, advice=advice)


def accel_saturation(core: Tracker, settings: Settings) -> Iterator[Finding]:
    unit = ACCEL_UNITS[settings.accel_unit] * core.intake.gravity.scale
    check = core.monitor.accel_clipping
    every = (("x", check.x), ("y", check.y), ("z", check.z))
    if axes := {name: axis for name, axis in every if _is_clipped(axis, axis.peak * unit)}:
        count = sum(axis.near for axis in axes.values())
        peak = min(axis.peak for axis in axes.values()) * unit
        seen = (
            f"The accelerometer's {' and '.join(axes)} stopped at {peak / GRAVITY:.1f} g in "
            f"{counted(count, 'reading')}, so shocks or vibration exceed its range, and what is cut off "
            "looks like tilt."
        )
        advice = "Choose a wider range in the driver, or mount the IMU on dampers."
        yield Finding("accel_saturation", seen, count, advice=advice)


def _is_clipped(axis: AxisPeak, peak: float) -> bool:
    """Two of three signs must agree: a usual full scale, exact repeats, and readings that pile up."""
    off_range = min(abs(peak / (size * GRAVITY) - 1) for size in ACCEL_RANGES)
    if axis.near == axis.hits and not axis.under and off_range > EXACT_MARGIN:
        return False  # lone spikes of one size, as a simulator's steps in speed make
    usual = off_range < RANGE_MARGIN
    piled = axis.hits >= FEWEST_HITS and axis.near > PILE_UP * axis.under
    return peak > LOWEST_ACCEL_RANGE and usual + (axis.exact >= FEWEST_HITS) + piled >= 2


def vibration(core: Tracker, settings: Settings) -> Iterator[Finding]:
    if core.monitor.aliasing.episodes.longest > SHORTEST_ALIASING:
        count = core.monitor.aliasing.episodes.count
        swing = core.monitor.aliasing.peak_variance**0.5
        seen = (
            f"The accelerometer shook and swung by {swing:.1f} m/s² RMS {times(count)}, while the gyro stood "
            "still. Vibration near a multiple of the sample rate probably aliases, and looks like tilt."
        )
        advice = "Switch on the chip's low-pass filter, change its rate, or mount the IMU on dampers."
        yield Finding("vibration", seen, count, advice=advice)


def hard_iron(core: Tracker, settings: Settings) -> Iterator[Finding]:
    check = core.monitor.field.hard_iron
    offset, share = _new_iron(core) if core.filter.fixed_iron else (np.array(check.offset), check.share)
    if share:
        # The filter learns it after calibration and remap, and mag_bias is taken off before them.
        _, matrix = conversion(settings, "mag")
        bias = np.linalg.pinv(matrix) @ offset
        bias += (settings.mag_bias_x, settings.mag_bias_y, settings.mag_bias_z)
        digits = IRON_DIGITS - math.ceil(math.log10(np.abs(bias).max() or 1.0))
        cure = {
            f"mag_bias_{axis}": round(float(part), digits) for axis, part in zip("xyz", bias, strict=True)
        }
        seen = (
            f"The magnetometer has an offset of {share * 100:.0f} % of the Earth's field, so there is iron "
            "or a magnet on the body. "
        )
        if core.filter.fixed_iron:
            seen += "The compass is taken as calibrated, so the heading is off."
        else:
            seen += (
                "It is learnt about the axes that turn, but at each start the heading is off until they do."
            )
        advice = "Or run `attitude calibrate`."
        yield Finding("hard_iron", seen, cure=cure, advice=advice)


def _new_iron(core: Tracker) -> tuple[FloatArray, float]:
    """The centre of a sphere through the readings, and its share of the field: 0 if it is unsure."""
    sphere = core.monitor.field.sphere
    moments, mean = np.reshape(sphere.covariance, (SPHERE_TERMS, SPHERE_TERMS)), np.array(sphere.means)
    if sphere.turned < LEAST_SPHERE_TURN or np.trace(moments[:3, :3]) < 10.0 * LEAST_SPREAD:
        return np.zeros(3), 0.0
    centre = np.linalg.solve(moments[:3, :3] + LEAST_SPREAD * np.eye(3), moments[:3, 3])
    share = float(
        np.linalg.norm(centre) / np.sqrt(max(2.0 * (mean[3] - mean[:3] @ centre) + centre @ centre, 1e-6))
    )
    sure = centre @ moments[:3, 3] > EXPLAINED * moments[3, 3] and share > LARGE_IRON
    return centre * core.filter.stages.heading.compass.field.unit, share if sure else 0.0
