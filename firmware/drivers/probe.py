"""Finds chips by their identity registers, and imports the drivers of those alone.

Families share addresses, so a stranger is not written to. The BMM150 and the BNO085 tell who they are only
after a write, which goes to a chip at their addresses only if it reads as they do.
"""

from micropython import const

from .bus import Device, I2CDevice

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from machine import I2C

    from .bno085 import Bno085
    from .chip import ImuChip, MagChip

    # I2C addresses, the identity register, the driver as module.Class, and a name for each identity.
    Row = tuple[bytes, int, str, dict[int, str]]

# Modules are often sold under another of these names.
_MPUS = {
    0x68: "MPU-6050",
    0x70: "MPU-6500",
    0x71: "MPU-9250",
    0x72: "MPU clone 0x72",
    0x73: "MPU-9255",
    0x74: "MPU-6515",
    0x75: "MPU clone 0x75",
    0x78: "MPU clone 0x78",
    0x98: "MPU clone 0x98",
    0xAE: "ICM-20608",
    0xAF: "ICM-20608",
}
_IMUS: "tuple[Row, ...]" = (
    (b"\x68\x69", 0x75, "mpu.Mpu6050", _MPUS),
    (b"\x68\x69", 0x75, "mpu.Icm20602", {0x12: "ICM-20602", 0x19: "MPU-6886"}),
    (b"\x68\x69", 0x75, "icm426xx.Icm426xx", {0x42: "ICM-42605", 0x47: "ICM-42688-P"}),
    (b"\x68\x69", 0x00, "mpu.Icm20948", {0xEA: "ICM-20948"}),
    (b"\x6a\x6b", 0x0F, "lsm6ds.Lsm6ds3", {0x69: "LSM6DS3", 0x6A: "LSM6DS3TR-C"}),
    (b"\x6a\x6b", 0x0F, "lsm6ds.Lsm6dso", {0x6B: "ISM330DHCX", 0x6C: "LSM6DSO"}),
    (b"\x6a\x6b", 0x0F, "lsm6ds.Lsm6dsv", {0x70: "LSM6DSV"}),
    (b"\x6a\x6b", 0x0F, "lsm9ds1.Lsm9ds1", {0x68: "LSM9DS1"}),
    (b"\x6a\x6b", 0x00, "qmi8658.Qmi8658", {0x05: "QMI8658"}),
    (b"\x68\x69", 0x00, "bmi.Bmi160", {0xD1: "BMI160"}),
    (b"\x68\x69", 0x00, "bmi.Bmi270", {0x24: "BMI270"}),
    (b"\x28\x29", 0x00, "bno055.Bno055", {0xA0: "BNO055"}),
)
_SPI_MODULES = ("icm426xx", "lsm6ds", "lsm9ds1")
_BNO085_ADDRESSES = b"\x4a\x4b"

# A separate chip was added on purpose, so it comes first.
_MAGS: "tuple[Row, ...]" = (
    (b"\x1c\x1e", 0x0F, "lis_mdl.Lis3mdl", {0x3D: "LIS3MDL"}),
    (b"\x0d", 0x0D, "qmc5883.Qmc5883l", {0xFF: "QMC5883L"}),
    (b"\x2c", 0x00, "qmc5883.Qmc5883p", {0x80: "QMC5883P"}),
    (b"\x1e", 0x4F, "lis_mdl.Lis2mdl", {0x40: "LIS2MDL"}),
    (b"\x30", 0x2F, "memsic.Mmc5983", {0x30: "MMC5983"}),
    (b"\x30", 0x39, "memsic.Mmc5603", {0x00: "MMC5603", 0x10: "MMC5603"}),
    (b"\x10\x11\x12\x13", 0x40, "bmm150.Bmm150", {0x32: "BMM150"}),
    (b"\x0c", 0x01, "akm.Ak09916", {0x09: "AK09916"}),  # before the AK8963, whose identity it also has
    (b"\x0c", 0x00, "akm.Ak8963", {0x48: "AK8963"}),
)


