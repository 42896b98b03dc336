"""Worked examples and printed formulas from the texts that the library covers, in our conventions.

Diebel and Barfoot write matrices that map world to body, so theirs are the transposes of ours.
"""

import numpy as np
import pytest
from numpy import cos, sin, tan

from attitude_ros import geometry as g
from test.rigs.rotations import assert_close, normal, numeric_jacobian, ordinary_quats, slope

A, B, C = ANGLES = np.array([0.3, 0.7, -1.1])
RATES = np.array([0.5, -0.2, 0.9])
Q = ordinary_quats(1)[0]


def test_leutenegger_tait_bryan_rates_from_body_rates():
    roll, pitch, yaw = ANGLES
    printed = [
        [0, sin(roll) / cos(pitch), cos(roll) / cos(pitch)],
        [0, cos(roll), -sin(roll)],
        [1, sin(roll) * tan(pitch), cos(roll) * tan(pitch)],
    ]
    assert_close(g.rates_matrix_inverse([yaw, pitch, roll], "rzyx"), printed)


@pytest.mark.parametrize(("frame", "sign"), [("world", 1), ("body", -1)])
def test_leutenegger_angle_axis_rates_in_both_frames(frame, sign):
    n = np.array([2, -1, 2]) / 3
    hat, n_dot = g.skew(n), np.cross(n, RATES)
    omega = n * 0.4 + n_dot * sin(B) + sign * hat @ n_dot * (1 - cos(B))
    assert_close(g.omega_from_rates([B, *n], [0.4, *n_dot], "angle_axis", frame), omega)
    inverse = np.vstack([n, -sin(B) / (1 - cos(B)) * hat @ hat / 2 - sign * hat / 2])
    assert_close(g.rates_matrix_inverse([B, *n], "angle_axis", frame), inverse)


def test_leutenegger_quaternion_rates_with_the_missing_half_and_sign():
    xi = np.vstack([-Q[1:], Q[0] * np.eye(3) + g.skew(Q[1:])]) / 2
    assert_close(g.rates_matrix_inverse(Q, "quat"), xi)
    assert_close(g.quat_rates_from_omega(Q, RATES), g.quat_right_matrix([0, *RATES]) @ Q / 2)


def test_diebel_direction_cosines_of_a_turn_about_z():
    between_axes = np.array(
        [[A, np.pi / 2 - A, np.pi / 2], [np.pi / 2 + A, A, np.pi / 2], [np.pi / 2, np.pi / 2, 0]]
    )
    assert_close(g.passive_from_dcm(g.principal_dcm(A, "z")), cos(between_axes))


@pytest.mark.parametrize(
    ("derivative", "first", "divisor", "weights"),
    [
        (1, -1, 1, [-1, 1]),
        (1, -1, 2, [-1, 0, 1]),
        (1, -2, 6, [1, -6, 3, 2]),
        (1, -2, 12, [1, -8, 0, 8, -1]),
        (1, -3, 60, [-2, 15, -60, 20, 30, -3]),
        (1, -3, 60, [-1, 9, -45, 0, 45, -9, 1]),
        (1, 0, 60, [-147, 360, -450, 400, -225, 72, -10]),
        (2, -3, 180, [2, -27, 270, -490, 270, -27, 2]),
        (2, 0, 12, [45, -154, 214, -156, 61, -10]),
        (3, -3, 8, [1, -8, 13, 0, -13, 8, -1]),
        (3, 0, 8, [-49, 232, -461, 496, -307, 104, -15]),
        (4, -3, 6, [-1, 12, -39, 56, -39, 12, -1]),
        (4, 0, 6, [35, -186, 411, -484, 321, -114, 17]),
        (5, 0, 2, [-7, 40, -95, 120, -85, 32, -5]),
        (6, -3, 1, [1, -6, 15, -20, 15, -6, 1]),
    ],
)
def test_diebel_finite_difference_tables(derivative, first, divisor, weights):
    assert_close(divisor * g.stencil_weights(first + np.arange(len(weights)), derivative), weights, 1e-11)


