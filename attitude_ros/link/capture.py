"""Records a board's samples, with the board's own estimate."""

import threading
import time
from collections.abc import Iterator, Sequence

import numpy as np

from ..errors import InputError
from ..estimation.stream import Estimate
from ..samples import NANOSECOND, Samples
from .connection import Connection
from .decoder import Decoder, Sample, Sensor
from .faults import Faults

# A board boots in a second or two, and repeats what is wrong with it every second.
PATIENCE = 10.0  # s
_CHUNK_ROWS = 200
# The longest that a sample waits to be written, which is all that a crash can lose.
_CHUNK_SECONDS = 0.4
_NO_FIELD = (np.nan, np.nan, np.nan)


class Capture:
    """Stamps keep the board's own steps, from the host's time at the first sample, so a replay agrees."""

    def __init__(self, connection: Connection, decoder: Decoder) -> None:
        self.count = 0
        self.sensor: Sensor | None = None
        self.faults = Faults(decoder)
        self.failure: InputError | None = None  # what ended it early
        self._connection = connection
        self._decoder = decoder
        self._run: int | None = None
        self._origin_ns = self._stamp_ns = 0

    def chunks(self, limit: int | None, stop: threading.Event) -> Iterator[tuple[Samples, Estimate]]:
        """Until `limit` samples, `stop` or a failure. What came before a failure is still given."""
        rows: list[tuple[int, Sample]] = []
        due = 0.0
        try:
            for sample in self._samples(stop):
                if sample:
                    due = due if rows else time.monotonic() + _CHUNK_SECONDS
                    rows.append((self._stamp(sample), sample))
                    self.faults.add(sample)
                    self.sensor = self._decoder.sensor or self.sensor
                    self.count += 1
                if self.count == limit:
                    break
                if len(rows) == _CHUNK_ROWS or (rows and time.monotonic() >= due):
                    yield self._chunk(rows)
                    rows = []
        except InputError as error:
            self.failure = error
        if rows:
            yield self._chunk(rows)

    def _samples(self, stop: threading.Event) -> Iterator[Sample | None]:
        """None marks a wait in which none came."""
        heard = time.monotonic()
        while not stop.is_set():
            frames = self._connection.frames
            samples = self._connection.read()
            yield from samples
            if not samples:
                yield None
            if samples or (self._connection.frames > frames and not self._decoder.complaint):
                heard = time.monotonic()
            elif time.monotonic() - heard > PATIENCE:
                raise InputError(self._connection.explain_silence())

    def _stamp(self, sample: Sample) -> int:
        if sample.run != self._run:
            self._run = sample.run
            self._origin_ns = max(time.time_ns(), self._stamp_ns + 1) - sample.time_ns
        self._stamp_ns = self._origin_ns + sample.time_ns
        return self._stamp_ns

    def _chunk(self, rows: Sequence[tuple[int, Sample]]) -> tuple[Samples, Estimate]:
        stamps_ns = np.array([stamp for stamp, _ in rows], np.int64)
        samples = [sample for _, sample in rows]
        has_mag = any(sample.mag for sample in samples)
        return Samples(
            stamps_ns,
            gyro=np.array([sample.gyro for sample in samples]),
            accel=np.array([sample.accel for sample in samples]),
            mag=np.array([sample.mag or _NO_FIELD for sample in samples]) if has_mag else None,
        ), Estimate(
            stamps_ns.astype(np.float64) * NANOSECOND,
            wxyz=np.array([sample.wxyz for sample in samples]),
            covariance=np.array([sample.covariance for sample in samples]).reshape(-1, 3, 3),
            gyro_bias=np.tile(self._decoder.health.gyro_bias, (len(samples), 1)),
            status=np.array([sample.status for sample in samples]),
            findings=[],
        )
