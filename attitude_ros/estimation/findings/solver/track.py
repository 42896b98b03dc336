"""What the solver is given: windows in which a vector that is fixed in the world moves against the gyro."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ....samples import FloatArray

# At rest, a vector's direction keeps within its noise for a second,
REST_SECONDS = 1.0
# and the gyro varies by no more than this many times its least.
REST_GYRO_FACTOR = 2.0

_Complex = NDArray[np.complex128]


@dataclass(frozen=True)
class Track:
    """The arrays are (window, block, axis). A window may be short, and what follows its end is not used."""

    rate: FloatArray  # rad/s, from the block before to this one
    vector: FloatArray  # the acceleration in m/s², or the field in any unit
    filled: NDArray[np.bool_]  # (window, block)
    step: float  # s from block to block
    speed: FloatArray | None = None  # (window, block), m/s

    def __len__(self) -> int:
        return len(self.filled)

    def __getitem__(self, windows: NDArray[np.intp]) -> Track:
        speed = None if self.speed is None else self.speed[windows]
        return Track(self.rate[windows], self.vector[windows], self.filled[windows], self.step, speed)

    def rate_at(self, share: float) -> float:
        """The rate that the gyro keeps under for this share of the time."""
        return float(np.quantile(_lengths(self.rate[self.filled]), share))

    def at_rest(self, noise: float) -> tuple[FloatArray, FloatArray]:
        """The mean rate and vector of each second of rest, whatever their units. `noise` is in rad RMS."""
        size = max(round(REST_SECONDS / self.step), 2)
        end = self.filled.shape[1] // size * size
        whole = self.filled[:, :end].reshape(-1, size).all(axis=1)
        rate, vector = (each[:, :end].reshape(-1, size, 3)[whole] for each in (self.rate, self.vector))
        resting = _lengths(vector.std(axis=1)) <= noise * _lengths(vector.mean(axis=1))
        spread, offset = _lengths(rate.std(axis=1)), _lengths(rate.mean(axis=1))
        if resting.any():
            resting &= spread <= REST_GYRO_FACTOR * spread[resting].min()
            # A steady turn about the vector is as calm, but reads more.
            resting &= offset <= REST_GYRO_FACTOR * (offset + spread)[resting].min()
        return rate[resting].mean(axis=1), vector[resting].mean(axis=1)

    def unbiased(self, noise: float) -> Track:
        """With what the gyro reads at rest taken off, if it rests."""
        rates, _ = self.at_rest(noise)
        return replace(self, rate=self.rate - np.median(rates, axis=0)) if len(rates) else self


def attitudes(turns: FloatArray) -> FloatArray:
    """The matrix from the body at each block to the body before the first. `turns` are (window, block, 3)."""
    x, y, z = np.moveaxis(turns / 2, -1, 0)
    angle = np.sqrt(x * x + y * y + z * z)
    ratio = np.sinc(angle / np.pi)
    # A quaternion is a pair of complex numbers, which numpy multiplies quickly.
    a, b = np.cos(angle) + 1j * x * ratio, (y + 1j * z) * ratio
    span = 1
    while span < a.shape[1]:
        a[:, span:], b[:, span:] = _product(a[:, :-span], b[:, :-span], a[:, span:], b[:, span:])
        span *= 2
    w, x, y, z = a.real, a.imag, b.real, b.imag
    rows = [
        [0.5 - y * y - z * z, x * y - w * z, x * z + w * y],
        [x * y + w * z, 0.5 - x * x - z * z, y * z - w * x],
        [x * z - w * y, y * z + w * x, 0.5 - x * x - y * y],
    ]
    return np.ascontiguousarray(np.moveaxis(2.0 * np.array(rows), (0, 1), (2, 3)))


def _product(a: _Complex, b: _Complex, c: _Complex, d: _Complex) -> tuple[_Complex, _Complex]:
    return a * c - b * d.conj(), a * d + b * c.conj()


def _lengths(vectors: FloatArray) -> FloatArray:
    return np.asarray(np.linalg.norm(vectors, axis=-1))
