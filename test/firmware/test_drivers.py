"""Each driver against a model of its chip's registers."""

import math

import pytest

G = 9.80665
IMUS = ["MPU-6050", "MPU-9250", "ICM-20948", "ICM-42688-P", "LSM6DS3", "LSM6DS3TR-C", "ISM330DHCX", "LSM6DSO"]
IMUS += ["QMI8658"]
SPI_IMUS = ["ICM-42688-P", "LSM6DS3", "LSM6DSO"]
SPI = {"bus": "spi", "cs": 17}
PAIRS = [("MPU-9250", "AK8963"), ("ICM-20948", "AK09916"), ("LSM6DSO", "LIS3MDL"), ("MPU-6050", "QMC5883L")]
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
        # Half a count.
        assert result["gyro"] == pytest.approx(GYRO, abs=math.radians(0.0044) * 2**code)
        assert result["accel"] == pytest.approx(ACCEL, abs=0.0003 * 2**code)
        assert (result["mag"], result["saturated"], result["bus_errors"]) == (None, False, 0)


@pytest.mark.parametrize("name", IMUS)
def test_a_reading_past_the_range_is_reported_as_saturated(board, name):
    narrow = [{"gyro_range": 250, "accel_range": 4}, {"gyro_range": 500, "accel_range": 2}]
    results = board(
        read, [name], [(0, -6.0, 0), (0, 0, 3 * G)], *narrow, {"gyro_range": 500, "accel_range": 4}
    )
    assert [result["saturated"] for result in results] == [True, True, False]


@pytest.mark.parametrize("pair", PAIRS, ids=str)
def test_a_magnetometer_reads_in_tesla_along_the_accelerometers_axes(board, pair):
    (result,) = board(read, pair, [GYRO, ACCEL, MAG], {})
    assert f"{pair[1]} at 0x" in result["description"]
    assert result["mag"] == pytest.approx(MAG, abs=0.17e-6)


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


@pytest.mark.parametrize("name", ["MPU-6050", "ICM-20948", "ICM-42688-P", "LSM6DSO", "QMI8658"])
def test_a_chip_whose_fifo_does_not_work_is_read_from_its_registers(board, name):
    def run(name, reading):
        from attitude_ros.imu import Imu
        from scene import attach, follow, steady

        attach(name, steady(*reading)).has_fifo = False
        imu = Imu()
        follow(imu, 1.0)
        return imu.describe(), imu.gyro + imu.accel, imu.lost_samples

    description, reading, lost = board(run, name, [GYRO, ACCEL])
    assert "no FIFO" in description
    assert reading == pytest.approx(GYRO + ACCEL, abs=2e-3)
    assert lost == 0


def test_an_unknown_chip_at_a_known_address_is_named_and_never_written_to(board):
    def run():
        import machine
        from attitude_ros.imu import Imu

        from test.rigs.chips import Lsm6ds, Mpu

        machine.bus.chips.extend([Mpu(0x24), Lsm6ds(0x70)])
        try:
            Imu()
        except OSError as error:
            return str(error), [chip.writes for chip in machine.bus.chips]

    message, writes = board(run)
    assert "only 0x68 0x6A answered" in message
    assert writes == [0, 0]


def test_an_icm20948_left_in_another_register_bank_is_found(board):
    def run():
        from attitude_ros.imu import Imu
        from scene import attach

        attach("ICM-20948").write(b"\x7f\x20")
        return Imu().describe()

    assert board(run).startswith("ICM-20948")


def test_a_bus_that_a_chip_holds_low_is_freed(board):
    def run():
        import machine
        from attitude_ros.imu import Imu
        from scene import attach

        attach("MPU-6050")
        machine.stuck_pulses = 8
        return Imu(sda=4, scl=5).describe()

    assert board(run).startswith("MPU-6050")


@pytest.mark.parametrize("name", ["MPU-9250", "ICM-42688-P", "LSM6DSO", "QMI8658"])
def test_a_failed_read_at_any_point_of_the_start_does_not_stop_it(board, name):
    def run(name):
        import machine
        import virtual_time
        from attitude_ros.imu import Imu
        from scene import attach, follow

        attach(name)
        attach("LIS3MDL")
        machine.fail_every, results = 1000, []
        for read in range(1, 10):
            machine.reads = 1000 - read
            imu = Imu()
            follow(imu, virtual_time.seconds() + 0.1)
            results.append((imu.accel[2], imu.mag[1] * 1e6))
        return results

    assert board(run, name) == [pytest.approx([G, 20], abs=0.02)] * 9
