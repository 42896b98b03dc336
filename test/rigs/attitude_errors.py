"""How far attitudes are from the truth, in degrees for each row, and how far a covariance says they are."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

# The 95 % bounds of a squared error, in variances. Tilt has two axes, which share its variance.
TILT_BOUND = 5.99 / 2
YAW_BOUND = 3.84


def _difference(wxyz: Array, truth: Array) -> Array:
    """The four parts of wxyz * truth⁻¹: the error, as a rotation about the world's axes."""
    vector = truth[:, :1] * wxyz[:, 1:] - wxyz[:, :1] * truth[:, 1:] - np.cross(wxyz[:, 1:], truth[:, 1:])
    return np.vstack([np.einsum("ni,ni->n", wxyz, truth), vector.T])


def tilt_error(wxyz: Array, truth: Array) -> Array:
    """The angle between the estimated and the true vertical."""
    w, x, y, z = _difference(wxyz, truth)
    return np.degrees(2.0 * np.arctan2(np.hypot(x, y), np.hypot(w, z)))


def total_error(wxyz: Array, truth: Array) -> Array:
    """The whole angle between the two attitudes."""
    w, x, y, z = _difference(wxyz, truth)
    return np.degrees(2.0 * np.arctan2(np.sqrt(x * x + y * y + z * z), np.abs(w)))


def yaw_error(wxyz: Array, truth: Array) -> Array:
    """The error about the vertical, within ±180°."""
    w, _, _, z = _difference(wxyz, truth)
    return wrapped(np.degrees(2.0 * np.arctan2(z, w)))


def heading_drift(wxyz: Array, truth: Array) -> Array:
    """How far the error about the vertical has moved since the first row. Whole turns count."""
    error = np.unwrap(yaw_error(wxyz, truth), period=360.0)
    return np.asarray(error - error[0])


def wrapped(degrees: Array) -> Array:
    return (degrees + 180.0) % 360.0 - 180.0


def rms(error: Array) -> float:
    return float(np.sqrt(np.mean(error**2)))


def tilt_sigma(covariance: Array) -> Array:
    """The RMS tilt error that each covariance expects, over both horizontal axes together."""
    return np.degrees(np.sqrt(covariance[:, 0, 0] + covariance[:, 1, 1]))


def yaw_sigma(covariance: Array) -> Array:
    return np.degrees(np.sqrt(covariance[:, 2, 2]))


def share_inside(error: Array, sigma: Array, bound: float) -> float:
    return float(np.mean(error**2 <= bound * sigma**2))
