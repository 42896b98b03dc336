"""Words what the core has counted: what was seen, the likely cause, and the cure."""

from collections.abc import Iterator

from ...core.clock.clock import ASSUMED_PERIOD, UNUSABLE_STEPS
from ...core.clock.rate import SHORTEST_STEP
from ...core.intake.intake import MAG_TIMEOUT
from ...core.maths.gravity import GRAVITY
from ...core.status import SATURATED
from ...core.tilt.history import OLDEST_AGE
from ...core.tracker import Tracker
from ...units import ACCEL_UNITS
from ..settings import Settings
from .finding import Finding, counted, times
from .sources import speed_left_out

# IMUs run at 10 Hz to 8 kHz. A step that a factor of 1000 brings into that range is in the wrong unit.
USUAL_PERIODS = (1.25e-4, 0.11)  # s
# Stamps this far apart are more likely a count of samples, or milliseconds at 1 kHz, than a real rate.
SUSPECT_PERIOD = 0.9  # s
# A sensor may take this long to give its first reading of gravity.
LONGEST_WAIT_FOR_GRAVITY = 0.5  # s
# Once gravity is seen, time without it is a fault only beyond this, in all.
LONGEST_ABSENCE_OF_GRAVITY = 5.0  # s
# A reading is gravity in another unit if it is within this share of it.
UNIT_MARGIN = 0.2
# The filter rides out shorter episodes with no harm, and real rooms and real wheels are full of them.
SHORTEST_DISTURBANCE = 0.45  # s
SHORTEST_SPEED_CONFLICT = 0.95  # s

_AID_VALUE = "speed, heading, yaw rate or velocity value"


def stamps(core: Tracker, settings: Settings) -> Iterator[Finding]:
    wrong, in_bursts, pending = (
        core.clock.report.wrong_stamps,
        core.clock.report.burst_samples,
        core.clock.discontinuity.steps,
    )
    # A few outliers may yet prove to be a jump or a new rate.
    wrong += pending if pending >= UNUSABLE_STEPS else 0
    if core.clock.report.unusable:
        yield _unusable_stamps(core, settings, max(wrong, pending, core.clock.unusable_steps))
    elif in_bursts:
        seen = (
            f"The stamps come in bursts, up to {core.clock.report.burst_span * 1e3:.0f} ms apart, so the "
            "driver stamps samples when it reads them, or its clock is coarse. The samples are spread "
            "evenly."
        )
        advice = "Have the driver use the sensor's own time."
        yield Finding("stamps", seen, in_bursts, advice=advice)
    elif wrong:
        seen = (
            f"{counted(wrong, 'sample')} had a stamp that was wrong, repeated or out of order, and got the "
            "usual period instead."
        )
        advice = "If this is frequent, look for a second publisher or a stalling driver."
        yield Finding("stamps", seen, wrong, advice=advice)
    elif core.clock.period > SUSPECT_PERIOD and not settings.constant_dt:
        seen = (
            f"The stamps are {core.clock.period:.3g} s apart, too slow for an IMU, so they probably count "
            "samples or milliseconds."
        )
        advice = "Give them in seconds, or set constant_dt to the sensor's period."
        yield Finding("stamps", seen, advice=advice)


