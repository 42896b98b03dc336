"""What the lines above a table's header say of its rate and its sensors' scales."""

import re

from .columns import UNITS, unit_key

_NUMBER = r"(\d+(?:\.\d+)?(?:e-?\d+)?)"
_GAP = r"[\s:=,;\"]*"
_SAMPLING = r"(?:sampl(?:e|ing)|update|output|data|log(?:ging)?|imu)[ _]?"
_RATE = re.compile(
    rf"(?:{_SAMPLING}(?:data[ _]?)?(?:rate|freq\w*)|(?:^|[#/%,;])\W*(?:rate|freq\w*|fs|odr)|sampled at)"
    rf"(?:[ _]?[(\[]?hz[)\]]?)?{_GAP}{_NUMBER} ?(k?hz|sps|(?=\W*$))",
    re.MULTILINE,
)
_PERIOD = re.compile(rf"(?:{_SAMPLING}(?:period|interval|time)|\bdt){_GAP}{_NUMBER} ?(s|ms|us)\b")
_PERIOD_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6}
# An IMU's rate lies here. A serial port's "data rate" does not.
_RATES = (1.0, 9000.0)  # Hz
_SENSOR = re.compile(r"\b(gyr|acc|mag|temp)")
_UNIT = r"\(?([^\s,;()\[\]]+)\)?"
_COUNT = r"(?:lsbs?|counts?|digits?)"
_PER = r" ?(?:/|per) ?"
# Each catches a number and a unit, and gives the power of the number.
_SCALES = (
    (re.compile(rf"{_NUMBER} ?{_COUNT}{_PER}{_UNIT}"), -1),
    (re.compile(rf"{_NUMBER} ?{_UNIT}{_PER}{_COUNT}"), 1),
    (re.compile(rf"(?:\bin |units?{_GAP}|^\w* ?[(\[]|^\w* ?[:=] ?)(){_UNIT}"), 0),
)


def stated_rate(text: str) -> float | None:
    """In Hz, if the text names exactly one."""
    text = text.lower().replace("µ", "u")
    rates = {float(number) * (1000 if unit == "khz" else 1) for number, unit in _RATE.findall(text)}
    rates |= {1 / (float(step) * _PERIOD_UNITS[unit]) for step, unit in _PERIOD.findall(text) if float(step)}
    rates = {round(rate, 6) for rate in rates if _RATES[0] <= rate <= _RATES[1]}
    return rates.pop() if len(rates) == 1 else None


def stated_scales(text: str) -> dict[str, tuple[float, str]]:
    """For the gyro and the accelerometer, what a 1 in the table is in SI, and the words that say so."""
    found: dict[str, tuple[float, str]] = {}
    for line in text.lower().splitlines():
        starts = list(_SENSOR.finditer(line))
        for start, end in zip(starts, [*(each.start() for each in starts[1:]), None], strict=False):
            sensor, words = {"gyr": "gyro", "acc": "accel"}.get(start[1]), line[start.start() : end]
            for pattern, power in _SCALES if sensor else ():
                match = pattern.search(words)
                if sensor and match and unit_key(match[2]) in UNITS[sensor] and float(match[1] or 1):
                    size = UNITS[sensor][unit_key(match[2])] * float(match[1] or 1) ** power
                    if power or sensor not in found:
                        found[sensor] = size, words.strip(" ,;")[:60]
                    break
    return found
