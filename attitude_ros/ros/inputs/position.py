"""Chooses the declination: the parameter if it is set, else that of imu/fix or of a given position."""

import math
from collections.abc import Mapping
from datetime import date, datetime, timezone
from typing import Any

from sensor_msgs.msg import NavSatFix

from ...errors import InputError
from ...estimation.declination import declination_at
from ...estimation.findings import Finding
from ..polling import Inlet

# Outside the polar regions, declination changes by under 0.1° in this distance, about 5 km.
_MOVE = 0.05  # deg
# Simulators count time from zero, so an earlier stamp is no date. The oldest model begins here, in 2010.
_FIRST_DATED_STAMP = 1_262_304_000  # s


class Declination:
    def __init__(self, node: Any) -> None:
        self._log = node.get_logger()
        self._fixes = Inlet(node, NavSatFix, "imu/fix")
        self._fix: tuple[float, float] | None = None
        self._fix_day = date.today()
        self._modelled_for: tuple[float, float] | None = None
        self._modelled = 0.0
        self.finding: Finding | None = None

    def poll(self) -> bool:
        """Take the fixes that have come, and say whether the robot is somewhere new."""
        moved = False
        for fix in self._fixes.drain():
            place = fix.latitude, fix.longitude
            # Some drivers claim a fix at 0, 0 before they have one.
            usable = fix.status.status >= 0 and abs(place[0]) <= 90 and abs(place[1]) <= 360 and any(place)
            if usable and (self._fix is None or math.dist(place, self._fix) > _MOVE):
                self._fix, moved = place, True
                if fix.header.stamp.sec >= _FIRST_DATED_STAMP:
                    self._fix_day = datetime.fromtimestamp(fix.header.stamp.sec, timezone.utc).date()
        return moved

    def value(self, options: Mapping[str, Any]) -> float:
        """In rad. Whatever stops the model from being used becomes `finding`."""
        given: tuple[float, float] = options["latitude"], options["longitude"]
        place = self._fix or (None if None in given else given)
        if options["declination"] or place is None:
            self._modelled_for = self.finding = None
            if not options["declination"] and any(part is not None for part in given):
                self.finding = Finding(
                    "declination", "Set both latitude and longitude; one alone is not used."
                )
            return float(options["declination"])
        if place != self._modelled_for:
            self._modelled_for = place
            try:
                self._modelled, self.finding = declination_at(*place, self._fix_day)
            except InputError as error:
                self.finding = Finding("declination", f"Yaw is from magnetic north. {error}")
            else:
                degrees = math.degrees(self._modelled)
                self._log.info(f"The declination at {place[0]:.2f}°, {place[1]:.2f}° is {degrees:+.2f}°.")
        return self._modelled
