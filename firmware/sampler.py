"""Samples from whatever chips are on the bus, in order and timed, through errors and unplugging."""

from array import array
from time import sleep_us, ticks_diff, ticks_ms, ticks_us

from micropython import const

from . import axes, wiring
from .drivers import probe
from .drivers.chip import FLUSHED, OVERFLOW, STALE, ImuChip, MagChip
from .protocol import ACCEL_SATURATED, AFTER_GAP, GYRO_SATURATED, MAG_FRESH, MAG_SATURATED
from .timeline import Timeline

TYPE_CHECKING = False
if TYPE_CHECKING:
    from machine import I2C

    from .settings import Values

    # For each axis: its place in the counts, its high and low byte in the record, and its gain in 1/256.
    Plan = tuple[tuple[int, int, int, int], ...]

# Chips clip a few counts short of 32767, each at its own figure.
SATURATION = const(32700)  # counts
# A chip that gives nothing for this long is gone or has lost power, and is looked for this often.
_SILENCE_MS = const(300)
# A magnetometer likewise. Restarting one holds up the samples, so it is given longer.
_MAG_SILENCE_MS = const(1000)
# One failed transfer must not keep a chip from starting.
_START_TRIES = const(3)
# Polling starts this long before a sample is due, so that a loop that sleeps 1 ms sees it arrive.
_POLL_AHEAD_US = const(1500)


