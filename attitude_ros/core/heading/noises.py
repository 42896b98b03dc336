"""Where each output of heading's schedule is. The field's noises are shares of its squared strength."""

YAW_NOISE = 0  # rad²/s
RESIDUAL_BIAS_NOISE = 1  # (rad/s)²/s
BIAS_STEP_NOISE = 2  # the share of tilt's squared step in the bias that is uncertain
VERTICAL_NOISE = 3  # (rad/s)² s: how far tilt's bias is from the truth about the vertical
LEVEL_NOISE = 4  # and about the level axes
SCALE_ODDS = 5  # that the gains which tilt has learnt hold about the vertical
HOLD_ODDS = 6  # that a body which tilt takes to be at rest does not turn
YAW_SPREAD = 7  # scales the variance that users get
DRIFT_SPREAD = 8  # and what it gains while the heading coasts
GYRO_OUTPUTS = 9

OUTSIDE_NOISE = 9  # scales an outside heading's stated variance
DEVIATION_NOISE = 10  # rad²/s by which the compass may stray from that heading
EARTH_NOISE = 11  # 1/s
IRON_NOISE = 12  # 1/s
LOCAL_NOISE = 13  # 1/s
LOCAL_FADING = 14  # 1/s
READING_NOISE = 15  # s
SPLIT_ODDS = 16  # that new iron was there all along
CALIBRATED_NOISE = 17  # s: how far the iron is from zero
FOLLOW_ODDS = 18  # that the Earth's field was learnt with the tilt error that has just been corrected
NO_IRON_ODDS = 19  # that the iron which no turn has shown yet is the Earth's field after all
HEADING_OUTPUTS = 20
HEADING_FEATURES = 57
