import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import attitude_ros
from attitude_ros import compare
from attitude_ros.evaluation import tracks
from attitude_ros.simulation import simulator as sim
from test.rigs.tracked import DELAY, MOTION, MOUNT, OFFSET, degrees, rotation, tracked, wxyz

T = np.arange(0.0, 30.0, 0.01)
SLOW = np.arange(0.5, 29.0, 1 / 30)
TRUTH = MOTION.wxyz(T)


def about_z(radians):
    return Rotation.from_rotvec(np.outer(radians, [0, 0, 1]))


def weaving(t):
    return about_z(np.sin(0.7 * t) + 0.5 * np.sin(1.9 * t))


def noisy(turns, sigma, seed=0):
    return turns * Rotation.from_rotvec(
        np.random.default_rng(seed).normal(0, np.radians(sigma), (len(turns), 3))
    )


def mount_error(result, mount):
    return np.degrees((Rotation.from_euler("xyz", result.mount_rpy) * degrees(mount).inv()).magnitude())


@settings(max_examples=8)
@given(st.floats(-0.9, 0.9), st.tuples(*[st.floats(-180, 180)] * 3), st.floats(-179, 179))
def test_any_delay_mount_and_heading_offset_are_found_through_noise(delay, mount, offset):
    reference = noisy(tracked(SLOW, delay=delay, mount=mount, offset=offset), 0.1)
    result = compare((T, TRUTH), (SLOW, wxyz(reference)))
    assert result.delay == pytest.approx(delay, abs=0.002)
    assert mount_error(result, mount) < 0.1
    assert np.degrees(result.heading_offset) == pytest.approx(offset, abs=0.2)
    assert np.degrees(result.tilt_rms) == pytest.approx(0.1 * np.sqrt(2), rel=0.2)
    assert set(result.origin.values()) == {"found"}


def test_a_reference_that_is_faster_than_the_estimate_is_aligned_too():
    result = compare((SLOW, MOTION.wxyz(SLOW)), (T, wxyz(tracked(T))))
    assert result.delay == pytest.approx(DELAY, abs=0.001)
    assert mount_error(result, MOUNT) < 0.05
    assert np.degrees(result.heading_offset) == pytest.approx(OFFSET, abs=0.05)


def test_a_heading_that_drifts_95_degrees_shows_all_of_them_and_no_tilt():
    drifting = about_z(np.radians(95.0) * T / T[-1]) * rotation(TRUTH)
    result = compare((T, wxyz(drifting)), (T, TRUTH), delay=0, mount_rpy=(0, 0, 0), heading_offset=0)
    assert np.degrees([result.heading_max, result.heading_rms]) == pytest.approx([95, 95 / 3**0.5], rel=1e-3)
    assert np.degrees(result.drift) == pytest.approx(95 / T[-1])
    assert result.tilt_max < 1e-9
    assert np.degrees(compare((T, wxyz(drifting)), (T, TRUTH)).heading_max) == pytest.approx(95, abs=3)


def test_whole_turns_count_in_the_drift():
    spun = about_z(T) * rotation(TRUTH)
    assert compare((T, wxyz(spun)), (T, TRUTH), delay=0, mount_rpy=(0, 0, 0)).drift == pytest.approx(1.0)


def test_at_rest_nothing_is_fitted_and_a_tilt_error_shows_in_full():
    level = Rotation.identity(len(T))
    result = compare((T, wxyz(noisy(level, 0.01) * degrees((3, 0, 0)))), (T, wxyz(noisy(level, 0.01, 1))))
    assert (result.origin["delay"], result.origin["mount"]) == ("unobservable", "unobservable")
    assert np.degrees(result.tilt_rms) == pytest.approx(3.0, abs=0.01)
    assert sum("unobservable" in note for note in result.notes) == 2
    assert "A mount of 3.0 0.0 0.0° would leave 0.02°" in " ".join(result.notes)


def test_gentle_turns_show_the_mount_through_a_noisy_reference():
    def swell(t):
        return degrees(np.column_stack([3 * np.sin(0.5 * t), 2 * np.sin(0.7 * t), 4 * np.sin(0.3 * t)]))

    t = np.arange(0.0, 200.0, 0.1)
    result = compare((t, wxyz(swell(t) * degrees(MOUNT))), (t, wxyz(noisy(swell(t), 0.2))), delay=0.0)
    assert result.origin["mount"] == "found"
    assert mount_error(result, MOUNT) < 2.0


def test_a_steady_turn_shows_no_delay():
    result = compare((T, wxyz(about_z(0.5 * T))), (T, wxyz(about_z(0.5 * (T - 0.2)))))
    assert (result.origin["delay"], result.delay) == ("unobservable", 0.0)


