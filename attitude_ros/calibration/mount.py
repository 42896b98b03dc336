"""How an IMU is mounted on a wheeled robot, from a drive."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from .. import geometry
from ..core.maths.gravity import GRAVITY
from ..samples import FloatArray
from ..units import ACCEL_UNITS
from .drive import STEP, WINDOW_STEPS, Drive, DriveFit
from .turning import SIGMAS, GyroCheck, Turning, check_gyro, regress

MIN_WINDOWS = 3
# A mount is found if it is known this well at 95 %. Up to the second, it still shows which axis is which.
TOLERANCE, ROUGH = np.radians(2.0), np.radians(15.0)
# The true speed over the odometry's. Outside this, they are not measuring the same motion.
SPEED_RATIOS = (0.6, 1.6)
MIN_SPEED_SPREAD = 0.1  # m/s RMS about the mean: with less, that ratio is of the odometry's noise
AXIS_SIGMA = np.radians(0.4)  # between a chip's gyro and its accelerometer
SUSPENSION_SIGMA = np.radians(0.3)  # between a robot's x axis and the way that it goes
SLOPE_SIGMA = np.radians(1.2)  # a road's camber
CAMBER_SHARE = 0.2  # of a road's grade
# The ground's slope changes slowly, so a drive meets no more than about this many independent ones.
SLOPES = 4


@dataclass(frozen=True, eq=False)
class Mount:
    wxyz: FloatArray | None = None  # q_base_imu, unless the drive does not show it even roughly
    error: float = np.inf  # rad, at 95 %
    lacking: list[str] = field(default_factory=list)  # empty if it is known within the tolerance
    gyro: GyroCheck | None = None

    @property
    def square(self) -> FloatArray | None:
        """The mount of right angles alone that the drive cannot tell from this one, if there is one."""
        if self.wxyz is None:
            return None
        dcm = np.round(geometry.dcm_from_quat(self.wxyz))
        if not np.array_equal(dcm @ dcm.T, np.eye(3)):
            return None
        square = geometry.quat_from_dcm(dcm)
        return square if geometry.quat_distance(square, self.wxyz) <= self.error else None


def fit_mount(drive: Drive) -> Mount:
    if len(drive.windows) < MIN_WINDOWS:
        seconds = (MIN_WINDOWS + 1) * WINDOW_STEPS * STEP / 2.0
        return Mount(
            lacking=[f"The IMU and the speed run together for under {seconds:.0f} s. Drive for a minute."]
        )
    gravity = drive.accel[drive.windows].mean(axis=(0, 1))
    if not 0.5 < (strength := np.linalg.norm(gravity)) / GRAVITY < 2.0:
        cure = f"Use the raw topic, and give its unit with --accel-unit: {' or '.join(ACCEL_UNITS)}."
        return Mount(lacking=[f"The accelerometer reads {strength:.3g} on average, not 9.81. {cure}"])
    up = gravity / strength
    check, mended = check_gyro(drive, up)
    if mended is None:
        return Mount(lacking=["Which way is up cannot be told until that sign is settled."], gyro=check)
    drive, fit = mended
    turning = regress(drive, drive.yaw_rate) or regress(drive, drive.gyro @ up)
    return replace(_mount(fit, turning, up, drive.speed[drive.windows]), gyro=check)


def _mount(fit: DriveFit, turning: Turning | None, rough_up: FloatArray, speed: FloatArray) -> Mount:
    left = np.cross(rough_up, fit.forward)
    ratio = float(np.linalg.norm(left))
    plausible = SPEED_RATIOS[0] < ratio < SPEED_RATIOS[1]
    clear = 2.0 * SIGMAS * np.sqrt(np.trace(fit.covariance)) < abs(ratio - 1.0)
    if not plausible and clear and speed.std() > MIN_SPEED_SPREAD:
        problem = (
            f"The IMU feels {ratio:.2f} times the odometry's changes of speed. Check the gyro's unit, "
            "and that the speed is in m/s, along the robot's x axis, and on the IMU's clock."
        )
        return Mount(lacking=[problem])
    yaw_variance = float(left @ fit.covariance @ left) / ratio**4 if plausible else np.pi**2
    up, tilt_variances = _up(fit, turning, rough_up, plausible)
    yaw_error, tilt_error, error = map(
        _bound, ([yaw_variance], tilt_variances, [yaw_variance, *tilt_variances])
    )
    lacking = []
    if error > TOLERANCE and yaw_error > min(tilt_error, TOLERANCE) / 2.0:
        lacking.append(
            f"Forward is {_known_to(yaw_error)}: there are too few changes of speed. "
            "Start and stop briskly several times, in a straight line."
        )
    if error > TOLERANCE and tilt_error > min(yaw_error, 1.5 * TOLERANCE) / 2.0:
        lacking.append(
            f"Up is {_known_to(tilt_error)}: there are too few turns, or the ground is uneven. "
            "Turn a full circle each way, on a flat floor."
        )
    if error > ROUGH:
        return Mount(lacking=lacking)
    left = _unit(np.cross(up, fit.forward))
    return Mount(geometry.quat_from_dcm([np.cross(left, up), left, up]), error, lacking)


def _up(
    fit: DriveFit, turning: Turning | None, rough_up: FloatArray, forward_known: bool
) -> tuple[FloatArray, list[float]]:
    """Up and its two variances, from gravity's mean, the turns' axis and the normal to forward."""
    across = np.linalg.svd(rough_up[None])[2][1:]
    tilts = fit.ups @ across.T / GRAVITY
    tilt = tilts.mean(axis=0)
    covariance = np.cov(tilts.T) / SLOPES + across @ fit.up_covariance @ across.T / GRAVITY**2
    if turning is not None and (ratio := turning.gain @ rough_up) > 0.0:
        axis_covariance = across @ turning.covariance @ across.T / ratio**2 + AXIS_SIGMA**2 * np.eye(2)
        apart = across @ turning.gain / ratio - tilt
        pull = np.linalg.solve(covariance + axis_covariance, apart)
        tilt = tilt + covariance @ pull
        # Both see the same ground, so together they are no surer than the better one, nor than they agree.
        covariance = min(covariance, axis_covariance, key=np.trace) * max(1.0, apart @ pull / 2.0)
    else:
        covariance = covariance + SLOPE_SIGMA**2 * np.eye(2)  # with no turn, a slope passes for a tilt
    if forward_known:
        along, climb = across @ fit.forward, fit.forward @ (rough_up + tilt @ across)
        noise = rough_up @ fit.covariance @ rough_up + SUSPENSION_SIGMA**2
        if (unexplained := climb**2 - along @ covariance @ along - noise) > 0.0:
            # It climbed all the way, and such ground is likely to lean sideways too.
            covariance = covariance + unexplained * (np.outer(along, along) + CAMBER_SHARE**2 * np.eye(2))
        variance = along @ covariance @ along + noise
        gain = covariance @ along / variance
        tilt, covariance = tilt - gain * climb, covariance - np.outer(gain, gain) * variance
    return _unit(rough_up + tilt @ across), list(np.linalg.eigvalsh(covariance))


def _bound(variances: list[float]) -> float:
    """The length that 95 % of errors stay within: two sigmas above the mean of their square."""
    return float(np.sqrt(np.sum(variances) + SIGMAS * np.sqrt(2.0 * np.sum(np.square(variances)))))


def _known_to(error: float) -> str:
    return f"known only to {np.degrees(error):.1f}°" if error < np.pi / 4.0 else "unknown"


def _unit(vector: FloatArray) -> FloatArray:
    return np.asarray(vector / np.linalg.norm(vector))
