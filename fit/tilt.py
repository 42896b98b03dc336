"""The tilt filter, stated densely: what `core/tilt` does at the end of each block.

Vectors are along the axes of the filter's own level frame, whose yaw drifts, unless they are the sensor's.
"""

from __future__ import annotations

import casadi as ca

from attitude_ros.core.maths.gravity import GRAVITY

from . import tilt_features
from .algebra import Hold, Kalman, Schedule, across, follow, plane_turn, same, share, square
from .records import Layout, Record

BASIC = Layout(angle=2, transient=2, cruise=2, climb=1, bias=3, accel_bias=3, accel_gain=1, scale=3)
FULL = Layout(skew=6, lever=3, drag=1, delay=1)  # the reduced filter does without these
AIDED = Layout(course=2, latency=1, nose=3, speed_latency=1)
SKEW = ((0, 1), (0, 2), (1, 0), (1, 2), (2, 0), (2, 1))  # where in the gyro's gain matrix each skew is

SCHEDULE = Schedule(
    features=tilt_features.COUNT,
    jittered=tilt_features.BASIC - 4,
    hidden=16,
    usual={
        "angle": 1e-3,
        "bias": 5e-5,
        "vertical_bias": 5e-5,
        "velocity": 0.02,
        "transient": 0.5,
        "climb": 1.0,
        "cruise": 0.02,
        "along": 0.02,
        "fading": 0.05,
        "turning": 2.0,
        "drag": 0.5,
        "accel_bias": 1e-3,
        "accel_gain": 1e-4,
        "rest": 0.3,
        "rest_noise": 1e-3,
        "rest_level": 3e-3,
        "rest_jump": 0.01,
        "large_error": 0.5,
        "spread": 1.0,
        "speed": 1.0,
        "slip": 0.05,
        "nose": 1e-3,
        "gnss": 1.0,
        "course": 1e-3,
        "yaw_rate": 3.0,
    },
    priors={
        "angle": 0.4,
        "transient": 0.8,
        "cruise": 1.0,
        "climb": 0.5,
        "bias": 0.02,
        "accel_bias": 0.04,
        "accel_gain": 0.01,
        "scale": 0.006,
        "skew": 0.002,
        "lever": 0.3,
        "drag": 2.0,
        "delay": 0.003,
        "course": 1.5,
        "latency": 0.07,
        "nose": 0.1,
        "speed_latency": 0.03,
        "speed_scale": 0.03,
    },
)
# Constants would be believed for ever. These walk by their first sigma in about four hours.
CONSTANTS = ("scale", "skew", "lever", "drag", "delay", "latency", "speed_latency")
CONSTANT_WALK = 7e-5  # 1/s
LOST_VELOCITY = 3.0  # (m/s)² that a gap or a shock hides, for each rad²
MOST_ACCEL_GAIN, MOST_ACCEL_BIAS = 0.6, 5.0  # so that neither can stand in for being upside down
LARGEST_OFFSET, OFFSET_MARGIN = 0.45, 0.07  # rad/s on one axis: a steady reading beyond this is a turn
ROUGHEST_REST = 0.1  # (rad/s)² from one sample to the next
MISALIGNED_NOISE = 0.2  # rad²/s
NOSE_TIME = 60.0  # s in which the nose's length returns to 1
STEADY_ENOUGH = 0.5  # s
REST_KEPT, QUIET = 0.95, 0.08  # a rest lasts while the readings are steady, and no rougher than this
SURE_TILT = 0.05  # rad²: with a variance far below this, the error is small enough to be linear
LEAST_VARIANCE = 2e-5  # rad²


def states(aided: bool) -> Layout:
    return BASIC | FULL | AIDED if aided else BASIC | FULL


def gyro_gain(kalman: Kalman) -> ca.SX:
    """The matrix M in: rate = (I - M) (gyro - bias)."""
    M = ca.diag(kalman["scale"])
    for k, (i, j) in enumerate(SKEW):
        M[i, j] = kalman["skew"][k]
    return M


