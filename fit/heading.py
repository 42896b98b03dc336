"""The heading filter, stated densely: what `core/heading` does after tilt, at the end of each block.

It estimates the turn about the vertical from tilt's frame to ENU: the bearing of the Earth's field, if there
is a compass, plus the state `yaw`. The field is in units of its first reading's strength.
"""

from __future__ import annotations

import casadi as ca

from . import heading_features
from .algebra import Hold, Kalman, Schedule, across, follow, plane_turn, same, share, square, wrapped
from .records import Layout, Record
from .tilt import CONSTANT_WALK

STATES = Layout(yaw=1, bias=3, gain=1, earth=3, iron=3, local=3, delay=1)
# What tilt hands over.
BLOCK = Layout(
    T=1,
    axes=(3, 3),
    rate=3,
    taken=1,
    lost_yaw=1,
    correction=2,
    tilt_variance=1,
    bias=3,
    bias_step=3,
    bias_variance=1,
    resting=1,
    unsteady=1,
    shake=1,
    odometry=1,
    velocity_aid=1,
    has_field=1,
    field=3,
    field_axes=(3, 3),
    has_heading=1,
    heading=1,
    heading_variance=1,
    has_course=1,
    course=1,
    course_variance=1,
)
MEMORY = (
    Layout(
        compass=1, followed=1, silence=1, disagreement=1, course_used=1, shift=1, own_variance=1, variance=1
    )
    | heading_features.MEMORY
)

SCHEDULE = Schedule(
    features=heading_features.COUNT,
    jittered=heading_features.COUNT,
    hidden=16,
    usual={
        "yaw": 1e-3,
        "bias": 1e-4,
        "bias_step": 0.5,
        "vertical": 0.01,
        "level": 0.003,
        "scale": 1.0,
        "hold": 2.0,
        "spread": 1.0,
        "drift_spread": 1.0,
        "outside": 1.5,
        "deviation": 3e-3,
        "earth": 1e-3,
        "iron": 1e-3,
        "local": 0.02,
        "fading": 0.5,
        "reading": 0.01,
        "split": 1.0,
        "calibrated": 10.0,
        "follow": 1.0,
        "no_iron": 0.5,
    },
    priors={"bias": 0.01, "gain": 0.003, "iron": 0.03, "local": 0.03, "delay": 0.01, "deviation": 0.1},
)
LONGEST_SILENCE = 5.0  # s after which an outside heading gives way to the compass
JUMP, LONGEST_DISAGREEMENT = 0.15, 1.5  # rad, s: a heading that is this far off for so long has jumped
SETTING_OFF = 0.01  # rad/s: a rate beyond this is the start of a turn, not a resting gyro's error
SHIFT_TIME = 2.0  # s
LEAST_VARIANCE = 1e-5  # rad²


def offset(kalman: Kalman, memory: Record) -> ca.SX:
    earth = kalman["earth"]
    return kalman["yaw"] + memory.shift + ca.atan2(earth[0], earth[1] + (1.0 - memory.compass))


def by_offset(kalman: Kalman, hold: Hold = same) -> dict[str, ca.SX]:
    """The offset's derivatives."""
    earth = hold(kalman["earth"][:2])
    return {"yaw": ca.SX(1.0), "earth": ca.horzcat(-across(earth).T / (square(earth) + 1e-4), 0.0)}


