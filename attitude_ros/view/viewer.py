"""What the page is told, and what it may ask for."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import geometry
from ..core import status
from ..errors import InputError
from ..estimation.findings import CODES
from ..report.panels import BANDS
from ..report.signals import MAX_SIGMA, angle_sigma
from .filtered import Playback
from .source import Pose, Say, Source

# A picture older than this is greyed out, so that it is never taken for a sensor at rest.
STALE = 1.5  # s
_HOLDS_HEADING = status.MAG_USED | status.HEADING_USED | status.VELOCITY_USED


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
            "save": self._save,
        }
        if isinstance(source, Playback):
            self.actions["replay"] = source.replay

    def state(self) -> dict[str, Any]:
        source = self._source
        source.watched.set()
        pose, guide = source.pose, source.guide
        fresh = pose is not None and time.monotonic() - pose.shown_at < STALE
        return {
            "kind": source.kind,
            "name": source.name,
            "detail": source.detail,
            "trouble": source.trouble,
            "link": "ended" if source.ended else "live" if fresh and not source.trouble else "waiting",
            "pose": pose and _pose(pose),
            "findings": [
                {
                    "code": finding.code,
                    "title": CODES.get(finding.code, ""),
                    "message": finding.message,
                    "note": source.note(finding),
                }
                for finding in source.findings
            ],
            "destination": source.destination,
            "saving": self._saving,
            "message": self._message,
            "guide": guide and guide.state(),
        }

    def _change_guide(self, change: Callable[[], None]) -> None:
        with self._acting:
            self._saving = self._message = ""
            change()

    def _save(self) -> None:
        with self._acting:
            if self._saving == "done":
                return
            guide = self._source.guide
            self._saving, self._message = "under way", ""
            try:
                if guide is None or not (values := guide.values):
                    raise InputError("The readings support no fit yet, so nothing was saved.")
                self._message = self._source.save(values)
                guide.close()
                self._saving = "done"
            except InputError as error:
                self._saving, self._message = "failed", str(error)
            self._say(self._message)


def _pose(pose: Pose) -> dict[str, Any]:
    angles = geometry.euler_from_quat(pose.wxyz[None], "sxyz")
    return {
        "wxyz": pose.wxyz.tolist(),
        "angles": np.degrees(angles[0]).tolist(),
        "sigmas": np.nan_to_num(angle_sigma(angles, pose.covariance[None])[0], nan=MAX_SIGMA).tolist(),
        "bands": [(band.label, band.colour) for band in BANDS if pose.status & band.mask],
        "yaw_is_held": bool(pose.status & _HOLDS_HEADING),
    }