def start(kalman: Kalman, weights: Record, told: Record, first: ca.SX) -> None:
    """Give the states their priors, if `first` is 1."""
    for name, variance in SCHEDULE.first_variances(weights).items():
        if name in kalman.states.shapes:
            kalman.widen(name, first * variance * (1.0 - told.reduced if name in FULL.shapes else 1.0))
    kalman["lever"] += first * told.lever * (1.0 - told.reduced)
    if "nose" in kalman.states.shapes:
        kalman["nose"] += first * told.nose
        priors = SCHEDULE.first_variances(weights)  # its length is known better than its direction
        kalman.add_noise(first * (priors["speed_scale"] - priors["nose"]), nose=told.nose.T)


def correct(
    kalman: Kalman, memory: Record, block: Record, weights: Record, told: Record, hold: Hold = same
) -> Record:
    """Fold a block in. It changes `kalman` and `memory`, and leaves the attitude's correction in `angle`."""
    aided = "nose" in kalman.states.shapes
    motion = _motion(kalman, block)
    kalman.widen(
        "angle",
        block.lost_tilt / 2.0
        + block.T * MISALIGNED_NOISE * hold(tilt_features.misalignment(memory, block)) ** 4,
    )
    kalman.widen("transient", LOST_VELOCITY * block.lost_tilt)
    kalman["transient"] += motion.force[:2] * block.T
    kalman["climb"] += motion.force[2] * block.T
    features = tilt_features.describe(kalman, memory, block, motion, told)
    if aided:
        features = ca.vertcat(
            features,
            tilt_features.describe_aids(kalman, memory, block, motion, told, _aids(kalman, block, motion)),
        )
    noise = SCHEDULE.noises(weights, hold(features))

    bias = kalman["bias"]
    _linearise_large_error(kalman, block, motion, noise, hold)
    if aided:  # a body may be under way when its first velocity comes
        kalman.widen("cruise", (1.0 - memory.measured) * (block.speed**2 + square(block.velocity)))
        kalman["cruise"] += (1.0 - memory.measured) * (
            block.speed_axes @ kalman["nose"] - block.has_speed * (kalman["transient"] + kalman["cruise"])
        )
        memory.measured = ca.fmax(memory.measured, ca.fmax(block.has_speed, block.has_velocity))
    _propagate(kalman, block, motion, noise, aided)
    _add_noises(kalman, memory, block, noise, SCHEDULE.first_variances(weights), told)
    memory.resting = _observe_rest(kalman, memory, block, noise, aided)
    if aided:
        _observe_aids(kalman, block, motion, noise, SCHEDULE.first_variances(weights)["speed_scale"])
    misfit = _observe_transient(kalman, block, motion, noise)
    innovations = ca.vertcat(
        misfit / 10.0, misfit * block.T / noise.transient / 10.0, square(kalman["angle"]) / block.T * 100.0
    )
    memory.innovations = follow(memory.innovations, innovations, block.T, ca.fmin(memory.age / 3.0, 4.0))
    kalman["accel_gain"] = ca.fmin(ca.fmax(kalman["accel_gain"], -MOST_ACCEL_GAIN), MOST_ACCEL_GAIN)
    kalman["accel_bias"] = ca.fmin(ca.fmax(kalman["accel_bias"], -MOST_ACCEL_BIAS), MOST_ACCEL_BIAS)
    variance = hold(kalman.variance(angle=ca.SX.eye(2)) + LEAST_VARIANCE) * noise.spread
    return Record(
        variance=variance,
        rest_odds=noise.rest,
        bias_step=kalman["bias"] - bias,
        motion=motion,
        correction=kalman["angle"],
    )


