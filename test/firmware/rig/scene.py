"""What tests on the board have in common: chips by name, motions, and ways to let time pass."""

from math import cos, sin

import machine
import virtual_time

from test.rigs import chips

G = 9.80665
_CHIPS = {
    "MPU-6050": (chips.Mpu, 0x68),
    "MPU-6500": (chips.Mpu, 0x70),
    "MPU-9250": (chips.Mpu, 0x71),
    "ICM-20948": (chips.Icm20948,),
    "ICM-42688-P": (chips.Icm42688,),
    "LSM6DS3": (chips.Lsm6ds, 0x69),
    "LSM6DS3TR-C": (chips.Lsm6ds, 0x6A),
    "ISM330DHCX": (chips.Lsm6ds, 0x6B),
    "LSM6DSO": (chips.Lsm6ds, 0x6C),
    "QMI8658": (chips.Qmi8658,),
    "AK8963": (chips.Ak8963,),
    "AK09916": (chips.Ak09916,),
    "LIS3MDL": (chips.Lis3mdl,),
    "QMC5883L": (chips.Qmc5883l,),
}


def attach(name, motion=chips.at_rest, spi=False, **options):
    model, *identity = _CHIPS[name]
    chip = model(*identity, motion=motion, **options)
    (machine.spi_chips if spi else machine.bus.chips).append(chip)
    return chip


def steady(gyro=(0, 0, 0), accel=(0, 0, G), mag=(0, 20e-6, -40e-6)):
    return lambda seconds: (gyro, accel, mag)


def turn(start):
    """Level, turning at 0.5 rad/s for two seconds from `start`."""

    def motion(seconds):
        yaw = 0.5 * min(max(seconds - start, 0), 2)
        rate = 0.5 if start < seconds <= start + 2 else 0
        return (0, 0, rate), (0, 0, G), (20e-6 * sin(yaw), 20e-6 * cos(yaw), -40e-6)

    return motion


class Numbered:
    """A motion that puts each sample's number in its gyro's x, 1 deg/s apart, and notes its time."""

    STEP = 0.017453292519943295
    PERIOD = 1000

    def __init__(self):
        self.times = []

    def __call__(self, seconds):
        self.times.append(seconds)
        return ((len(self.times) - 1) % self.PERIOD * self.STEP, 0, 0), (0, 0, G), (0, 0, 0)


def follow(imu, until, pause_ms=1):
    """Be a user's loop until this time."""
    while virtual_time.seconds() < until:
        imu.update()
        virtual_time.sleep_ms(pause_ms)


def unplug(chip, start, end):
    """The chip has no power between these times."""

    def plug_in():
        chip.power_on()
        chip.plugged = True

    virtual_time.at(start, lambda: setattr(chip, "plugged", False))
    virtual_time.at(end, plug_in)


def run_main(until):
    """Boot, and press Ctrl-C at this time."""

    def interrupt():
        raise KeyboardInterrupt

    virtual_time.at(until, interrupt)
    try:
        import main  # noqa: F401
    except KeyboardInterrupt:
        return
    raise AssertionError("main.py ended by itself")
