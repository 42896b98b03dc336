"""Register-level models of the chips that the firmware drives. They run on CPython and on MicroPython.

They are written from the vendors' register maps and share nothing with the drivers: what a model
reports follows from the values that were written to it.

    bus = Bus(Mpu(0x71, motion), Ak8963(motion))
    chip = bus.select(0x68, seconds)  # None if nothing acknowledges
    chip.write(b"\\x75")
    chip.read(1)

A motion is a function from seconds to (gyro, accel, mag), in rad/s, m/s² and tesla.
"""

from .invensense import Icm20948, Icm42688, Mpu
from .magnetometers import Ak09916, Ak8963, Lis3mdl, Qmc5883l
from .model import Bus, Model, at_rest
from .qst import Qmi8658
from .st import Lsm6ds

__all__ = [
    "Ak09916",
    "Ak8963",
    "Bus",
    "Icm20948",
    "Icm42688",
    "Lis3mdl",
    "Lsm6ds",
    "Model",
    "Mpu",
    "Qmc5883l",
    "Qmi8658",
    "at_rest",
]
