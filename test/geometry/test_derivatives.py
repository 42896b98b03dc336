"""Every derivative against finite differences, and covariances against sampling."""

import numpy as np
import pytest
import scipy.linalg
import scipy.optimize
from scipy.spatial.transform import Rotation

from attitude_ros import geometry as g
from test.rigs.rotations import (
    NEARNESS,
    REPRESENTATIONS,
    SOME_REPRESENTATIONS,
    assert_close,
    assert_same_attitude,
    coordinates,
    normal,
    numeric_jacobian,
    ordinary_attitudes,
    scipy_rotation,
    wxyz_of,
)

every_representation = pytest.mark.parametrize("name", REPRESENTATIONS)
some_representations = pytest.mark.parametrize("name", SOME_REPRESENTATIONS)
AXIS = np.array([2, -1, 2]) / 3
# Zero, both sides of where series give way to closed forms, half a turn, and beyond.
ROTVECS = np.outer([*NEARNESS, 0.1, 2 - 1e-9, 2, np.pi - 1e-9, np.pi, 4 - 1e-9, 4, 5.5, 8], AXIS)


def attitudes(name):
    """Ordinary attitudes, and what else the representation admits: other lengths and the long way round."""
    ordinary = ordinary_attitudes(name, 3)
    more = {
        "quat": -2 * ordinary,
        "angle_axis": ordinary * [2, 3, 3, 3] if name == "angle_axis" else None,
        "rotvec": ROTVECS,
        "mrp": np.outer([0, 1, 3], AXIS),
        "gibbs": np.outer([0, 100], AXIS),
    }
    if name in g.EULER_AXES:
        return np.concatenate([ordinary, [[0, 0, 0], [1, np.pi / 2, 2], [4, -2, -5]]])
    return np.concatenate([ordinary, more.get(name, ordinary[:0])])


@pytest.mark.parametrize("source", SOME_REPRESENTATIONS)
@pytest.mark.parametrize("target", SOME_REPRESENTATIONS)
def test_the_derivative_of_one_representation_by_another(source, target):
    x = ordinary_attitudes(source, 3)
    expected = numeric_jacobian(lambda x: coordinates(g.convert(x, source, target)), x)
    assert_close(g.conversion_jacobian(x, source, target), expected, 1e-8)


@every_representation
def test_the_derivatives_of_the_matrix_and_of_a_rotated_vector(name):
    x, v = attitudes(name), np.array([1.0, -2.0, 0.5])
    assert_close(g.dcm_jacobian(x, name), numeric_jacobian(lambda x: g.convert(x, name, "dcm"), x), 1e-9)
    assert_close(g.rotate_jacobian(x, v, name), numeric_jacobian(lambda x: g.rotate(x, v, name), x), 1e-9)


@pytest.mark.parametrize("frame", ["body", "world"])
@pytest.mark.parametrize(
    "name", [name for name in SOME_REPRESENTATIONS if name not in ("dcm", "cayley_klein")]
)
def test_the_derivative_of_the_rates_matrix(name, frame):
    x = attitudes(name)
    expected = numeric_jacobian(lambda x: g.rates_matrix(x, name, frame), x)
    assert_close(g.rates_matrix_jacobian(x, name, frame), expected, 1e-9)


@some_representations
def test_the_second_derivative_of_the_quaternion(name):
    def quat(x):
        if name == "dcm":  # the nearest rotation, which quat_from_dcm follows only to first order
            x = np.array([scipy.linalg.polar(m)[0] for m in x])
        return g.convert(x, name, "quat")

    x = attitudes(name)[: 1 if name in ("dcm", "cayley_klein") else None]
    expected = numeric_jacobian(lambda x: numeric_jacobian(quat, x, 3e-4), x, 3e-4)
    assert_close(g.quat_hessian(x, name), expected, 1e-7)


@some_representations
def test_the_derivatives_of_a_composition(name):
    a = ordinary_attitudes(name, 3)
    b = g.convert(0.1 * normal(3, 3), "rotvec", name)
    by_a, by_b = g.compose_jacobians(a, b, name)
    assert_close(by_a, numeric_jacobian(lambda a: coordinates(g.compose(a, b, name)), a), 1e-8)
    assert_close(by_b, numeric_jacobian(lambda b: coordinates(g.compose(a, b, name)), b), 1e-8)


def test_the_jacobians_of_exp_are_its_derivatives_on_the_left_and_on_the_right():
    back = Rotation.from_rotvec(-ROTVECS)
    left = numeric_jacobian(lambda x: (Rotation.from_rotvec(x) * back).as_rotvec(), ROTVECS)
    right = numeric_jacobian(lambda x: (back * Rotation.from_rotvec(x)).as_rotvec(), ROTVECS)
    assert_close(g.left_jacobian(ROTVECS), left, 1e-10)
    assert_close(g.right_jacobian(ROTVECS), right, 1e-10)