def _motion(kalman: Kalman, block: Record) -> Record:
    """The block's means, less the sensors' errors."""
    unscaled = block.gyro - kalman["bias"]
    taken = block.axes @ (gyro_gain(kalman) @ unscaled)
    rate = block.axes @ unscaled - taken
    offset, gain = block.axes @ kalman["accel_bias"], 1.0 - kalman["accel_gain"]
    specific = (block.force - offset) * gain
    force_rate = ca.cross(rate, specific)
    return Record(
        unscaled=unscaled,
        rate=rate,
        taken=taken[2],
        force_rate=force_rate,
        force=specific - kalman["delay"] * force_rate - ca.vertcat(0.0, 0.0, GRAVITY),
        accel=block.axes.T @ specific,
        since=lambda integral, lag: (integral - offset[:2] * lag) * gain,
    )


def _linearise_large_error(kalman: Kalman, block: Record, motion: Record, noise: Record, hold: Hold) -> None:
    """The level force grows as the sine of a tilt error. While that may be large, use the angle."""
    force, variance = motion.force, hold(kalman.variance(angle=ca.SX.eye(2)))
    weight = share(noise.large_error * (variance / SURE_TILT) ** 2)
    length = ca.sqrt(square(force[:2]) + 1e-6)
    stretch = hold(GRAVITY * ca.atan2(length, force[2] + GRAVITY) / length)
    kalman["transient"] += weight * block.T * (stretch - 1.0) * force[:2]
    kalman["climb"] -= weight * block.T * force[2]


def _lift(seconds: ca.SX) -> ca.SX:
    """The velocity that a tilt error makes of gravity."""
    return ca.blockcat([[0.0, 1.0], [-1.0, 0.0]]) * (GRAVITY * seconds)


def _propagate(kalman: Kalman, block: Record, motion: Record, noise: Record, aided: bool) -> None:
    T, level_axes, up = block.T, block.axes[:2, :], block.axes[2, :]
    by_skew = ca.horzcat(*(level_axes[:, i] * motion.unscaled[j] for i, j in SKEW))
    kalman.couple(
        "angle", bias=-T * level_axes, scale=-T * level_axes @ ca.diag(motion.unscaled), skew=-T * by_skew
    )
    kalman.widen("angle", T * noise.angle)
    # The frame has no yaw error by definition, so a vertical bias error turns what is fixed in the world.
    # Only a measured velocity is sure enough to show that.
    kalman.couple("transient", bias=aided * T * across(kalman["transient"] + kalman["cruise"]) @ up)
    kalman.couple("transient", angle=_lift(T), accel_bias=-T * level_axes, delay=-T * motion.force_rate[:2])
    kalman.couple("climb", accel_bias=-T * up, accel_gain=-T * GRAVITY)
    kalman["accel_bias"] *= 1.0 - T * CONSTANT_WALK  # or it would wander off in days of rest
    kalman.couple("accel_bias", accel_bias=-T * CONSTANT_WALK * ca.SX.eye(3))
    if aided:
        kalman.couple("course", bias=T * across(kalman["course"]) @ up)
    # Cruise turns with the body, and fades. The velocity is transient + cruise, and does neither.
    change = plane_turn(share(noise.turning) * motion.rate[2] * T) / (1.0 + T * noise.fading) - ca.SX.eye(2)
    kalman.couple("transient", cruise=-change)
    kalman.couple("cruise", cruise=change)
    kalman["transient"] -= change @ kalman["cruise"]
    kalman["cruise"] += change @ kalman["cruise"]