class Sampler:
    """Each time `step` returns True, `counts`, `flags` and `step_us` hold the next sample."""

    def __init__(self, settings: "Values", rate: int, mag_rate: int, i2c: "I2C | None") -> None:
        self.counts = array("h", [0] * 9)  # gyro, accel and mag, in the remapped axes
        self.flags = 0  # as in a SAMPLE frame
        self.step_us = 0
        self.waiting = 0  # samples known to be in the FIFO still
        self.timeline = Timeline()
        self.imu: ImuChip | None = None
        self.mag: MagChip | None = None
        self.changes = 0  # counts the comings and goings of both
        self.fault = ""  # why there is no IMU
        self.bus_errors = self.lost_samples = self.reconnections = 0

        self._settings = settings
        self._rate = rate
        self._mag_rate = mag_rate
        self._own_i2c = i2c is None
        self._i2c = i2c
        self._gyro_plan: Plan = ()
        self._accel_plan: Plan = ()
        self._mag_plan: Plan = ()
        self._lost = 0  # just before the next sample
        self._sampled = False
        self._found_empty = ticks_us()
        self._silent = False
        self._silent_since = self._mag_heard = ticks_ms()
        self._mag_expected = False
        self._mag_every = self._mag_due = 1  # samples
        self._connect()

    def step(self) -> bool:
        """Read one sample if there is one. Allocates only when the bus fails."""
        imu = self.imu
        try:
            if imu and (self.waiting or self._poll(imu)) and self._read(imu):
                self._silent = False
                return True
        except OSError:
            self.bus_errors += 1
            self._doubt()
        # Silence counts from the first call that finds nothing, so a caller may stay away for any time.
        if not self._silent:
            self._silent, self._silent_since = True, ticks_ms()
        elif not 0 <= ticks_diff(ticks_ms(), self._silent_since) < _SILENCE_MS:
            self._connect()
        return False

    def _poll(self, imu: ImuChip) -> int:
        timeline = self.timeline
        before = ticks_us()
        if 0 <= ticks_diff(before, timeline.ticks) < timeline.period - _POLL_AHEAD_US:
            return 0
        count = imu.queued()
        if count == FLUSHED:
            self._doubt()
            count = self._await_sample(imu)
        if count <= 0:
            self._found_empty = before
            return 0
        after = ticks_us()
        window = timeline.period + ticks_diff(after, before)
        since_empty = ticks_diff(after, self._found_empty)
        lost = timeline.place(count, after, since_empty if 0 < since_empty < window else window)
        self._lost = lost if self._sampled else 0
        self.waiting = count
        return count

    def _await_sample(self, imu: ImuChip) -> int:
        """Poll for up to two periods, or a caller who always finds the FIFO overflowed would get nothing."""
        for _ in range(8):
            before = ticks_us()
            count = imu.queued()
            if count:
                return count
            self._found_empty = before
            sleep_us(self.timeline.period // 4)
        return 0

    def _read(self, imu: ImuChip) -> bool:
        if not imu.read():
            self._doubt()
            return False
        self.waiting -= 1
        self.step_us = self.timeline.advance()
        self._sampled = True
        flags = 0
        if self._lost:
            self.lost_samples += self._lost
            self._lost, flags = 0, AFTER_GAP
        if _unpack(imu.record, self._gyro_plan, self.counts):
            flags |= GYRO_SATURATED
        if _unpack(imu.record, self._accel_plan, self.counts):
            flags |= ACCEL_SATURATED
        self._mag_due -= 1
        # A magnetometer has no FIFO: its reading belongs to the newest sample.
        if self._mag_expected and self._mag_due <= 0 and not self.waiting:
            flags |= self._read_mag()
        self.flags = flags
        return True

    def _doubt(self) -> None:
        """Samples may be missing: ask the chip again what it holds, and the timer what has passed."""
        self.waiting = 0
        self.timeline.broken = True

    def _read_mag(self) -> int:
        self._mag_due = self._mag_every
        mag = self.mag
        try:
            result = mag.read() if mag else STALE
        except OSError:
            self.bus_errors += 1
            result = STALE
        if mag is None or result == STALE:
            if not 0 <= ticks_diff(ticks_ms(), self._mag_heard) < _MAG_SILENCE_MS:
                self._connect_mag()
            return 0
        self._mag_heard = ticks_ms()
        if result == OVERFLOW or _unpack(mag.record, self._mag_plan, self.counts):
            return MAG_SATURATED
        return MAG_FRESH

    def _connect(self) -> None:
        settings, known = self._settings, self.imu
        self.imu = self.mag = None
        self._doubt()
        for _ in range(_START_TRIES):
            try:
                self.imu = self._start_imu()
                break
            except OSError as error:
                self.fault = f"the IMU answers but does not start ({error}). Check its power and wires."
        imu = self.imu
        if imu:
            remap = axes.parse(settings["axes"])
            self._gyro_plan = _plan(remap, 0, imu.gyro_at, imu.BIG_ENDIAN)
            self._accel_plan = _plan(remap, 3, imu.accel_at, imu.BIG_ENDIAN)
            self._mag_every = max(1, round(imu.rate / self._mag_rate))
            self.timeline.restart(imu.rate, not imu.has_fifo)
            self.reconnections += self._sampled
            self.fault = ""
            if settings["use_mag"]:
                self._connect_mag()
            self._see_a_sample_come(imu)
        self.changes += imu is not known
        self._silent = False

    def _see_a_sample_come(self, imu: ImuChip) -> None:
        """Or the first samples' times could be half a period off."""
        try:
            level = imu.queued() if imu.has_fifo else 0
            for _ in range(40 if level > 0 else 0):
                before = ticks_us()
                if imu.queued() != level:
                    return
                self._found_empty = before
                sleep_us(self.timeline.period // 32)
        except OSError:
            self.bus_errors += 1

    def _start_imu(self) -> "ImuChip | None":
        settings = self._settings
        on_i2c = settings["bus"] == "i2c"
        if self._own_i2c and (on_i2c or settings["use_mag"]):
            self._i2c = wiring.open_i2c(settings)
        i2c = self._i2c if on_i2c else None
        imu = probe.find_imu(i2c) if i2c else probe.find_spi_imu(wiring.open_spi(settings))
        if imu:
            imu.start(self._rate, settings["gyro_range"], settings["accel_range"])
            return imu
        others = " ".join(f"0x{address:02X}" for address in i2c.scan()) if i2c else ""
        place = wiring.describe(settings, settings["bus"]) if self._own_i2c else "the given bus"
        if others:
            self.fault = f"no supported IMU on {place}: only {others} answered. Check the chip's type."
        else:
            self.fault = f"no IMU answers on {place}. Check its power and wires, or set the pins."
        return None

    def _connect_mag(self) -> None:
        known = self.mag
        self.mag = mag = probe.find_mag(self._i2c, self.imu) if self._i2c else None
        if mag:
            self._mag_expected = True
            try:
                mag.start()
            except OSError:
                self.bus_errors += 1  # it stays silent, and is tried again
            remap = axes.parse(mag.AXES, self._settings["mag_axes"], self._settings["axes"])
            self._mag_plan = _plan(remap, 6, mag.FIELD_AT, False, mag.gains)
        self.changes += mag is not known
        self._mag_heard = ticks_ms()


def _plan(
    remap: "axes.Axes", first: int, at: int, big_endian: bool, gains: tuple[int, ...] = (256, 256, 256)
) -> "Plan":
    high, low = (at, at + 1) if big_endian else (at + 1, at)
    return tuple(
        (first + new, high + 2 * old, low + 2 * old, sign * gains[old])
        for new, (old, sign) in enumerate(remap)
    )


def _unpack(record: bytearray, plan: "Plan", counts: "array[int]") -> bool:
    """Decode one sensor's three words into the counts, and say whether any is at the end of its range."""
    saturated = False
    for index, high, low, gain in plan:
        value = ((record[high] ^ 0x80) << 8 | record[low]) - 0x8000
        if gain != 256:
            value = (value * gain + 128) >> 8
        if not -SATURATION < value < SATURATION:
            saturated = True
            value = max(-32767, min(value, 32767))
        counts[index] = value
    return saturated
