"""The group laws in the hard places, and the algebra against independent answers."""

import numpy as np
import pytest
import scipy.linalg
import scipy.stats
import transforms3d
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation, Slerp

from attitude_ros import geometry as g
from test.rigs.rotations import (
    NEARNESS,
    SOME_REPRESENTATIONS,
    assert_close,
    assert_same_attitude,
    normal,
    ordinary_attitudes,
    ordinary_quats,
    quats,
    scipy_rotation,
    vectors,
    wxyz_of,
)

IDENTITY = np.array([1.0, 0, 0, 0])
frames = st.sampled_from(["world", "body"])


@given(quats(), quats(), quats(), st.sampled_from([name for name in SOME_REPRESENTATIONS if name != "gibbs"]))
def test_composition_is_associative_with_an_identity_and_inverses(p, q, r, name):
    a, b, c, identity = (g.convert(x, "quat", name) for x in (p, q, r, IDENTITY))

    def assert_same(x, y):
        assert_same_attitude(g.convert(x, name, "quat"), g.convert(y, name, "quat"))

    assert_same(g.compose(g.compose(a, b, name), c, name), g.compose(a, g.compose(b, c, name), name))
    assert_same(g.compose(a, identity, name), a)
    assert_same(g.compose(identity, a, name), a)
    assert_same(g.compose(a, g.invert(a, name), name), identity)


@given(quats(), quats(), vectors())
def test_quaternions_matrices_and_rotated_vectors_compose_alike(p, q, v):
    both = g.quat_multiply(p, q)
    assert_close(g.dcm_from_quat(both), g.dcm_from_quat(p) @ g.dcm_from_quat(q))
    assert_close(g.quat_rotate(both, v), g.quat_rotate(p, g.quat_rotate(q, v)))
    assert_close(g.quat_rotate(g.quat_inverse(q), g.quat_rotate(q, v)), v)
    assert_close(g.quat_rotate(q, v), scipy_rotation(q).apply(v))


@given(quats(), quats(), vectors(1.8), frames)
def test_boxplus_and_boxminus_undo_each_other(p, q, step, frame):
    assert_same_attitude(g.boxplus(q, g.boxminus(p, q, frame), frame), p)
    assert_close(g.boxminus(g.boxplus(q, step, frame), q, frame), step)
    assert_close(g.boxplus(q, step, "body"), g.boxplus(q, g.quat_rotate(q, step), "world"))


@given(quats(), quats(), quats())
def test_distance_is_a_metric_that_no_common_rotation_changes(p, q, r):
    distance = g.quat_distance(p, q)
    assert_close(distance, (scipy_rotation(p).inv() * scipy_rotation(q)).magnitude())
    assert_close(g.quat_distance(g.quat_multiply(r, q), g.quat_multiply(r, -p)), distance)
    assert distance <= g.quat_distance(p, r) + g.quat_distance(r, q) + 1e-12


@given(quats(), quats(), st.floats(0, 1))
def test_slerp_moves_at_a_steady_rate_along_the_shortest_turn(p, q, t):
    between, distance = g.slerp(p, q, t), g.quat_distance(p, q)
    assert_close(g.quat_distance(p, between), t * distance)
    assert_close(g.quat_distance(between, q), (1 - t) * distance)


@given(quats(), vectors(), quats(), vectors(), vectors())
def test_poses_form_a_group_that_acts_on_points(p, a, q, b, point):
    first, second = g.pose_from_quat(p, a), g.pose_from_quat(q, b)
    both = g.pose_multiply(first, second)
    assert_close(both, first @ second)
    assert_close(g.pose_inverse(both), np.linalg.inv(both))
    assert_close(g.pose_apply(both, point), g.pose_apply(first, g.pose_apply(second, point)))
    assert_close(g.pose_from_twist(g.twist_from_pose(both)), both)


def test_boxplus_turns_about_world_axes_unless_told_otherwise():
    q, step = ordinary_quats(5), normal(5, 3)
    assert_same_attitude(g.boxplus(q, step), wxyz_of(Rotation.from_rotvec(step) * scipy_rotation(q)))


@pytest.mark.parametrize("name", SOME_REPRESENTATIONS)
def test_algebra_in_every_representation_agrees_with_scipy(name):
    a, v = ordinary_attitudes(name), normal(6, 3)
    rotation = scipy_rotation(ordinary_attitudes("quat"))
    expected = wxyz_of(rotation * rotation[2])
    assert_same_attitude(g.convert(g.compose(a, a[2], name), name, "quat"), expected)
    assert_same_attitude(g.convert(g.invert(a, name), name, "quat"), wxyz_of(rotation.inv()))
    assert_close(g.rotate(a, v, name), rotation.apply(v))


def test_the_product_of_rotation_vectors_agrees_with_scipy():
    a, b = 2 * normal(2, 20, 3)
    assert_close(g.rotvec_multiply(a, b), (Rotation.from_rotvec(a) * Rotation.from_rotvec(b)).as_rotvec())


def test_quaternions_of_any_length_multiply_and_invert_as_in_transforms3d():
    for p, q in 3 * normal(10, 2, 4):
        product = transforms3d.quaternions.qmult(p, q)
        assert_close(g.quat_multiply(p, q), product)
        assert_close(g.quat_left_matrix(p) @ q, product)
        assert_close(g.quat_right_matrix(q) @ p, product)
        assert_close(g.quat_conjugate(q), transforms3d.quaternions.qconjugate(q))
        assert_close(g.quat_multiply(q, g.quat_inverse(q)), IDENTITY)
        assert_close(g.quat_normalize(q), q / np.linalg.norm(q))


