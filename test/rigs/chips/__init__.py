"""Register-level models of the chips that the firmware drives. They run on CPython and on MicroPython.

They are written from the vendors' register maps and share nothing with the drivers: what a model
reports follows from the values that were written to it. A write that comes before a pause
that the maker asks for is over is dropped.

    bus = Bus(Mpu(0x71, motion), Ak8963(motion))
    chip = bus.select(0x68, seconds)  # None if nothing acknowledges
    chip.write(b"\\x75")
    chip.read(1)

A motion is a function from seconds to (gyro, accel, mag), in rad/s, m/s² and tesla.
"""

from .bosch import Bmi160, Bmi270, Bmm150, Bno055
from .ceva import Bno085
from .invensense import Icm20602, Icm20948, Icm42605, Icm42688, Mpu
from .magnetometers import Ak09916, Ak8963, Lis2mdl, Lis3mdl, Lsm9ds1Mag, Mmc5603, Mmc5983, Qmc5883l, Qmc5883p
from .model import Bus, Model, at_rest
from .qst import Qmi8658
from .st import Lsm6ds, Lsm6dsv, Lsm6dsv32x, Lsm9ds1

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .model import Motion

__all__ = ["Ak8963", "Bmi270", "Bus", "Lsm6ds", "Model", "Mpu", "at_rest", "make"]

# A chip's model and, if that serves several, its identity.
_MODELS: "dict[str, tuple[Any, ...]]" = {
    "MPU-6050": (Mpu, 0x68),
    "MPU-6500": (Mpu, 0x70),
    "MPU-9250": (Mpu, 0x71),
    "MPU-6886": (Icm20602, 0x19),
    "ICM-20602": (Icm20602, 0x12),
    "ICM-20608": (Mpu, 0xAF),
    "ICM-20948": (Icm20948,),
    "ICM-42605": (Icm42605,),
    "ICM-42688-P": (Icm42688,),
    "LSM6DS3": (Lsm6ds, 0x69),
    "LSM6DS3TR-C": (Lsm6ds, 0x6A),
    "ISM330DHCX": (Lsm6ds, 0x6B),
    "LSM6DSO": (Lsm6ds, 0x6C),
    "LSM6DSV": (Lsm6dsv,),
    "LSM6DSV32X": (Lsm6dsv32x,),
    "LSM9DS1": (Lsm9ds1,),
    "QMI8658": (Qmi8658,),
    "BMI160": (Bmi160,),
    "BMI270": (Bmi270,),
    "BNO055": (Bno055,),
    "BNO085": (Bno085,),
    "AK8963": (Ak8963,),
    "AK09916": (Ak09916,),
    "LIS2MDL": (Lis2mdl,),
    "LIS3MDL": (Lis3mdl,),
    "LSM9DS1 magnetometer": (Lsm9ds1Mag,),
    "QMC5883L": (Qmc5883l,),
    "QMC5883P": (Qmc5883p,),
    "MMC5603": (Mmc5603,),
    "MMC5983": (Mmc5983,),
    "BMM150": (Bmm150,),
}


def make(name: str, motion: "Motion" = at_rest, **options: "Any") -> Model:
    """The model of the chip that is sold under this name."""
    model, *identity = _MODELS[name]
    chip: Model = model(*identity, motion=motion, **options)
    return chip
