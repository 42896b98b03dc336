"""Asks the accelerometer whether a steady gyro reading is a real tilt or a bias."""

from .maths.floats import Floats, zeros

_SMALLEST_MOVE = 0.03  # m/s²: less is noise
_AGREEMENT = 0.4  # the share of the expected move that has to show


class Witness:
    """Compares how gravity has moved through the body, since some moment, with how the gyro says it has."""

    def __init__(self) -> None:
        self.accel: Floats = zeros(3)  # at that moment
        self.turn: Floats = zeros(3)  # the rate's integral since then
        self.confirms: bool = False  # or has done so since that moment
        self.denies: bool = False

    def restart(self, accel: Floats) -> None:
        for i in range(3):
            self.accel[i], self.turn[i] = accel[i], 0.0
        self.confirms, self.denies = False, False

    def take(self, rate: Floats, accel: Floats, span: float) -> None:
        turn, first, expected, agreement = self.turn, self.accel, 0.0, 0.0
        for i in range(3):
            turn[i] += rate[i] * span
        for i in range(3):
            j, k = (i + 1) % 3, (i + 2) % 3
            move = first[j] * turn[k] - first[k] * turn[j]
            expected += move * move
            agreement += move * (accel[i] - first[i])
        agrees = agreement >= _AGREEMENT * expected
        self.confirms = self.confirms or (agrees and expected > _SMALLEST_MOVE * _SMALLEST_MOVE)
        self.denies = not agrees and not self.confirms
