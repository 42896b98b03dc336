"""Finds chips by their identity registers. Families share addresses, so a stranger is never written to."""

from .bus import Device, I2CDevice
from .chip import ImuChip, MagChip
from .invensense import ICM20948_BANK_SEL, ICM20948_CONFIG_BANK, MPU_NAMES, Icm20948, Icm42688, Mpu6050
from .lsm6ds import Lsm6ds3, Lsm6dso
from .magnetometers import Ak09916, Ak8963, Lis3mdl, Qmc5883l
from .qmi8658 import Qmi8658

TYPE_CHECKING = False
if TYPE_CHECKING:
    from machine import I2C

_INVENSENSE = (0x68, 0x69)
_ST = (0x6A, 0x6B)

# I2C addresses, whether SPI works too, the identity register, the driver, and a name for each identity.
_IMUS: "tuple[tuple[tuple[int, ...], bool, int, type[ImuChip], dict[int, str]], ...]" = (
    (_INVENSENSE, False, 0x75, Mpu6050, MPU_NAMES),
    (_INVENSENSE, True, 0x75, Icm42688, {0x47: "ICM-42688-P"}),
    (_INVENSENSE, False, 0x00, Icm20948, {0xEA: "ICM-20948"}),
    (_ST, True, 0x0F, Lsm6ds3, {0x69: "LSM6DS3", 0x6A: "LSM6DS3TR-C"}),
    (_ST, True, 0x0F, Lsm6dso, {0x6B: "ISM330DHCX", 0x6C: "LSM6DSO"}),
    (_ST, False, 0x00, Qmi8658, {0x05: "QMI8658"}),
)

# I2C address, identity register, identity, driver. A separate chip was added on purpose, so it comes first.
_MAGS: "tuple[tuple[int, int, int, type[MagChip]], ...]" = (
    (0x1C, 0x0F, 0x3D, Lis3mdl),
    (0x1E, 0x0F, 0x3D, Lis3mdl),
    (0x0D, 0x0D, 0xFF, Qmc5883l),
    (0x0C, 0x01, 0x09, Ak09916),  # before the AK8963, whose identity it also has
    (0x0C, 0x00, 0x48, Ak8963),
)

# A glitch must not pass for an absent chip.
_TRIES = 2


def find_imu(i2c: "I2C") -> "ImuChip | None":
    """The first IMU on an I2C bus."""
    for addresses, _, register, driver, names in _IMUS:
        for address in addresses:
            device = I2CDevice(i2c, address)
            # A restart in the middle of its set-up leaves this chip in a bank that hides its identity.
            if driver is Icm20948 and _ask(device, ICM20948_BANK_SEL) == ICM20948_CONFIG_BANK:
                device.write(ICM20948_BANK_SEL, 0x00)
            name = names.get(_ask(device, register))
            if name:
                return driver(device, name)
    return None


def find_spi_imu(device: Device) -> "ImuChip | None":
    """The IMU at one chip select."""
    for _, has_spi, register, driver, names in _IMUS:
        name = names.get(_ask(device, register)) if has_spi else None
        if name:
            return driver(device, name)
    return None


def find_mag(i2c: "I2C") -> "MagChip | None":
    """The first magnetometer on an I2C bus. One inside an IMU shows only once that IMU has started."""
    for address, register, identity, driver in _MAGS:
        device = I2CDevice(i2c, address)
        if _ask(device, register) == identity:
            return driver(device)
    return None


def _ask(device: Device, register: int) -> int:
    """A register's value, or -1 if nothing answers."""
    for _ in range(_TRIES):
        try:
            return device.read(register)
        except OSError:
            pass
    return -1
