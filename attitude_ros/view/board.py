"""A board on a serial port, with its own estimate."""

from __future__ import annotations

import json
import os
import threading
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import Future
from queue import SimpleQueue

import numpy as np

from ..calibration.file import Calibration
from ..errors import InputError
from ..estimation.findings import Finding
from ..estimation.settings import Settings
from ..link.connection import Connection
from ..link.decoder import Decoder, Sample
from ..link.faults import Faults
from ..link.port import find_port
from ..link.repl import BoardError, open_repl
from ..samples import FloatArray, Samples
from .saving import CalibrationFile, named
from .source import RETRY, Say, Source

# A board boots in a second or two, and describes itself once a second.
SILENCE = 4.0  # s
# Stands for the unknown time that a restart took. No turn is integrated across so long a hole.
_RESTART_NS = 1_000_000_000
_NO_FIELD = (np.nan, np.nan, np.nan)

Values = Mapping[str, FloatArray]


class Board(Source):
    """With no `port`, it is found. `calibration` is the one that it is known to have; `file` gets a copy."""

    kind = "board"

    def __init__(
        self,
        port: str | None,
        baud: int,
        calibration: Calibration | None,
        file: CalibrationFile | None,
        say: Say,
    ) -> None:
        super().__init__(port or "", Settings(), say)
        self._port, self._baud, self._calibration, self._file = port, baud, calibration, file
        self._decoder = Decoder()
        self._faults = Faults(self._decoder, calibration)
        self._saves: SimpleQueue[tuple[Values, Future[str]]] = SimpleQueue()
        self._first_look = True
        self._chips: tuple[str, str] | None = None
        self._run: int | None = None
        self._origin_ns = self._stamp_ns = 0

    def run(self, stop: threading.Event) -> None:
        while not stop.is_set():
            try:
                self.name = self._port or self._find_port()
                with Connection(self.name, self._baud, self._decoder) as connection:
                    self._read(connection, stop)
            except InputError as error:
                self._complain(str(error))
                stop.wait(RETRY)
            if not self._saves.empty():
                values, outcome = self._saves.get()
                try:
                    outcome.set_result(self._store(values))
                except InputError as error:
                    outcome.set_exception(error)

    @property
    def destination(self) -> str:
        return f"the board and {self._file.name}" if self._file else "the board"

    def save(self, values: Values) -> str:
        written = f" {self._file.save(values)[1]}" if self._file else ""
        outcome: Future[str] = Future()
        self._saves.put((values, outcome))
        try:
            return outcome.result() + written
        except InputError as error:
            raise InputError(f"The board did not take it. {error}{written}") from error

    def note(self, finding: Finding) -> str:
        note = super().note(finding)
        if note and self._calibration is None:
            note += " A board that has one already corrects it, though it still shows in the raw readings."
        return note

    def _find(self) -> list[Finding]:
        return list(self._faults.findings())

    def _find_port(self) -> str:
        """Only the first look takes a USB serial adapter: one that comes later may be a robot's lidar."""
        first_look, self._first_look = self._first_look, False
        try:
            return find_port(accept_adapter=first_look)
        except InputError:
            if os.path.exists(self.name):
                return self.name
            raise

    def _read(self, connection: Connection, stop: threading.Event) -> None:
        """Until there is something to save, which needs the port."""
        self._faults = Faults(self._decoder, self._calibration)
        self._faults.forget()
        heard = time.monotonic()
        while not stop.is_set() and self._saves.empty():
            if samples := connection.read():
                self._take(samples)
                heard = time.monotonic()
            elif self._decoder.complaint or time.monotonic() - heard > SILENCE:
                self._complain(connection.explain_silence())

    def _take(self, samples: Sequence[Sample]) -> None:
        stamps_ns = np.array([self._stamp(sample) for sample in samples], np.int64)
        for sample in samples:
            self._faults.add(sample)
        if sensor := self._decoder.sensor:
            if self.trouble or str(sensor) != self.detail:
                self._say(f"{self.name}: {sensor}.")
            self.detail = str(sensor)
            self._check_chips(sensor.imu, sensor.mag)
        has_mag = any(sample.mag for sample in samples)
        readings = Samples(
            stamps_ns,
            gyro=np.array([sample.gyro for sample in samples]),
            accel=np.array([sample.accel for sample in samples]),
            mag=np.array([sample.mag or _NO_FIELD for sample in samples]) if has_mag else None,
        )
        last = samples[-1]
        self._show(readings, np.array(last.wxyz), np.reshape(last.covariance, (3, 3)), last.status)

    def _stamp(self, sample: Sample) -> int:
        if sample.run != self._run:
            self._run, self._origin_ns = sample.run, self._stamp_ns + _RESTART_NS - sample.time_ns
            if (guide := self.guide) and guide.has_readings:
                guide.warning = "The board was away for a moment. If this is another board, start again."
        self._stamp_ns = self._origin_ns + sample.time_ns
        return self._stamp_ns

    def _check_chips(self, imu: str, mag: str) -> None:
        """One sensor's readings must not calibrate another. A magnetometer may drop out and come back."""
        known_imu, known_mag = self._chips or (imu, mag)
        if imu != known_imu or (mag and known_mag and mag != known_mag):
            self.cancel()
            self._calibration, known_mag = None, ""
            self._faults = Faults(self._decoder)
        self._chips = imu, mag or known_mag

    def _store(self, values: Values) -> str:
        if self.trouble:  # whatever is on the port now has not shown that it is the board that was measured
            raise InputError(self.trouble)
        with open_repl(self.name) as repl:
            try:
                repl.run("import json\nfrom attitude_ros import settings")
                known = repl.evaluate("list(settings.CALIBRATION_SIZES)")
                parts = {name: value.ravel().tolist() for name, value in values.items() if name in known}
                repl.run(
                    "parts = settings.stored().get('calibration') or {}\n"
                    f"parts.update(json.loads({json.dumps(parts)!r}))\n"
                    "settings.update(calibration=parts)"
                )
                stored = repl.evaluate("settings.load()['calibration']")
            except BoardError as error:
                raise InputError(f"It says: {error}") from error
        self._calibration = Calibration(
            **{name: np.reshape(flat, (3, 3) if len(flat) > 3 else 3) for name, flat in stored.items()}
        )
        self.findings = []
        done = f"The board has the new calibration of its {named(parts)}, and keeps it without power."
        if len(parts) < len(values):
            done += (
                " Its firmware is too old for the gyro's scale: run `attitude flash`, and calibrate again."
            )
        return done
