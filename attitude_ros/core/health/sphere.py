"""New iron on a compass that is taken as calibrated.

Iron makes the field's strength depend on its direction.
"""

from ..intake.sensor import Sensor
from ..maths.floats import Floats, zeros
from ..maths.scalars import pace
from ..maths.vectors import clear

SPHERE_TERMS = 4  # the reading, in units of the first, and half its square
_MEMORY = 15.0  # rad of turning


class SphereCheck:
    """Keeps the moments from which the host fits a sphere to the recent readings."""

    def __init__(self) -> None:
        self.turned: float = 0.0  # rad, up to _MEMORY
        self.means: Floats = zeros(SPHERE_TERMS)
        self.covariance: Floats = zeros(SPHERE_TERMS * SPHERE_TERMS)
        self.change: Floats = zeros(SPHERE_TERMS)

    def reset(self) -> None:
        self.turned = 0.0
        clear(self.covariance, SPHERE_TERMS * SPHERE_TERMS)

    def check(self, mag: Sensor, unit: float, turn: float) -> None:
        """Take a reading, after the body has turned by this angle."""
        change, step = self.change, pace(turn + 1e-9, self.turned)
        self.turned = min(self.turned + turn, _MEMORY)
        change[0], change[1], change[2] = mag.x / unit, mag.y / unit, mag.z / unit
        change[3] = min(0.5 * (change[0] * change[0] + change[1] * change[1] + change[2] * change[2]), 1e6)
        for i in range(SPHERE_TERMS):
            change[i] -= self.means[i]
            self.means[i] += change[i] * step
        for i in range(SPHERE_TERMS * SPHERE_TERMS):
            product = change[i // SPHERE_TERMS] * change[i % SPHERE_TERMS]
            self.covariance[i] = (1.0 - step) * (self.covariance[i] + step * product)
