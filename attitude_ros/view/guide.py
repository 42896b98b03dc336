"""One calibration: gathers readings, and fits them again and again while they come."""

from __future__ import annotations

import threading
import time
from collections import deque
from typing import Any

import numpy as np

from ..calibration.inertial import ENOUGH_STILL_SECONDS
from ..calibration.stillness import is_usable
from ..calibration.support import CELLS_PER_FACE, Fit, cells
from ..estimation.calibration import fit_sensors
from ..estimation.findings import Finding
from ..estimation.settings import Settings
from ..samples import FloatArray, Samples
from .coverage import Coverage, coverage_of
from .saving import Fitted

# Ten minutes at 500 Hz. A guide that was left open must not fill the memory, nor slow the fits without end.
MAX_ROWS = 300_000
# The least rest between fits. After a longer fit the rest is as long, which leaves time to read the sensor.
FIT_PAUSE = 0.5  # s
IN_DEGREES = Finding(
    "gyro_unit",
    "The sensor lies still while the gyro reads turns, so the gyro is probably in deg/s.",
    cure={"gyro_unit": "deg/s"},
)
_START_AGAIN = f"{IN_DEGREES.seen} Start the command again with `--gyro-unit deg/s`."


class Guide:
    """Fits in a thread of its own, so that no sample is lost meanwhile."""

    def __init__(self, settings: Settings) -> None:
        self.collecting = True
        self.warning = ""
        self._settings = settings
        self._rows = 0
        self._waiting: deque[Samples] = deque()
        self._latest: dict[str, FloatArray] = {}  # the newest usable reading of each sensor
        self._result: tuple[dict[str, Fit], Coverage] = {}, Coverage()
        self._closed = threading.Event()
        self._fitter = threading.Thread(target=self._keep_fitting, daemon=True)
        self._fitter.start()

    @property
    def has_readings(self) -> bool:
        return self.collecting and self._rows > 0

    @property
    def fitted(self) -> Fitted:
        """What the readings support so far."""
        fits = self._result[0].values()
        parts = {name: value for fit in fits for name, value in fit.values.items()}
        return Fitted(parts, spares_mag=any(fit.values and fit.level_only for fit in fits))

    def add(self, samples: Samples) -> None:
        if not self.collecting:
            return
        self._waiting.append(samples)
        self._rows += len(samples)
        for sensor, readings in (("accel", samples.accel), ("mag", samples.mag)):
            if readings is not None and len(usable := readings[is_usable(readings)]):
                self._latest[sensor] = usable[-1:]
        if self._rows >= MAX_ROWS:
            self.collecting = False
            self.warning = f"It has stopped at {MAX_ROWS:,} samples. Save what is done, or start again."

    def finish(self, samples: Samples) -> None:
        """Take the last readings, however many."""
        self._waiting.append(samples)
        self.collecting = False

    def close(self) -> None:
        self.collecting = False
        self._closed.set()

    def state(self) -> dict[str, Any]:
        busy = self._fitter.is_alive() and not self._closed.is_set()  # read first: the result is then final
        fits, coverage = self._result
        steps = {name: _step(fit) for name, fit in fits.items()}
        # The gyro's fit is complete only with its scale, which comes from the turns of the next step.
        if "gyro" in fits and fits["gyro"].values and coverage.still_seconds >= ENOUGH_STILL_SECONDS:
            steps["gyro"]["outcome"] = "done"
        latest = dict(self._latest) if self.collecting else {}
        side = cell = None
        if "accel" in latest:
            side = int(cells(latest["accel"])[0]) // CELLS_PER_FACE
        if "mag" in latest and coverage.sphere:
            cell = int(cells(coverage.sphere.unit(latest["mag"]))[0])
        return {
            "busy": busy,
            "warning": _START_AGAIN if coverage.in_degrees else self.warning,
            "steps": steps,
            "still": min(coverage.still_seconds / ENOUGH_STILL_SECONDS, 1.0),
            "sides": coverage.sides,
            "side_now": side,
            "cells": coverage.field_cells,
            "cell_now": cell,
        }

    def _keep_fitting(self) -> None:
        held: list[Samples] = []
        pause = FIT_PAUSE
        while (self.collecting or self._waiting) and not self._closed.wait(pause):
            if not self._waiting:
                continue
            started = time.monotonic()
            held = [Samples.concatenate(held + [self._waiting.popleft() for _ in range(len(self._waiting))])]
            fits = fit_sensors(held[0], self._settings)
            if held[0].mag is None or np.isnan(held[0].mag).all():
                del fits["mag"]
            coverage = coverage_of(held[0], self._settings)
            if coverage.in_degrees:  # each fit would blame something else
                fits = dict.fromkeys(fits, Fit(""))
            result = fits, coverage
            if not self._closed.is_set():  # what was saved stays on the page
                self._result = result
            pause = max(FIT_PAUSE, time.monotonic() - started)


def _step(fit: Fit) -> dict[str, Any]:
    outcome = "missing" if not fit.values else "done" if fit.complete else "usable"
    lines = [line for line in fit.lines if not line.startswith("directions covered")]  # the page draws those
    level_turn = fit.progress.partition(";")[0] if fit.level_only else ""
    return {"outcome": outcome, "lines": lines, "level_turn": level_turn}