def correct(kalman: Kalman, memory: Record, block: Record, weights: Record, hold: Hold = same) -> Record:
    """Fold a block in. It changes `kalman` and `memory`, and gives the offset's variance."""
    priors = SCHEDULE.first_variances(weights)
    _start(kalman, memory, block, priors)
    outside = _outside(kalman, memory, block, priors)
    earth = hold(kalman["earth"])
    field = Record(earth=earth, power=square(earth) + 1e-4, lag=ca.cross(block.rate, earth))
    field.off = (
        block.field - kalman["earth"] - block.field_axes @ kalman["iron"] - field.lag * kalman["delay"]
    )
    variance = kalman.variance(**by_offset(kalman))
    noise = SCHEDULE.noises(
        weights, hold(heading_features.describe(kalman, memory, block, field, outside, variance))
    )

    # With nothing to say otherwise, a body at rest does not turn at all, whatever the gyro reads.
    alone = (1.0 - memory.compass) * (1.0 - memory.followed) * (1.0 - memory.course_used)
    still = ca.fmin(3.0 * block.resting, 1.0) / (1.0 + (block.rate[2] / SETTING_OFF) ** 4)
    free = 1.0 - alone * still * share(noise.hold)
    _propagate(kalman, memory, block, field, noise, priors, free)
    _observe_bias(kalman, block, noise, free)
    _observe_field(kalman, memory, block, field, noise)
    shift = _shift_north(kalman, memory, share(noise.no_iron))
    memory.shift = follow(memory.shift, shift, block.has_field * block.T, SHIFT_TIME)
    kalman.widen("yaw", block.T * noise.deviation * outside.given * memory.compass)
    residual = wrapped(outside.value - offset(kalman, memory))
    kalman.observe(
        residual, noise.outside * outside.variance + 1e-6, outside.given, **by_offset(kalman, hold)
    )
    return Record(
        variance=_stated_variance(
            memory,
            hold(kalman.variance(**by_offset(kalman))) + LEAST_VARIANCE,
            noise,
            ca.fmax(block.has_field, outside.given),
        )
    )


def _stated_variance(memory: Record, own: ca.SX, noise: Record, observed: ca.SX) -> ca.SX:
    """While the heading coasts, only what its variance newly gains is scaled, so that stops at rest."""
    before = memory.own_variance
    coasting = (
        memory.variance * ca.fmin(own / (before + 1e-12), 1.0)
        + ca.fmax(own - before, 0.0) * noise.drift_spread
    )
    memory.own_variance, memory.variance = own, observed * own * noise.spread + (1.0 - observed) * coasting
    return memory.variance


def _start(kalman: Kalman, memory: Record, block: Record, priors: dict[str, ca.SX]) -> None:
    for name in ("bias", "gain"):
        kalman.widen(name, (memory.age <= 0.0) * priors[name])
    # The first reading fixes the sum of the three fields.
    first, eye = block.has_field * (1.0 - memory.compass), ca.SX.eye(3)
    kalman["earth"] += first * block.field
    held = ca.fmax(memory.followed, memory.course_used)  # the compass then leaves the offset as it is
    kalman["yaw"] -= first * (
        held * ca.atan2(block.field[0], block.field[1] + 1e-12) + (1.0 - held) * kalman["yaw"]
    )
    kalman.couple("yaw", yaw=-first * (1.0 - held))
    kalman.add_noise(first * priors["iron"], earth=-block.field_axes.T, iron=eye)
    kalman.add_noise(first * priors["local"], earth=-eye, local=eye)
    kalman.widen("earth", first * 1e-5)
    kalman.widen("delay", first * priors["delay"])
    memory.compass = ca.fmax(memory.compass, block.has_field)


def _outside(kalman: Kalman, memory: Record, block: Record, priors: dict[str, ca.SX]) -> Record:
    """An outside heading, or else GNSS's. The first of a spell is taken as it is."""
    memory.silence = (memory.silence + block.T) * (1.0 - block.has_heading)
    ended = memory.followed * (memory.silence > LONGEST_SILENCE)
    dropped = ended * memory.compass * (1.0 - memory.course_used)
    kalman["yaw"] *= 1.0 - dropped
    kalman.couple("yaw", yaw=-dropped)
    far = wrapped(block.heading - offset(kalman, memory)) ** 2 > JUMP**2 + 25.0 * block.heading_variance
    memory.disagreement = (memory.disagreement + block.T) * (
        block.has_heading * far + (1.0 - block.has_heading) * (memory.disagreement > 0.0)
    )
    jumped = block.has_heading * memory.followed * (memory.disagreement > LONGEST_DISAGREEMENT)
    memory.followed, memory.disagreement = (
        memory.followed - jumped,
        memory.disagreement * memory.followed * (1.0 - jumped),
    )
    first = block.has_heading * (1.0 - memory.followed)
    memory.followed += first - ended
    by_course = block.has_course * (1.0 - memory.followed)
    first_course = by_course * (1.0 - memory.course_used)
    memory.course_used += first_course
    kalman["yaw"] += first * wrapped(block.heading - offset(kalman, memory))
    kalman.widen(
        "yaw", first + first_course * (memory.compass * priors["deviation"] + 4.0 * (1.0 - memory.compass))
    )
    value = block.has_heading * block.heading + by_course * block.course
    return Record(
        given=block.has_heading + by_course,
        by_course=by_course,
        value=value,
        variance=block.has_heading * block.heading_variance + by_course * block.course_variance / block.T,
        residual=wrapped(value - offset(kalman, memory)),
    )


