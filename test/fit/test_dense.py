"""The shipped core is the dense statement in fit/, block by block."""

from dataclasses import replace
from types import SimpleNamespace

import casadi as ca
import numpy as np
import pytest

from attitude_ros import geometry
from attitude_ros.core.filter import Filter
from attitude_ros.core.maths.kalman import MOST_STATES
from attitude_ros.simulation.bodies import BODIES
from attitude_ros.simulation.fields import Magnet, field_of
from attitude_ros.simulation.sensor import CONSUMER, read_field, read_imu
from attitude_ros.simulation.signals import Dice
from attitude_ros.simulation.trajectory import in_body, trajectory
from fit import heading, heading_loss, pool, tilt, tilt_loss, weights
from fit.__main__ import CORE, HEADING, TILT
from fit.aids import Aid
from fit.algebra import Kalman, same
from fit.blocks import NOMINAL
from fit.records import Layout
from fit.runs import Run
from fit.spoil import Readings

RATE, SECONDS = 50.0, 40.0
SENSOR = replace(CONSUMER, hard_iron=(8e-6, -5e-6, 3e-6), gyro_scale=(1.01, 0.99, 1.02))
TILT_WEIGHTS = weights.read(CORE / "tilt" / "weights.py", *TILT)
HEADING_WEIGHTS = weights.read(CORE / "heading" / "weights.py", *HEADING)
# A block as the fit stores it, with the fields that its strapdown turns into tilt's frame.
BLOCK = NOMINAL | Layout(
    force=3, since_mean=2, swing=(2, 3), speed_axes=(2, 3), since_speed=2, since_velocity=2, yaw_rate_excess=1
)
HANDOVER = Layout(
    **{name: heading.BLOCK.shapes[name] for name in ("rate", "taken", "correction", "tilt_variance", "bias")},
    **{name: heading.BLOCK.shapes[name] for name in ("bias_step", "bias_variance", "resting", "unsteady")},
    **dict.fromkeys(("shake", "odometry", "velocity_aid", "has_course", "course", "course_variance"), 1),
)
CASES = {
    "hand": {"kind": "hand", "seed": 4},
    "reduced": {"kind": "walker", "reduced": True},
    "multirotor_with_gnss": {"kind": "multirotor", "aids": ("velocity",), "mag": False},
    "rover_with_every_aid": {
        "kind": "rover",
        "aids": ("speed", "velocity", "yaw_rate", "heading"),
        "wheeled": True,
    },
    "heading_that_stops": {"kind": "arm", "aids": ("heading",)},
}


def scene(kind, seed=1, aids=(), mag=True, **settings):
    dice = Dice(np.random.default_rng(seed), SECONDS)
    path = trajectory(
        BODIES[kind](dice).motion, np.arange(SECONDS * RATE) / RATE, RATE, mount_xyz=(0.1, 0, 0.05)
    )
    gyro, accel, bias = read_imu(path, SENSOR, dice.random)
    field = read_field(path.t, in_body(path.wxyz, field_of(path.t, [Magnet(20, 25)])), SENSOR, dice.random)
    rows = np.arange(0, len(path.t), 7)
    yaw = geometry.euler_from_quat(path.wxyz, "sxyz")[:, 2]
    given = {
        "speed": lambda: Aid(rows[1:], path.speed[rows[1:] - 3], 0.1, 3),
        "velocity": lambda: Aid(rows[2::2], path.velocity[rows[2::2] - 10, :2], 0.1, 10),
        "yaw_rate": lambda: Aid(rows, geometry.quat_rotate(path.wxyz, path.gyro)[rows, 2], 0.02),
        "heading": lambda: Aid(rows[20:150], yaw[rows[20:150]], 0.02),
    }
    aids = {name: given[name]() for name in aids}
    return SimpleNamespace(
        path=path, gyro=gyro, accel=accel, bias=bias, field=field, mag=mag, aids=aids, settings=settings
    )


