"""Where each part of the trace is: the record of one correction that the smoother reads."""

from .maths.kalman import KALMAN_TRACE_SIZE

# Tilt's Kalman filter comes first, then heading's, and then the tail.
TRACE_HEADING = KALMAN_TRACE_SIZE
TRACE_TAIL = 2 * KALMAN_TRACE_SIZE
# Offsets into the tail. It stays zeros if the correction wrecked the filter.
TAIL_SAMPLES = 0  # in the block
TAIL_CUT_SHORT = 1  # these three are the filter's fields of the same names
TAIL_GAP_AFTER = 2
TAIL_NORTH = 3
TAIL_FOLLOWED = 4  # 1 if an outside heading holds the heading
TAIL_COMPASS = 5  # 1 if the field's states are in use
TAIL_TILT_STATES = 6
TAIL_TILT_SPREAD = 7
TAIL_YAW_SPREAD = 8  # heading's variance as users get it, over its Kalman filter's
TAIL_LOST_YAW = 9  # rad²
TAIL_DRIFT = 10  # rad by which heading's offset moves in such a block
TAIL_SHIFT = 11  # rad from that offset to the output's turn
TAIL_NORTH_SHIFT = 12  # rad that the compass adds to the bearing of the Earth's field
TRACE_SIZE = TRACE_TAIL + 13