def _unusable_stamps(core: Tracker, settings: Settings, count: int) -> Finding:
    step, by_arrival = core.clock.report.unusable_step, core.clock.arrivals.period
    periods = [step * 1000.0**power for power in range(-3, 4)]
    period = next((each for each in periods if USUAL_PERIODS[0] < each < USUAL_PERIODS[1]), None)
    if step == 0.0:
        seen = "The stamps do not advance, so the driver probably does not set them."
    elif period:
        seen = f"The stamps are {step:.3g} s apart, so they are probably in the wrong unit."
    else:
        seen = (
            "The stamps run backwards." if step < 0.0 else f"The stamps step by {step:.3g}, which is no time."
        )
    if settings.constant_dt:
        advice = "constant_dt times the samples, but whatever reads the output's stamps needs them mended."
        return Finding("stamps", seen, count, advice=advice)

    if by_arrival >= SHORTEST_STEP:
        action, period = "Arrival times are used instead.", by_arrival
    else:
        rate = 1 / (core.clock.period or ASSUMED_PERIOD)
        action = (
            f"With no arrival times either, {rate:.3g} Hz is assumed; at any other rate the angles are wrong."
        )
    cure = {"constant_dt": float(f"{period:.3g}")} if period else {}
    advice = "Check that this is" if cure else "Set constant_dt to"
    return Finding(
        "stamps", f"{seen} {action}", count, cure, f"{advice} the sensor's period, or mend the stamps."
    )


def time_jump(core: Tracker, settings: Settings) -> Iterator[Finding]:
    if jumps := core.clock.report.jumps:
        jump = core.clock.report.last_jump
        outcome = "The attitude was held"
        if restarts := core.clock.report.restarts:
            outcome = f"The filter restarted {times(restarts)} and kept its learnt biases"
        cause = "a bag looped or the clock was set" if jump < 0 else "the clock was set or the stream paused"
        seen = (
            f"The stamps jumped {times(jumps)}, last {'back' if jump < 0 else 'forward'} by {abs(jump):.4g} "
            f"s: {cause}. {outcome}."
        )
        advice = "On a robot, set the clock before the driver starts."
        yield Finding("time_jump", seen, jumps, advice=advice)


def gap(core: Tracker, settings: Settings) -> Iterator[Finding]:
    if gaps := core.clock.report.gaps:
        longest = core.clock.report.longest_gap
        seen = (
            f"Samples were missing {times(gaps)}, for up to {longest:.3g} s. Tilt recovers, but heading "
            "needs a magnetometer or an outside heading for that."
        )
        advice = "Check the link, the driver's queue and the computer's load."
        yield Finding("gap", seen, gaps, advice=advice)


def late_aid(core: Tracker, settings: Settings) -> Iterator[Finding]:
    if count := core.intake.late_aids:
        seen = (
            f"Left out as more than {OLDEST_AGE:g} s older than the IMU's samples: "
            f"{counted(count, _AID_VALUE)}, up to {core.intake.oldest_aid:.3g} s old. Their source lags, or "
            "stamps them by another clock."
        )
        advice = "Put both on one clock, and shorten the source's queue."
        yield Finding("late_aid", seen, count, advice=advice)


def invalid_sample(core: Tracker, settings: Settings) -> Iterator[Finding]:
    parts, total = [], 0
    for sensor, name in ((core.intake.gyro, "gyro"), (core.intake.accel, "accelerometer")):
        if count := sensor.invalid:
            parts.append(f"{counted(count, f'{name} reading')} (the last had {sensor.last_invalid:.4g})")
            total += count
    if count := core.intake.invalid_aids:
        parts.append(counted(count, _AID_VALUE))
        total += count
    if parts:
        seen = f"Left out as absent, not finite or beyond any sensor's range: {', '.join(parts)}."
        advice = (
            "Check the wiring, and that the driver fills these fields, in SI units rather than raw counts."
        )
        yield Finding("invalid_sample", seen, total, advice=advice)


def mag_unusable(core: Tracker, settings: Settings) -> Iterator[Finding]:
    if outages := core.intake.mag_outages:
        seen = (
            f"The magnetometer gave only zeros or values that are not finite for {MAG_TIMEOUT:.0f} s, so "
            "heading drifts with the gyro."
        )
        advice = "Enable it in the driver and check its wiring, or leave it out."
        yield Finding("mag_unusable", seen, outages, advice=advice)