def due_blocks(case):
    """Run the interpreted core, and stop at the end of each block."""
    core = Filter()
    vars(core).update(case.settings)
    core.reset()
    core.tilt.aids.given = core.tilt.aids.history.kept = told(case)[0]
    arrivals = {
        name: dict(zip(aid.rows, aid.values.tolist(), strict=True)) for name, aid in case.aids.items()
    }
    for row in range(len(case.gyro)):
        core.update(1 / RATE, *case.gyro[row].tolist(), *case.accel[row].tolist())
        if case.mag:
            core.update_mag(*case.field[row].tolist())
        for name, aid in case.aids.items():
            if row in arrivals[name]:
                values = np.ravel(arrivals[name][row]).tolist()
                getattr(core, f"update_{name}")(*values, aid.sigma, aid.age / RATE)
        if core.due:
            yield core


def numeric(step, *layouts):
    symbols = [ca.SX.sym("in", layout.size) for layout in layouts]
    outputs = step(*(layout.record(x) for layout, x in zip(layouts, symbols, strict=True)))
    function = ca.Function("step", symbols, outputs)
    return lambda *arguments: [value.full().ravel() for value in function(*arguments)]


def dense_tilt(aided):
    layout = tilt_loss.state_layout(aided)

    def step(fitted, told, state, block):
        kalman = Kalman(tilt.states(aided), state.x, state.P)
        tilt.start(kalman, fitted, told, state.age <= 0)
        result = tilt.correct(kalman, state, block, fitted, told)
        handed = HANDOVER.flat(tilt.handover(kalman, state, block, result))
        kalman["angle"] = 0.0
        state.x, state.P = kalman.x, kalman.upper
        return [layout.flat(vars(state)), kalman.x, ca.densify(kalman.P), handed]

    return numeric(step, tilt.SCHEDULE.layout, pool.ABOUT, layout, BLOCK), np.zeros(layout.size)


def dense_heading():
    layout = heading_loss.STATE

    def step(fitted, state, block):
        kalman = Kalman(heading.STATES, state.x, state.P)
        result = heading.correct(kalman, state, block, fitted)
        state.x, state.P = kalman.x, kalman.upper
        stated = ca.vertcat(heading.offset(kalman, state), result.variance)
        return [layout.flat(vars(state)), kalman.x, ca.densify(kalman.P), stated]

    return numeric(step, heading.SCHEDULE.layout, layout, heading.BLOCK), np.zeros(layout.size)


def block_of(core):
    """The core's sums as the dense statement takes them."""
    block, aids = core.tilt.block, core.tilt.aids
    seconds, delta_v = block.seconds, np.array(block.delta_v)
    fields = {
        "T": seconds,
        "dt": seconds / block.count,
        "force": delta_v / seconds,
        "lost_tilt": block.lost_tilt,
        **{name: np.array(getattr(block, name)) / seconds for name in ("axes", "gyro")},
        **{name: getattr(block, name) / block.count for name in ("gyro_rough", "accel_rough")},
        "since_mean": delta_v[:2] - np.array(block.mean_delta_v) / block.count,
        "swing": (np.array(block.matrix[:6]) - block.swing) / seconds,
    }
    for name in ("speed", "velocity", "yaw_rate"):
        if (aid := getattr(aids, name)).weight:
            time, *means = aid.means
            fields |= {f"has_{name}": 1, f"{name}_variance": 1 / aid.weight}
            if name == "yaw_rate":
                fields |= {"yaw_rate": means[2], "yaw_rate_excess": means[3]}
                continue
            fields |= {f"since_{name}": delta_v[:2] - means[:2], f"{name}_lag": seconds - time}
            fields |= (
                {"speed": means[2], "speed_axes": means[3:]} if name == "speed" else {"velocity": means[2:4]}
            )
    return fields


