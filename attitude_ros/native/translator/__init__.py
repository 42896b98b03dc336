"""Translates the core's subset of Python to freestanding C99. README.md describes the subset.

`declarations` reads the modules into the `model`, `statements` and `expressions` translate each function,
with `writes`, and `files` lays out the result, with `hints` and `exponential`. `shrinking` and `narrow` are
for boards. Only the standard library is used, as setup.py runs this too.
"""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Literal, NamedTuple

from .declarations import Program
from .files import HEADER_NAME, SOURCE_NAME, Files
from .model import TranslationError
from .narrow import narrow_arrays
from .shrinking import pack, prune

__all__ = ["CORE", "Translation", "TranslationError", "translate", "translate_small"]

CORE = Path(__file__).resolve().parents[2] / "core"


class Translation(NamedTuple):
    header: str
    source: str

    def files(self) -> dict[str, str]:
        return {HEADER_NAME: self.header, SOURCE_NAME: self.source}

    def write(self, folder: Path) -> None:
        for name, text in self.files().items():
            (folder / name).write_text(text, encoding="utf-8")


def translate(real: Literal["double", "float"] = "double", core: Path | str = CORE) -> Translation:
    """The C for the modules in `core` and in its folders."""
    files = Files(Program(Path(core)), real)
    return Translation(files.header(), files.source())


def translate_small(
    fixed: Mapping[str, float], omitted: Collection[str], core: Path | str = CORE
) -> Translation:
    """The same in single precision, with narrow tables, these fields fixed, and these parts omitted.

    An object must be all zeros before its `init`.
    """
    survey, program = Program(Path(core)), Program(Path(core))
    Files(survey, "float")
    prune(program, fixed, omitted)
    pack(program, narrow_arrays(survey))
    files = Files(program, "float")
    return Translation(files.header(), files.source())
