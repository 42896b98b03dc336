"""A topic or a recording, through the filter on this computer."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from ..diagnosis.cures import diagnose
from ..errors import InputError
from ..estimation.findings import Finding
from ..estimation.settings import Settings
from ..estimation.stream import Stream
from ..estimation.timeline import Timeline
from ..recordings.base import Recording
from ..samples import FloatArray, Samples
from .saving import CalibrationFile, named
from .source import RETRY, Say, Source

FRAME = 0.03  # s between two pictures, which the eye takes for smooth

# A cure as the flags of the user's command.
Flags = Callable[[Mapping[str, Any]], str]


class _Filtered(Source):
    def __init__(
        self, recording: Recording, settings: Mapping[str, Any], output: str | None, flags: Flags, say: Say
    ) -> None:
        self._given = {**recording.settings, **settings}
        self._stream = Stream(**self._given)
        super().__init__(str(recording.path), Settings.checked(**self._given | {"calibration": None}), say)
        self._recording = recording
        self._file = CalibrationFile(output, self._stream.settings.calibration)
        self._flags = flags
        self._restart = threading.Event()

    @property
    def destination(self) -> str:
        return self._file.name

    def save(self, values: Mapping[str, FloatArray]) -> str:
        self._given["calibration"], done = self._file.save(values)
        self._restart.set()
        return f"This page now uses the new calibration of the {named(values)}. {done}"

    def note(self, finding: Finding) -> str:
        return super().note(finding) or (f"Here, add: `{self._flags(finding.cure)}`" if finding.cure else "")

    def _find(self) -> list[Finding]:
        return self._recording.with_findings(self._stream.findings)

    def _start_filter(self) -> None:
        self._restart.clear()
        self._stream, self.findings = Stream(**self._given), []

    def _filter(self, samples: Samples) -> None:
        wxyz, covariance, _, status = self._stream.run_engine(self._stream.rows(samples))
        self._show(samples, wxyz[-1], covariance[-1], int(status[-1]))


class Topic(_Filtered):
    """Each pass over the recording listens anew, until the topic falls silent."""

    kind = "topic"

    def run(self, stop: threading.Event) -> None:
        while not stop.is_set():
            try:
                self._listen()
                if not stop.is_set():
                    self._complain(f"{self.name} has fallen silent. Check that its driver still runs.")
            except InputError as error:
                self._complain(str(error))
            stop.wait(RETRY)

    def _listen(self) -> None:
        for index, samples in enumerate(self._recording.chunks()):
            mag = self._recording.sources.get("mag", "no magnetometer")
            self.detail = f"frame {self._recording.frame_id}, with {mag}"
            if not index:
                self._say(f"{self.name}: {self.detail}.")
            if not index or self._restart.is_set():
                self._start_filter()
            self._filter(samples)


class Playback(_Filtered):
    """Plays at the recording's own pace, from when a page first looks. The guide gets all of it at once."""

    kind = "recording"

    def run(self, stop: threading.Event) -> None:
        self.watched.wait()
        while not stop.is_set():
            self.ended = False
            self._start_filter()
            try:
                if (guide := self.guide) and guide.collecting:
                    guide.finish(self._recording.read())
                if self._play(stop):  # some faults show only in the whole
                    self.findings = diagnose(self._recording, self._given).findings
            except InputError as error:
                self._complain(str(error))
            self.ended = not self._restart.is_set()
            while not stop.is_set() and not self._restart.wait(RETRY):
                pass

    def calibrate(self) -> None:
        super().calibrate()
        self.replay()

    def replay(self) -> None:
        self._restart.set()

    def _collect(self, samples: Samples) -> None:
        """Playing adds nothing to the guide."""

    def _play(self, stop: threading.Event) -> bool:
        """Whether it got to the end."""
        start = time.monotonic()
        for seconds, samples in self._frames():
            if self._restart.wait(max(start + seconds - time.monotonic(), 0.0)) or stop.is_set():
                return False
            self.detail = f"at {seconds:,.1f} s"
            self._filter(samples)
        return True

    def _frames(self) -> Iterator[tuple[float, Samples]]:
        """The samples of each picture, with the last one's time from the start."""
        timeline = None
        for chunk in self._recording.chunks():
            timeline = timeline or Timeline(chunk, self.settings.constant_dt)
            times = timeline.seconds + np.cumsum(timeline.steps(chunk))
            ends = [*(np.flatnonzero(np.diff(times // FRAME)) + 1).tolist(), len(chunk)]
            for first, end in zip([0, *ends], ends, strict=False):
                yield float(times[end - 1]), chunk[first:end]