def _add_noises(
    kalman: Kalman, memory: Record, block: Record, noise: Record, priors: dict[str, ca.SX], told: Record
) -> None:
    T, eye = block.T, ca.SX.eye(2)
    kalman.widen("transient", T * noise.velocity)
    kalman.widen("climb", T * noise.velocity)
    kalman.widen("bias", T * noise.bias)
    kalman.add_noise(T * noise.vertical_bias, bias=block.axes[2, :])
    kalman.widen("accel_gain", T * noise.accel_gain)
    # An accelerometer's offset shows along gravity, and vibration adds to it along the axis that shakes.
    kalman.widen("accel_bias", T * noise.accel_bias * block.axes[2, :].T ** 4)
    # A vehicle changes its velocity along its track. `track` is the second moment of cruise's direction.
    x, y = memory.track[0], memory.track[1]
    Q = T * (noise.cruise * eye + noise.along / 2.0 * ca.blockcat([[1.0 + x, y], [y, 1.0 - x]]))
    G = kalman.matrix(transient=-eye, cruise=eye)
    kalman.P += G.T @ Q @ G
    for name in CONSTANTS:
        if name in kalman.states.shapes:
            kalman.widen(
                name, T * CONSTANT_WALK * priors[name] * (1.0 - told.reduced if name in FULL.shapes else 1.0)
            )


def _observe_rest(kalman: Kalman, memory: Record, block: Record, noise: Record, aided: bool) -> ca.SX:
    """A body at rest does not turn, so the gyro reads its bias. Gives the weight that this had."""
    fastest = ca.mmax(ca.fabs(block.gyro))
    possible = ca.fmin(ca.fmax((LARGEST_OFFSET - fastest) / OFFSET_MARGIN, 0.0), 1.0) * (memory.age > 0.5)
    possible *= block.gyro_rough < ROUGHEST_REST
    if aided:
        possible *= ca.fmax(1.0 - ca.dot(memory.fresh, memory.moving), 0.0)
    likely = possible * ca.fmax(2.0 * share(noise.rest) - 1.0, 0.0) ** 2
    memory.likely_rest = likely
    unchanged = (memory.steady > STEADY_ENOUGH) * (block.accel_rough < QUIET)
    weight = ca.fmax(likely, possible * REST_KEPT * memory.resting * unchanged)
    residual = block.gyro - kalman["bias"]
    kalman.add_noise(weight * noise.rest_jump, bias=residual.T)
    variances = ca.vertcat(noise.rest_level, noise.rest_level, noise.rest_noise) / block.T
    # A slow tilt shows in gravity only with time.
    settled = likely * ca.fmin(ca.fmax(memory.steady - STEADY_ENOUGH, 0.0), 1.0)
    kalman.observe(block.axes @ residual, variances, ca.vertcat(settled, settled, weight), bias=block.axes)
    return weight


def _observe_transient(kalman: Kalman, block: Record, motion: Record, noise: Record) -> ca.SX:
    """The block's mean velocity is cruise, but for a lever arm and drag. Gives the squared residual."""
    lag, by_drag = (block.T - block.dt) / 2.0, share(noise.drag) * motion.thrust_error
    transient = kalman["transient"] - motion.since(block.since_mean, lag) - _lift(lag) @ kalman["angle"]
    transient += across(kalman["cruise"]) * (share(noise.turning) * motion.rate[2] * lag)
    residual = block.swing @ kalman["lever"] + by_drag * kalman["drag"] - transient
    kalman.observe(
        residual,
        noise.transient / block.T,
        transient=ca.SX.eye(2),
        angle=-_lift(lag),
        lever=-block.swing,
        drag=-by_drag,
    )
    kalman.observe(-kalman["climb"], noise.climb / block.T, climb=1.0)
    return square(residual)