def test_diebel_rates_matrices_of_sequence_313_and_their_linear_forms():
    world = [[sin(B) * sin(C), cos(C), 0], [-sin(B) * cos(C), sin(C), 0], [cos(B), 0, 1]]
    body = [[0, cos(A), sin(A) * sin(B)], [0, -sin(A), cos(A) * sin(B)], [1, 0, cos(B)]]
    assert_close(g.rates_matrix(ANGLES, "szxz", "world"), world)
    assert_close(g.rates_matrix(ANGLES, "szxz", "body"), body)
    assert_close(g.linearized_dcm([0, 0, 0], ANGLES, "szxz").T, [[1, A + C, 0], [-A - C, 1, B], [0, -B, 1]])
    assert_close(
        g.linearized_rates_matrix([0, 0, 0], ANGLES, "szxz", "world"), [[0, 1, 0], [-B, C, 0], [1, 0, 1]]
    )
    assert_close(g.linearized_rates_matrix([0, 0, 0], ANGLES, "sxyz"), [[1, 0, -B], [0, 1, A], [0, -A, 1]])


def test_diebel_derivative_of_the_rates_matrix_by_pitch():
    printed = [[0, 0, -cos(B)], [0, 0, -sin(A) * sin(B)], [0, 0, -cos(A) * sin(B)]]
    assert_close(g.rates_matrix_jacobian(ANGLES, "sxyz")[..., 1], printed)


def test_diebel_sequence_313_from_123_and_its_jacobian():
    third = np.arctan2(cos(A) * sin(B) * cos(C) + sin(A) * sin(C), sin(A) * cos(C) - cos(A) * sin(B) * sin(C))
    converted = np.arctan2(-sin(B), sin(A) * cos(B)), np.arccos(cos(A) * cos(B)), third
    assert_close(g.euler_from_euler(ANGLES, "sxyz", "szxz"), converted)
    a = 1 - (cos(A) * cos(B)) ** 2
    printed = [
        [cos(A) * sin(B) * cos(B), -sin(A), 0],
        [a**0.5 * sin(A) * cos(B), a**0.5 * cos(A) * sin(B), 0],
        [-sin(B), sin(A) * cos(A) * cos(B), a],
    ]
    assert_close(a * g.conversion_jacobian(ANGLES, "sxyz", "szxz"), printed)


def test_diebel_cayley_klein_parameters_give_his_matrix():
    (a, b), (c, d) = g.cayley_klein_from_quat(Q)
    assert_close([a, b], [Q[0] + 1j * Q[3], Q[2] + 1j * Q[1]])
    assert_close(g.dcm_from_quat(Q).T[2], [b * d - a * c, 1j * (a * c + b * d), a * d + b * c])


def test_diebel_derivative_of_the_matrix_by_a_quaternion_along_the_unit_sphere():
    w, x, y, z = Q
    by_w = 2 * np.array([[w, z, -y], [-z, w, x], [y, -x, w]])
    stretch = 2 * w * g.dcm_from_quat(Q)  # his formula does not normalise, so it scales with |q|²
    assert_close((g.dcm_jacobian(Q, "quat")[..., 0] + stretch).T, by_w)


def test_diebel_derivative_of_the_quaternion_by_the_rotation_vector():
    v = np.linalg.norm(ANGLES)
    printed = sin(v / 2) / (2 * v) * np.vstack([-ANGLES, 2 * np.eye(3)])
    printed[1:] += (cos(v / 2) * v - 2 * sin(v / 2)) / (2 * v**3) * np.outer(ANGLES, ANGLES)
    assert_close(g.conversion_jacobian(ANGLES, "rotvec", "quat"), printed)
    assert_close(g.quat_hessian([0, 0, 0], "rotvec"), [-np.eye(3) / 4, *np.zeros((3, 3, 3))])


def test_notes_example_1_a_turn_about_z_has_one_angular_velocity_in_both_frames():
    rates = slope(lambda t: g.principal_dcm(A + 0.5 * t, "z"))
    for frame in ("body", "world"):
        assert_close(g.omega_from_dcm_rates(g.principal_dcm(A, "z"), rates, frame), [0, 0, 0.5], 1e-10)


def test_notes_examples_2_and_3_sequence_zxy_with_no_turn_about_y_is_sequence_zx():
    (psi, phi), (psi_dot, phi_dot) = ANGLES[:2], RATES[:2]
    state = [psi, phi, 0], [psi_dot, phi_dot, 0], "rzxy"
    assert_close(g.omega_from_euler_rates(*state, "body"), [phi_dot, sin(phi) * psi_dot, cos(phi) * psi_dot])
    assert_close(g.omega_from_euler_rates(*state, "world"), [cos(psi) * phi_dot, sin(psi) * phi_dot, psi_dot])


