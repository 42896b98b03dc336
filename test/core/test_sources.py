"""Every source of north earns its trust. One that is wrong is named, left out, and cured by what we say."""

import numpy as np
import pytest

from attitude_ros.core.status import COURSE_USED, HEADING_USED, NORTH_KNOWN
from test.rigs.level_drives import FIELD, Run, driven, lanes, road
from test.rigs.missions.mission import every
from test.rigs.situations.bodies import sense
from test.rigs.situations.signals import DEGREE, clock, euler, gate, wander

T = clock(150)
SPEED, YAW = road(T)
CAR, VELOCITY = driven(T, SPEED, YAW)
NOISE = np.random.default_rng(0).normal(0, 1, (len(T), 2))
HEADING, VELOCITY = YAW + 0.005 * NOISE[:, 0], VELOCITY + 0.05 * NOISE
HELD = np.minimum(np.arange(len(T)), 3000)
WRONG = {
    "clockwise": ("heading", np.pi / 2 - HEADING),
    "heading frozen": ("heading", HEADING[HELD]),
    "in degrees": ("heading", np.degrees(HEADING) % 360),
    "north first": ("velocity", VELOCITY[:, ::-1]),
    "in the body's frame": ("velocity", np.outer(SPEED, [1, 0]) + 0.05 * NOISE),
    "velocity frozen": ("velocity", VELOCITY[HELD]),
    "in km/h": ("velocity", 3.6 * VELOCITY),
}


def aided(aid, values, inputs=CAR, **settings):
    return Run(inputs, **{aid: every(inputs.t, 5, values)}, **settings)


@pytest.mark.parametrize("fault", WRONG)
def test_a_wrong_source_is_named_and_does_no_harm(fault):
    aid, values = WRONG[fault]
    run, alone, late = aided(aid, values), Run(CAR), T > 60
    assert run.codes == [f"{aid}_unusable"]
    assert run.tilt[late].max() < alone.tilt[late].max() + 0.5
    assert np.ptp(run.drift[late]) < np.ptp(alone.drift[late]) + 2
    assert np.all(run.yaw[late] < 3 * run.yaw_sigma[late])


@pytest.mark.parametrize("fault", ["clockwise", "north first"])
def test_the_cure_that_is_printed_gives_north(fault):
    (finding,) = aided(*WRONG[fault]).result.findings
    run = aided(*WRONG[fault], **finding.cure)
    assert run.codes == []
    assert run.yaw[T > 60].max() < 2


def test_a_source_returns_when_it_agrees_again():
    run = aided("heading", np.where(T < 70, HEADING[HELD], HEADING))
    assert not run.status[6900] & HEADING_USED
    assert np.all(run.status[T > 100] & HEADING_USED)
    assert run.yaw[T > 100].max() < 1


def test_a_loop_closure_is_followed_by_a_slew():
    run = aided("heading", HEADING + 0.2 * (T < 60))
    assert run.codes == []
    assert run.yaw[T > 75].max() < 1
    assert abs(np.diff(run.drift[T > 5])).max() < 0.4


def test_antennas_across_the_vehicle_are_named_with_their_angle():
    aids = {"heading": every(T, 5, HEADING + np.pi / 2), "velocity": every(T, 5, VELOCITY)}
    (finding,) = Run(CAR, **aids).result.findings
    assert finding.code == "north_mismatch"
    assert finding.cure["antenna_yaw"] == pytest.approx(np.pi / 2, abs=0.03)
    assert Run(CAR, **aids, **finding.cure).yaw[T > 30].max() < 2


def test_a_speed_that_sticks_at_zero_is_left_out():
    run = aided("speed", SPEED * (T < 40))
    assert run.codes == ["speed_unusable"]
    assert run.tilt[T > 5].max() < Run(CAR).tilt[T > 5].max() + 1


def test_a_parked_receiver_leaves_the_yaw_alone_and_north_unknown():
    t = clock(600)
    inputs, _ = driven(t, 0.0, 1.0)
    run = aided("velocity", np.random.default_rng(0).normal(0, 0.08, (len(t), 2)), inputs)
    assert np.ptp(run.drift[t > 2]) < 1
    assert not np.any(run.status & NORTH_KNOWN)
    assert run.yaw_sigma.min() > 90


@pytest.mark.parametrize("backwards", [False, True])
def test_a_wheeled_bodys_course_gives_north_at_a_steady_speed(backwards):
    t = clock(120)
    speed = 2.0 - 4.0 * gate(t, 40, 999, 4) * backwards
    inputs, velocity = driven(t, speed, 2.0)
    run = aided("velocity", velocity + 0.05 * NOISE[: len(t)], inputs, motion="wheeled")
    assert np.all(run.status[t > 15] & NORTH_KNOWN)
    assert run.status[-1] & COURSE_USED
    assert run.yaw[t > 15].max() < 3


def test_a_calibrated_compass_on_a_body_that_turns_little_keeps_its_own_north():
    t, rng = clock(180), np.random.default_rng(0)
    attitude = euler(*(8 * DEGREE * wander(rng, t, 0.05, 1) for _ in range(2)), 1.0)
    inputs = sense(rng, t, attitude, np.zeros((len(t), 3)), FIELD)
    inputs.mag = inputs.mag @ (np.eye(3) + rng.normal(0, 0.01, (3, 3)))
    for estimate_iron in (True, False):
        assert Run(inputs, estimate_iron=estimate_iron).yaw[t > 15].max() < 4


def test_new_iron_is_named_and_not_learnt_if_the_compass_is_taken_as_calibrated():
    t = clock(120)
    inputs, _ = driven(t, *lanes(t), field=FIELD)
    inputs.mag += (9, -6, 0)
    fixed, free = Run(inputs, estimate_iron=False), Run(inputs)
    assert "hard_iron" in fixed.codes
    assert free.yaw[t > 80].max() < 3 < fixed.yaw[t > 80].max()
