"""The file that carries learnt biases and hard iron across a restart. Version 1 has no iron."""

import json
import os
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from ..core.intake.intake import MAG_LIMIT
from ..errors import InputError
from ..files import atomic_write, check_writable
from .configure import conversion, has_conversion
from .settings import Settings
from .stream import Stream

FORMAT = "attitude_ros biases"
VERSION = 2
# A real file has about a kilobyte. This stops a recording, given by mistake, from being parsed.
MAX_FILE_BYTES = 64 * 1024
# No working sensor is further off than this, so a larger bias was learnt from bad input.
BIAS_LIMITS = {"gyro": 0.5, "accel": 5.0, "mag": MAG_LIMIT}  # rad/s, m/s², the field's own unit
_INERTIAL = ("gyro", "accel")


class OtherSensorError(InputError):
    """The file is sound, but was saved under other settings. It is safe to save over."""


def save_biases(path: str | os.PathLike[str], stream: Stream) -> None:
    """Write the biases that `stream` has learnt. The file is replaced whole or not at all."""
    document: dict[str, Any] = {"format": FORMAT, "version": VERSION}
    for sensor, bias in zip(BIAS_LIMITS, (*stream.biases, stream.hard_iron.tolist()), strict=True):
        if not _is_plausible(sensor, bias):
            raise InputError(f"The {sensor}'s bias is too large to be real, so {path} is left as it was.")
        offset, matrix = conversion(stream.settings, sensor)
        document[sensor] = {"bias": bias, "offset": offset.tolist(), "matrix": matrix.ravel().tolist()}
    lines = ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in document.items())
    with atomic_write(Path(path).expanduser()) as draft:
        draft.write_text(f"{{\n{lines}\n}}\n", encoding="utf-8")


def check_savable(path: str | os.PathLike[str]) -> None:
    """Raise InputError if `save_biases` would fail here. It is tried, since permissions do not tell all."""
    target = Path(path).expanduser()
    check_writable(target)
    try:
        with tempfile.TemporaryFile(dir=target.resolve().parent, buffering=0) as trial:
            trial.write(b"\n")
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Name a file in another folder.") from None


def load_biases(path: str | os.PathLike[str], stream: Stream) -> bool:
    """Start `stream` from saved biases. False if there is no file yet; InputError if it cannot be used.

    Hard iron that was saved under another conversion of the magnetometer is left out, and the rest is used.
    """
    try:
        with Path(path).expanduser().open("rb") as file:
            document = _parse(file.read(MAX_FILE_BYTES + 1))
        iron = _entry(document, "mag") if document["version"] > 1 else None
        stream.restore_biases(*(_bias(document, sensor, stream.settings) for sensor in _INERTIAL))
        if iron and any(iron[0]):
            stream.restore_iron(*iron)
    except FileNotFoundError:
        return False
    except OSError as error:
        raise InputError(f"Bias file {path}: {error.strerror}. Name a file that can be read.") from None
    except InputError as error:
        raise type(error)(f"Bias file {path}: {error}") from None
    return True


def _parse(data: bytes) -> dict[str, Any]:
    try:
        document = json.loads(data) if len(data) <= MAX_FILE_BYTES else None
    except json.JSONDecodeError as error:
        raise InputError(f"it is damaged at line {error.lineno}, or is not JSON. Remove it.") from None
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError("it is damaged, or is not a bias file. Remove it, or name another.")
    version = document.get("version")
    if isinstance(version, int) and version > VERSION:
        raise InputError(f"it is version {version}, but we read up to {VERSION}. Upgrade attitude_ros.")
    if isinstance(version, bool) or version not in range(1, VERSION + 1):
        raise InputError("it has no valid version. Remove it, and the biases will be learnt afresh.")
    return document


def _bias(document: dict[str, Any], sensor: str, settings: Settings) -> list[float]:
    bias, offset, matrix = _entry(document, sensor)
    if not has_conversion(settings, sensor, offset, matrix):
        raise OtherSensorError(
            f"it was saved under another unit, calibration or remap of the {sensor}, "
            "so it is ignored and the biases are learnt afresh."
        )
    return bias


def _entry(document: dict[str, Any], sensor: str) -> tuple[list[float], list[float], list[float]]:
    """A sensor's bias, and the offset and matrix under which it was learnt."""
    bias = _numbers(document, sensor, "bias", 3)
    if not _is_plausible(sensor, bias):
        raise InputError(f"its {sensor} bias is too large to be real. Remove the file.")
    return bias, _numbers(document, sensor, "offset", 3), _numbers(document, sensor, "matrix", 9)


def _numbers(document: dict[str, Any], sensor: str, key: str, count: int) -> list[float]:
    try:
        values = np.array(document[sensor][key], dtype=float)
        if values.shape == (count,) and np.isfinite(values).all():
            return list(values.tolist())
    except (KeyError, TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{sensor}.{key} must be {count} finite numbers. Remove the file.")


def _is_plausible(sensor: str, bias: list[float]) -> bool:
    return all(abs(part) <= BIAS_LIMITS[sensor] for part in bias)
