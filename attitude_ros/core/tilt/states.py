"""Where each state of the tilt filter is. Plane vectors are along the level axes of its own frame."""

ANGLE = 0  # 2, rad: the attitude's error
TRANSIENT = 2  # 2, m/s: the velocity less cruise
CRUISE = 4  # 2, m/s: the velocity that turns with the body
CLIMB = 6  # m/s
BIAS = 7  # 3, rad/s: the gyro's
ACCEL_BIAS = 10  # 3, m/s²
ACCEL_GAIN = 13  # the share by which the accelerometer reads high
SCALE = 14  # 3: the same for each axis of the gyro
REDUCED_STATES = 17

SKEW = 17  # 6: the gyro's cross-axis gains xy, xz, yx, yz, zx and zy
LEVER = 23  # 3, m: from the point that the body turns about, in the sensor's axes
DRAG = 26  # s: the velocity that a multirotor has for each m/s² across its thrust
DELAY = 27  # s: of the accelerometer against the gyro
UNAIDED_STATES = 28

COURSE = 28  # 2: the cosine and sine of the turn from ENU to this frame
LATENCY = 30  # s: of a GNSS velocity, beyond its stated age
NOSE = 31  # 3: the velocity for each m/s of measured speed, in the sensor's axes
SPEED_LATENCY = 34  # s
AIDED_STATES = 35

SPEED_SCALE = 35  # no state: where the table of priors has the variance of the length of NOSE
