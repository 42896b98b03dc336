"""What tilt and a still gyro have shown of the bias in a span, as up to three measurements."""

from math import log

from ..maths.floats import Floats, zeros
from ..maths.rotation import dot
from ..maths.scalars import square
from ..tilt.bias_evidence import BiasEvidence
from .histories import ODDS, Histories
from .span import GYRO, Span

# Tilt's errors last for many blocks, and its noises are fitted for the tilt. So its evidence counts for less.
_TRUST = 0.25
# While the tilt is unsure, its corrections look like turns that show the bias about the vertical.
_SURE_TILT = 2e-3  # rad²
_TILT_MEMORY = 3.0  # s
# Brisk motion makes a gyro read as if its bias were a little different. That must not overrule a rest.
_LASTING_ERROR = 1e-3  # (rad/s)² in each span
_LEAST_INFORMATION = 1.0  # (s/rad)²: a measurement with a sigma of over 1 rad/s is none
_MOST_MISFIT = 4.0  # variances that one measurement can count against a history


class Evidence:
    def __init__(self) -> None:
        self.rows: Floats = zeros(9)
        self.values: Floats = zeros(3)
        self.variances: Floats = zeros(3)
        self.count: int = 0
        self.tilt_variance: float = 0.0  # the largest of late

    def gather(self, tilt: BiasEvidence, span: Span, tilt_variance: float, level_variance: float) -> None:
        """Use up tilt's evidence.

        If `level_variance` is positive, the gyro reads its bias about the level axes.
        """
        information, weighted, up, rows = tilt.information, tilt.weighted, span.up, self.rows
        level = 1.0 / level_variance if level_variance > 0.0 else 0.0
        self.tilt_variance = max(tilt_variance, self.tilt_variance * (1.0 - span.seconds / _TILT_MEMORY))
        trust = _TRUST / (1.0 + square(self.tilt_variance / _SURE_TILT))
        per_length = 1.0 / max(dot(up, 0, up, 0), 0.01)
        along = dot(up, 0, span.means, GYRO) * per_length
        for i in range(3):
            weighted[i] = trust * weighted[i] + level * (span.means[GYRO + i] - along * up[i])
            for j in range(3):
                information[3 * i + j] = trust * information[3 * i + j] - level * up[i] * up[j] * per_length
            information[4 * i] += level
        least = max(1e-5 * (information[0] + information[4] + information[8]), _LEAST_INFORMATION)
        self.count = 0
        for n in range(3):  # Cholesky's method, from the largest pivot down
            k = 0 if information[0] > information[4] else 1
            k = k if information[4 * k] > information[8] else 2
            pivot = information[4 * k]
            if not pivot > least:
                break
            self.values[n], self.variances[n], self.count = weighted[k] / pivot, 1.0 / pivot, n + 1
            for i in range(3):
                rows[3 * n + i] = information[3 * k + i] / pivot
            for i in range(3):
                weighted[i] -= pivot * rows[3 * n + i] * self.values[n]
                for j in range(3):
                    information[3 * i + j] -= pivot * rows[3 * n + i] * rows[3 * n + j]
        tilt.clear()

    def observe(self, histories: Histories, at: int, rested: bool) -> None:
        misfit, widening, lasting = 0.0, 1.0, _LASTING_ERROR if rested else 0.0
        for n in range(self.count):
            histories.set_row(self.rows, 3 * n, 0.0, 0.0)
            histories.compare(at, self.values[n])
            variance = histories.variance + self.variances[n] + lasting
            misfit += min(square(histories.residual) / variance, _MOST_MISFIT)
            widening *= variance / (self.variances[n] + lasting)
            histories.observe(at, self.variances[n])
        histories.values[at + ODDS] -= 0.5 * (misfit + log(widening))
