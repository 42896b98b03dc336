"""Adam, in the axes along which a matrix's gradients are uncorrelated: SOAP, of Vyas and others (2024).

The features are logarithms of powers that rise and fall together, which slows plain Adam badly.
"""

from __future__ import annotations

import numpy as np

from .records import Array

MEAN_PACE, POWER_PACE = 0.1, 0.01  # of the running means, for each step
REFRESH = 20  # steps between new axes


class Soap:
    """Turns the gradients of one matrix into steps of about unit size."""

    def __init__(self, rows: int, columns: int) -> None:
        self._mean, self._power = np.zeros((rows, columns)), np.zeros((rows, columns))
        self._moments = [np.zeros((size, size)) for size in (rows, columns)]
        self._axes = [np.eye(size) for size in (rows, columns)]
        self._count = 0

    def step(self, gradient: Array) -> Array:
        self._count += 1
        for moment, product in zip(
            self._moments, (gradient @ gradient.T, gradient.T @ gradient), strict=True
        ):
            moment += POWER_PACE * (product - moment)
        if self._count % REFRESH == 2:
            self._turn()
        left, right = self._axes
        self._mean += MEAN_PACE * (gradient - self._mean)
        self._power += POWER_PACE * ((left.T @ gradient @ right) ** 2 - self._power)
        mean = left.T @ self._mean @ right / (1.0 - (1.0 - MEAN_PACE) ** self._count)
        power = self._power / (1.0 - (1.0 - POWER_PACE) ** self._count)
        return left @ (mean / (np.sqrt(power) + 1e-6)) @ right.T

    def _turn(self) -> None:
        axes = [np.linalg.eigh(moment)[1] for moment in self._moments]
        left, right = ((old.T @ new) ** 2 for old, new in zip(self._axes, axes, strict=True))
        self._power, self._axes = left.T @ self._power @ right, axes
