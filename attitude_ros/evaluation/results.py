"""What is measured of a recording, and the verdict on it. Angles here are in degrees, as users set limits."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..estimation.findings import Finding
from ..samples import FloatArray


class Figure(NamedTuple):
    key: str  # in JSON and in a baseline, so it never changes
    label: str
    unit: str
    flag: str  # that sets its limit
    margin: float  # by which it may be worse than a baseline's, beside the tolerance
    curve: str = ""  # the error in time that it sums up
    sign: float = 1.0  # -1 where more is better

    def show(self, value: float) -> str:
        number = f"{value:.2e}" if "√" in self.unit else f"{value:.{1 if self.unit == ' Hz' else 2}f}"
        return number + self.unit


FIGURES = (
    Figure("tilt_rms_deg", "tilt RMS", "°", "--max-tilt", 0.1, "tilt"),
    Figure("tilt_max_deg", "tilt peak", "°", "--max-tilt-peak", 0.5, "tilt"),
    Figure("heading_rms_deg", "heading RMS", "°", "--max-heading", 0.5, "heading"),
    Figure("heading_max_deg", "heading peak", "°", "--max-heading-peak", 1.0, "heading"),
    Figure("drift_deg_per_min", "drift", "°/min", "--max-drift", 0.5, "heading"),
    Figure("rate_hz", "rate", " Hz", "--min-rate", 0.0, sign=-1.0),
    # A few seconds of rest give a density to about a third, so these are those of a quiet MEMS chip.
    Figure("gyro_noise", "gyro noise", " rad/s/√Hz", "--max-gyro-noise", 5e-5),
    Figure("accel_noise", "accel noise", " m/s²/√Hz", "--max-accel-noise", 1e-3),
)
ERRORS = tuple(figure for figure in FIGURES if figure.curve)
# A curve has a point for each second, or for each thousandth of a longer recording.
MOST_BINS = 1000
NOT_JUDGED = "not judged"


@dataclass(frozen=True)
class Alignment:
    delay_s: float
    mount_rpy_deg: list[float]
    heading_offset_deg: float
    origin: dict[str, str]  # as in Comparison, or "from the baseline"


@dataclass(frozen=True)
class Curves:
    """The largest errors in each bin of time. NaN where nothing was compared."""

    step: float  # s
    tilt: FloatArray
    heading: FloatArray

    @property
    def t(self) -> FloatArray:
        """When each bin starts, s."""
        return np.asarray(self.step * np.arange(len(self.tilt)))

    def on_bins_of(self, other: Curves, name: str) -> FloatArray:
        """Our curve of this name, bin for bin with another's."""
        bins = ((other.t + other.step / 2.0) // self.step).astype(int)
        return np.asarray(np.append(getattr(self, name), np.nan)[np.minimum(bins, len(self.tilt))])


@dataclass(frozen=True)
class Measured:
    """All that a baseline keeps of a recording."""

    first_stamp_ns: int
    scope: str  # the reference and the span. Figures of different scopes cannot be compared.
    figures: dict[str, float]  # by key; one that the recording does not show is absent
    findings: dict[str, int]  # the count of each code
    alignment: Alignment | None = None
    curves: Curves | None = None
    attitudes: FloatArray | None = None  # (N, 5): s and wxyz. They stand in where there is no reference.
    # The settings that turn the robot's outputs and that no error shows. A baseline of format 1 has none.
    frames: dict[str, str] = field(default_factory=dict)
    path: str = ""  # absolute; it tells two recordings of one name apart


class Contender(NamedTuple):
    """A filter's errors against the reference, in the table that sets ours beside others."""

    figures: dict[str, float]
    curves: Curves


@dataclass(frozen=True)
class Failure:
    check: str  # a figure's key, a curve's name, "finding" or "baseline"
    message: str
    time_s: float | None = None  # from the first sample, where the check has a time


@dataclass
class Result:
    name: str
    path: str
    error: str = ""  # why it could not be tested
    skipped: str = ""  # why it was left out
    samples: int = 0
    seconds: float = 0.0
    start: float = 0.0  # s from the recording's first sample to the first that was tested
    reference: str = ""
    compared: float = 0.0  # the share of the time at which there was a reference
    measured: Measured | None = None
    before: Measured | None = None  # the baseline's
    findings: list[Finding] = field(default_factory=list)
    first_seen: dict[str, float] = field(default_factory=dict)  # s, for the findings whose time is known
    notes: list[str] = field(default_factory=list)
    failures: list[Failure] = field(default_factory=list)
    judged: bool = False  # it was held to a limit or a baseline
    contenders: dict[str, Contender] = field(default_factory=dict)  # by name, ours first

    @property
    def status(self) -> str:
        return (
            "error" if self.error else "skipped" if self.skipped else "failed" if self.failures else "passed"
        )

    @property
    def outcome(self) -> str:
        """The status, for a reader. What fails nothing because nothing was asked of it has not passed."""
        return NOT_JUDGED if self.status == "passed" and not self.judged else self.status

    @property
    def figures(self) -> dict[str, float]:
        return self.measured.figures if self.measured else {}


def ranked(results: list[Result], limits: dict[str, float]) -> list[Result]:
    """The worst first: by verdict, then by the figure that is furthest towards its limit or its baseline."""

    def badness(result: Result) -> tuple[int, float]:
        now, before = result.figures, result.before.figures if result.before else {}
        shares = []
        for figure in (each for each in FIGURES if each.key in now):
            value = max(abs(now[figure.key]), 1e-12)
            if figure.key in limits:
                shares.append((value / max(limits[figure.key], 1e-12)) ** figure.sign)
            if figure.key in before and figure.curve:
                shares.append(value / (abs(before[figure.key]) + figure.margin))
        overall = float(np.hypot(now.get("tilt_rms_deg", 0.0), now.get("heading_rms_deg", 0.0)))
        return ("skipped", "passed", "failed", "error").index(result.status), max(shares, default=overall)

    return sorted(results, key=badness, reverse=True)
