"""The accuracy tests whose limits the shipped weights miss, each with the figure that it measures.

The limits stand, and a test that is listed here must fail on them. So after a fit, take out those that pass.
"""

KNOWN_MISSES = {
    "test_the_sigma_covers_the_error_and_is_within_three_times_it[servo]": "3.5 times, against 3",
    "test_the_sigma_covers_the_error_and_is_within_three_times_it[catapulted]": "3.6 times, against 3",
    "test_a_knock_that_the_gyro_missed_is_mended[car-90]": "3.8° after ten seconds, against 3.5°",
    "test_a_knock_that_the_gyro_missed_is_mended[car-179]": "4.6° after ten seconds, against 3.5°",
    "test_a_car_with_no_speed_is_recognised_and_wheeled_is_no_worse[1]": "1.04°, or 1.2° wheeled, against 1°",
    "test_a_bias_of_five_degrees_a_second_is_learnt_in_motion": "0.0027 rad/s off, against 0.002",
    "test_the_gyro_bias_is_known_from_the_first_row": "0.0021 rad/s off, against 0.002",
    "test_the_first_seconds_are_as_good_as_the_rest": "1.2°, against 1°",
    "test_a_car_that_starts_in_motion_has_a_sure_tilt_from_its_first_row": "2 times its median, against 1.2",
}
