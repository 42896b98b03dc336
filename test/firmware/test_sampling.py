"""No sample and no time goes missing, whatever the bus, the chip's clock and the caller do."""

import numpy as np
import pytest

FAMILIES = ["MPU-6050", "MPU-6500", "ICM-20948", "ICM-42688-P", "LSM6DS3", "LSM6DSO", "QMI8658"]
FAMILIES += ["MPU-6886", "LSM6DSV", "LSM9DS1", "BMI160", "BMI270"]
each_family = pytest.mark.parametrize("name", FAMILIES)
ONE_RADIAN = pytest.approx(1.0, abs=np.radians(1))


def take(name, scene):
    """For each sample that the sampler gives: its number, its true time and the time that it was given."""
    import machine
    import virtual_time
    from attitude_ros.sampler import Sampler
    from scene import Numbered, attach

    from attitude_ros import settings

    motion = Numbered()
    attach(name, motion, speed=scene.get("speed", 1.0))
    sampler = Sampler(settings.complete({}), scene.get("rate", 200), 100, machine.I2C(0), None)
    machine.fail_every, machine.fail_after = scene.get("failures", (0, 0))
    rows, stall_ms = [], scene.get("stall_ms", 0)
    while len(rows) < scene.get("samples", 500):
        if not sampler.step():
            virtual_time.sleep_ms(1)
            continue
        shown = round(sampler.counts[0] * sampler.imu.gyro_scale / motion.STEP)
        latest = len(motion.times) - 1
        number = latest - (latest - shown) % motion.PERIOD
        rows.append((number, motion.times[number], sampler.timeline.ticks * 1e-6, sampler.counts[5]))
        virtual_time.sleep_ms(stall_ms if len(rows) % scene.get("stall_every", 50) == 0 else 0)
    return rows, sampler.lost_samples, sampler.bus_errors, sampler.reconnections, sampler.imu.rate


class Taken:
    def __init__(self, board, name, **scene):
        rows, self.lost, self.bus_errors, self.reconnections, self.rate = board(take, name, scene)
        numbers, self.true_times, self.times, self.accel_z = np.array(rows).T
        assert (np.diff(numbers) > 0).all()
        self.missing = (np.diff(numbers) - 1).sum()
        self.time_error = np.abs(self.times - self.true_times)


@each_family
def test_stalls_as_long_as_a_correction_and_a_collection_lose_no_sample(board, name):
    taken = Taken(board, name, stall_ms=120)
    assert (taken.missing, taken.lost) == (0, 0)
    assert taken.time_error[50:].max() < 0.5 / taken.rate


@pytest.mark.parametrize("speed", [0.92, 1.0, 1.08])
def test_samples_are_timed_by_the_board_though_the_chips_clock_is_off(board, speed):
    taken = Taken(board, "MPU-6050", speed=speed, samples=2000)
    assert (taken.missing, taken.lost) == (0, 0)
    assert taken.time_error[200:].max() < 0.001
    assert np.diff(taken.times[200:]) == pytest.approx(0.005 / speed, rel=0.02)


@each_family
@pytest.mark.parametrize("rate", [50, 100, 500])
def test_the_rate_is_the_chips_nearest_and_is_told_truly(board, name, rate):
    taken = Taken(board, name, rate=rate, samples=40)
    assert taken.rate == pytest.approx(min(rate, 224) if name == "QMI8658" else rate, rel=0.2)
    assert np.diff(taken.true_times) == pytest.approx(1 / taken.rate, rel=1e-3)


@each_family
@pytest.mark.parametrize("bytes_gone", [0, 5, 99])
def test_a_failed_read_never_garbles_a_sample_and_those_it_costs_are_counted(board, name, bytes_gone):
    taken = Taken(board, name, failures=(47, bytes_gone))
    assert taken.bus_errors > 20
    assert taken.reconnections == 0
    assert np.ptp(taken.accel_z) == 0
    assert taken.lost == taken.missing <= 2 * taken.bus_errors
    assert taken.time_error[50:].max() < 0.002


@each_family
def test_an_overflowed_fifo_costs_counted_samples_and_no_time(board, name):
    taken = Taken(board, name, stall_ms=2500, stall_every=300, samples=400)
    assert taken.missing > 400
    assert taken.lost == pytest.approx(taken.missing, abs=1)
    assert taken.reconnections == 0
    assert np.ptp(taken.accel_z) == 0
    assert taken.time_error[50:].max() < 0.004


