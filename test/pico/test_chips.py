"""The drivers on the emulated Pico, whose integers have 31 bits and whose heap and stack are small."""

import pytest

from attitude_ros.link.repl import open_repl
from test.rigs.chips import Bmi270, Bus, make
from test.rigs.pico import Pico

# Near the ends of the ranges, where the drivers' integers are largest.
GYRO, ACCEL, MAG = (30.0, -31.0, 32.0), (-70.0, 72.0, 75.0), (-700e-6, 710e-6, 720e-6)
PROGRAM = """
import gc, micropython, time
from attitude_ros.imu import Imu
imu = chip = mag = None
gc.collect()
imu = Imu(rate=50)
chip, mag = imu._sampler.imu, imu._sampler.mag
def read(count):
    while count:
        time.sleep_ms(10)
        if chip.queued() > 0 and chip.read() and mag.read():
            count -= 1
micropython.heap_lock()
try:
    read(3)
finally:
    micropython.heap_unlock()
for _ in range(10):
    time.sleep_ms(20)
    imu.update()
"""


@pytest.fixture(scope="module")
def pico(flashed):
    with Pico(Bus(), flashed.image) as pico, open_repl(pico.port) as repl:
        repl.write("bmi270.bin", Bmi270.configuration)
        yield pico.bus, repl


@pytest.mark.parametrize(
    "names",
    [
        ("BMI270", "BMM150"),
        ("LSM6DSV", "MMC5983"),
        ("LSM9DS1", "LSM9DS1 magnetometer"),
        ("QMI8658", "QMC5883P"),
        ("BNO055",),
        ("BNO085",),
    ],
    ids=lambda names: names[0],
)
def test_a_driver_reads_nine_axes_and_allocates_nothing(pico, names):
    bus, repl = pico
    bus.chips = [make(name, lambda seconds: (GYRO, ACCEL, MAG)) for name in names]
    repl.run(PROGRAM)  # any allocation raises MemoryError
    gyro, accel, mag = repl.evaluate("(imu.gyro, imu.accel, imu.mag)")
    assert gyro == pytest.approx(GYRO, abs=0.003)
    assert accel == pytest.approx(ACCEL, abs=0.01)
    assert mag == pytest.approx(MAG, abs=0.3e-6)
