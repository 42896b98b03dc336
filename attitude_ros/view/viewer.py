"""What the page is told, and what it may ask for."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import geometry
from ..errors import InputError
from ..estimation.findings import CODES
from ..recordings.differences import HOLDS_HEADING
from ..report import summary
from ..report.panels import BANDS
from ..report.signals import MAX_SIGMA, angle_sigma
from ..report.summary import Frame
from .board import Board
from .filtered import Playback
from .saving import Fitted
from .source import Pose, Say, Source

# A picture older than this is greyed out, so that it is never taken for a sensor at rest.
STALE = 1.5  # s


class Viewer:
    def __init__(self, source: Source, say: Say) -> None:
        self._source = source
        self._say = say
        self._acting = threading.Lock()  # several pages may be open
        self._saving = ""  # or "under way", "done" or "failed"
        self._message = ""
        self.actions: dict[str, Callable[[], None]] = {
            "calibrate": lambda: self._change_guide(source.calibrate),
            "cancel": lambda: self._change_guide(source.cancel),
            "save": lambda: self._save(replace_mag=False),
            "save-all": lambda: self._save(replace_mag=True),
        }
        if isinstance(source, Playback):
            self.actions["replay"] = source.replay
        if isinstance(source, Board):
            self.actions["read"] = lambda: self._read_calibration(source)

    def state(self) -> dict[str, Any]:
        source = self._source
        source.watched.set()
        ended = source.ended  # read first: the diagnosis is then final
        pose, guide, diagnosis = source.pose, source.guide, source.diagnosis
        fresh = pose is not None and time.monotonic() - pose.shown_at < STALE
        return {
            "kind": source.kind,
            "name": source.name,
            "detail": source.detail,
            "trouble": source.trouble,
            "link": "ended" if ended else "live" if fresh and not source.trouble else "waiting",
            "pose": pose and _pose(pose, source.frame),
            "verdict": diagnosis.verdict,
            "outcome": summary.outcome(diagnosis),
            "findings": [
                {
                    "code": finding.code,
                    "title": CODES.get(finding.code, ""),
                    "message": finding.message,
                    "note": source.note(finding),
                }
                for finding in diagnosis.findings
            ],
            "cures": summary.cures(diagnosis, tried=ended),
            "facts": [*diagnosis.sources.items(), *summary.scope(diagnosis)],
            "in_use": source.in_use,
            "in_use_is_known": source.calibration is not None,
            "destination": source.destination,
            "saving": self._saving,
            "message": self._message,
            "guide": guide and guide.state(),
        }

    def _change_guide(self, change: Callable[[], None]) -> None:
        with self._acting:
            self._saving = self._message = ""
            change()

    def _read_calibration(self, board: Board) -> None:
        with self._acting:
            self._saving, self._message = "under way", ""
            try:
                board.read_calibration()
            except InputError as error:
                self._message = str(error)
            self._saving = ""

    def _save(self, replace_mag: bool) -> None:
        with self._acting:
            if self._saving == "done":
                return
            guide = self._source.guide
            self._saving, self._message = "under way", ""
            try:
                if guide is None or not (fitted := guide.fitted).parts:
                    raise InputError("The readings support no fit yet, so nothing was saved.")
                self._message = self._source.save(Fitted(fitted.parts) if replace_mag else fitted)
                guide.close()
                self._saving = "done"
            except InputError as error:
                self._saving, self._message = "failed", str(error)
            self._say(self._message)


def _pose(pose: Pose, frame: Frame) -> dict[str, Any]:
    """The body is drawn as it lies. Its angles are those of the outputs."""
    world = frame.world
    angles = geometry.euler_from_quat([world.attitude(tuple(pose.wxyz))], "sxyz")
    sigmas = angle_sigma(angles, world.covariance(pose.covariance[None]))
    if not pose.status & HOLDS_HEADING:
        yaw = "No compass holds the yaw now, so it may drift."
    else:
        yaw = "Yaw is 0° at east, and 90° at north." if str(frame) == "ENU" else ""
    return {
        "wxyz": pose.wxyz.tolist(),
        "angles": np.degrees(angles[0]).tolist(),
        "sigmas": np.nan_to_num(sigmas[0], nan=MAX_SIGMA).tolist(),
        "bands": [(band.label, band.colour) for band in BANDS if pose.status & band.mask],
        "hint": f"The angles are in {frame}. {yaw}",
    }
