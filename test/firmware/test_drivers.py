"""Each driver's readings, against a model of its chip's registers."""

import math

import pytest

G = 9.80665
IMUS = ["MPU-6050", "MPU-9250", "ICM-20948", "ICM-42688-P", "LSM6DS3", "LSM6DS3TR-C", "ISM330DHCX", "LSM6DSO"]
IMUS += ["QMI8658", "MPU-6886", "ICM-20602", "ICM-20608", "ICM-42605", "LSM6DSV", "LSM9DS1"]
IMUS += ["BMI160", "BMI270", "LSM6DSV32X"]
SPI_IMUS = ["ICM-42688-P", "ICM-42605", "LSM6DS3", "LSM6DSO", "LSM6DSV", "LSM9DS1"]
SPI = {"bus": "spi", "cs": 17}
PAIRS = [("MPU-9250", "AK8963"), ("ICM-20948", "AK09916"), ("LSM6DSO", "LIS3MDL"), ("MPU-6050", "QMC5883L")]
PAIRS += [("MPU-6050", name) for name in ("QMC5883P", "LIS2MDL", "MMC5603", "MMC5983")]
PAIRS += [("BMI270", "BMM150"), ("LSM9DS1", "LSM9DS1 magnetometer"), ("BNO055",), ("BNO085",)]
GYRO, ACCEL, MAG = (1.0, -2.0, 3.0), (-4.0, 5.0, 7.0), (11e-6, -22e-6, 37e-6)


def read(names, reading, *variants):
    """What the library shows of a steady reading, with each set of settings."""
    import virtual_time
    from attitude_ros.imu import Imu
    from scene import attach, follow, steady

    for index, name in enumerate(names):
        attach(name, steady(*reading), spi=index == 0 and "cs" in variants[0])
    results = []
    for settings in variants:
        imu = Imu(**settings)
        saturated, end = False, virtual_time.seconds() + 0.12
        while virtual_time.seconds() < end:
            follow(imu, virtual_time.seconds() + 0.001)
            saturated |= imu.saturated
        shown = {name: getattr(imu, name) for name in ("gyro", "accel", "mag", "bus_errors")}
        results.append(dict(shown, saturated=saturated, description=imu.describe()))
    return results


@pytest.mark.parametrize(("name", "bus"), [(name, {}) for name in IMUS] + [(name, SPI) for name in SPI_IMUS])
def test_an_imu_is_found_and_reads_in_si_units_at_every_range(board, name, bus):
    ranges = [{"gyro_range": 250 << code, "accel_range": 2 << code, **bus} for code in range(4)]
    for code, result in enumerate(board(read, [name], [GYRO, ACCEL], *ranges)):
        assert result["description"].startswith(f"{name} at {'SPI' if bus else '0x6'}")
        assert "no FIFO" not in result["description"]
        # Half a count. Some chips lack a range and take a coarser one, and the BMI270's x is rounded twice.
        gyro_counts = {("LSM9DS1", 2): 2}.get((name, code), 2 if name == "BMI270" else 1)
        accel_counts = {("LSM9DS1", 3): 1.5, ("LSM6DSV32X", 0): 2}.get((name, code), 1)
        assert result["gyro"] == pytest.approx(GYRO, abs=math.radians(0.0044) * 2**code * gyro_counts)
        assert result["accel"] == pytest.approx(ACCEL, abs=0.0003 * 2**code * accel_counts)
        assert (result["mag"], result["saturated"], result["bus_errors"]) == (None, False, 0)


@pytest.mark.parametrize(
    ("name", "gyro_count", "accel_count"), [("BNO055", math.radians(1 / 16), 0.01), ("BNO085", 2**-9, 2**-8)]
)
def test_a_sensor_hub_reads_to_a_count_at_every_range(board, name, gyro_count, accel_count):
    ranges = [{"gyro_range": 250 << code, "accel_range": 2 << code} for code in range(4)]
    for result in board(read, [name], [GYRO, ACCEL], *ranges):
        assert result["description"].startswith(f"{name} at 0x")
        assert result["gyro"] == pytest.approx(GYRO, abs=gyro_count)
        assert result["accel"] == pytest.approx(ACCEL, abs=accel_count)
        assert (result["saturated"], result["bus_errors"]) == (False, 0)


@pytest.mark.parametrize(
    ("degrees_a_second", "g", "saturated"), [(1950, 7.8, False), (2100, 1, True), (0, 8.5, True)]
)
def test_a_bno085_saturates_at_its_own_ranges(board, degrees_a_second, g, saturated):
    (result,) = board(read, ["BNO085"], [(math.radians(degrees_a_second), 0, 0), (0, 0, -g * G)], {})
    assert result["saturated"] == saturated


@pytest.mark.parametrize("name", [*IMUS[:-1], "BNO055"])  # the LSM6DSV32X has no 2 g
def test_a_reading_past_the_range_is_reported_as_saturated(board, name):
    narrow = [{"gyro_range": 250, "accel_range": 4}, {"gyro_range": 500, "accel_range": 2}]
    results = board(
        read, [name], [(0, -6.0, 0), (0, 0, 3 * G)], *narrow, {"gyro_range": 500, "accel_range": 4}
    )
    assert [result["saturated"] for result in results] == [True, True, False]


