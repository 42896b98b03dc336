"""The filter for C and C++ programs: the translated core, a C++ header, and the files of each build system.

Only the standard library is used, as setup.py runs this too.
"""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Literal

from ..native.translator import translate
from ..native.translator.files import SOURCE_NAME

HERE = Path(__file__).resolve().parent
CPP_HEADER = "attitude_filter.hpp"
# For each layout, the folder of the filter's own files. Its other files are in the folder of its name here.
LAYOUTS = {"files": "", "cmake": "", "arduino": "src/"}


def filter_files(
    real: Literal["double", "float"], calibration: Mapping[str, Sequence[float]] | None = None
) -> dict[str, str]:
    """The source and its two headers. `calibration` has flat lists with names such as "gyro_offset"."""
    files = translate(real).files() | {CPP_HEADER: (HERE / CPP_HEADER).read_text(encoding="utf-8")}
    if calibration:
        files[SOURCE_NAME] = _calibrated(files[SOURCE_NAME], calibration)
    return files


def project_files(layout: str) -> dict[str, str]:
    """The build files and the example that go with a layout, by their paths."""
    folder = HERE / layout
    paths = sorted(path for path in folder.rglob("[!.]*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_text(encoding="utf-8") for path in paths}


def _calibrated(source: str, calibration: Mapping[str, Sequence[float]]) -> str:
    """The source, with an `attitude_tracker_init` that ends by applying the calibration."""
    lines = ["// From `attitude export-c --calibration`, for readings in rad/s, m/s² and tesla."]
    for part, numbers in calibration.items():
        field = f"self->intake.{part.replace('_', '.')}"
        lines += [f"{field}[{index}] = (attitude_real){number!r};" for index, number in enumerate(numbers)]
    lines.append("attitude_tracker_reset(self);")
    end = re.search(r"void attitude_tracker_init\(.*?\n(?=\})", source, re.DOTALL)
    assert end, "the core's Tracker has a constructor"
    return source[: end.end()] + "".join(f"    {line}\n" for line in lines) + source[end.end() :]
