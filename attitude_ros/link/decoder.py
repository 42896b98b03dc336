"""Turns frames into samples in SI units, and keeps what else the board says about itself."""

import math
import struct
from typing import NamedTuple

from ..errors import InputError
from ..firmware import protocol
from .frames import Frame

Vector = tuple[float, float, float]

# Time that steps back further than a wrap with this much missing explains comes from a reboot.
_LONGEST_GAP_OVER_A_WRAP = 60_000_000  # µs
_LONGEST_TEXT = 4096  # bytes; the board's messages are a line or two

_SAMPLE = struct.Struct(protocol.SAMPLE_PAYLOAD)
_SENSOR = struct.Struct(protocol.SENSOR_PAYLOAD)
_HEALTH = struct.Struct(protocol.HEALTH_PAYLOAD)


class Sample(NamedTuple):
    """The chip's uncalibrated readings at one instant, and the board's estimate after them."""

    run: int  # changes when the board's clock has started anew
    time_ns: int  # on the board's clock; it does not wrap
    gyro: Vector  # rad/s
    accel: Vector  # m/s²
    mag: Vector | None  # T; None unless the reading is new
    wxyz: tuple[float, float, float, float]
    covariance: tuple[float, ...]  # 3×3 in rad², about east, north and up; a board sends only the diagonal
    status: int  # the bits of core/status.py
    flags: int  # the protocol's


class Sensor(NamedTuple):
    """What the board reads, and how it runs the filter."""

    boot_id: int
    rate: int  # Hz; 0 if the board does not know it
    gyro_scale: float  # rad/s a count
    accel_scale: float  # m/s² a count
    mag_scale: float  # T a count
    imu: str  # either name is empty if there is no such chip
    mag: str
    native: bool
    reduced: bool
    rate_limited: bool = False

    def __str__(self) -> str:
        if not self.imu:
            return "no IMU"
        core = "the native module" if self.native else "the Python core"
        state = ", with the reduced state" if self.reduced else ""
        rate = f" at {self.rate} Hz" if self.rate else ""
        lowered = " (lowered to what its UART console carries)" * self.rate_limited
        return f"{self.imu} with {self.mag or 'no magnetometer'}{rate}{lowered}, on {core}{state}"


class Health(NamedTuple):
    """The board's own counters, since its loop started."""

    gyro_bias: Vector = (0.0, 0.0, 0.0)  # rad/s
    bus_errors: int = 0
    lost_samples: int = 0
    dropped_frames: int = 0
    reconnections: int = 0


class Decoder:
    """Follows one board through lost frames, the wraps of its counters, and reboots."""

    def __init__(self) -> None:
        self.sensor: Sensor | None = None
        self.health = Health()
        self.complaint = ""  # why the board sends no samples, for as long as it sends none
        self.lost_frames = 0
        self._run = 0
        self._sequence = 0
        self._time_us: int | None = None
        self._text: bytes | None = None

    def restart(self) -> None:
        """Assume nothing about the next frame: it may come from another boot, or another board."""
        self.sensor = None
        self.health = Health()
        self.complaint = ""
        self._time_us = None

    def decode(self, frame: Frame) -> Sample | None:
        """The frame's sample, if it is one and the board has given its scales."""
        if frame.version > protocol.VERSION:
            raise InputError(
                f"The board speaks version {frame.version} of the protocol, and this attitude_ros knows "
                f"version {protocol.VERSION}. Upgrade attitude_ros, or run `attitude flash`."
            )
        missing = (frame.sequence - self._sequence - 1) % protocol.SEQUENCE_PERIOD
        self._sequence = frame.sequence
        if self._rebooted(frame, missing):
            self.restart()
        if missing:
            self._text = None
            if self._time_us is not None:
                self.lost_frames += missing

        if frame.kind == protocol.SAMPLE and self.sensor is not None:
            self.complaint = ""
            return self._sample(frame, self.sensor)
        if frame.kind == protocol.SENSOR:
            self.sensor = _sensor(frame)
        elif frame.kind == protocol.HEALTH:
            x, y, z, *counters = _HEALTH.unpack_from(frame.payload)
            self.health = Health((x, y, z), *counters)
        elif frame.kind == protocol.TEXT:
            self._add_text(frame)
        return None

    def _rebooted(self, frame: Frame, missing: int) -> bool:
        if frame.kind == protocol.SENSOR:
            return self.sensor is not None and _sensor(frame).boot_id != self.sensor.boot_id
        # The frame with the new boot id may be among those missing.
        if not missing or self._time_us is None:
            return False
        step = frame.time_us - self._time_us % protocol.TIME_PERIOD
        return _LONGEST_GAP_OVER_A_WRAP - protocol.TIME_PERIOD < step < 0

    def _sample(self, frame: Frame, sensor: Sensor) -> Sample | None:
        if self._time_us is None:
            self._run += 1
            self._time_us = frame.time_us
        self._time_us += (frame.time_us - self._time_us) % protocol.TIME_PERIOD
        gx, gy, gz, ax, ay, az, mx, my, mz, w, x, y, z, east, north, up, status = _SAMPLE.unpack_from(
            frame.payload
        )
        gyro, accel, mag = sensor.gyro_scale, sensor.accel_scale, sensor.mag_scale
        length = math.hypot(w, x, y, z)
        if not (length and math.isfinite(length + east + north + up + gyro + accel + mag)):
            self.lost_frames += 1  # whatever a CRC vouches for, nothing downstream can use NaN
            return None
        return Sample(
            run=self._run,
            time_ns=self._time_us * 1000,
            gyro=(gx * gyro, gy * gyro, gz * gyro),
            accel=(ax * accel, ay * accel, az * accel),
            mag=(mx * mag, my * mag, mz * mag) if frame.flags & protocol.MAG_FRESH else None,
            wxyz=(w / length, x / length, y / length, z / length),
            covariance=(east, 0.0, 0.0, 0.0, north, 0.0, 0.0, 0.0, up),
            status=status,
            flags=frame.flags,
        )

    def _add_text(self, frame: Frame) -> None:
        if frame.flags & protocol.TEXT_BEGINS:
            self._text = b""
        if self._text is None:  # we missed a part of this message, which will be repeated
            return
        self._text = (self._text + frame.payload)[:_LONGEST_TEXT]
        if frame.flags & protocol.TEXT_ENDS:
            self.complaint = _printable(self._text)
            self._text = None
            self._time_us = None  # this may last for longer than a wrap


def _sensor(frame: Frame) -> Sensor:
    boot_id, rate, gyro, accel, mag, imu_name, mag_name = _SENSOR.unpack_from(frame.payload)
    flags = (bool(frame.flags & flag) for flag in (protocol.NATIVE, protocol.REDUCED, protocol.RATE_LIMITED))
    return Sensor(boot_id, rate, gyro, accel, mag, _printable(imu_name), _printable(mag_name), *flags)


def _printable(padded: bytes) -> str:
    """The board's words, with nothing in them that a terminal would act on."""
    text = padded.rstrip(b"\0").decode(errors="replace")
    return "".join(character if character.isprintable() else " " for character in text)
