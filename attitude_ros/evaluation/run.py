"""One pass of the filter over a recording, kept in bounded memory."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..aids import AIDS, FIELD
from ..core import status
from ..diagnosis.cures import Reviewer
from ..diagnosis.health import HealthMeter
from ..errors import InputError
from ..estimation.configure import conversion
from ..estimation.stream import Stream
from ..estimation.timeline import Timeline
from ..recordings.base import Recording
from ..samples import NANOSECOND, FloatArray
from .comparison import integral
from .parameters import Robot
from .peers import Peers
from .references import Reference, latency_of
from .tracks import Thinned, Track, turned_by

# The columns that are kept of each sample.
_SECONDS, _CLOCK, _ARRIVAL = 0, 1, 2
_OURS, _OWN, _TURNED = slice(3, 7), slice(7, 11), slice(11, 14)
_PEERS = slice(14, None)
# The findings whose time the filter's status shows.
_BITS = {
    "gap": status.GAP,
    "time_jump": status.TIME_JUMP,
    "stamps": status.BAD_STAMP,
    "invalid_sample": status.INVALID_SAMPLE,
    "saturation": status.SATURATED,
    "frozen": status.FROZEN,
    "no_gravity": status.NO_TILT,
    "mag_disturbed": status.MAG_DISTURBED,
    "mag_unusable": status.MAG_UNUSABLE,
    "speed_unusable": status.SPEED_REJECTED,
}


class Run:
    """Its times are seconds from the first sample, which rise whatever the stamps do."""

    def __init__(self, recording: Recording, robot: Robot, with_peers: bool = False) -> None:
        first = next(recording.chunks())
        self.first_stamp_ns = int(first.stamp_ns[0])
        self.settings: Mapping[str, Any] = robot.settings(recording, self.first_stamp_ns)
        stream = Stream(**self.settings)
        recording.reviewer = Reviewer(recording, self.settings)
        meter, timeline = HealthMeter(first, stream.settings), Timeline(first, stream.settings.constant_dt)
        self._by_arrival = Timeline(first).source == "arrival"
        arrived = first.stamp_ns if first.arrival_ns is None else first.arrival_ns
        self.origin_ns = int(arrived[0]) if self._by_arrival else self.first_stamp_ns
        offset, matrix = conversion(stream.settings, "gyro")
        peers = Peers(stream.settings, timeline.period, robot.value("gain")) if with_peers else None
        self._peer_names = peers.names if peers else []
        columns = _PEERS.start + 4 * len(self._peer_names)
        kept, turned = Thinned(columns), np.zeros(3)
        self.north_from = math.inf  # s; when a source of north gave its first reading
        self.first_seen: dict[str, float] = {}  # s, by a finding's code
        for samples in recording.chunks():
            estimate, rows = stream.run(samples), np.full((len(samples), columns), np.nan)
            meter.add(samples, estimate.status)
            before, steps = timeline.seconds, timeline.steps(samples)
            rows[:, _SECONDS] = before + np.cumsum(steps)
            if samples.arrival_ns is not None:
                rows[:, _ARRIVAL] = (samples.arrival_ns - self.origin_ns) * NANOSECOND
            stamps = (samples.stamp_ns - self.origin_ns) * NANOSECOND
            rows[:, _CLOCK] = rows[:, _ARRIVAL] if self._by_arrival else stamps
            rows[:, _OURS] = np.where((estimate.status & status.NO_TILT)[:, None], np.nan, estimate.wxyz)
            if samples.reference is not None:
                rows[:, _OWN] = samples.reference
            with np.errstate(all="ignore"):
                rows[:, _TURNED] = turned + integral((samples.gyro - offset) @ matrix.T, steps)
            turned = rows[-1, _TURNED]
            if peers:
                rows[:, _PEERS] = peers.run(samples, rows[:, _SECONDS])
            kept.add(rows)
            for code, bit in _BITS.items():
                if (flagged := np.flatnonzero(estimate.status & bit)).size:
                    self.first_seen.setdefault(code, float(rows[flagged[0], _SECONDS]))
            for column in (getattr(samples, aid.name) for aid in (FIELD, *AIDS) if aid.shows_north):
                if column is not None and (given := np.nonzero(np.nan_to_num(column))[0]).size:
                    self.north_from = min(self.north_from, float(rows[given[0], _SECONDS]))
        self.findings = recording.with_findings(stream.findings)
        self.health = meter.result()
        self.stride = kept.stride
        self._rows = kept.rows()
        # As the robot publishes it, with its yaw_offset, but in ENU whatever its world frame.
        published = turned_by(robot.enu_yaw_offset, self._rows[:, _OURS])
        self.track = Track(self._rows[:, _SECONDS], published, self._rows[:, _TURNED])
        if len(self.track) < 2:
            causes = "".join(f" {finding}" for finding in self.findings)
            raise InputError(f"{recording.path} gives fewer than two attitudes.{causes}")

    @property
    def is_north_seeking(self) -> bool:
        return self.north_from < math.inf

    @property
    def own(self) -> Track:
        """The recording's own orientation. It may be empty."""
        return Track(self._rows[:, _SECONDS], self._rows[:, _OWN])

    @property
    def peers(self) -> dict[str, Track]:
        columns = self._rows[:, _PEERS].reshape(len(self._rows), -1, 4)
        t = self._rows[:, _SECONDS]
        return {name: Track(t, columns[:, index]) for index, name in enumerate(self._peer_names)}

    def clock_offset(self, reference: Reference) -> float:
        """How far the reference's clock is ahead of the IMU's, if both take as long to reach the recorder."""
        ours = latency_of(self._rows[:, _CLOCK], self._rows[:, _ARRIVAL])
        return 0.0 if ours is None or reference.latency is None else ours - reference.latency

    def on_our_time(self, track: Track, clock_offset: float = 0.0) -> Track:
        """A track that is stamped by the IMU's clock, from `origin_ns`, on our time axis."""
        order = np.argsort(self._rows[:, _CLOCK], kind="stable")
        clock, seconds = self._rows[order, _CLOCK], self._rows[order, _SECONDS]
        stamps: FloatArray = track.t - clock_offset
        nearest = np.searchsorted((clock[1:] + clock[:-1]) / 2.0, stamps)
        return Track(seconds[nearest] + (stamps - clock[nearest]), track.wxyz)