def _propagate(
    kalman: Kalman,
    memory: Record,
    block: Record,
    field: Record,
    noise: Record,
    priors: dict[str, ca.SX],
    free: ca.SX,
) -> None:
    T, up, compass, eye = block.T, block.axes[2, :], memory.compass, ca.SX.eye(3)
    # Tilt's frame turns by the gyro's errors that tilt does not know, and by those that it only imagines.
    turn = T * (kalman["gain"] * block.rate[2] - up @ kalman["bias"] + block.taken / (1.0 + noise.scale))
    turn, drifting = free * turn - (1.0 - free) * T * block.rate[2], free * T
    east = ca.vertcat(-across(field.earth[:2]), 0.0)
    F = ca.diagcat(plane_turn(-turn), 1.0)
    kalman["yaw"] += (1.0 - compass) * turn
    kalman["earth"] = F @ kalman["earth"] + ca.cross(
        ca.vertcat(share(noise.follow) * block.correction, 0.0), field.earth
    )
    kalman.couple("earth", earth=F - eye)
    kalman.couple("earth", bias=-drifting * east @ up, gain=drifting * east * block.rate[2])
    kalman.couple(
        "yaw", bias=-(1.0 - compass) * drifting * up, gain=(1.0 - compass) * drifting * block.rate[2]
    )
    kalman.add_noise(drifting * noise.yaw + block.lost_yaw, yaw=1.0 - compass, earth=east.T)
    # What tilt has learnt of the bias is no longer left over.
    kalman["bias"] -= block.bias_step
    kalman.add_noise(noise.bias_step, bias=block.bias_step.T)
    kalman.widen("bias", T * noise.bias)
    kalman.widen("gain", T * CONSTANT_WALK * priors["gain"])

    fade = 1.0 / (1.0 + T * noise.fading) - 1.0
    kalman["local"] *= 1.0 + fade
    kalman.couple("local", local=fade * eye)
    kalman.widen("earth", compass * T * noise.earth * field.power)
    kalman.widen("local", compass * T * noise.local * field.power)
    kalman.widen("delay", compass * T * CONSTANT_WALK * priors["delay"])
    # New uncertainty of the iron is partly that of how the readings so far were split.
    kalman.add_noise(
        compass * T * noise.iron * field.power, earth=-share(noise.split) * block.axes.T, iron=eye
    )


def _observe_bias(kalman: Kalman, block: Record, noise: Record, free: ca.SX) -> None:
    """Tilt's bias is the true one: surely about the level axes, and less so about the vertical."""
    variances = ca.vertcat(noise.level, noise.level, noise.vertical * free + 1e-10) / block.T
    kalman.observe(-block.axes @ kalman["bias"], variances, bias=block.axes)


def _shift_north(kalman: Kalman, memory: Record, belief: ca.SX) -> ca.SX:
    """The turn of north if so much of the iron, as far as no turn has shown it, is the Earth's after all."""
    earth, more = kalman["earth"][:2], belief * memory.past_axes[:2, :] @ kalman["iron"]
    return ca.atan2(-ca.dot(across(earth), more), ca.dot(earth, earth + more) + 1e-4)


def _observe_field(kalman: Kalman, memory: Record, block: Record, field: Record, noise: Record) -> None:
    eye = ca.SX.eye(3)
    columns = {"earth": eye, "iron": block.field_axes, "local": eye, "delay": field.lag}
    residual = block.field - kalman.matrix(**columns) @ kalman.x
    kalman.observe(residual, (noise.reading + 1e-7) * field.power / block.T, block.has_field, **columns)
    # The way back: most magnetometers have been calibrated.
    kalman.observe(-kalman["iron"], noise.calibrated * field.power / block.T, block.has_field, iron=eye)