def test_a_delay_beyond_the_search_is_not_passed_off_as_a_smaller_one():
    assert compare((T, TRUTH), (T, wxyz(tracked(T, delay=1.3)))).origin["delay"] == "unobservable"


@pytest.mark.parametrize("mount", [(90, 0, -90), (180, 0, 0), (4, 0, 60)])
def test_turns_on_a_floor_show_which_way_is_up_and_say_that_they_show_no_more(mount):
    result = compare((T, wxyz(noisy(weaving(T), 0.02) * degrees(mount))), (SLOW, wxyz(weaving(SLOW - 0.05))))
    assert result.origin["mount"] == "partly found"
    assert result.delay == pytest.approx(0.05, abs=0.002)
    assert np.degrees([result.tilt_rms, result.heading_rms]).max() < 0.1
    assert "about one axis" in " ".join(result.notes)
    assert "never tilts" in " ".join(result.notes)


def test_a_tilt_error_that_is_fixed_in_the_body_is_kept_with_a_gyro_and_named_without():
    truth = weaving(T)
    gyro = np.vstack([np.zeros(3), (truth[:-1].inv() * truth[1:]).as_rotvec() / 0.01])
    leaning = (T, wxyz(truth * degrees((2, 0, 0))))
    assert np.degrees(compare(leaning, (T, wxyz(truth)), gyro=gyro).tilt_rms) == pytest.approx(2.0, abs=0.01)
    assert "Without the fitted mount the tilt error is 2.00°" in " ".join(
        compare(leaning, (T, wxyz(truth))).notes
    )


def test_a_given_mount_is_used_even_if_the_turns_show_another():
    result = compare((T, TRUTH), (T, wxyz(tracked(T, mount=(5, 0, 0)))), mount_rpy=(0, 0, 0))
    assert result.mount_rpy == (0, 0, 0)
    assert np.degrees(result.tilt_max) > 4.5
    assert "5.0° from the given one" in " ".join(result.notes)


def test_jumps_dropouts_and_flipped_signs_of_a_reference_spoil_no_fit():
    reference = wxyz(about_z(np.where(SLOW > 20, 0.8, 0.0)) * tracked(SLOW))
    reference[300:390] = np.nan
    reference[100] = 0.0
    reference[::3] *= -1
    result = compare((T, TRUTH), (SLOW, reference))
    assert result.delay == pytest.approx(DELAY, abs=0.002)
    assert mount_error(result, MOUNT) < 0.1
    assert result.heading_max == pytest.approx(0.8, abs=0.005)
    assert not ((result.t + DELAY > SLOW[301]) & (result.t + DELAY < SLOW[388])).any()


def test_settling_leaves_the_start_out():
    late = wxyz(Rotation.from_rotvec(np.outer(T < 2, [0.5, 0, 0])) * rotation(TRUTH))
    assert compare((T, late), (T, TRUTH)).tilt_max == pytest.approx(0.5, abs=1e-3)
    assert compare((T, late), (T, TRUTH), settle=2.1).tilt_max < 1e-3


def test_it_takes_what_estimate_returns():
    data = sim.simulate(MOTION, 20.0)
    result = compare(attitude_ros.estimate(data.t, data.gyro, data.accel), (data.t, data.reference))
    assert np.degrees(result.tilt_rms) < 1.0


@pytest.mark.parametrize(
    ("reference", "options", "words"),
    [
        (None, {}, "reference=TOPIC"),
        (TRUTH, {}, r"a pair \(t, wxyz\)"),
        ((T, TRUTH[:, :3]), {}, r"shape \(3000, 4\)"),
        ((T, TRUTH * np.nan), {}, "two unit quaternions"),
        ((T + 1e9, TRUTH), {}, "no time in common"),
        ((T, TRUTH), {"settle": 60}, "Nothing is left"),
        ((T, TRUTH), {"mount_rpy": (90, 0, 0)}, "not degrees"),
        ((T, TRUTH), {"heading_offset": "mean"}, "median"),
        ((T, TRUTH), {"delay": np.nan}, "delay cannot be"),
    ],
)
def test_bad_arguments_are_named(reference, options, words):
    with pytest.raises(ValueError, match=words):
        compare((T, TRUTH), reference, **options)


@given(st.lists(st.integers(0, 70), min_size=1, max_size=20))
def test_thinning_keeps_evenly_spaced_rows_within_its_bound_whatever_the_chunks(sizes):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tracks, "MAX_ROWS", 25)
        kept, rows = tracks.Thinned(1), np.arange(float(sum(sizes)))[:, None]
        for chunk in np.split(rows, np.cumsum(sizes)):
            kept.add(chunk)
    assert min(len(rows), 13) <= len(kept.rows()) <= 25
    np.testing.assert_array_equal(kept.rows(), rows[:: kept.stride])
