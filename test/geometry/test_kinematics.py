"""Rates, integration and differences, against motions whose angular velocity is known in closed form."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from attitude_ros import geometry as g
from test.rigs.rotations import (
    REPRESENTATIONS,
    SOME_REPRESENTATIONS,
    assert_close,
    assert_same_attitude,
    coordinates,
    lock_angles,
    normal,
    ordinary_attitudes,
    ordinary_quats,
    scipy_rotation,
    slope,
    wxyz_of,
)

both_frames = pytest.mark.parametrize("frame", ["body", "world"])
START = ordinary_attitudes("quat")
PRECESSION, SPIN = np.array([0.3, -0.5, 0.8]), np.array([1.1, 0.4, -0.6])  # rad/s, world axes and body axes


def top(t, start=START):
    """Spinning tops: the attitude exp(t · precession) ⊗ start ⊗ exp(t · spin)."""
    t = np.asarray(t)[..., None]
    return wxyz_of(
        Rotation.from_rotvec(t * PRECESSION) * scipy_rotation(start) * Rotation.from_rotvec(t * SPIN)
    )


def top_motion(q, frame):
    """The tops' angular velocity and acceleration when their attitude is q."""
    spin = scipy_rotation(q).apply(SPIN)
    motion = PRECESSION + spin, np.cross(PRECESSION, spin)
    return motion if frame == "world" else tuple(scipy_rotation(q).inv().apply(v) for v in motion)


@both_frames
@pytest.mark.parametrize("name", REPRESENTATIONS)
def test_rates_and_second_rates_of_every_representation_match_a_spinning_top(name, frame):
    def path(t):
        return g.convert(top(t), "quat", name)

    omega, alpha = top_motion(START, frame)
    attitude, rates, second = path(0), slope(path), slope(lambda t: slope(lambda s: path(t + s), 5e-4), 5e-4)
    assert_close(g.omega_from_rates(attitude, rates, name, frame), omega, 1e-9)
    assert_close(g.rates_from_omega(attitude, omega, name, frame), rates, 1e-9)
    assert_close(g.alpha_from_second_rates(attitude, rates, second, name, frame), alpha, 1e-6)
    assert_close(g.second_rates_from_alpha(attitude, omega, alpha, name, frame), second, 1e-6)
    assert_close(
        np.einsum("nij,nj->ni", g.rates_matrix(attitude, name, frame), coordinates(rates)), omega, 1e-9
    )
    inverse = g.rates_matrix_inverse(attitude, name, frame)
    assert_close(np.einsum("nij,nj->ni", inverse, omega), coordinates(rates), 1e-9)


@both_frames
def test_the_named_forms_for_euler_angles_quaternions_and_matrices_match_the_top(frame):
    omega, _ = top_motion(START, frame)
    for path, forward, back, axes in [
        (top, g.omega_from_quat_rates, g.quat_rates_from_omega, ()),
        (lambda t: scipy_rotation(top(t)).as_matrix(), g.omega_from_dcm_rates, g.dcm_rates_from_omega, ()),
        (
            lambda t: scipy_rotation(top(t)).as_euler("ZYX"),
            g.omega_from_euler_rates,
            g.euler_rates_from_omega,
            ("rzyx",),
        ),
    ]:
        assert_close(forward(path(0), slope(path), *axes, frame=frame), omega, 1e-9)
        assert_close(back(path(0), omega, *axes, frame=frame), slope(path), 1e-9)


@both_frames
def test_a_quaternion_whose_length_changes_gives_the_same_motion(frame):
    def path(t):
        return top(t) * (2 + np.sin(3 * t + 1))

    omega, alpha = top_motion(START, frame)
    second = slope(lambda t: slope(lambda s: path(t + s), 1e-3), 1e-3)
    assert_close(g.omega_from_quat_rates(path(0), slope(path), frame), omega, 1e-9)
    assert_close(g.alpha_from_second_rates(path(0), slope(path), second, "quat", frame), alpha, 1e-7)


@pytest.mark.parametrize("axes", g.EULER_AXES)
def test_at_gimbal_lock_omega_exists_and_euler_rates_do_not(axes):
    rates = np.array([0.3, -0.2, 0.5])
    for lock in lock_angles(axes):
        angles = np.array([0.4, lock, -1.0])
        turning = slope(lambda t, angles=angles: g.dcm_from_euler(angles + t * rates, axes))
        omega = g.omega_from_euler_rates(angles, rates, axes)
        assert_close(g.dcm_from_euler(angles, axes) @ g.skew(omega), turning, 1e-10)
        with pytest.raises(g.SingularityError, match="gimbal lock"):
            g.euler_rates_from_omega(angles, omega, axes)


@pytest.mark.parametrize("margin", [1e-3, 1e-7, 1e-11])
def test_near_gimbal_lock_euler_rates_keep_all_their_digits(margin):
    roll, pitch, (p, q, r) = 0.3, np.pi / 2 - margin, (0.1, 0.2, 0.3)
    yaw_rate = (q * np.sin(roll) + r * np.cos(roll)) / np.cos(pitch)
    expected = p + yaw_rate * np.sin(pitch), q * np.cos(roll) - r * np.sin(roll), yaw_rate
    np.testing.assert_allclose(g.euler_rates_from_omega([roll, pitch, 1], [p, q, r]), expected, rtol=1e-14)


