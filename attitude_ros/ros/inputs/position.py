"""Chooses the declination: the parameter if it is set, else that of imu/fix or of a given position."""

import math
from collections.abc import Mapping
from typing import Any

from ...errors import InputError
from ...estimation.findings import Finding
from ...interface.declination import day_of, declination_at
from ...interface.fixes import Fix

# Outside the polar regions, declination changes by under 0.1° in this distance, about 5 km.
_MOVE = 0.05  # deg


class Declination:
    def __init__(self, log: Any) -> None:
        self._log = log
        self._fix: tuple[float, float] | None = None
        self._fix_stamp_ns = 0
        self._modelled_for: tuple[float, float] | None = None
        self._modelled = 0.0
        self.finding: Finding | None = None

    def follow(self, fix: Fix | None) -> bool:
        """Take the latest fix, and say whether the robot is somewhere new."""
        if fix is None or (self._fix and math.dist((fix.latitude, fix.longitude), self._fix) <= _MOVE):
            return False
        self._fix, self._fix_stamp_ns = (fix.latitude, fix.longitude), fix.stamp_ns
        return True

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
                self._modelled, self.finding = declination_at(*place, day_of(self._fix_stamp_ns))
            except InputError as error:
                self.finding = Finding("declination", f"Yaw is from magnetic north. {error}")
            else:
                degrees = math.degrees(self._modelled)
                self._log.info(f"The declination at {place[0]:.2f}°, {place[1]:.2f}° is {degrees:+.2f}°.")
        return self._modelled
