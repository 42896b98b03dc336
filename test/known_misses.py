"""The accuracy tests whose limits the shipped weights miss, each with the figure that it measures.

The limits stand, and a test that is listed here must fail on them. So after a fit, take out those that pass.
"""

KNOWN_MISSES = {
    "test_the_sigma_covers_the_error_and_is_within_three_times_it[servo]": "3.2 times, against 3",
    "test_a_knock_that_the_gyro_missed_is_mended[tumble-10]": "4.0° after ten seconds, against 3.5°",
    "test_a_knock_that_the_gyro_missed_is_mended[car-179]": "4.3° after ten seconds, against 3.5°",
    "test_a_car_with_no_speed_is_recognised_and_wheeled_is_no_worse[1]": "1.5°, and 1.9° wheeled, against 1°",
    "test_sliding_to_and_fro_on_a_table_does_not_tilt_the_estimate[direction2]": "1.08°, against 1°",
    "test_a_vehicle_holds_half_a_degree_of_tilt_and_three_of_yaw[car-clean]": "3.2° of yaw, against 3°",
    "test_a_car_that_starts_in_motion_has_a_sure_tilt_from_its_first_row": "a sigma of 2.2°, against 2°",
}