def heading_block_of(core):
    compass, outside = core.heading.compass, core.heading.outside
    fields = {
        "lost_yaw": core.tilt.block.lost_yaw,
        "has_field": compass.count > 0,
        "has_heading": outside.weight > 0,
    }
    if compass.count:
        fields["field"] = np.array(compass.field) / compass.count / compass.unit
        fields["field_axes"] = np.array(compass.axes) / compass.count
    return fields | (
        {"heading": outside.value, "heading_variance": 1 / outside.weight} if outside.weight else {}
    )


def assert_same(kalman, x, P, wraps=False):
    """To a millionth of each state's sigma."""
    n = min(kalman.size, len(x))
    P = P.reshape(len(x), -1)[:n, :n]
    sigma = np.sqrt(np.diag(P)) + 1e-9
    ours = np.reshape(kalman.p, (MOST_STATES, -1))[:n, :n]
    difference = np.array(kalman.x[:n]) - x[:n]
    difference[0] = np.sin(difference[0] / 2) if wraps else difference[0]
    np.testing.assert_allclose(difference / sigma, 0.0, atol=1e-6)
    np.testing.assert_allclose((ours - P) / np.outer(sigma, sigma), 0.0, atol=1e-6)


def told(case):
    aided = bool(case.aids.keys() - {"heading"})
    return aided, case.settings | {"nose": (1, 0, 0)}


@pytest.mark.parametrize("name", CASES)
def test_each_correction_gives_the_dense_mean_and_covariance(name):
    case = scene(**CASES[name])
    aided, settings = told(case)
    (tilt_step, tilt_state), (heading_step, heading_state) = dense_tilt(aided), dense_heading()
    for core in due_blocks(case):
        if core.corrections == 70:
            core.skip(0.2)
        fields, seen = block_of(core), heading_block_of(core)
        core.correct(core.work, False)
        block = BLOCK.rows(1, fields, float)[0]
        tilt_state, x, P, handed = tilt_step(TILT_WEIGHTS, pool.ABOUT.rows(1, settings)[0], tilt_state, block)
        assert_same(core.tilt.kalman, x, P)

        seen |= HANDOVER.columns(handed) | {"T": fields["T"], "axes": fields["axes"]}
        block = heading.BLOCK.rows(1, seen, float)[0]
        heading_state, x, P, (offset, variance) = heading_step(HEADING_WEIGHTS, heading_state, block)
        assert_same(core.heading.kalman, x, P, wraps=True)
        assert np.sin((core.heading.offset - offset) / 2) == pytest.approx(0, abs=1e-7)
        assert core.heading.variance == pytest.approx(variance, rel=1e-5)
        assert core.tilt.variance == pytest.approx(seen["tilt_variance"], rel=1e-5)
    assert core.corrections > 90


@pytest.mark.parametrize("name", CASES)
def test_the_fit_runs_the_filter_that_ships_from_the_samples_on(name):
    """The fit integrates each block once and corrects it to first order, so this holds less tightly."""
    case = scene(**CASES[name])
    aided, settings = told(case)
    run = Run(case.path, np.ones(len(case.gyro), bool))
    read = Readings(case.gyro, case.accel, case.field, case.bias, np.zeros(len(case.gyro)))
    about, table = pool.stretch(run, read, case.aids, settings)
    model = tilt_loss.model(aided)

    def step(fitted, about, state, nominal):
        tilt_loss.step(aided, fitted, about, state, nominal, same)
        return [model.state.flat(vars(state)), state.attitude[2, :]]

    dense, state = (
        numeric(step, model.weights, model.about, model.state, model.block),
        np.zeros(model.state.size),
    )
    apart = []
    for core, nominal in zip(due_blocks(case), table, strict=True):
        core.correct(core.work, False)
        state, up = dense(TILT_WEIGHTS, about[0].astype(float), state, nominal.astype(float))
        apart.append(np.degrees(np.linalg.norm(up - core.tilt.block.matrix[6:])))
    assert np.sqrt(np.mean(np.square(apart))) < 0.05
