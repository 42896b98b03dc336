"""What one count means to each driver, against the figures in the sources that docs/chips.md names.

test_drivers.py holds that driver and model agree, so these figures pin the models too.
"""

import math

import pytest

G, DEGREE, GAUSS = 9.80665, math.pi / 180, 1e-4
# For each of the four ranges, in rad/s and in m/s².
LINUX_MPU = [n * 1e-9 for n in (133090, 266181, 532362, 1064724)], [n * 1e-6 for n in (598, 1196, 2392, 4785)]
FULL_SCALE = [DEGREE * n / 2**15 for n in (250, 500, 1000, 2000)], [G * n / 2**15 for n in (2, 4, 8, 16)]
ST = [DEGREE * n / 1e3 for n in (8.75, 17.5, 35, 70)], [G * n / 1e3 for n in (0.061, 0.122, 0.244, 0.488)]
IMUS = {
    **dict.fromkeys(["MPU-6050", "MPU-6500", "MPU-9250", "ICM-20602", "ICM-20608"], LINUX_MPU),
    **dict.fromkeys(["MPU-6886", "ICM-20948", "ICM-42605", "ICM-42688-P", "BMI160", "BMI270"], FULL_SCALE),
    **dict.fromkeys(["LSM6DS3", "LSM6DS3TR-C", "ISM330DHCX", "LSM6DSO", "LSM6DSV"], ST),
    "LSM6DSV32X": (ST[0], [G * n / 1e3 for n in (0.122, 0.122, 0.244, 0.488)]),
    "LSM9DS1": (
        [DEGREE * n / 1e3 for n in (8.75, 17.5, 70, 70)],
        [G * n / 1e3 for n in (0.061, 0.122, 0.244, 0.732)],
    ),
    "QMI8658": ([DEGREE * n / 2**15 for n in (256, 512, 1024, 2048)], FULL_SCALE[1]),
}
# In tesla, at the range that the driver sets.
MAGS = {
    "AK8963": 4912e-6 / 32760,
    "AK09916": 4912e-6 / 32752,
    "LIS3MDL": GAUSS / 3421,
    "LIS2MDL": 1.5e-3 * GAUSS,
    "QMC5883L": GAUSS / 3000,
    "QMC5883P": 266667e-9 * GAUSS,
    "MMC5603": GAUSS / 1024,
    "MMC5983": 4 * 61035e-9 * GAUSS,  # of its 18 bits, the driver reads 16
    "BMM150": 1e-6 / 16,
}
ROUNDING = 1.5e-3  # the sources give three or four digits


def test_each_imus_scales_are_its_makers(board):
    def run(names):
        import machine
        from attitude_ros.drivers import probe
        from scene import attach

        scales = {}
        for name in names:
            machine.bus.chips.clear()
            attach(name)
            imu, scales[name] = probe.find_imu(machine.I2C(0)), ([], [])
            for code in range(4):
                imu.start(100, 250 << code, 2 << code)
                scales[name][0].append(imu.gyro_scale)
                scales[name][1].append(imu.accel_scale)
        return scales

    assert board(run, list(IMUS)) == {
        name: [pytest.approx(scales, rel=ROUNDING) for scales in both] for name, both in IMUS.items()
    }


def test_each_magnetometers_scale_is_its_makers(board):
    def run(names):
        import machine
        from attitude_ros.drivers import probe
        from scene import attach

        scales = {}
        for name in names:
            machine.bus.chips.clear()
            attach("MPU-9250").write(b"\x37\x02")
            attach(name)
            scales[name] = probe.find_mag(machine.I2C(0)).SCALE
        return scales

    assert board(run, list(MAGS)) == pytest.approx(MAGS, rel=ROUNDING, abs=0)


@pytest.mark.parametrize("gyro_range", [250, 500, 1000, 2000])
def test_a_bno055s_gyro_at_half_scale_turns_at_half_its_range(board, gyro_range):
    def run(gyro_range):
        import virtual_time
        from attitude_ros.imu import Imu
        from scene import attach, follow

        chip = attach("BNO055")
        chip.sample = lambda *_: chip.show(0x14, b"\x00\x40")
        imu = Imu(gyro_range=gyro_range)
        follow(imu, virtual_time.seconds() + 0.05)
        return imu.gyro[0]

    assert board(run, gyro_range) == pytest.approx(DEGREE * gyro_range / 2)
