"""Where each part of the trace is: the record of one correction that the smoother reads."""

from .maths.kalman import KALMAN_TRACE_SIZE
from .yaw.histories import HISTORIES_SIZE

# Tilt's Kalman filter comes first. The yaw's histories are written only if the block closes a span.
TRACE_HEADING = KALMAN_TRACE_SIZE
TRACE_YAW_PRIOR = 2 * KALMAN_TRACE_SIZE
TRACE_YAW_POSTERIOR = TRACE_YAW_PRIOR + HISTORIES_SIZE
TRACE_TAIL = TRACE_YAW_POSTERIOR + HISTORIES_SIZE
# Offsets into the tail. It stays zeros if the correction wrecked the filter.
TAIL_SAMPLES = 0  # in the block
TAIL_CUT_SHORT = 1  # these two are the filter's fields of the same names
TAIL_GAP_AFTER = 2
TAIL_TILT_STATES = 3
TAIL_TILT_SPREAD = 4
TAIL_UP_TIME = 5  # 3, s: the integral of the vertical, in the sensor's axes
TAIL_TAKEN_OFF = 8  # rad that tilt's bias has taken off the turn about it
TAIL_FRAME_TURN = 9  # rad: the turn that was left
TAIL_SPAN = 10  # 0 if the block closes no span, 1 if it closes a still one, and 2 any other
TAIL_BEST = 11  # where the likeliest history is
TAIL_YAW = 12  # rad: the yaw stage's offset
TAIL_YAW_VARIANCE = 13
TAIL_YAW_SPREAD = 14  # the part of that which other histories give
TAIL_GAIN_VARIANCE = 15  # and which the gyro's scale gives
TAIL_BIAS = 16  # 3, rad/s: the yaw stage's
TAIL_NORTH = 19  # heading's best source
TAIL_EXPECTED = 20  # these three are heading's fields of the same names
TAIL_RETAKEN = 21
TAIL_FROM_YAW = 22
TAIL_COMPASS = 23  # 1 if the field's states are in use
TAIL_NORTH_SPREAD = 24  # heading's variance as users get it, over its Kalman filter's
TAIL_NORTH_SHIFT = 25  # rad that the compass adds to the bearing of the Earth's field
TAIL_DRIFT = 26  # rad by which heading's offset moves in such a block
TAIL_SHIFT = 27  # rad from that offset to the output's turn
TAIL_TILT_UNSEEN = 28  # rad² of the accelerometer's errors
TRACE_SIZE = TRACE_TAIL + 29
