"""Samples from whatever chips are on the bus, in order and timed, through errors and unplugging."""

from array import array
from time import sleep_us, ticks_diff, ticks_ms, ticks_us

from micropython import const

from . import axes, counts, wiring
from .drivers import probe
from .drivers.chip import FLUSHED, OVERFLOW, STALE, ImuChip, MagChip, SetupError
from .protocol import AFTER_GAP, MAG_FRESH, MAG_SATURATED, SATURATION
from .timeline import Timeline

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from _mpy_shed.time_mp import _TicksUs
    from machine import I2C

    from .settings import Values

# A chip that gives nothing for this long is gone or has lost power, and is looked for this often.
_SILENCE_MS = const(300)
# A magnetometer likewise. Restarting one holds up the samples, so it is given longer.
_MAG_SILENCE_MS = const(1000)
# One failed transfer must not keep a chip from starting.
_START_TRIES = const(3)
# Polling starts this long before a sample is due, so that a loop that sleeps 1 ms sees it arrive.
_POLL_AHEAD_US = const(1500)
# A poll costs as much as a sample. So at high rates, this much time's samples are left to gather in the FIFO.
_BATCH_US = const(4000)


class Sampler:
    """Each time `step` returns True, `counts`, `flags` and `step_us` hold the next sample."""

    def __init__(
        self,
        settings: "Values",
        rate: int,
        mag_rate: int,
        i2c: "I2C | None",
        search: "wiring.I2CSearch | None",
    ) -> None:
        """The chips are on `i2c`, or else wherever `search` finds them."""
        self.counts = array("h", [0] * 9)  # gyro, accel and mag, in the remapped axes
        self.flags = 0  # as in a SAMPLE frame
        self.step_us = 0
        self.waiting = 0  # samples known to be in the FIFO still
        self.timeline = Timeline()
        self.imu: ImuChip | None = None
        self.mag: MagChip | None = None
        self.changes = 0  # counts the comings and goings of both
        self.name = self.mag_name = ""
        self.rate = 0  # Hz, nominal
        self.scales = (0.0, 0.0, 0.0)  # rad/s, m/s² and T a count
        self.gyro_range = 0.0  # rad/s
        self.fault = ""  # why there is no IMU
        self.mag_fault = ""  # why a magnetometer that answers is not used
        self.bus_errors = self.lost_samples = self.reconnections = 0
        self.i2c = i2c
        self.unpack = counts.unpack  # the native module has a quicker one

        self._settings = settings
        self._wanted_rate = rate
        self._mag_rate = mag_rate
        self._search = search
        self._imu_plan = self._mag_plan = array("h")
        self._batch_below = 0  # µs; samples with a shorter period are read in batches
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
            if imu and (self.waiting or (self._poll_is_due() and self._poll(imu))) and self._read(imu):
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

    def _poll_is_due(self) -> bool:
        period = self.timeline.period
        pause = _BATCH_US if period < self._batch_below else period - _POLL_AHEAD_US
        return not 0 <= ticks_diff(ticks_us(), self.timeline.ticks) < pause

    def _poll(self, imu: ImuChip) -> int:
        before = ticks_us()
        count = imu.queued()
        if count == FLUSHED:
            self._doubt()
            count = self._await_sample(imu)
        if count <= 0:
            self._found_empty = before
            return 0
        self.waiting = count
        self._place(before, ticks_us())
        return count

    def _place(self, before: "_TicksUs", after: "_TicksUs") -> None:
        """Time the waiting samples by the poll that found them."""
        window = ticks_diff(after, before) + self.timeline.period
        since_empty = ticks_diff(after, self._found_empty)
        if 0 < since_empty < window:
            window = since_empty
        self.timeline.place(self.waiting, after, window)
        self._lost = self.timeline.lost if self._sampled else 0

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
        flags = self.unpack(imu.record, self._imu_plan, self.counts)
        if self._lost:
            self.lost_samples += self._lost
            self._lost = 0
            flags |= AFTER_GAP
        if self._mag_expected:
            self._mag_due -= 1
            # A magnetometer has no FIFO: its reading belongs to the newest sample.
            if self._mag_due <= 0 and not self.waiting:
                flags |= self._read_mag()
        self.flags = flags
        return True

    def _doubt(self) -> None:
        """Samples may be missing: ask the chip again what it holds, and the timer what has passed."""
        self.waiting = 0
        self.timeline.broken = True

    def _read_mag(self) -> int:
        self._mag_due = max(self._mag_due, -1) + self._mag_every  # a batch may have made it one late
        mag, result = self.mag, self._poll_mag()
        if mag is None or result == STALE:
            if not 0 <= ticks_diff(ticks_ms(), self._mag_heard) < _MAG_SILENCE_MS:
                self._connect_mag()
            return 0
        self._mag_heard = ticks_ms()
        if result == OVERFLOW or self.unpack(mag.record, self._mag_plan, self.counts):
            return MAG_SATURATED
        return MAG_FRESH

    def _poll_mag(self) -> int:
        try:
            return self.mag.read() if self.mag else STALE
        except OSError:
            self.bus_errors += 1
            return STALE

    def _connect(self) -> None:
        settings, known = self._settings, self.imu
        self.imu = self.mag = None
        self._doubt()
        for _ in range(_START_TRIES):
            try:
                self.imu = self._start_imu()
                break
            except SetupError as error:
                self.fault = str(error)
            except OSError as error:
                self.fault = f"the IMU answers but does not start ({error}). Check its power and wires."
        imu = self.imu
        if imu:
            remap = axes.parse(settings["axes"])
            self._imu_plan = counts.plan(remap, 0, imu.gyro_at, imu.BIG_ENDIAN)
            self._imu_plan += counts.plan(remap, 3, imu.accel_at, imu.BIG_ENDIAN)
            self._mag_every = max(1, round(imu.rate / self._mag_rate))
            self._batch_below = _BATCH_US * 2 // 3 if imu.has_fifo else 0
            self.timeline.restart(imu.rate, not imu.has_fifo)
            self.reconnections += self._sampled
            self.fault = ""
            if settings["use_mag"]:
                self._connect_mag()
            self._see_a_sample_come(imu)
        if imu is not known:
            self._note_change()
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
        settings, search = self._settings, self._search
        if settings["bus"] == "spi":
            if search and settings["use_mag"]:
                search.find(probe.find_mag)
            imu = probe.find_spi_imu(wiring.open_spi(settings))
            answers = [(wiring.describe_spi(settings), "")]
        elif search:
            imu = search.find(probe.find_imu)
            answers = search.answers
        else:
            assert self.i2c
            imu = probe.find_imu(self.i2c)
            answers = [] if imu else [("the given bus", probe.survey(self.i2c))]
        if search:
            self.i2c = search.i2c
        if imu:
            imu.start(self._wanted_rate, settings["gyro_range"], settings["accel_range"])
        else:
            self.fault = _absence(answers)
        return imu

    def _connect_mag(self) -> None:
        known = self.mag
        mag = probe.find_mag(self.i2c, self.imu) if self.i2c else None
        self.mag_fault = ""
        if mag:
            self._mag_expected = True
            try:
                mag.start()
            except SetupError as error:
                mag, self.mag_fault = None, str(error)
            except OSError:
                self.bus_errors += 1  # it stays silent, and is tried again
        self.mag = mag
        if mag:
            remap = axes.parse(mag.AXES, self._settings["mag_axes"], self._settings["axes"])
            self._mag_plan = counts.plan(remap, 6, mag.FIELD_AT, False, mag.gains)
        if mag is not known:
            self._note_change()
        self._mag_heard = ticks_ms()

    def _note_change(self) -> None:
        imu, mag = self.imu, self.mag
        self.changes += 1
        self.name, self.rate = (imu.name, round(imu.rate)) if imu else ("", 0)
        self.mag_name = mag.NAME if mag else ""
        if imu:
            # The counts keep a vanished magnetometer's last reading, so its scale stays too.
            self.scales = (imu.gyro_scale, imu.accel_scale, mag.SCALE if mag else self.scales[2])
            self.gyro_range = SATURATION * imu.gyro_scale


def _absence(answers: "list[tuple[str, str]]") -> str:
    """Why there is no IMU, from each place that was tried and what answered there."""
    if not answers:
        return "this board has no default I2C pins. Set i2c, sda and scl."
    if not any(others for _, others in answers):
        places = " or on ".join(place for place, _ in answers)
        return f"no IMU answers on {places}. Check its power and wires, or set the pins."
    seen = "; on ".join(
        f"{place}: {'only ' + others if others else 'nothing'} answered" for place, others in answers
    )
    return f"no supported IMU on {seen}. Check the chip's type."
