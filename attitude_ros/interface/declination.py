"""Magnetic declination at a place and date, from the World Magnetic Model."""

import math
from datetime import date, datetime, timezone

from ..estimation.findings import Finding
from ..optional import require
from ..samples import NANOSECOND

_DATED = (1_262_304_000, 4_102_444_800)  # s: from the oldest model, of 2010, to 2100


def day_of(stamp_ns: int) -> date:
    """A stamp's date; or today's, for one that counts from a boot or a simulation's start."""
    seconds = stamp_ns * NANOSECOND
    dated = _DATED[0] <= seconds < _DATED[1]
    return datetime.fromtimestamp(seconds, timezone.utc).date() if dated else date.today()


def declination_at(latitude: float, longitude: float, day: date) -> tuple[float, Finding | None]:
    """The declination at sea level (rad, east-positive), and any reason to doubt it. Takes degrees."""
    pygeomag = require("pygeomag")
    try:
        model = pygeomag.GeoMag(base_year=day.year)
        first, last = model.life_span
    except ValueError:
        model = pygeomag.GeoMag()
        first, last = model.life_span
    year = pygeomag.calculate_decimal_year(day)
    # Before every model there is only an unset clock. After the newest, its trend is the best guess.
    field = model.calculate(latitude, longitude, 0.0, max(year, first), allow_date_outside_lifespan=True)
    doubt = None
    if year > last:
        doubt = (
            f"The World Magnetic Model {model.model} is out of date on {day}: it ended in {last:.0f}. "
            "Its trend is carried on. Run `python3 -m pip install -U pygeomag`, or set declination."
        )
    elif year < first:
        doubt = f"The date is {day}, so {first:.0f} is assumed. Set the clock, or set declination."
    elif field.in_blackout_zone:
        doubt = "So near a magnetic pole the field shows no north. Set use_mag:=false, or use imu/heading."
    return math.radians(field.d), Finding("declination", doubt) if doubt else None