def _aids(kalman: Kalman, block: Record, motion: Record) -> Record:
    """Each aid's residual, against the state as it was at the aid's own time."""

    def velocity(since: ca.SX, lag: ca.SX) -> ca.SX:
        return (
            kalman["transient"] + kalman["cruise"] - motion.since(since, lag) - _lift(lag) @ kalman["angle"]
        )

    ahead = block.axes[:2, :] @ kalman["nose"]
    ahead /= ca.sqrt(square(ahead) + 0.01)
    frame = ca.horzcat(ahead, across(ahead)).T
    wheels = block.speed_axes @ kalman["nose"] + block.swing @ kalman["lever"]
    wheels += motion.force[:2] * kalman["speed_latency"]
    by_course = ca.horzcat(block.velocity, across(block.velocity))
    satellites = by_course @ kalman["course"] + motion.force[:2] * kalman["latency"]
    return Record(
        frame=frame,
        speed=frame @ (wheels - velocity(block.since_speed, block.speed_lag)),
        by_course=by_course,
        velocity=satellites - velocity(block.since_velocity, block.velocity_lag),
        yaw_rate=block.yaw_rate_excess - block.axes[2, :] @ (motion.unscaled - block.gyro + kalman["bias"]),
    )


def _observe_aids(kalman: Kalman, block: Record, motion: Record, noise: Record, speed_scale: ca.SX) -> None:
    T, eye = block.T, ca.SX.eye(2)
    nose = kalman["nose"] / ca.sqrt(square(kalman["nose"]) + 1e-6)
    kalman.widen("nose", block.has_speed * T * noise.nose)
    kalman.add_noise(-block.has_speed * T * noise.nose, nose=nose.T)  # it swings, and keeps its length
    kalman.widen("course", block.has_velocity * T * noise.course)

    aids = _aids(kalman, block, motion)
    kalman.observe(
        aids.yaw_rate,
        noise.yaw_rate * block.yaw_rate_variance + 1e-9,
        block.has_yaw_rate,
        bias=block.axes[2, :],
    )
    nose = kalman["nose"] / ca.sqrt(square(kalman["nose"]) + 1e-6)
    kalman.observe(1.0 - nose.T @ kalman["nose"], speed_scale * NOSE_TIME / T, block.has_speed, nose=nose.T)
    aids = _aids(kalman, block, motion)
    frame = aids.frame
    kalman.observe(
        aids.speed,
        ca.vertcat(noise.speed * block.speed_variance + 1e-6, noise.slip / T),
        block.has_speed,
        transient=frame,
        cruise=frame,
        angle=-frame @ _lift(block.speed_lag),
        nose=-frame @ block.speed_axes,
        lever=-frame @ block.swing,
        speed_latency=-frame @ motion.force[:2],
    )
    aids = _aids(kalman, block, motion)
    kalman.observe(
        aids.velocity,
        noise.gnss * block.velocity_variance + 1e-6,
        block.has_velocity,
        transient=eye,
        cruise=eye,
        angle=-_lift(block.velocity_lag),
        course=-aids.by_course,
        latency=-motion.force[:2],
    )


def handover(kalman: Kalman, memory: Record, block: Record, result: Record) -> dict[str, ca.SX]:
    """What the heading filter takes, besides the block itself."""
    handed = {
        "rate": result.motion.rate,
        "taken": result.motion.taken,
        "correction": result.correction,
        "tilt_variance": result.variance,
        "bias": kalman["bias"],
        "bias_step": result.bias_step,
        "bias_variance": kalman.variance(bias=block.axes[2, :]),
        "resting": memory.resting,
        "unsteady": memory.unsteady,
        "shake": memory.quick[3] + memory.quick[5],
    }
    if "course" not in kalman.states.shapes:
        return handed | dict.fromkeys(
            ("odometry", "velocity_aid", "has_course", "course", "course_variance"), 0.0
        )
    course = kalman["course"]
    variance = kalman.variance(course=across(course).T) / (square(course) ** 2 + 1e-12) + 1e-4 / (
        square(course) + 1e-6
    )
    return handed | {
        "odometry": memory.fresh[2],
        "velocity_aid": ca.fmax(memory.fresh[0], memory.fresh[1]),
        "has_course": block.has_velocity,
        "course": -ca.atan2(course[1], course[0] + 1e-12),
        "course_variance": ca.fmin(variance * (1.0 + 10.0 * variance), 1e4),
    }
