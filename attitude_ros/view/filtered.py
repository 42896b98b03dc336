"""A topic or a recording, through the filter on this computer."""

from __future__ import annotations

import os
import threading
import time
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..calibration.file import Calibration
from ..calibration.parts import corrections
from ..diagnosis.cures import diagnose
from ..errors import InputError
from ..estimation.findings import Diagnosis, Request
from ..estimation.findings.causes import root_causes
from ..estimation.settings import Settings
from ..estimation.stream import Stream
from ..estimation.timeline import Timeline
from ..evaluation.parameters import Robot
from ..recordings.base import Recording
from ..report.summary import Frame
from ..samples import Samples
from .coverage import rests_in_degrees
from .guide import IN_DEGREES
from .saving import CalibrationFile, Fitted
from .source import RETRY, Say, Source

FRAME = 0.03  # s between two pictures, which the eye takes for smooth
_RECENT = 4.0  # s of samples in which rest is looked for


class Setup(NamedTuple):
    """What the command line says of how to filter."""

    robot: Robot
    request: Request
    output: str | None  # the calibration file to write


class _Filtered(Source):
    _stream: Stream
    _in_degrees: bool

    def __init__(self, recording: Recording, first_stamp_ns: int, setup: Setup, say: Say) -> None:
        robot, self._request = setup.robot, setup.request
        self._given = robot.settings(recording, first_stamp_ns)
        given = self._given.pop("calibration", None)
        super().__init__(str(recording.path), Settings.checked(**self._given), say)
        self.frame = Frame.of(robot.parameters)
        self._recording = recording
        self._file = CalibrationFile(setup.output)
        saved = self._file.read()
        # Unless it is the file's own, which may be edited meanwhile, the one in use goes into the file too.
        self._carried = None if given == saved else given
        self.calibration = given or saved or Calibration()
        if saved and not given:
            self._request = self._request.changed({"calibration": os.path.abspath(self._file.name)})
        self.calibration_origin = self._request.parameters.get("calibration", f"that of {robot.source}")
        self._restart = threading.Event()
        self._start_filter()

    @property
    def destination(self) -> str:
        return self._file.name

    def save(self, fitted: Fitted) -> str:
        path = os.path.abspath(self._file.name)
        self.calibration, done = self._file.save(fitted, self._carried)
        self.calibration_origin = path
        self._carried = self.calibration if self._file.read() is None else None
        self._request = self._request.changed({"calibration": path})
        biases = [name for name in self._given if name.startswith("mag_bias")]
        if biases and np.array_equal(self.calibration.mag_offset, fitted.parts.get("mag_offset", ())):
            done += f" The file holds the whole offset, so remove {', '.join(biases)} from the parameters."
            self._given = {name: value for name, value in self._given.items() if name not in biases}
        self._restart.set()
        return f"This page now uses the new calibration. {done}"

    @property
    def _filter_settings(self) -> dict[str, Any]:
        return self._given | {"calibration": self.calibration if corrections(self.calibration) else None}

    def _find(self) -> Diagnosis:
        if self._recent and not self._in_degrees:
            self._in_degrees = rests_in_degrees(Samples.concatenate(self._recent), self.settings)
        so_far = self._recording.diagnosis(self._stream.findings)
        return self._completed(replace(so_far, untested=[self.untested], sources=dict(so_far.sources)))

    def _completed(self, diagnosis: Diagnosis) -> Diagnosis:
        """Until the sensor turns, the filter believes a gyro in deg/s, and blames the magnetometer."""
        findings = diagnosis.findings
        if self._in_degrees and all(each.code != IN_DEGREES.code for each in findings):
            findings = root_causes([*findings, IN_DEGREES])
        return replace(diagnosis, findings=findings, request=self._request)

    def _start_filter(self) -> None:
        self._restart.clear()
        self._recent: deque[Samples] = deque(maxlen=round(_RECENT / FRAME))
        self._in_degrees = False
        self._stream = Stream(**self._filter_settings)
        self.diagnosis = self._find()

    def _filter(self, samples: Samples) -> None:
        self._recent.append(samples)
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
            before, self.detail = self.detail, f"frame {self._recording.frame_id}, with {mag}"
            if not index or self.detail != before:
                self._say(f"{self.name}: {self.detail}.")
            if not index or self._restart.is_set():
                self._start_filter()
            self._filter(samples)


class Playback(_Filtered):
    """Plays at the recording's own pace, from when a page first looks. The guide gets all of it at once."""

    kind = "recording"
    untested = "what needs the whole recording, which is tested at its end"

    def run(self, stop: threading.Event) -> None:
        self.watched.wait()
        while not stop.is_set():
            self.ended = False
            self._start_filter()
            try:
                if (guide := self.guide) and guide.collecting:
                    guide.finish(self._recording.read())
                if self._play(stop):  # some faults show only in the whole
                    self.diagnosis = self._completed(diagnose(self._recording, self._filter_settings))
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
            self.detail = f"at {self._recording.start + seconds:,.1f} s"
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
