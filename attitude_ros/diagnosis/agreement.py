"""Whether gravity and the recording's own orientation turn as the gyro says."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .. import geometry
from ..core.maths.gravity import GRAVITY
from ..estimation.findings import Finding
from ..estimation.findings.solver.track import attitudes
from ..samples import FloatArray
from .excerpt import BLOCK, Excerpt

# Noise, bias and a second's worth of error in the gyro's scale stay well under this within a window.
FAR = np.radians(20.0)
# Gravity's direction is taken over this many blocks, to average a hand's or a wheel's jolts away.
_SMOOTHING = 10
# A window shows the vertical if its acceleration is within this share of gravity's, as in a bend of 0.25 g.
CALM = 0.03
GYRO_OFFSET = 0.08  # rad/s that may be left, where no rest has shown it
# An aircraft or a crane's load tilts by up to this, while its accelerometer shows only a change of pull.
STEEPEST_BANK, LEAST_PULL = np.radians(120.0), 0.03 * GRAVITY
# A logger that keeps one sample in this time, and drops the rest, loses much of a brisk motion.
SLOW_PERIOD = 0.06  # s

_SWAP_XY = np.array([[0.0, 1.0, 0.0], [1.0, 0.0, 0.0], [0.0, 0.0, -1.0]])
_UPSIDE_DOWN = np.diag([1.0, -1.0, -1.0])
# How drivers get an orientation wrong, each with what undoes it.
_MISTAKES: dict[str, Callable[[FloatArray], FloatArray]] = {
    "its w is written first, where x belongs": lambda q: geometry.dcm_from_quat(np.roll(q, -1, axis=-1)),
    "its w is written last, where z belongs": lambda q: geometry.dcm_from_quat(np.roll(q, 1, axis=-1)),
    "it is the inverse, world to sensor": lambda q: geometry.dcm_from_quat(q * (1, -1, -1, -1)),
    "its world is north-east-down": lambda q: _SWAP_XY @ geometry.dcm_from_quat(q),
    "it is of forward-right-down axes in a north-east-down world": lambda q: (
        _SWAP_XY @ geometry.dcm_from_quat(q) @ _UPSIDE_DOWN
    ),
}


def disagreement(excerpt: Excerpt, explained: bool, period: float) -> Finding | None:
    """Whether gravity moves far in the world, beyond what acceleration explains.

    Where the gyro has `explained` gravity on the whole, a few wild windows do not count, nor does a
    multicopter's tilting, which its accelerometer shows only late.
    """
    in_world = (attitudes(excerpt.rate * BLOCK) @ excerpt.accel[..., None])[..., 0]
    length = _smoothed(np.linalg.norm(excerpt.accel, axis=2, keepdims=True), excerpt)[..., 0]
    # Acceleration that swings the reading also changes its length.
    allowance = 2 * np.arccos(length.min(axis=1) / np.maximum(length.max(axis=1), 1e-9))
    world, body = (_swing(_smoothed(vectors, excerpt)) for vectors in (in_world, excerpt.accel))
    wrong = world - allowance > (2 * FAR if explained else FAR)
    pulls = np.ptp(np.linalg.norm(excerpt.accel, axis=2), axis=1) > LEAST_PULL
    wrong &= ~(pulls & (body < FAR) & (world < STEEPEST_BANK))
    usual = 2 * wrong.sum() > (wrong | (body > FAR)).sum()
    if not wrong.any() or (explained and not usual):
        return None
    seen = f"The gyro and gravity disagree by {np.degrees((world - allowance).max()):.0f}° within seconds"
    if period > SLOW_PERIOD:
        return _too_slow(seen, period)
    seen += (
        ", and no unit or remap makes gravity follow the gyro. They may be from different runs or clocks, or "
        "one may be filtered or misread."
    )
    return Finding("disagreement", seen, advice="Check that both were recorded together.")


def _too_slow(seen: str, period: float) -> Finding:
    cause = f"At {1 / period:.3g} Hz, the samples probably miss the turning and the vibration between them."
    advice = "Log the IMU at 50 Hz or more: see SDLOG_PROFILE in PX4, and LOG_BITMASK in ArduPilot."
    return Finding("disagreement", f"{seen}. {cause}", advice=advice)


def reference_finding(excerpt: Excerpt, period: float) -> Finding | None:
    excerpt = excerpt[np.flatnonzero(np.isfinite(excerpt.reference).all(axis=(1, 2)))]
    tilt, turn = _reference_errors(excerpt, geometry.dcm_from_quat(excerpt.reference))
    if max(tilt, turn) < FAR:
        return None
    seen = (
        f"is tilted {np.degrees(tilt):.0f}° from the vertical that the sensors show"
        if tilt >= FAR
        else f"turns otherwise than the gyro, by {np.degrees(turn):.0f}° within seconds"
    )
    causes = [
        name
        for name, undo in _MISTAKES.items()
        if max(_reference_errors(excerpt, undo(excerpt.reference))) < FAR / 4
    ]
    if period > SLOW_PERIOD and not causes and tilt < 2 * FAR:
        return _too_slow(f"The recording's own orientation {seen}", period)
    cause = (
        f"It would agree if {', or if '.join(causes)}." if causes else "It may be of another frame or run."
    )
    advice = (
        "The filter does not use it, but whatever else reads it is misled. Correct the driver that writes it."
        if tilt >= FAR
        else "Or the gyro's sign or scale about the vertical is wrong. Turn the IMU left by 90° to see which."
    )
    return Finding("reference", f"The recording's own orientation {seen}. {cause}", advice=advice)


def _reference_errors(excerpt: Excerpt, theirs: FloatArray) -> tuple[float, float]:
    """The usual angle between the verticals, and between the turns of the windows that turn far."""
    ours = attitudes(excerpt.rate * BLOCK)
    share = excerpt.filled / excerpt.filled.sum(axis=1, keepdims=True)
    force = np.einsum("wb,wbij,wbj->wi", share, ours, excerpt.accel)
    strength = np.sum(share * np.linalg.norm(excerpt.accel, axis=2), axis=1)
    calm = np.abs(strength / np.clip(strength.min(), 0.9 * GRAVITY, 1.05 * GRAVITY) - 1) < CALM
    up = np.einsum("wbij,wi->wbj", ours, force / np.linalg.norm(force, axis=1, keepdims=True).clip(1e-9))
    tilts = np.arccos(np.clip((up * theirs[:, :, 2]).sum(axis=2), -1, 1))[excerpt.filled & calm[:, None]]
    relative = theirs[:, :1].swapaxes(2, 3) @ theirs

    def widest(traces: FloatArray) -> FloatArray:
        return np.asarray((np.arccos(np.clip((traces - 1) / 2, -1, 1)) * excerpt.filled).max(axis=1))

    turned = np.maximum(*(widest(np.trace(each, axis1=2, axis2=3)) for each in (ours, relative)))
    # A delay, or a scale that is a little off, costs a share of a fast turn.
    errors = widest((relative * ours).sum(axis=(2, 3)))
    drift = FAR + GYRO_OFFSET * BLOCK * excerpt.filled.sum(axis=1)
    turns = np.where(errors > np.maximum(turned / 2, drift), errors, 0.0)[turned > FAR]
    return float(np.median(tilts)) if len(tilts) else 0.0, float(np.median(turns)) if len(turns) else 0.0


def _smoothed(vectors: FloatArray, excerpt: Excerpt) -> FloatArray:
    """Means over a few blocks. Past a short window's end, its first mean stands."""
    means = vectors.reshape(len(vectors), -1, _SMOOTHING, vectors.shape[2]).mean(axis=2)
    return np.asarray(np.where(excerpt.filled[:, _SMOOTHING - 1 :: _SMOOTHING, None], means, means[:, :1]))


def _swing(vectors: FloatArray) -> FloatArray:
    """The widest angle between any two of each window's vectors."""
    units = vectors / np.linalg.norm(vectors, axis=2, keepdims=True).clip(1e-9)
    return np.asarray(np.arccos(np.clip((units @ units.swapaxes(1, 2)).min(axis=(1, 2)), -1, 1)))
