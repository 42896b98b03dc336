"""The order and the pauses that the makers ask for, and what a driver does when a step of them fails."""

import pytest

G = 9.80665
# The registers that hold a chip's ranges.
IMU_RANGES = {
    "MPU-6050": (0x1B, 0x1C),
    "ICM-20602": (0x1B, 0x1C),
    "ICM-20948": (0x01, 0x14),
    "ICM-42605": (0x4F, 0x50),
    "LSM6DS3": (0x10, 0x11),
    "LSM6DSV": (0x15, 0x17),
    "LSM9DS1": (0x10, 0x20),
    "QMI8658": (0x03, 0x04),
    "BMI160": (0x41, 0x43),
    "BMI270": (0x41, 0x43),
    "BNO055": (0x08, 0x0A),
}
MAG_RANGES = {"AK8963": (0x0A,), "LIS3MDL": (0x21,), "QMC5883L": (0x09,), "QMC5883P": (0x0B,)}
OTHER_MAGS = ["AK09916", "LIS2MDL", "MMC5603", "MMC5983", "BMM150"]


def start(cases):
    """Start each chip with these registers stuck: what it raised, the writes it dropped, and its rate."""
    import machine
    from attitude_ros.drivers import probe
    from scene import attach

    results, i2c = [], machine.I2C(0)
    for name, is_imu, stuck in cases:
        machine.bus.chips.clear()
        chip = attach(name)
        chip.stuck, message = stuck, ""
        if not is_imu:
            attach("MPU-9250")
        try:
            probe.find_imu(i2c).start(200, 500, 16)
            if not is_imu:
                probe.find_mag(i2c).start()
        except OSError as error:
            message = str(error)
        results.append((message, chip.dropped, chip.rate()))
    return results


def test_every_chip_starts_with_no_write_in_a_pause_that_its_maker_asks_for(board):
    names = [*IMU_RANGES, *MAG_RANGES, *OTHER_MAGS]
    results = board(start, [(name, name in IMU_RANGES, []) for name in names])
    for name, (message, dropped, rate) in zip(names, results, strict=True):
        assert (message, dropped, rate > 0) == ("", [], True), name


def test_a_range_that_does_not_read_back_is_refused_and_its_register_named(board):
    ranges = IMU_RANGES | MAG_RANGES
    cases = [(name, name in IMU_RANGES, [register]) for name in ranges for register in ranges[name]]
    for (name, is_imu, (register,)), (message, _, rate) in zip(cases, board(start, cases), strict=True):
        assert f"does not take its range: register 0x{register:02X} reads" in message, name
        # A magnetometer is polled whether or not it started, so it must stay off.
        assert is_imu or rate == 0, name


@pytest.mark.parametrize("name", ["MPU-9250", "ICM-42688-P", "LSM6DSO", "QMI8658", "BMI160"])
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


@pytest.mark.parametrize("name", [*MAG_RANGES, *OTHER_MAGS])
def test_a_magnetometer_goes_on_at_once_after_a_read_that_broke_off(board, name):
    def run(name):
        import machine
        import virtual_time
        from attitude_ros.drivers import probe
        from scene import attach

        attach("MPU-9250")
        attach(name)
        i2c = machine.I2C(0)
        probe.find_imu(i2c).start(200, 500, 16)
        mag, errors, fresh = probe.find_mag(i2c), 0, []
        mag.start()
        machine.fail_every, machine.fail_after = 10, 3
        for poll in range(200):
            virtual_time.sleep_ms(10)
            try:
                fresh += [poll] * (mag.read() == 1)
            except OSError:
                errors += 1
        return errors, fresh

    errors, fresh = board(run, name)
    assert errors > 15
    assert max(after - before for before, after in zip([0, *fresh], [*fresh, 200], strict=True)) <= 8


def test_a_qmi8658_whose_command_was_never_acknowledged_takes_the_next(board):
    def run():
        import machine
        import virtual_time
        from attitude_ros.drivers import probe
        from scene import attach

        chip = attach("QMI8658")
        imu = probe.find_imu(machine.I2C(0))
        imu.start(100, 500, 16)
        chip.write(b"\x0a\x10")
        virtual_time.sleep_ms(2000)
        flushed = imu.queued()
        virtual_time.sleep_ms(20)
        return flushed, imu.queued()

    flushed, queued = board(run)
    assert flushed == -1
    assert queued in (2, 3)  # 20 ms at 112 Hz
