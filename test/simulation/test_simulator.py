from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid
from scipy.spatial.transform import Rotation

from attitude_ros.simulation import simulator as sim

G = 9.80665
MOTIONS = {
    "tumble": sim.after_rest(sim.tumble(), 2.0),
    "pauses": sim.with_pauses(sim.tumble()),
    "car": sim.car(),
    "aircraft": sim.banked_turn(level_for=2.0),
}


def truth(samples):
    return Rotation.from_quat(np.roll(samples.reference, -1, axis=1))


def test_a_level_sensor_facing_north_reads_gravity_up_and_the_field_ahead():
    samples = sim.simulate(sim.rest((0, 0, np.pi / 2)), 1.0, mag=True)
    np.testing.assert_array_equal(samples.stamp_ns, np.arange(100) * 10_000_000)
    np.testing.assert_allclose(samples.gyro, 0, atol=1e-12)
    np.testing.assert_allclose(samples.accel - (0, 0, G), 0, atol=1e-12)
    np.testing.assert_allclose(samples.mag - (20e-6, 0, -40e-6), 0, atol=1e-18)


@pytest.mark.parametrize("name", MOTIONS)
def test_the_gyro_carries_each_true_attitude_to_the_next(name):
    samples = sim.simulate(MOTIONS[name], 20.0, sensor=sim.Sensor(mount_rpy=(0.3, -1.0, 2.0)))
    attitude = truth(samples)
    carried = attitude[:-1] * Rotation.from_rotvec(samples.gyro[1:] * 0.01)
    assert (carried * attitude[1:].inv()).magnitude().max() < 1e-12


@pytest.mark.parametrize("name", MOTIONS)
def test_the_accelerometer_integrates_to_the_velocity(name):
    samples = sim.simulate(MOTIONS[name], 70.0)
    t = samples.stamp_ns * 1e-9
    gained = cumulative_trapezoid(truth(samples).apply(samples.accel) - (0, 0, G), t, axis=0, initial=0)
    velocity = MOTIONS[name].velocity(t)
    np.testing.assert_allclose(gained, velocity - velocity[0], atol=0.01)


def test_a_sensor_a_metre_from_the_axis_feels_the_centripetal_force_in_its_own_frame():
    sensor = sim.Sensor(mount_xyz=(1, 0, 0), mount_rpy=(0, 0, np.pi / 2))
    samples = sim.simulate(sim.turn((0, 0, 2)), 1.0, sensor=sensor)
    np.testing.assert_allclose(samples.accel - (0, 4, G), 0, atol=1e-5)


def test_a_thirty_degree_bank_at_twenty_metres_a_second_gives_the_textbook_readings():
    samples = sim.simulate(sim.banked_turn(20.0, -np.pi / 6), 30.0)
    np.testing.assert_allclose(samples.gyro[-1], (0, -0.1415, 0.2452), atol=1e-4)
    np.testing.assert_allclose(samples.accel[-1], (0, 0, 11.324), atol=1e-3)
    np.testing.assert_allclose(samples.speed, 20.0)


def test_a_car_stands_speeds_up_corners_and_brakes_without_sliding():
    samples = sim.simulate(sim.car(top_speed=14.0), 66.0)
    body_velocity = truth(samples).apply(sim.car().velocity(samples.stamp_ns * 1e-9), inverse=True)
    np.testing.assert_allclose(body_velocity, np.outer(samples.speed, (1, 0, 0)), atol=1e-9)
    assert samples.speed[[400, 2000, 6200]] == pytest.approx([0, 14, 0])
    assert samples.accel[:, 0].min() < -2 < 2 < samples.accel[:, 0].max()
    assert 1.5 < np.abs(samples.accel[:, 1]).max() < 8


def test_a_tumble_faces_every_way_and_stays_within_reach():
    motion = sim.tumble(rate=1.5, reach=0.1)
    samples = sim.simulate(motion, 120.0)
    up = truth(samples).apply((0, 0, 1), inverse=True)
    assert (up.min(axis=0) < -0.9).all()
    assert (up.max(axis=0) > 0.9).all()
    assert np.sqrt(np.mean(np.sum(samples.gyro**2, axis=1))) == pytest.approx(1.5, rel=0.3)
    assert np.abs(np.cumsum(motion.velocity(samples.stamp_ns * 1e-9), axis=0) * 0.01).max() < 0.6


def test_noise_has_the_given_density_and_follows_the_seed():
    sensor = sim.Sensor(gyro_noise=1e-3, accel_noise=1e-2)
    first, again, other = (sim.simulate(sim.rest(), 20.0, rate=400, sensor=sensor, seed=s) for s in (1, 1, 2))
    assert first.gyro.std(axis=0) == pytest.approx([0.02] * 3, rel=0.05)
    assert first.accel.std(axis=0) == pytest.approx([0.2] * 3, rel=0.05)
    np.testing.assert_array_equal(first.gyro, again.gyro)
    assert not np.array_equal(first.gyro, other.gyro)


def test_a_bias_walk_of_one_takes_steps_of_a_tenth_at_a_hundred_hertz():
    samples = sim.simulate(sim.rest(), 50.0, sensor=sim.Sensor(gyro_bias_walk=1.0))
    assert np.diff(samples.gyro, axis=0).std() == pytest.approx(0.1, rel=0.05)


def test_scale_comes_before_bias_and_clipping_comes_last():
    sensor = sim.Sensor(gyro_scale=(2, 1, 1), gyro_bias=(0.1, 0.1, 0.1), gyro_range=2.5, accel_range=5.0)
    samples = sim.simulate(sim.turn((1, 0, -3)), 0.1, sensor=sensor)
    np.testing.assert_allclose(samples.gyro[0], (2.1, 0.1, -2.5))
    np.testing.assert_allclose(samples.accel[0], (0, 0, 5), atol=1e-12)


def test_iron_and_a_passing_magnet_change_the_field():
    sensor = sim.Sensor(hard_iron=(10e-6, 0, 0), soft_iron=[[1, 0.5, 0], [0, 1, 0], [0, 0, 2]])
    magnet = sim.Magnet(1.0, 3.0, (0, 0, 10e-6))
    field = sim.simulate(sim.rest(), 4.0, sensor=sensor, mag=True, magnets=[magnet]).mag * 1e6
    np.testing.assert_allclose(field[[50, 200, 350]], [(20, 20, -80), (20, 20, -60), (20, 20, -80)])


def test_a_run_made_in_pieces_equals_the_whole():
    slow = replace(sim.PERFECT, mag_every=3, speed_every=7)
    whole = sim.simulate(sim.car(), 20.0, sensor=slow, mag=True)
    piece = sim.simulate(sim.car(), 10.0, sensor=slow, mag=True, start=10.0)
    for name in ("stamp_ns", "gyro", "accel", "mag", "speed", "reference"):
        np.testing.assert_allclose(getattr(piece, name), getattr(whole, name)[1000:], atol=1e-9)
    assert np.isfinite(whole.mag[:6, 0]).tolist() == [True, False, False] * 2
