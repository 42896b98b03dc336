"""Velocities from fixes, against motions in closed form and `geometry`'s WGS 84."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from attitude_ros import geometry
from attitude_ros.core.tilt.history import OLDEST_AGE
from attitude_ros.interface.fixes import Differencer, Fix

HERE = (48.0, 11.0)


def differences(t, places, status=0, variance=1.0, origin=HERE):
    """For fixes at east + j north: when each velocity held, the velocities, their sigmas and their lags."""
    enu = np.column_stack([places.real, places.imag, 0 * t])
    latitudes, longitudes, _ = np.degrees(geometry.geodetic_from_enu(enu, (*np.radians(origin), 0.0))).T
    columns = np.broadcast_arrays(np.round(t * 1e9).astype(int), latitudes, longitudes, status, variance)
    take = Differencer().take
    east, north, lag, sigma = np.transpose([take(Fix(*row)) for row in zip(*columns, strict=True)])
    given = np.isfinite(east)
    return (t - lag)[given], (east + 1j * north)[given], sigma[given], lag[given]


def noise(t, sigma):
    return np.random.default_rng(0).normal(0, sigma, (len(t), 2)) @ (1, 1j)


@pytest.mark.parametrize("origin", [(0.0, 179.9999), (-33.0, -70.0), (78.0, 15.0)])
def test_a_steady_velocity_is_found_anywhere_on_earth_and_across_the_date_line(origin):
    t = np.arange(30) / 5
    _, velocity, sigma, _ = differences(t, (6 - 8j) * t, origin=origin)
    assert velocity == pytest.approx(np.full(12, 6 - 8j), abs=1e-3)
    assert sigma.max() < 0.06


@pytest.mark.parametrize("rate", [0.5, 1, 2, 5, 20])
def test_under_acceleration_a_velocity_holds_at_its_stated_time_which_the_filter_can_still_reach(rate):
    t = np.arange(0, 20, 1 / rate)
    held, velocity, _, lag = differences(t, (0.3 + 0.4j) * t * t)
    assert velocity == pytest.approx((0.6 + 0.8j) * held, abs=1e-3)
    assert lag.max() <= OLDEST_AGE / 2


@pytest.mark.parametrize(
    ("rate", "scatter", "step"), [(10, 0.01, 1e-3), (2.5, 0.15, 0.018), (1, 0.03, 0.185), (10, 0.5, 1e-3)]
)
def test_the_sigma_is_that_of_the_errors_whatever_the_covariance_says(rate, scatter, step):
    t = np.arange(0, 400, 1 / rate)
    places = np.round((20 * np.exp(0.1j * t) + noise(t, scatter)) / step) * step
    held, velocity, sigma, _ = differences(t, places, variance=25.0)
    ratio = np.sqrt(np.mean(np.abs((velocity - 2j * np.exp(0.1j * held)) / sigma) ** 2) / 2)
    assert 0.4 < ratio < 1.4


def test_a_fix_that_is_published_ten_times_over_counts_once():
    t = np.arange(200) / 10
    _, velocity, _, _ = differences(t, 3j * np.floor(t))
    assert velocity == pytest.approx(np.full(17, 3j), abs=1e-3)


def test_a_receiver_that_holds_its_position_stands():
    t = np.arange(100) / 5
    assert differences(t, np.minimum(t, 5) + 0j)[1][-5:].tolist() == [0] * 5


def test_a_position_that_stops_dead_at_speed_gives_no_velocity_until_it_moves_again():
    t = np.arange(150) / 5
    held, velocity, _, _ = differences(t, 10 * np.where((t > 10) & (t < 20), 10, t) + 0j)
    assert velocity == pytest.approx(np.full(len(held), 10), abs=1e-3)
    assert held.max() > 29


@pytest.mark.parametrize("change", [{"status": (0, 2)}, {"variance": (16.0, 4e-4)}])
def test_the_jump_to_an_rtk_solution_gives_no_velocity(change):
    t = np.arange(100) / 5
    ((name, (before, after)),) = change.items()
    held, velocity, _, _ = differences(t, t + 0.3j * (t > 10), **{name: np.where(t > 10, after, before)})
    assert velocity == pytest.approx(np.ones(len(held)), abs=1e-3)
    assert np.diff(held).max() < 2


@pytest.mark.parametrize("jump", [0.3, 2.0, 50.0])
def test_a_jump_that_nothing_announces_is_within_the_sigma_and_soon_forgotten(jump):
    t = np.arange(150) / 5
    held, velocity, sigma, _ = differences(t, t + 1j * jump * (t > 10))
    assert (np.abs(velocity - 1) < 4 * sigma).all()
    assert sigma[held > 15].max() < 0.1


@pytest.mark.parametrize("lost", [{"status": -1}, {"status": -2}, {"variance": 1e12}])
def test_positions_without_a_solution_are_passed_over(lost):
    t = np.arange(150) / 5
    out = (t > 10) & (t < 20)
    marks = {name: np.where(out, value, 0) for name, value in lost.items()}
    held, velocity, _, _ = differences(t, np.where(out, 500j, t), **marks)
    assert velocity == pytest.approx(np.ones(len(held)), abs=1e-3)
    assert held.max() > 29


floats = st.floats() | st.floats(-90, 90) | st.just(48.0)


@given(st.lists(st.tuples(st.integers(-1, 12), floats, floats), max_size=40))
def test_any_fixes_give_a_finite_velocity_and_sigma_or_none(rows):
    differencer, stamp_ns = Differencer(), 0
    for tenths, latitude, longitude in rows:
        stamp_ns += tenths * 10**8
        result = differencer.take(Fix(stamp_ns, latitude, longitude, 0, 0.0))
        assert np.isfinite(result).all() or np.isnan(result).all()
