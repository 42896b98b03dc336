"""Where each quantity lies in the filter's state. docs/filter.md defines them."""

ANGLE = 0  # 3: the attitude's error about the world's axes, rad
VELOCITY = 3  # 3: along the world's axes, m/s
MOVING_STATES = 6  # only the states above change as the body moves
GYRO_BIAS = 6  # 3: rad/s
REDUCED_STATES = 9  # a slow board stops here
ACCEL_BIAS = 9  # 3: m/s²
GYRO_GAIN = 12  # 3x3: scale errors on the diagonal, and cross-axis errors off it
ACCEL_DELAY = 21  # against the gyro, s
MAG_DELAY = 22  # against the gyro, s
HARD_IRON = 23  # 3: in the field's own strengths, as are the next two
FIELD_NORTH = 26
FIELD_UP = 27
DEVIATION = 28  # of the local field from north, rad
SLIP = 29  # 2: how far left of and above its forward axis a vehicle travels, rad
LEVER = 31  # how far the IMU is ahead of where the settings put it, m
SPEED_SCALE = 21  # a vehicle hardly tilts, so the speed's scale error takes the place of ACCEL_DELAY
STATES = 32
