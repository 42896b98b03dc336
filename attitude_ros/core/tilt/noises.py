"""Where each output of tilt's schedule is. A density is a variance for each second, or times a second."""

ANGLE_NOISE = 0  # rad²/s
BIAS_NOISE = 1  # (rad/s)²/s
VERTICAL_BIAS_NOISE = 2  # more of it, about the vertical
VELOCITY_NOISE = 3  # (m/s)²/s
TRANSIENT_NOISE = 4  # (m/s)² s: how far the velocity strays from cruise
CLIMB_NOISE = 5  # the same, upwards
CRUISE_NOISE = 6  # (m/s)²/s
ALONG_NOISE = 7  # more of it, along the track
FADING = 8  # 1/s: how fast cruise dies away
TURNING_ODDS = 9  # that cruise turns with the body
DRAG_ODDS = 10  # that the body leans against a drag
ACCEL_BIAS_NOISE = 11  # (m/s²)²/s
ACCEL_GAIN_NOISE = 12  # 1/s
REST_ODDS = 13
REST_NOISE = 14  # (rad/s)² s, about the vertical
REST_LEVEL_NOISE = 15  # the same about the level axes, which gravity shows too
REST_JUMP = 16  # the share of a resting gyro's squared residual by which its bias may have moved
LARGE_ERROR_ODDS = 17  # that the tilt error is too large to be linear
SPREAD = 18  # scales the covariance that users get
UNAIDED_OUTPUTS = 19

SPEED_NOISE = 19  # scales the speed's stated variance
SLIP_NOISE = 20  # (m/s)² s: how far the body slides sideways
NOSE_NOISE = 21  # 1/s
GNSS_NOISE = 22  # scales the velocity's stated variance
COURSE_NOISE = 23  # 1/s
YAW_RATE_NOISE = 24  # scales the yaw rate's stated variance
TILT_OUTPUTS = 25
TILT_FEATURES = 70