def turn(name, scene):
    """The library's view after 0.5 rad/s for two seconds."""
    import machine
    import virtual_time
    from attitude_ros.imu import Imu
    from scene import attach, follow, turn

    virtual_time.offset = scene.get("ticks", 0)
    attach(name, turn(1.0), speed=scene.get("speed", 1.0))
    imu = Imu()
    machine.fail_every, machine.fail_after = scene.get("failures", (0, 0))
    follow(imu, 3.3, scene.get("pause_ms", 1))
    return imu.rpy[2], imu.bus_errors, imu.lost_samples


@pytest.mark.parametrize("wrap_after", [2_000_000, 2_000], ids=["ticks_us", "ticks_ms"])
@pytest.mark.parametrize("name", ["MPU-6050", "QMI8658"])
def test_a_turn_across_the_timers_wrap_ends_at_one_radian(board, name, wrap_after):
    assert board(turn, name, {"ticks": 2**30 - wrap_after}) == [ONE_RADIAN, 0, 0]


@each_family
def test_a_turn_ends_at_one_radian_though_every_50th_read_raises(board, name):
    yaw, bus_errors, _ = board(turn, name, {"failures": (50, 5)})
    assert yaw == ONE_RADIAN
    assert bus_errors > 10


@pytest.mark.parametrize("speed", [0.95, 1.05])
def test_a_turn_ends_at_one_radian_with_a_chip_5_percent_off_and_ten_calls_a_second(board, speed):
    assert board(turn, "LSM6DSO", {"speed": speed, "pause_ms": 100}) == [ONE_RADIAN, 0, 0]


@pytest.mark.parametrize(
    ("name", "spi"),
    [(name, False) for name in FAMILIES] + [("ICM-42688-P", True), ("LSM6DS3", True), ("LSM6DSO", True)],
)
@pytest.mark.parametrize("away", [0.001, 1.0], ids=["power glitch", "unplugged"])
def test_a_chip_that_comes_back_is_started_again_and_the_heading_is_kept(board, name, spi, away):
    def run(name, spi, away):
        from attitude_ros.imu import Imu
        from scene import attach, follow, turn, unplug

        unplug(attach(name, turn(2.7), spi), 1.0, 1.0 + away)
        imu = Imu(initial_yaw=1.0, bus="spi" if spi else "i2c", cs=17)
        follow(imu, 1.9)
        meanwhile = imu.describe()
        follow(imu, 4.8)
        return meanwhile, imu.rpy[2] - 1.0, imu.lost_samples

    meanwhile, turned, lost = board(run, name, spi, away)
    assert meanwhile.startswith("no IMU answers" if away > 0.5 else name)
    assert turned == ONE_RADIAN
    assert 100 * away < lost < 100 * (away + 0.9)


def test_a_magnetometer_that_goes_and_comes_back_costs_the_imu_no_sample(board):
    def run():
        from attitude_ros.imu import Imu
        from scene import attach, follow, turn, unplug

        attach("LSM6DSO", turn(1.0))
        unplug(attach("LIS3MDL", turn(1.0)), 0.8, 2.5)
        imu = Imu()
        follow(imu, 2.4)
        meanwhile = imu.mag
        follow(imu, 3.5)
        return meanwhile, imu.mag, imu.lost_samples

    meanwhile, mag, lost = board(run)
    assert meanwhile is None
    assert mag == pytest.approx((20e-6 * np.sin(1), 20e-6 * np.cos(1), -40e-6), abs=0.02e-6)
    assert lost == 0


def test_a_caller_who_stays_away_for_longer_than_the_timer_can_tell_gets_samples_again(board):
    def run():
        import virtual_time
        from attitude_ros.imu import Imu
        from scene import attach, follow, turn

        chip = attach("MPU-6050", turn(702.0))
        imu = Imu()
        follow(imu, 0.5)
        chip.speed = 0.001  # spares the model the samples that nobody reads
        virtual_time.sleep_ms(680_000)
        chip.advance(virtual_time.seconds())
        chip.speed = 1.0
        virtual_time.sleep_ms(21_000)
        follow(imu, 704.2)
        return imu.rpy[2]

    assert board(run) == ONE_RADIAN


@each_family
def test_a_caller_who_always_comes_too_late_still_gets_the_tilt_and_is_told_of_the_loss(board, name):
    def run(name):
        import virtual_time
        from attitude_ros.imu import Imu
        from scene import attach, steady

        attach(name, steady(accel=(0, 9.80665, 0)))
        imu, counts = Imu(rate=200), []
        for _ in range(3):
            virtual_time.sleep_ms(2000)
            counts.append(imu.update())
        return counts, imu.rpy[0], imu.lost_samples

    counts, roll, lost = board(run, name)
    assert min(counts) >= 1
    assert roll == pytest.approx(np.pi / 2, abs=np.radians(1))
    assert lost > 700