def test_notes_example_3_sequence_zxy():
    def path(t):
        z, x, y = ANGLES + RATES * t
        return g.principal_dcm(z, "z") @ g.principal_dcm(x, "x") @ g.principal_dcm(y, "y")

    assert_close(g.skew(g.omega_from_euler_rates(ANGLES, RATES, "rzxy")), path(0).T @ slope(path), 1e-10)


def test_notes_renormalisation_keeps_a_crudely_integrated_matrix_a_rotation():
    dcm = np.eye(3)
    for _ in range(200):
        dcm = g.renormalize_dcm(dcm + 0.005 * g.dcm_rates_from_omega(dcm, RATES))
    g.check_dcm(dcm, 1e-9)
    assert_close(dcm, g.dcm_from_rotvec(RATES), 0.005)  # Euler's method is wrong by the order of its step


def test_barfoot_at_the_123_singularity_only_the_sum_of_the_outer_angles_is_left():
    printed = [[0, sin(A + C), -cos(A + C)], [0, cos(A + C), sin(A + C)], [1, 0, 0]]
    assert_close(g.passive_from_dcm(g.dcm_from_euler([A, np.pi / 2, C], "rxyz")), printed)
    assert_close(g.euler_from_dcm(g.dcm_from_passive(printed), "rxyz"), [A + C, np.pi / 2, 0])


def test_barfoot_the_gibbs_vector_gives_the_cayley_transform():
    hat = g.skew(ANGLES)
    assert_close(g.convert(ANGLES, "gibbs", "dcm").T, np.linalg.solve(np.eye(3) + hat, np.eye(3) - hat))


def test_barfoot_poissons_equation():
    dcm = g.dcm_from_quat(Q)
    assert_close(g.dcm_rates_from_omega(dcm, RATES).T, -g.skew(RATES) @ dcm.T)


def test_barfoot_example_6_1_linearises_a_scalar_of_a_rotated_vector():
    u, v = normal(2, 3)
    s = [[cos(B) * cos(C), sin(C), 0], [-cos(B) * sin(C), cos(C), 0], [sin(B), 0, 1]]
    printed = u @ g.skew(g.dcm_from_euler(ANGLES, "rxyz").T @ v) @ s
    assert_close(g.rates_matrix(ANGLES, "rxyz"), s)
    assert_close(v @ g.rotate_jacobian(ANGLES, u, "rxyz"), printed)
    assert_close(
        numeric_jacobian(lambda x: g.dcm_from_euler(x, "rxyz") @ u @ v, ANGLES[None])[0], printed, 1e-10
    )


def test_eth_example_2_5_1_as_printed_turns_backwards_about_x():
    dcm = [[1, 0, 0], [0, cos(A), sin(A)], [0, -sin(A), cos(A)]]
    rates = 0.5 * np.array([[0, 0, 0], [0, -sin(A), cos(A)], [0, -cos(A), -sin(A)]])
    assert_close(g.omega_from_dcm_rates(dcm, rates, "world"), [-0.5, 0, 0])
    assert_close(g.omega_from_dcm_rates(np.transpose(dcm), rates.T, "world"), [0.5, 0, 0])


def test_eth_example_2_6_1_transforms_a_point():
    pose = g.pose_from_dcm(g.principal_dcm(np.pi / 2, "x"), [0, 3, 1])
    assert_close(pose, [[1, 0, 0, 0], [0, 0, -1, 3], [0, 1, 0, 1], [0, 0, 0, 1]])
    assert_close(g.pose_apply(pose, [0, 1, 1]), [0, 2, 2])


def test_eth_rates_matrix_of_zyx_and_of_the_quaternion():
    printed = [[0, -sin(A), cos(B) * cos(A)], [0, cos(A), cos(B) * sin(A)], [1, 0, -sin(B)]]
    assert_close(g.rates_matrix(ANGLES, "rzyx", "world"), printed)
    h = np.column_stack([-Q[1:], g.skew(Q[1:]) + Q[0] * np.eye(3)])
    assert_close(g.rates_matrix(Q, "quat", "world"), 2 * h)
    assert_close(g.rates_matrix_inverse(Q, "quat", "world"), h.T / 2)


def test_eth_cylindrical_rates():
    printed = [[cos(B), sin(B), 0], [-sin(B) / A, cos(B) / A, 0], [0, 0, 1]]
    assert_close(g.position_rates_matrix_inverse(ANGLES, "cylindrical"), printed)
