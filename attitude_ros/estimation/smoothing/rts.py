"""The Rauch-Tung-Striebel pass over the trace of one Kalman filter.

It works on what the later samples change in each posterior. So it need not know of the inputs that move a
mean between two corrections, such as the zeroing of an error that has been applied.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.maths.kalman import MOST_STATES, TRACE_POSTERIOR, TRACE_PRIOR, TRACE_TRANSITION
from ...samples import FloatArray

_SQUARE = MOST_STATES * MOST_STATES
_RIDGE = 1e-12  # of each variance: keeps a prior invertible where two states have become one


class Gaussians(NamedTuple):
    mean: FloatArray  # (M, n)
    covariance: FloatArray  # (M, n, n)


class Steps(NamedTuple):
    """M corrections in a row."""

    transition: FloatArray  # (M, n, n): from the posterior before to this prior
    prior: Gaussians
    posterior: Gaussians


def steps_in(traces: FloatArray, size: int) -> Steps:
    """Views of the first `size` states in rows that each start with a Kalman filter's trace."""

    def matrices(at: int) -> FloatArray:
        return traces[:, at : at + _SQUARE].reshape(-1, MOST_STATES, MOST_STATES)[:, :size, :size]

    def gaussians(at: int) -> Gaussians:
        return Gaussians(traces[:, at + _SQUARE : at + _SQUARE + size], matrices(at))

    return Steps(matrices(TRACE_TRANSITION), gaussians(TRACE_PRIOR), gaussians(TRACE_POSTERIOR))


class BackwardPass:
    """Takes runs of corrections from last to first. Each run ends with the first of the run before."""

    def __init__(self) -> None:
        self._mean_change = np.zeros(MOST_STATES)
        self._covariance_change = np.zeros((MOST_STATES, MOST_STATES))

    def smooth(self, steps: Steps, restarted: NDArray[np.bool_]) -> Gaussians:
        """The states given all samples. Nothing passes from a `restarted` correction to the one before."""
        prior, posterior, size = steps.prior, steps.posterior, steps.transition.shape[1]
        gains = smoothing_gains(steps.transition[1:] @ posterior.covariance[:-1], prior.covariance[1:])
        gains[restarted[1:]] = 0.0
        mean, covariance = np.empty(prior.mean.shape), np.empty(prior.covariance.shape)
        mean[-1], covariance[-1] = self._mean_change[:size], self._covariance_change[:size, :size]
        moved, shrunk = posterior.mean - prior.mean, posterior.covariance - prior.covariance
        for k in range(len(gains), 0, -1):
            gain = gains[k - 1]
            mean[k - 1] = gain.dot(mean[k] + moved[k])
            covariance[k - 1] = gain.dot(covariance[k] + shrunk[k]).dot(gain.T)
        self._mean_change[:size], self._covariance_change[:size, :size] = mean[0], covariance[0]
        return Gaussians(mean + posterior.mean, covariance + posterior.covariance)


def smoothing_gains(shared: FloatArray, prior: FloatArray) -> FloatArray:
    """`shared` is each prior's covariance with the posterior before it.

    They are solved as correlations, since the variances span many decades. A state with none gets no gain.
    """
    variance = np.einsum("kii->ki", prior)
    scale = np.where(variance > 0.0, variance, np.inf)[:, :, None] ** -0.5
    correlation = prior * scale * scale.transpose(0, 2, 1)
    np.einsum("kii->ki", correlation)[:] = 1.0 + _RIDGE
    return np.asarray(scale * np.linalg.solve(correlation, scale * shared)).transpose(0, 2, 1)