def test_the_jacobians_of_exp_and_their_inverses_are_exact_to_rounding_at_every_angle():
    for rotvec in np.outer([0, *np.logspace(-12, 0.75, 60)], AXIS):
        generator = np.block([[g.skew(rotvec), np.eye(3)], [np.zeros((3, 6))]])
        left = scipy.linalg.expm(generator)[:3, 3:]
        assert_close(g.left_jacobian(rotvec), left, 1e-14)
        assert_close(g.left_jacobian_inverse(rotvec) @ left, np.eye(3), 1e-13)
        assert_close(g.right_jacobian_inverse(rotvec) @ left.T, np.eye(3), 1e-13)


def test_the_derivative_of_the_rotation_vector_at_the_identity_is_twice_the_vector_part():
    assert_close(g.conversion_jacobian([1, 0, 0, 0], "quat", "rotvec"), 2 * np.eye(4)[1:], 0)


def test_normalisation_the_tangent_and_the_penalty_match_finite_differences():
    q, step = normal(2, 5, 4)
    jacobian = numeric_jacobian(lambda q: q / np.linalg.norm(q, axis=1, keepdims=True), q)
    length = np.linalg.norm(q, axis=1, keepdims=True)
    assert_close(g.quat_normalize_jacobian(q), jacobian, 1e-9)
    assert_close(g.quat_tangent(q, step), length * np.einsum("nij,nj->ni", jacobian, step), 1e-9)
    cost, gradient = g.quat_norm_penalty(q)
    assert_close(cost, (1 - length[:, 0]) ** 2)
    assert_close(gradient, numeric_jacobian(lambda q: g.quat_norm_penalty(q)[0], q), 1e-9)


def test_an_unconstrained_optimiser_finds_a_unit_quaternion_with_these_gradients():
    truth, body = ordinary_attitudes("quat")[0], normal(5, 3)
    world = scipy_rotation(truth).apply(body)

    def objective(q):
        residual, (cost, gradient) = g.quat_rotate(q, body) - world, g.quat_norm_penalty(q)
        fit = 2 * np.einsum("ni,nij->j", residual, g.rotate_jacobian(q, body, "quat"))
        return np.sum(residual**2) + cost, fit + gradient

    assert_same_attitude(
        scipy.optimize.minimize(objective, [2.0, 0, 0, 0], jac=True, tol=1e-10).x, truth, 1e-7
    )


def test_small_angle_forms_are_wrong_only_in_the_second_order():
    rotation = Rotation.from_rotvec(1e-5 * AXIS)
    assert_close(g.small_angle_quat(1e-5 * AXIS), wxyz_of(rotation), 1e-10)
    assert_close(g.small_angle_dcm(1e-5 * AXIS), rotation.as_matrix(), 1e-10)


@pytest.mark.parametrize("name", ["quat", "rotvec", "angle_axis", "mrp", "sxyz", "rzxz"])
def test_linearised_forms_are_wrong_only_in_the_second_order(name):
    x = attitudes(name)
    step = 1e-6 * normal(*x.shape)
    assert_close(g.linearized_dcm(x, step, name), g.convert(x + step, name, "dcm"), 1e-10)
    for frame in ("body", "world"):
        assert_close(
            g.linearized_rates_matrix(x, step, name, frame), g.rates_matrix(x + step, name, frame), 1e-10
        )


@pytest.mark.parametrize("source", ["world", "body", "quat", "sxyz", "rotvec"])
@pytest.mark.parametrize("target", ["world", "body", "quat", "rzxz", "mrp", "dcm"])
def test_a_carried_covariance_is_that_of_carried_samples(source, target):
    q = ordinary_attitudes("quat")[0]
    centre, errors = scipy_rotation(q), 1e-7 * normal(20, 3) * [1, 2, 3]

    def covariance(name):
        turned = Rotation.from_rotvec(errors) * centre
        if name in ("world", "body"):
            samples = errors if name == "world" else (centre.inv() * turned).as_rotvec()
        else:
            samples = coordinates(g.convert(wxyz_of(turned), "quat", name))
        return np.cov(samples.T)

    attitude = q if source in ("world", "body") else g.convert(q, "quat", source)
    carried = g.convert_covariance(attitude, covariance(source), source, target)
    assert_close(carried, covariance(target), 1e-5 * np.abs(carried).max())
    assert_close(carried, carried.T, 0)


def test_a_covariance_turned_to_ned_swaps_east_and_north():
    q_ned_enu = g.quat_in_frames([1, 0, 0, 0], world="ned")
    enu = [[1, 0.1, 0.2], [0.1, 2, 0.3], [0.2, 0.3, 3]]
    assert_close(g.rotate_covariance(q_ned_enu, enu), [[2, 0.1, -0.3], [0.1, 1, -0.2], [-0.3, -0.2, 3]])


def test_a_covariance_turns_with_its_vectors():
    q, samples = ordinary_attitudes("quat")[0], normal(10, 3)
    assert_close(g.rotate_covariance(q, np.cov(samples.T)), np.cov(scipy_rotation(q).apply(samples).T))
