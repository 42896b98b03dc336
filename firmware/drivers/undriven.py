"""Names the chips that are known and have no driver. It only reads, and is loaded when a chip is missing."""

from micropython import const

from .bus import I2CDevice

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from machine import I2C

    # I2C addresses, the identity register, and a name for each identity.
    Table = tuple[tuple[bytes, int, dict[int, str]], ...]

# Addresses that displays and port expanders use are left out: those take a register's number for a command.
_IMUS: "Table" = (
    (b"\x68\x69", 0x75, {0x11: "ICM-20600", 0x44: "ICM-42686", 0x60: "ICM-42607", 0x67: "ICM-42670"}),
    (b"\x68\x69", 0x75, {0x20: "ICM-20690", 0xA6: "ICM-20609", 0x6F: "IIM-42652", 0x56: "IIM-42653"}),
    (b"\x68\x69", 0x72, {0xE5: "ICM-45605", 0xE9: "ICM-45686"}),
    (b"\x68\x69", 0x00, {0xE0: "ICM-20648", 0xE1: "ICM-20649", 0xD8: "BMX160", 0x27: "BMI260"}),
    (b"\x68\x69", 0x00, {0x0F: "BMI055 or BMI088"}),
    (b"\x6a\x6b", 0x0F, {0x71: "LSM6DSV16B", 0x22: "LSM6DSO16IS"}),
    (b"\x68\x69\x6a\x6b", 0x0F, {0xD3: "L3G4200D", 0xD4: "L3GD20 or LSM9DS0", 0xD7: "L3GD20H"}),
    (b"\x1d\x53", 0x00, {0xE5: "ADXL345"}),
    (b"\x18\x19", 0x0F, {0x33: "LIS3DH or LSM303"}),
)
_MAGS: "Table" = (
    (b"\x1e", 0x0A, {0x48: "HMC5883L or LSM303DLHC"}),
    (b"\x0c\x0d\x0e\x0f", 0x00, {0x10: "IST8310", 0x08: "IST8308"}),
    (b"\x0e", 0x07, {0xC4: "MAG3110"}),
    (b"\x1c", 0x00, {0x80: "QMC6310"}),
    (b"\x1c\x1d\x1e\x1f", 0x0D, {0xC7: "FXOS8700"}),
    (b"\x30", 0x2F, {0x0A: "MMC3630", 0x0C: "MMC5883"}),
)
# These two send two bytes of padding before a register's value.
_BMI323 = (b"\x68\x69", 0x43, "BMI323")
_BMM350 = (b"\x14\x15", 0x33, "BMM350")


def survey(i2c: "I2C") -> str:
    found = []
    for address in i2c.scan():
        name = _name(i2c, address, _IMUS, _BMI323) or _name(i2c, address, _MAGS, _BMM350)
        found.append(f"0x{address:02X}" + (f" ({name}, which has no driver)" if name else ""))
    return ", ".join(found)


def magnetometer(i2c: "I2C") -> str:
    for address in sorted(set(b"".join(row[0] for row in _MAGS) + _BMM350[0])):
        name = _name(i2c, address, _MAGS, _BMM350)
        if name:
            return f"{name} at 0x{address:02X}"
    return ""


def _name(i2c: "I2C", address: int, table: "Table", padded: tuple[bytes, int, str]) -> str:
    device = I2CDevice(i2c, address)
    for addresses, register, names in table:
        name = names.get(device.ask(register)) if address in tuple(addresses) else None
        if name:
            return name
    addresses, identity, name = padded
    if address not in tuple(addresses):
        return ""
    data = bytearray(3)
    try:
        device.read_into(0x00, data)
    except OSError:
        return ""
    return name if data[2] == identity else ""
