"""The top of the core: any floats in, a finite attitude out."""

from .clock import Clock
from .filter import Filter
from .intake import MAG_FLOOR, Intake
from .monitor import Monitor
from .status import INVALID_SAMPLE


class Tracker:
    """Set the fields of `intake`, `clock` and `filter`, then call `reset()`."""

    def __init__(self) -> None:
        self.clock: Clock = Clock()
        self.intake: Intake = Intake()
        self.monitor: Monitor = Monitor()
        self.filter: Filter = Filter()
        self.status: int = 0
        self.reset()

    def reset(self) -> None:
        self.clock.reset()
        self.intake.prepare()
        self.intake.reset()
        self.filter.reset()
        self.status = self.filter.status

    def update(self, dt: float, gx: float, gy: float, gz: float, ax: float, ay: float, az: float) -> None:
        gyro, accel = self.intake.gyro, self.intake.accel
        if not 0.0 <= dt <= 1.0:
            dt = 0.0
        faults = 0 if gyro.take(gx, gy, gz) else INVALID_SAMPLE
        if accel.take(ax, ay, az):
            self.filter.update(dt, gyro.x, gyro.y, gyro.z, accel.x, accel.y, accel.z)
        else:
            faults = INVALID_SAMPLE
            self.filter.update_gyro(dt, gyro.x, gyro.y, gyro.z)
        self.status = self.filter.status | faults

    def update_stamped(
        self,
        stamp_step: float,
        arrival_step: float,
        gx: float,
        gy: float,
        gz: float,
        ax: float,
        ay: float,
        az: float,
    ) -> None:
        self.update(self.clock.step(stamp_step, arrival_step), gx, gy, gz, ax, ay, az)

    def update_mag(self, x: float, y: float, z: float) -> None:
        mag = self.intake.mag
        if abs(x) + abs(y) + abs(z) > MAG_FLOOR and mag.take(x, y, z):
            self.filter.update_mag(mag.x, mag.y, mag.z)
            self.status = self.filter.status

    def update_speed(self, forward: float, sigma: float) -> None:
        if abs(forward) < 1e4:
            self.filter.update_speed(forward, sigma if 0.0 < sigma < 1e4 else self.intake.speed_sigma)
            self.status = self.filter.status

    def update_heading(self, yaw: float, sigma: float) -> None:
        if abs(yaw) < 1e4:
            self.filter.update_heading(yaw, sigma if 0.0 < sigma < 1e4 else self.intake.heading_sigma)
            self.status = self.filter.status