def find_imu(i2c: "I2C") -> "ImuChip | None":
    """The first IMU on an I2C bus."""
    for addresses, register, driver, names in _IMUS:
        for address in addresses:
            device = I2CDevice(i2c, address)
            name = names.get(_identity(device, register, driver))
            if name:
                imu: ImuChip = _load(driver)(device, name)
                return imu
    for address in _BNO085_ADDRESSES:
        try:
            if _sends_packets(i2c, address):
                hub: Bno085 = _load("bno085.Bno085")(I2CDevice(i2c, address), "BNO085")
                if hub.identify():
                    return hub
        except OSError:
            pass
    return None


def find_spi_imu(device: Device) -> "ImuChip | None":
    """The IMU at one chip select."""
    for _, register, driver, names in _IMUS:
        name = names.get(device.ask(register)) if driver.split(".")[0] in _SPI_MODULES else None
        if name:
            imu: ImuChip = _load(driver)(device, name)
            return imu
    return None


def find_mag(i2c: "I2C", imu: "ImuChip | None" = None) -> "MagChip | None":
    """The first magnetometer on an I2C bus, or else the IMU's own. The IMU must have started."""
    try:
        for addresses, register, driver, names in _MAGS:
            for address in addresses:
                device = I2CDevice(i2c, address)
                name = names.get(_identity(device, register, driver))
                if name and not (imu and name == imu.MAG_TWIN):
                    mag: MagChip = _load(driver)(device)
                    return mag
        return imu.magnetometer(i2c) if imu else None
    except OSError:
        return None


def survey(i2c: "I2C") -> str:
    """The addresses that answer, with the names of the chips among them that are known and have no driver."""
    from . import undriven

    return undriven.survey(i2c)


def undriven_mag(i2c: "I2C") -> str:
    """A known magnetometer on the bus that has no driver, and its address; or nothing."""
    from . import undriven

    return undriven.magnetometer(i2c)


def _identity(device: Device, register: int, driver: str) -> int:
    """An identity register's value, or -1. Some chips hide theirs, and some strangers mimic one."""
    identity = device.ask(register)
    if identity < 0 and driver != "bmm150.Bmm150":
        return identity
    # A restart in the middle of their set-up leaves these two on another page of registers.
    if driver == "mpu.Icm20948" and device.ask(0x7F) == 0x20:
        device.write(0x7F, 0x00)
    elif driver == "bno055.Bno055" and [device.ask(at) for at in range(8)] == [0] * 7 + [1]:
        device.write(0x07, 0x00)
    elif driver == "qmc5883.Qmc5883l":
        device.ask(0x00)  # its identity is not reliable until its first register has been read
    elif driver == "bmm150.Bmm150" and device.ask(0x4B) == 0:
        _load("bmm150.wake")(device)
    elif driver == "bmi.Bmi270" and device.ask(0x40) in (0x00, 0x24, 0xFF):
        return -1  # a real-time clock has this address, and this identity in each minute's 24th second
    elif driver == "memsic.Mmc5603" and identity == 0 and device.ask(0x18) & 0x3F != 0x10:
        return -1  # anything may read 0, but an MMC5603's status says that it has loaded its trim
    else:
        return identity
    return device.ask(register)


def _sends_packets(i2c: "I2C", address: int) -> bool:
    """Whether a read gives a length and a channel that a BNO085's header can have."""
    header = bytearray(4)
    i2c.readfrom_into(address, header)
    size = (header[1] & 0x7F) << 8 | header[0]
    return not any(header) or (4 < size <= 1024 and header[2] <= 5)


def _load(path: str) -> "Any":
    module, name = path.split(".")
    return getattr(__import__(f"{__name__.rpartition('.')[0]}.{module}", None, None, (name,)), name)
