"""A board on a serial port, with its own estimate."""

from __future__ import annotations

import os
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import replace
from queue import SimpleQueue

import numpy as np

from ..calibration.file import Calibration
from ..calibration.parts import corrections, named
from ..errors import InputError
from ..estimation.findings import Diagnosis, Finding
from ..estimation.settings import Settings
from ..link.board_settings import flat, held_calibration, store
from ..link.connection import Connection
from ..link.decoder import Decoder, Sample
from ..link.faults import Faults
from ..link.port import find_port
from ..link.repl import Repl, open_repl
from ..samples import Samples
from .saving import CalibrationFile, Fitted
from .source import RETRY, Say, Source

# A board boots in a second or two, and describes itself once a second.
SILENCE = 4.0  # s
# Stands for the unknown time that a restart took. No turn is integrated across so long a hole.
_RESTART_NS = 1_000_000_000
_NO_FIELD = (np.nan, np.nan, np.nan)

Errand = Callable[[Repl], str]  # work that needs MicroPython's prompt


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
        self._port, self._baud, self._file = port, baud, file
        self.calibration, self.calibration_origin = (
            calibration,
            "the board's own, which --calibration says it has",
        )
        self._decoder = Decoder()
        self._faults = Faults(self._decoder, calibration)
        self._errands: SimpleQueue[tuple[Errand, Future[str]]] = SimpleQueue()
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
            if not self._errands.empty():
                errand, outcome = self._errands.get()
                try:
                    outcome.set_result(self._run_errand(errand))
                except InputError as error:
                    outcome.set_exception(error)

    @property
    def destination(self) -> str:
        return f"the board and {self._file.name}" if self._file else "the board"

    @property
    def in_use(self) -> str:
        return super().in_use if self.calibration else "The board uses whatever calibration is stored on it."

    def read_calibration(self) -> None:
        """The stream does not carry it, so this restarts the board."""
        self._at_the_prompt(lambda repl: "")

    def save(self, fitted: Fitted) -> str:
        try:
            done = self._at_the_prompt(lambda repl: self._store(repl, fitted))
        except InputError as error:
            copy = f" {self._file.save(fitted, self.calibration)[1]}" if self._file else ""
            raise InputError(f"The board did not take it. {error}{copy}") from error
        # Whatever was fitted has been laid over the board's own by now, or left out.
        return f"{done} {self._file.save(Fitted({}), self.calibration)[1]}" if self._file else done

    def note(self, finding: Finding) -> str:
        note = super().note(finding)
        if note and self.calibration is None:
            note += " A board that has one already corrects it, though it still shows in the raw readings."
        return note

    def _find(self) -> Diagnosis:
        return Diagnosis(list(self._faults.findings()), untested=[self.untested])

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
        """Until there is an errand, which needs the port."""
        self._faults = Faults(self._decoder, self.calibration)
        self._faults.forget()
        heard = time.monotonic()
        while not stop.is_set() and self._errands.empty():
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
            self.calibration, known_mag = None, ""
            self._faults = Faults(self._decoder)
        self._chips = imu, mag or known_mag

    def _at_the_prompt(self, errand: Errand) -> str:
        """Have the thread that holds the port run this, and wait for what it says."""
        outcome: Future[str] = Future()
        self._errands.put((errand, outcome))
        return outcome.result()

    def _run_errand(self, errand: Errand) -> str:
        if self.trouble:  # whatever is on the port now has not shown that it is the board that was measured
            raise InputError(self.trouble)
        with open_repl(self.name) as repl:
            self._learn_calibration(repl)
            return errand(repl)

    def _learn_calibration(self, repl: Repl) -> None:
        self.calibration, self.calibration_origin = held_calibration(repl), "the board's own"

    def _store(self, repl: Repl, fitted: Fitted) -> str:
        in_file = self._file.read() if self._file else None
        wanted, remarks = fitted.over(corrections(in_file) | corrections(self.calibration))
        known = repl.evaluate("list(settings.CALIBRATION_SIZES)")
        parts = {name: value for name, value in wanted.items() if name in known}
        store(repl, {"calibration": flat(parts)}, remarks.append)
        self._learn_calibration(repl)
        self.diagnosis = replace(self.diagnosis, findings=[])
        if len(parts) < len(wanted):
            remarks.append(
                "Its firmware is too old for the gyro's scale: run `attitude flash`, and calibrate again."
            )
        done = f"The board has the new calibration of its {named(parts)}, and keeps it without power."
        return " ".join([done, *remarks])