@pytest.mark.parametrize("pair", PAIRS, ids=str)
def test_a_magnetometer_reads_in_tesla_along_the_accelerometers_axes(board, pair):
    (result,) = board(read, pair, [GYRO, ACCEL, MAG], {})
    assert f", {pair[-1].split()[0]} at 0x" in result["description"]
    # The BMM150 counts in 0.37 µT.
    assert result["mag"] == pytest.approx(MAG, abs=0.22e-6 if "BMM150" in pair else 0.17e-6)
    assert not result["saturated"]


@pytest.mark.parametrize("pair", PAIRS, ids=str)
def test_a_magnet_against_the_magnetometer_is_reported_as_saturated(board, pair):
    assert board(read, pair, [GYRO, ACCEL, (0, 7e-3, 0)], {})[0]["saturated"]


def test_an_imu_on_spi_has_its_magnetometer_on_i2c(board):
    (result,) = board(read, ["ICM-42688-P", "LIS3MDL"], [GYRO, ACCEL, MAG], SPI)
    assert result["mag"] == pytest.approx(MAG, abs=0.02e-6)


def test_a_separate_magnetometer_is_preferred_and_any_can_be_left_out(board):
    both, neither = board(
        read, ["MPU-9250", "AK8963", "QMC5883L"], [GYRO, ACCEL, MAG], {}, {"use_mag": False}
    )
    assert "QMC5883L" in both["description"]
    assert neither["mag"] is None


def test_a_separate_magnetometer_is_preferred_to_the_one_that_an_imus_driver_knows(board):
    for names in (["LSM9DS1", "LSM9DS1 magnetometer", "MMC5603"], ["BNO055", "MMC5603"]):
        assert "MMC5603" in board(read, names, [GYRO, ACCEL, MAG], {})[0]["description"]


def test_an_lsm9ds1s_magnetometer_has_its_own_scale_and_not_the_lis3mdls(board):
    (result,) = board(read, ["LSM9DS1", "LSM9DS1 magnetometer"], [GYRO, ACCEL, (700e-6, 0, 0)], SPI)
    assert result["mag"][0] == pytest.approx(700e-6, abs=0.02e-6)


@pytest.mark.parametrize("name", ["BMI160", "BMI270"])
def test_a_bmm150_behind_a_bosch_imu_is_read_through_it(board, name):
    def run(name, reading):
        import virtual_time
        from attitude_ros.imu import Imu
        from scene import attach, follow, steady

        from test.rigs.chips import make

        attach(name).aux = make("BMM150", steady(*reading), address=0x13)
        imu = Imu()
        follow(imu, virtual_time.seconds() + 0.2)
        return imu.describe(), imu.mag, imu.lost_samples

    description, mag, lost = board(run, name, [GYRO, ACCEL, MAG])
    assert f"BMM150 at 0x13 behind the {name}" in description
    assert (mag, lost) == (pytest.approx(MAG, abs=0.22e-6), 0)


def test_a_bmm150_reads_the_same_field_at_any_temperature(board):
    def run(field):
        import virtual_time
        from attitude_ros.imu import Imu
        from scene import attach, follow, steady

        attach("BMI160")
        chip, imu, fields = attach("BMM150", steady(mag=field)), Imu(), []
        for chip.hall in (5500, 6300, 7053, 8500):
            follow(imu, virtual_time.seconds() + 0.12)
            fields.append(imu.mag)
        return fields

    field = (1200e-6, -900e-6, -1900e-6)
    assert board(run, field) == [pytest.approx(field, abs=0.5e-6)] * 4


def test_axes_turn_all_three_sensors_and_mag_axes_the_magnetometer_first(board):
    remaps = {"axes": "y,-x,z"}, {"axes": "y,-x,z", "mag_axes": "-z,y,x"}
    turned, both = board(read, ["MPU-9250", "AK8963"], [GYRO, ACCEL, MAG], *remaps)
    assert turned["gyro"] == pytest.approx((-2, -1, 3), abs=1e-3)
    assert turned["accel"] == pytest.approx((5, 4, 7), abs=2e-3)
    assert turned["mag"] == pytest.approx((-22e-6, -11e-6, 37e-6), abs=0.17e-6)
    assert both["mag"] == pytest.approx((-22e-6, 37e-6, 11e-6), abs=0.17e-6)


def test_an_lsm6ds_reading_of_1000_at_2000_degrees_a_second_is_70_degrees_a_second(board):
    def run():
        import virtual_time
        from attitude_ros.imu import Imu
        from scene import attach

        chip = attach("LSM6DS3TR-C")
        chip.sample = lambda *_: chip.push(b"\xe8\x03" + bytes(10), 4092)
        imu = Imu(gyro_range=2000)
        virtual_time.sleep_ms(20)
        imu.update()
        return imu.gyro[0]

    assert math.degrees(board(run)) == pytest.approx(70.0)


@pytest.mark.parametrize(
    "name", ["MPU-6050", "ICM-20948", "ICM-42688-P", "LSM6DSO", "LSM9DS1", "QMI8658", "BMI160", "BMI270"]
)
def test_a_chip_whose_fifo_does_not_work_is_read_from_its_registers(board, name):
    def run(name, reading):
        from attitude_ros.imu import Imu
        from scene import attach, follow, steady

        attach(name, steady(*reading)).has_fifo = False
        imu = Imu()
        follow(imu, 1.5)
        return imu.describe(), imu.gyro + imu.accel, imu.lost_samples

    description, reading, lost = board(run, name, [GYRO, ACCEL])
    assert "no FIFO" in description
    assert reading == pytest.approx(GYRO + ACCEL, abs=2e-3)
    assert lost == 0
