"""The bits of `status`. They are stored in captures and results, so a bit never changes its meaning."""

REST = 1  # the sensor is still, and the gyro bias is being measured
MAG_USED = 2  # the magnetometer holds the heading
MAG_DISTURBED = 4  # the field is not the one we know, so it counts for less
SPEED_USED = 8  # a measured speed aids the tilt
SPEED_REJECTED = 16  # the measured speed contradicts the IMU and is left out
HEADING_USED = 32  # an outside heading holds the heading
SATURATED = 64  # the gyro is at the end of its range
NO_TILT = 128  # no gravity is seen, so roll and pitch mean nothing
VEHICLE = 256  # the motion is taken to be a vehicle's, which goes where it points
VELOCITY_USED = 512  # a GNSS velocity aids the tilt
INVALID_SAMPLE = 1024  # a value of this sample was not finite or beyond any sensor's range, and was left out
BAD_STAMP = 2048  # this sample was not timed by its own stamp
GAP = 4096  # samples were missing just before this one
TIME_JUMP = 8192  # the clock was set just before this sample
FROZEN = 16384  # a noisy sensor is repeating one reading
MAG_UNUSABLE = 32768  # the magnetometer is published, but has had nothing usable for seconds
NORTH_KNOWN = 65536  # a source has shown north, so the yaw is a heading
COURSE_USED = 131072  # the GNSS velocity holds the heading