def gravity(core: Tracker, settings: Settings) -> Iterator[Finding]:
    scale, absent = core.intake.gravity.scale, core.intake.gravity.absent
    size = ACCEL_UNITS[settings.accel_unit]
    reading = core.intake.gravity.strength / size
    missing = absent > (LONGEST_WAIT_FOR_GRAVITY if scale == 0.0 else LONGEST_ABSENCE_OF_GRAVITY)
    corrected = scale not in (0.0, 1.0) and not missing
    # The core corrects what it can. With a unit set that is wrong, the reading may be beyond that.
    if corrected or (size != 1.0 and reading > 0.0):
        unit = _unit_near(scale * size if corrected else GRAVITY / reading)
        if unit not in (None, settings.accel_unit):
            cure = {"accel_unit": unit}
            seen = (
                f"The accelerometer reads about {reading:.3g}, so it is probably in {unit}, not "
                f"{settings.accel_unit}{', and is taken so' if corrected else ''}."
            )
            yield Finding("accel_unit", seen, cure=cure)
            return
    if missing:
        seen = (
            f"The accelerometer showed no gravity for {absent:.1f} s, so roll and pitch are unknown there. "
            "The driver or app probably removes it."
        )
        advice = "Use the raw acceleration, which reads 9.81 m/s² at rest."
        yield Finding("no_gravity", seen, advice=advice)


def _unit_near(size: float) -> str | None:
    return next((unit for unit, each in ACCEL_UNITS.items() if abs(size / each - 1) < UNIT_MARGIN), None)


def frozen(core: Tracker, settings: Settings) -> Iterator[Finding]:
    counts = {
        "gyro": core.monitor.gyro_freeze.count,
        "accelerometer": core.monitor.accel_freeze.count,
        "magnetometer": core.intake.mag_freeze.count,
    }
    if names := [name for name, count in counts.items() if count]:
        seen = (
            f"The {' and the '.join(names)} had noise, and then repeated one reading: the chip or its bus "
            "has hung, and the driver sends old data."
        )
        advice = "Check the wiring and supply, and restart the driver."
        yield Finding("frozen", seen, max(counts.values()), advice=advice)


def saturation(core: Tracker, settings: Settings) -> Iterator[Finding]:
    if count := core.monitor.saturated.count or int(bool((core.monitor.flags | core.status) & SATURATED)):
        seen = (
            f"The gyro reached the end of its range {times(count)}, and some turning was lost. Tilt recovers "
            "within seconds."
        )
        advice = "Choose a wider range in the driver."
        yield Finding("saturation", seen, count, advice=advice)


def mag_disturbed(core: Tracker, settings: Settings) -> Iterator[Finding]:
    if core.monitor.gyro_bias.learning:  # an offset that is too unsure to be named may be the cause
        return
    # Either check may have seen more of the same disturbance.
    fields = [core.monitor.field.disturbed, core.monitor.field.moved]
    if fields := [episodes for episodes in fields if episodes.longest > SHORTEST_DISTURBANCE]:
        count, seconds = max(each.count for each in fields), max(each.seconds for each in fields)
        seen = (
            f"The magnetic field was disturbed {times(count)}, for {seconds:.1f} s in all, as by a motor's "
            "current, a magnet or steel. Heading leans on the gyro meanwhile, and tilt is untouched."
        )
        advice = "Move the magnetometer away from motors and their cables, or give an outside heading."
        yield Finding("mag_disturbed", seen, count, advice=advice)


def speed_unusable(core: Tracker, settings: Settings) -> Iterator[Finding]:
    if finding := speed_left_out(core):
        yield finding
    elif (
        core.monitor.speed_rejected.longest > SHORTEST_SPEED_CONFLICT and not core.monitor.gyro_bias.learning
    ):
        count = core.monitor.speed_rejected.count
        seen = (
            f"The speed contradicted the IMU {times(count)}, for {core.monitor.speed_rejected.seconds:.1f} s "
            "in all, which can put tilt off. The wheels spin or slip, or the IMU's x axis is not forward."
        )
        advice = "In that case, set mount_rpy."
        yield Finding("speed_unusable", seen, count, advice=advice)
