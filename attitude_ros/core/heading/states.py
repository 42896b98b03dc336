"""Where each state of the heading filter is. Fields are in units of the first reading's strength."""

YAW = 0  # rad: the turn from tilt's frame to ENU, beyond the bearing of the Earth's field
RESIDUAL_BIAS = 1  # 3, rad/s: the gyro's bias that tilt has left, in the sensor's axes
TURN_GAIN = 4  # the share of a turn about the vertical that the gyro misses
GYRO_STATES = 5

EARTH = 5  # 3: the Earth's field, in tilt's frame
IRON = 8  # 3: the hard iron, in the sensor's axes
LOCAL = 11  # 3: a disturbance that fades, in tilt's frame
FIELD_DELAY = 14  # s: of the magnetometer against the gyro
COMPASS_STATES = 15
