"""What tests on the board have in common: chips by name, motions, and ways to let time pass."""

from math import cos, sin

import machine
import virtual_time

from test.rigs import chips

G = 9.80665


def attach(name, motion=chips.at_rest, spi=False, **options):
    chip = chips.make(name, motion, **options)
    if name == "BMI270":
        with open("bmi270.bin", "wb") as file:
            file.write(chip.configuration)
    (machine.spi_chips if spi else machine.bus.chips).append(chip)
    return chip


def steady(gyro=(0, 0, 0), accel=(0, 0, G), mag=(0, 20e-6, -40e-6)):
    return lambda seconds: (gyro, accel, mag)


def turn(start):
    """Level, turning at 0.5 rad/s for two seconds from `start`."""

    def motion(seconds):
        yaw = 0.5 * min(max(seconds - start, 0), 2)
        rate = 0.5 if start < seconds <= start + 2 else 0
        return (0, 0, rate), (0, 0, G), (20e-6 * sin(yaw), 20e-6 * cos(yaw), -40e-6)

    return motion


class Numbered:
    """A motion that puts each sample's number in its gyro's x, 1 deg/s apart, and notes its time."""

    STEP = 0.017453292519943295
    PERIOD = 1000

    def __init__(self):
        self.times = []

    def __call__(self, seconds):
        self.times.append(seconds)
        return ((len(self.times) - 1) % self.PERIOD * self.STEP, 0, 0), (0, 0, G), (0, 0, 0)


def follow(imu, until, pause_ms=1):
    """Be a user's loop until this time."""
    while virtual_time.seconds() < until:
        imu.update()
        virtual_time.sleep_ms(pause_ms)


def unplug(chip, start, end):
    """The chip has no power between these times."""

    def plug_in():
        chip.power_on()
        chip.plugged = True

    virtual_time.at(start, lambda: setattr(chip, "plugged", False))
    virtual_time.at(end, plug_in)


def run_main(until):
    """Boot, and press Ctrl-C at this time."""

    def interrupt():
        raise KeyboardInterrupt

    virtual_time.at(until, interrupt)
    try:
        import main  # noqa: F401
    except KeyboardInterrupt:
        return
    raise AssertionError("main.py ended by itself")