def test_exp_and_log_are_those_of_the_quaternions_matrix():
    for q in [*normal(10, 4), np.array([0.5, 0, 0, 0]), np.array([-2, 1e-9, 0, 0])]:
        assert_close(g.quat_exp(q), scipy.linalg.expm(g.quat_left_matrix(q))[:, 0])
        assert_close(g.quat_exp(g.quat_log(q)), q)


def test_skew_is_the_cross_product_and_unskew_undoes_it():
    a, b = normal(2, 10, 3)
    assert_close((g.skew(a) @ b[..., None])[..., 0], np.cross(a, b))
    assert_close(g.unskew(g.skew(a)), a, 0)


def test_both_signs_of_a_quaternion_have_one_canonical_form():
    q = np.array([[0.6, -0.8, 0, 0], [0, 0.6, -0.8, 0], [0, 0, 0.6, -0.8], [0, 0, 0, 1]])
    assert_close(g.quat_canonical(-2 * q), q)
    assert_close(g.quat_canonical(q), q)


def test_unwrapping_takes_the_sign_flips_out_of_a_series():
    smooth = g.principal_quat(np.linspace(0, 20, 50), "z")
    flips = np.sign(normal(50, 1))
    assert_close(g.quat_unwrap(smooth * flips), smooth * flips[0])


def test_slerp_agrees_with_scipy_and_extrapolates():
    q, t = ordinary_quats(2), np.linspace(0, 1, 7)
    assert_same_attitude(g.slerp(q[0], q[1], t), wxyz_of(Slerp([0, 1], scipy_rotation(q))(t)))
    assert_close(g.slerp(IDENTITY, -g.principal_quat(0.2, "y"), [-1, 3]), g.principal_quat([-0.2, 0.6], "y"))


def test_the_weighted_mean_agrees_with_scipy_whatever_the_signs():
    q, weights = ordinary_quats(30), np.abs(normal(30))
    assert_same_attitude(
        g.quat_mean(q * np.sign(normal(30, 1)), weights), wxyz_of(scipy_rotation(q).mean(weights))
    )


def test_the_mean_of_179_and_minus_179_degrees_is_180():
    assert_same_attitude(g.quat_mean(g.principal_quat(np.radians([179, -179]), "z")), np.array([0, 0, 0, 1]))


@pytest.mark.parametrize("count", [2, 3, 20])
def test_the_best_rotation_between_vectors_agrees_with_scipy(count):
    for seed in range(10):
        (world, body), weights = normal(2, count, 3, seed=seed), 0.1 + np.abs(normal(count))
        expected = wxyz_of(Rotation.align_vectors(world, body, weights)[0])
        assert_same_attitude(g.quat_from_vectors(world, body, weights), expected)


@given(quats())
def test_gravity_and_a_magnetic_field_give_the_attitude_exactly(q):
    world = np.array([[0, 0, 9.8], [0, 20, -45]])
    assert_same_attitude(g.quat_from_vectors(world, scipy_rotation(q).inv().apply(world)), q)


@pytest.mark.parametrize("angle", [*NEARNESS, 1.0, *(np.pi - near for near in NEARNESS)])
def test_one_direction_turns_onto_another_by_the_angle_between_them(angle):
    body = np.concatenate([np.eye(3), normal(50, 3)])
    axis = np.cross(body, normal(53, 3, seed=1))
    world = Rotation.from_rotvec(angle * axis / np.linalg.norm(axis, axis=1, keepdims=True)).apply(body)
    rotation = scipy_rotation(g.quat_from_direction(3 * world, body))
    assert_close(rotation.apply(body), world, 1e-14)
    assert_close(rotation.magnitude(), angle, 1e-14)


def test_random_rotations_are_uniform_and_repeat_with_a_seed():
    q = g.random_quat(5000, seed=1)
    rotation = scipy_rotation(q)
    assert scipy.stats.kstest(rotation.magnitude(), lambda a: (a - np.sin(a)) / np.pi).pvalue > 0.01
    assert scipy.stats.kstest(rotation.apply([0.6, 0, 0.8])[:, 1], "uniform", (-1, 2)).pvalue > 0.01
    assert_close(g.random_quat(5000, seed=np.random.default_rng(1)), q, 0)
    assert (g.random_quat().shape, g.random_quat((2, 3)).shape) == ((4,), (2, 3, 4))


def test_the_nearest_rotation_is_the_polar_factor():
    drifted = 3 * scipy_rotation(ordinary_quats(10)).as_matrix() + 0.4 * normal(10, 3, 3)
    assert_close(g.nearest_dcm(drifted), [scipy.linalg.polar(m)[0] for m in drifted])


@pytest.mark.parametrize("drift", [1e-2, 1e-4, 1e-6])
def test_renormalisation_squares_the_error(drift):
    dcm = scipy_rotation(ordinary_quats(50)).as_matrix()
    repaired = g.renormalize_dcm(dcm + drift * normal(50, 3, 3, seed=1))
    assert_close(repaired @ repaired.swapaxes(1, 2), np.broadcast_to(np.eye(3), dcm.shape), 30 * drift**2)
    assert_close(repaired, dcm, 5 * drift)


def test_renormalisation_shares_the_error_between_the_first_two_rows():
    repaired = g.renormalize_dcm([[1, 0.02, 0], [0, 1, 0], [0, 0, 1]])
    assert_close(repaired, g.principal_dcm(-0.01, "z"), 3e-6)
