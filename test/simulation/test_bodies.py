"""The random bodies obey the laws of motion, and each fault of a sensor does what it says."""

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid
from scipy.spatial.transform import Rotation

from attitude_ros.simulation.bodies import BODIES
from attitude_ros.simulation.signals import Dice
from attitude_ros.simulation.simulator import GRAVITY, Sensor, Vibration, rest, simulate, tumble, turn
from attitude_ros.simulation.trajectory import trajectory
from test.rigs.rotations import scipy_rotation


@pytest.mark.parametrize("kind", BODIES)
def test_a_bodys_readings_integrate_to_its_attitude_and_velocity(kind):
    t = np.arange(0, 40, 1e-3)
    path = trajectory(
        BODIES[kind](Dice(np.random.default_rng(3), 40)).motion, t, 1e3, (0.3, -1, 2), (0.1, 0.2, 0)
    )
    attitude = scipy_rotation(path.wxyz)
    stepped = attitude[:-1] * Rotation.from_rotvec(path.gyro[1:] * 1e-3)
    assert (stepped.inv() * attitude[1:]).magnitude().max() < 1e-9
    gained = cumulative_trapezoid(attitude.apply(path.force) - [0, 0, GRAVITY], t, axis=0)
    np.testing.assert_allclose(path.velocity[0] + gained, path.velocity[1:], atol=0.01)


def test_a_tone_just_above_the_sample_rate_aliases_to_the_difference():
    samples = simulate(rest(), 40, sensor=Sensor(vibrations=[Vibration(100.25, accel=(2.0, 0, 0))]))
    spectrum = abs(np.fft.rfft(samples.accel[:, 0])) / 2000
    assert np.fft.rfftfreq(4000, 0.01)[spectrum.argmax()] == pytest.approx(0.25)
    assert spectrum.max() == pytest.approx(2.0)


@pytest.mark.parametrize(
    ("sensor", "reading"),
    [(Sensor(gyro_dead_band=0.02), (0, 0.034, 0)), (Sensor(gyro_step=0.01), (0.01, 0.03, -0.02))],
)
def test_a_dead_band_and_coarse_steps_change_a_steady_rate(sensor, reading):
    np.testing.assert_allclose(
        simulate(turn((0.012, 0.034, -0.019)), 1, sensor=sensor).gyro[-1], reading, atol=1e-9
    )


def test_a_warming_gyro_gains_its_offset_with_its_time_constant():
    gyro = simulate(
        rest(), 40, sensor=Sensor(gyro_warming=(0, 0, 0.02), warming_start=10, warming_time=20)
    ).gyro
    assert gyro[[1000, 3000], 2] == pytest.approx([0, 0.02 * (1 - 1 / np.e)])


def test_a_delayed_sensor_gives_earlier_rows_and_a_stuck_gyro_repeats_one():
    true = simulate(tumble(), 3)
    faulty = simulate(tumble(), 3, sensor=Sensor(accel_delay=0.03, gyro_stuck=(1.0, 2.0)))
    np.testing.assert_allclose(faulty.accel[3:], true.accel[:-3], atol=1e-9)
    np.testing.assert_array_equal(faulty.gyro[100:200], np.tile(true.gyro[100], (100, 1)))
    np.testing.assert_array_equal(faulty.gyro[200:], true.gyro[200:])


def test_a_gyro_that_rocks_is_noisy_but_adds_up_to_no_angle():
    gyro = simulate(turn((0, 0, 0.5)), 100, sensor=Sensor(gyro_rocking=0.1)).gyro[:, 0]
    assert gyro.std() == pytest.approx(0.1, rel=0.05)
    assert abs(np.cumsum(gyro) * 0.01).max() < 5 * 0.1 * 0.01  # white noise would reach 0.1 rad


def test_a_dropout_is_a_straight_line_between_the_samples_on_either_side():
    true = simulate(tumble(), 3)
    filled = simulate(tumble(), 3, sensor=Sensor(dropouts=[(1.0, 1.5)]))
    np.testing.assert_allclose(filled.gyro[125], (true.gyro[100] + true.gyro[150]) / 2)
    np.testing.assert_array_equal(filled.accel[150:], true.accel[150:])


def test_a_tone_that_sweeps_spreads_over_that_many_hertz():
    tone = Vibration(25.0, accel=(2.0, 0, 0), sweep=4.0)
    power = abs(np.fft.rfft(simulate(rest(), 200, sensor=Sensor(vibrations=[tone])).accel[:, 0])) ** 2
    spread = np.sqrt(np.average((np.fft.rfftfreq(20000, 0.01) - 25) ** 2, weights=power))
    assert spread == pytest.approx(
        4.0 / 1.45, rel=0.2
    )  # a spline through normal knots has 1/1.45 of their sigma
