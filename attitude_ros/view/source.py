"""What the page needs of a board, a topic or a recording."""

from __future__ import annotations

import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

from ..calibration.file import Calibration
from ..calibration.parts import corrections, named
from ..estimation.findings import Diagnosis, Finding
from ..estimation.settings import Settings
from ..report.summary import Frame
from ..samples import FloatArray, Samples
from .guide import Guide
from .saving import Fitted

RETRY = 0.5  # s between attempts to reach a source
# Findings are put into words, which costs far more than a sample does.
FINDINGS_PERIOD = 0.5  # s
_CURED_BY_CALIBRATION = ("gyro_bias", "accel_scale", "hard_iron")

Say = Callable[[str], None]


class Pose(NamedTuple):
    """The estimate after the newest sample."""

    wxyz: FloatArray
    covariance: FloatArray  # (3, 3), rad²
    status: int
    shown_at: float  # s, monotonic


class Source(ABC):
    """`run` has one thread. The server's threads call the rest, and read attributes that are set whole."""

    kind: str
    # What the findings so far leave out.
    untested = "all that `attitude check` tests on a recording; units and axes show here only in turns"

    def __init__(self, name: str, settings: Settings, say: Say) -> None:
        self.name = name
        self.settings = settings
        self.detail = ""  # which sensors it has
        self.trouble = ""  # why no samples come, and the cure
        self.ended = False
        self.pose: Pose | None = None
        self.frame = Frame()
        self.diagnosis = Diagnosis()
        self.calibration: Calibration | None = None  # the one in use; None where that is not known
        self.calibration_origin = ""
        self.guide: Guide | None = None
        self.watched = threading.Event()  # set once a page has asked
        self._say = say
        self._found_at = 0.0

    @abstractmethod
    def run(self, stop: threading.Event) -> None:
        """Take samples until `stop`, through every failure that can pass."""

    @property
    @abstractmethod
    def destination(self) -> str:
        """Where `save` puts a calibration."""

    @abstractmethod
    def save(self, fitted: Fitted) -> str:
        """Store these fits, keep the others, and say what was done."""

    @abstractmethod
    def _find(self) -> Diagnosis: ...

    @property
    def in_use(self) -> str:
        """Which calibration corrects the readings."""
        if parts := corrections(self.calibration):
            return f"In use: {self.calibration_origin}, for the {named(parts)}."
        return "No calibration is in use."

    def note(self, finding: Finding) -> str:
        """What the page adds to a finding's message."""
        return "The calibration on this page cures this." if finding.code in _CURED_BY_CALIBRATION else ""

    def calibrate(self) -> None:
        """Start the guide, with no readings."""
        self.cancel()
        self.guide = Guide(self.settings)

    def cancel(self) -> None:
        if self.guide:
            self.guide.close()
        self.guide = None

    def _show(self, samples: Samples, wxyz: FloatArray, covariance: FloatArray, status: int) -> None:
        now = time.monotonic()
        if now - self._found_at >= FINDINGS_PERIOD:
            self.diagnosis, self._found_at = self._find(), now
        self.pose = Pose(wxyz, covariance, status, now)
        self.trouble = ""
        self._collect(samples)

    def _collect(self, samples: Samples) -> None:
        if guide := self.guide:
            guide.add(samples)

    def _complain(self, trouble: str) -> None:
        if trouble != self.trouble:
            self._say(trouble)
        self.trouble = trouble