@both_frames
@pytest.mark.parametrize("name", SOME_REPRESENTATIONS)
@pytest.mark.parametrize("angle", [1e-3, np.pi - 1e-3])
def test_near_0_and_180_degrees_the_maps_still_undo_each_other(name, frame, angle):
    attitude = g.convert(angle * np.array([2, -1, 2]) / 3, "rotvec", name)
    omega, alpha = normal(2, 3)
    rates = g.rates_from_omega(attitude, omega, name, frame)
    second = g.second_rates_from_alpha(attitude, omega, alpha, name, frame)
    assert_close(g.omega_from_rates(attitude, rates, name, frame), omega, 1e-11)
    assert_close(g.alpha_from_second_rates(attitude, rates, second, name, frame), alpha, 1e-8)


@both_frames
@pytest.mark.parametrize("count", [1, 2, 7, 64, 101])
def test_integration_is_the_product_of_each_steps_exact_turn(frame, count):
    omega, dt = 3 * normal(count, 3), np.abs(normal(count, seed=1))
    rotation, expected = scipy_rotation(START[0]), []
    for step in Rotation.from_rotvec(omega * dt[:, None]):
        rotation = rotation * step if frame == "body" else step * rotation
        expected.append(wxyz_of(rotation))
    start, expected = scipy_rotation(START[0]), scipy_rotation(np.array(expected))
    assert_same_attitude(g.integrate_quat(START[0], omega, dt, frame), wxyz_of(expected))
    assert_close(g.integrate_dcm(start.as_matrix(), omega, dt, frame), expected.as_matrix())
    assert_close(g.integrate_rotvec(start.as_rotvec(), omega, dt, frame), expected.as_rotvec())


def test_a_hundred_thousand_steps_of_a_steady_turn_gather_no_error():
    q = g.integrate_quat([1, 0, 0, 0], np.tile([0, 0, 0.5], (100_000, 1)), 1e-3)
    assert_close(q, g.principal_quat(0.5e-3 * np.arange(1, 100_001), "z"))


@both_frames
def test_the_coning_term_makes_a_linearly_changing_rate_fourth_order(frame):
    def end(steps):
        omega = PRECESSION + np.linspace(0, 2, steps + 1)[:, None] * SPIN
        return g.integrate_quat(START[0], g.equivalent_omega(omega, 2 / steps, frame), 2 / steps, frame)[-1]

    coarse, fine = (g.quat_distance(end(steps), end(2000)) for steps in (10, 20))
    assert np.log2(coarse / fine) == pytest.approx(4, abs=0.1)


@pytest.mark.parametrize("stencil", ["central", "forward", "backward"])
@pytest.mark.parametrize("order", range(1, 7))
@pytest.mark.parametrize(("function", "which"), [(g.omega_from_attitudes, 0), (g.alpha_from_attitudes, 1)])
def test_differences_of_attitudes_converge_at_their_order_on_uneven_times(function, which, order, stencil):
    def error(step, frame):
        t = step * (np.arange(-6, 7) + 0.3 * np.sin(np.arange(13) ** 2))
        q = top(t, START[0]) * np.sign(normal(13, 1))
        return np.abs(function(q, t, frame, order=order, stencil=stencil) - top_motion(q, frame)[which]).max()

    for frame in ("body", "world"):
        assert np.log2(error(0.06, frame) / error(0.03, frame)) == pytest.approx(order, abs=0.35)


@pytest.mark.parametrize("order", range(1, 7))
@pytest.mark.parametrize("step", [0.0, np.pi / 3, 3.1])
def test_a_steady_turn_is_exact_even_where_the_stencil_spans_whole_turns(order, step):
    q = g.quat_multiply(START[0], g.principal_quat(step * np.arange(9), "y"))
    assert_close(g.omega_from_attitudes(q, 0.5, order=order), np.tile([0, 2 * step, 0], (9, 1)))
    assert_close(g.alpha_from_attitudes(q, 0.5, order=order), 0, 1e-11)


def test_a_first_order_backward_difference_gives_back_the_rates_that_were_integrated():
    omega = normal(20, 3)
    q = g.integrate_quat(START[0], omega, 0.1)
    assert_close(g.omega_from_attitudes(q, 0.1, order=1, stencil="backward")[1:], omega[1:])


@pytest.mark.parametrize(("stencil", "kept"), [("backward", slice(3, 10)), ("forward", slice(11, 17))])
def test_a_one_sided_stencil_never_looks_the_other_way(stencil, kept):
    q = top(0.1 * np.arange(20), START[0])
    changed = np.where(np.arange(20)[:, None] == 10, ordinary_quats(1), q)
    before, after = (g.omega_from_attitudes(x, 0.1, order=3, stencil=stencil) for x in (q, changed))
    assert_close(after[kept], before[kept], 0)


@pytest.mark.parametrize("derivative", range(1, 7))
@pytest.mark.parametrize("order", range(1, 7))
def test_differences_are_exact_on_polynomials_of_their_degree(derivative, order):
    t = np.linspace(-2, 2, 14) + 0.05 * np.sin(np.arange(14) ** 2)
    polynomial = np.polynomial.Polynomial(normal(derivative + order))
    estimate = g.differentiate(polynomial(t)[:, None], t, derivative=derivative, order=order)
    np.testing.assert_allclose(estimate[:, 0], polynomial.deriv(derivative)(t), rtol=1e-6)


def test_second_order_differences_agree_with_numpy():
    t, samples = np.cumsum(0.5 + np.abs(normal(10))), normal(10, 3)
    assert_close(g.differentiate(samples, t), np.gradient(samples, t, axis=0, edge_order=2))
    assert_close(g.differentiate(samples, 0.5), np.gradient(samples, 0.5, axis=0, edge_order=2))
