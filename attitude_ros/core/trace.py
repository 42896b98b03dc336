"""The record of one correction from which estimation/smoother.py runs the filter backwards."""

from .kalman import ENTRY_SIZE, MAX_OBSERVATIONS, Kalman
from .maths.floats import Floats, zeros
from .process import Process
from .states import ANGLE, GYRO_BIAS, MOVING_STATES, STATES

# Where each part of a record starts.
TRACE_BEFORE = 0  # 4: the output's attitude just before the correction
TRACE_SAMPLES = 4  # how many samples its block had
TRACE_TURNED = 5  # the angle by which the world was turned since the last record
TRACE_RESTARTED = 6  # 1 if the attitude was started afresh since then
TRACE_UNSEEN = 7  # the variance that the output's covariance adds about each axis
TRACE_ENTRIES = 8  # how many observations the journal has
TRACE_ERROR = 9  # 6: the attitude's and the gyro bias's errors, as the correction left them
TRACE_PULL = 15  # 9: the priors' shift, as factors on the rows of P for the two biases and the hard iron
TRACE_KEPT = 24  # the factor on each state's error, before the transition
TRACE_TRANSITION = TRACE_KEPT + STATES  # the moving states' rows of F
TRACE_COVARIANCE = TRACE_TRANSITION + MOVING_STATES * STATES  # the attitude's and the gyro bias's rows of P
TRACE_JOURNAL = TRACE_COVARIANCE + 6 * STATES
TRACE_END = TRACE_JOURNAL + MAX_OBSERVATIONS * ENTRY_SIZE


class Trace:
    """What has happened since the last record."""

    def __init__(self) -> None:
        self.before: Floats = zeros(4)
        self.samples: int = 0
        self.unseen: float = 0.0
        self.turned: float = 0.0
        self.restarted: bool = False
        self.column: Floats = zeros(STATES)

    def begin(self, kalman: Kalman, wxyz: Floats, samples: int) -> None:
        """A correction is about to change this attitude."""
        for i in range(4):
            self.before[i] = wxyz[i]
        self.samples, kalman.entries = samples, 0

    def write(self, out: Floats, kalman: Kalman, process: Process, pull: Floats) -> None:
        out[TRACE_TURNED], out[TRACE_RESTARTED] = self.turned, 1.0 if self.restarted else 0.0
        out[TRACE_SAMPLES], out[TRACE_ENTRIES] = float(self.samples), float(kalman.entries)
        out[TRACE_UNSEEN] = self.unseen
        self.turned, self.restarted = 0.0, False
        for i in range(4):
            out[TRACE_BEFORE + i] = self.before[i]
        for i in range(9):
            out[TRACE_PULL + i] = pull[i]
        for i in range(6):
            state = ANGLE + i if i < 3 else GYRO_BIAS + i - 3
            out[TRACE_ERROR + i] = kalman.error[state]
            for j in range(STATES):
                out[TRACE_COVARIANCE + i * STATES + j] = kalman.covariance(state, j)
        for j in range(STATES):
            out[TRACE_KEPT + j] = kalman.kept[j]
            kalman.kept[j] = 1.0
            for i in range(STATES):
                self.column[i] = 1.0 if i == j else 0.0
            process.advance(self.column, 1, 1)
            for i in range(MOVING_STATES):
                out[TRACE_TRANSITION + i * STATES + j] = self.column[i]
        for i in range(kalman.entries * ENTRY_SIZE):
            out[TRACE_JOURNAL + i] = kalman.journal[i]
