"""Stands in for `machine` on MicroPython's unix port, with test/rigs/chips on its buses."""

import errno
import io

import ports
import virtual_time

from test.rigs.chips import Bus

bus = Bus()
spi_chips = []
opened = {}  # how each kind of bus was last opened
reads = 0
# Every so many I2C reads one fails, after this many of its bytes have left the chip.
fail_every = 0
fail_after = 0
# A chip holds SDA low for this many more clock pulses.
stuck_pulses = 0
wired = None  # the SDA and SCL pins that the chips are on; None for any
driven = set()  # every pin that has been an output, or part of an I2C bus
_i2c_pins = {}  # the bus that each pin is joined to now


class Pin:
    IN, OUT, PULL_UP, PULL_DOWN = range(4)  # the nRF port has no OPEN_DRAIN

    def __init__(self, number, mode=-1, pull=None, value=1):
        global stuck_pulses
        self.number, self.mode, self.pull = number, mode, pull
        if mode != -1:
            _i2c_pins.pop(number, None)
        if mode == Pin.OUT:
            driven.add(number)
            stuck_pulses = max(0, stuck_pulses - (value == 0))

    def value(self, level=None):
        if level is not None:
            SPI.selected, SPI.began = not level, False
            return None
        if self.pull == Pin.PULL_DOWN:
            return int(self.number in (wired or ()))
        return int(not stuck_pulses)


def _numbers(options):
    return {name: getattr(value, "number", value) for name, value in options.items()}


def note(kind, number, options):
    opened[kind] = dict(_numbers(options), id=number)


class I2C:
    def __init__(self, *arguments, **options):
        self.number, sda, scl, self.text = getattr(ports, ports.name)(*arguments, **_numbers(options))
        note("i2c", self.number, options)
        self.byte_us = 9e6 / options.get("freq", 400_000)
        driven.update((sda, scl))
        _i2c_pins[sda] = _i2c_pins[scl] = self.number
        self.pins = [sda, scl]

    def __str__(self):
        return self.text

    def _chip(self, address):
        """A bus that is still joined to other pins as well hears nothing."""
        joined = [pin for pin, number in _i2c_pins.items() if number == self.number]
        if wired and (self.pins != list(wired) or len(joined) != 2):
            return None
        return bus.select(address, virtual_time.seconds())

    def scan(self):
        return [address for address in range(8, 120) if self._chip(address)]

    def readfrom_mem_into(self, address, register, buffer):
        global reads
        chip = self._select(address, 3)
        chip.write(bytes([register]))
        reads += 1
        if fail_every and reads % fail_every == 0:
            chip.read(min(fail_after, len(buffer)))
            raise OSError(errno.EIO)
        buffer[:] = chip.read(len(buffer))
        virtual_time.sleep_us(len(buffer) * self.byte_us)

    def writeto_mem(self, address, register, buffer):
        self._select(address, 2 + len(buffer)).write(bytes([register]) + buffer)

    def readfrom_into(self, address, buffer):
        buffer[:] = self._select(address, 1 + len(buffer)).read(len(buffer))

    def writeto(self, address, buffer):
        self._select(address, 1 + len(buffer)).write(bytes(buffer))

    def _select(self, address, size):
        virtual_time.sleep_us(size * self.byte_us)
        chip = self._chip(address)
        if chip is None or stuck_pulses:
            raise OSError(errno.EIO)
        return chip


class SPI:
    selected = began = False

    def __init__(self, number, **options):
        assert options["polarity"] == options["phase"], "the chips take modes 0 and 3"
        note("spi", number, options)

    def write(self, data):
        assert not SPI.began, "a transfer starts with the chip select"
        SPI.began, self.reading = True, data[0] & 0x80
        for chip in self._listening(len(data)):
            chip.write(bytes([data[0] & 0x7F]) + (b"" if self.reading else data[1:]))

    def readinto(self, buffer):
        buffer[:] = b"\xff" * len(buffer)
        for chip in self._listening(len(buffer)):
            if self.reading:
                buffer[:] = chip.read(len(buffer))

    def _listening(self, size):
        virtual_time.sleep_us(20 + 6 * size)
        chips = [chip for chip in spi_chips if SPI.selected and chip.HAS_SPI and chip.plugged]
        for chip in chips:
            chip.advance(virtual_time.seconds())
        return chips


class UART(io.IOBase):
    sent = bytearray()
    incoming = b""
    write_ms = 0  # how long a write blocks

    def __init__(self, number, baudrate, **options):
        if "txbuf" in options and ports.name in ("stm32", "nrf"):
            raise TypeError("extra keyword arguments given")
        note("uart", number, dict(options, baudrate=baudrate))

    def ioctl(self, request, flags):
        poll, readable, writable = 3, 1, 4
        return flags & (writable | readable * bool(UART.incoming)) if request == poll else -errno.EINVAL

    def write(self, data):
        UART.sent.extend(data)
        virtual_time.sleep_ms(UART.write_ms)
        return len(data)

    def readinto(self, buffer):
        buffer[0], UART.incoming = UART.incoming[0], UART.incoming[1:]
        return 1
