"""Which chips are found, which drivers that loads, and what is said of the others."""

import pytest


@pytest.mark.parametrize("identity", [0x70, 0x72, 0x73, 0x98], ids=hex)
def test_an_mpu_clone_is_identified_and_its_magnetometer_is_probed_on_its_own(board, identity):
    def run(identity):
        import machine
        from attitude_ros.imu import Imu

        from test.rigs.chips import Ak8963, Mpu

        machine.bus.chips.append(Mpu(identity, address=0x69))
        bare = Imu().describe()
        machine.bus.chips.append(Ak8963())
        return bare, Imu().describe()

    name = {0x70: "MPU-6500", 0x73: "MPU-9255"}.get(identity, f"MPU clone {identity:#x}")
    bare, whole = board(run, identity)
    assert bare.startswith(f"{name} at 0x69, no magnetometer")
    assert whole.startswith(f"{name} at 0x69, AK8963 at 0x0C")


def test_an_unknown_chip_at_a_known_address_is_listed_and_never_written_to(board):
    def run():
        import machine
        from attitude_ros.imu import Imu

        from test.rigs.chips import Lsm6ds, Mpu

        machine.bus.chips.extend([Mpu(0x24), Lsm6ds(0x55)])
        try:
            Imu()
        except OSError as error:
            return str(error), [chip.writes for chip in machine.bus.chips]

    message, writes = board(run)
    assert "0x68" in message
    assert "0x6A" in message
    assert writes == [0, 0]


def test_an_icm20948_left_in_another_register_bank_is_found(board):
    def run():
        from attitude_ros.imu import Imu
        from scene import attach

        attach("ICM-20948").write(b"\x7f\x20")
        return Imu().describe()

    assert board(run).startswith("ICM-20948")


def test_an_mmc5603_whose_identity_reads_zero_is_found(board):
    def run():
        from attitude_ros.imu import Imu
        from scene import attach

        attach("MPU-6050")
        chip = attach("MMC5603")
        chip.IDENTITY = (0x39, 0x00)
        chip.power_on()
        return Imu().describe()

    assert ", MMC5603 at 0x30" in board(run)


def test_a_bus_that_a_chip_holds_low_is_freed(board):
    def run():
        import machine
        from attitude_ros.imu import Imu
        from scene import attach

        attach("MPU-6050")
        machine.stuck_pulses = 8
        return Imu(sda=4, scl=5).describe()

    assert board(run).startswith("MPU-6050")


def test_a_bno055_left_on_another_page_is_found(board):
    def run():
        from attitude_ros.imu import Imu
        from scene import attach

        attach("BNO055", address=0x29).write(b"\x07\x01")
        return Imu().describe()

    assert board(run).startswith("BNO055 at 0x29")


@pytest.mark.parametrize(
    ("names", "modules"),
    [
        (["MPU-9250", "AK8963"], {"mpu", "byte_fifo", "akm"}),
        (["LSM6DSV", "QMC5883P"], {"lsm6ds", "qmc5883"}),
        (["BNO085"], {"bno085", "words"}),
    ],
    ids=["MPU-9250", "LSM6DSV", "BNO085"],
)
def test_only_the_drivers_of_the_chips_that_are_there_are_loaded(board, names, modules):
    def run(names):
        import sys

        from attitude_ros.imu import Imu
        from scene import attach

        for name in names:
            attach(name)
        Imu()
        return [name.split(".")[-1] for name in sys.modules if name.startswith("attitude_ros.drivers.")]

    assert set(board(run, names)) == {"probe", "bus", "chip", *modules}


def strangers(chips):
    """What is made of chips that are no more than these registers, each list starting at register 0."""
    import machine
    from attitude_ros.drivers import probe

    from test.rigs.chips import Model

    class Stranger(Model):
        def rate(self):
            return 0

        def fetch(self, register):
            return self.values[register % len(self.values)]

    for address, values in chips:
        machine.bus.chips.append(Stranger(address=address))
        machine.bus.chips[-1].values = values
    i2c = machine.I2C(0)
    found = [bool(probe.find_imu(i2c)), bool(probe.find_mag(i2c))]
    return found, probe.survey(i2c), probe.undriven_mag(i2c), sum(chip.writes for chip in machine.bus.chips)


def registers(values):
    return [values.get(register, 0) for register in range(128)]


def test_known_chips_with_no_driver_are_named_and_never_written_to(board):
    hmc5883l = registers({0x0A: ord("H"), 0x0B: ord("4"), 0x0C: ord("3")})
    chips = [(0x1E, hmc5883l), (0x3C, [0]), (0x68, registers({0x72: 0xE9})), (0x69, registers({2: 0x43}))]
    found, survey, mag, writes = board(strangers, chips)
    assert (found, writes) == ([False, False], 0)
    assert survey == (
        "0x1E (HMC5883L or LSM303DLHC, which has no driver), 0x3C,"
        " 0x68 (ICM-45686, which has no driver), 0x69 (BMI323, which has no driver)"
    )
    assert mag == "HMC5883L or LSM303DLHC at 0x1E"


@pytest.mark.parametrize(
    "chip",
    [
        (0x68, [0x24, 0x02, 0x11] + [0] * 61),
        (0x68, [0x24, 0x02, 0x11] + [0] * 253),
        (0x4A, [0x19, 0x80, 0x19, 0x80]),
        (0x29, registers({0x07: 0x01, 0x01: 0xFF})),
        (0x10, [0x0A]),
        (0x30, [0]),
    ],
    ids=["DS1307 at second 24", "DS3231 at second 24", "thermometer", "rangefinder", "idle GNSS", "zeros"],
)
def test_other_parts_at_a_chips_address_are_neither_taken_for_it_nor_written_to(board, chip):
    assert board(strangers, [chip]) == [[False, False], f"0x{chip[0]:02X}", "", 0]
