"""Lines of text out of a file, whatever its encoding and line ends."""

import codecs
import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import IO

from ...errors import InputError
from ..limits import MAX_LINE, MIB

# UTF-32 first, because its little-endian mark starts with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_PEEK = 4096  # bytes that show the encoding
_CONTROL = re.compile("[\x01-\x08\x0e-\x19]")
# Random bytes hold 8 % of these, and the noise at the start of a serial dump far fewer.
_BINARY_SHARE = 0.03
# A card that lost power pads with zeros, DOS ends with ^Z, and joined files keep their byte-order marks.
_INVISIBLE = ("\0", "\x1a", "\ufeff", "\u200b")


@dataclass
class TextFile:
    """A file on disk or in an archive. It can be read any number of times."""

    name: PurePath
    size: int  # bytes
    open: Callable[[], IO[bytes]]
    position: int = 0  # bytes read by the latest pass

    @classmethod
    def at(cls, path: Path, name: PurePath | None = None) -> "TextFile":
        return cls(name or path, path.stat().st_size, lambda: path.open("rb"))

    def lines(self) -> Iterator[str]:
        """Every line, without its end.

        What is not Unicode becomes U+FFFD. Only a header's signs (µ, °, ²) can differ between code pages,
        and the units that have them are known without them.
        """
        try:
            with self.open() as raw:
                encoding = self._encoding(raw.read(_PEEK))
                raw.seek(0)
                text = io.TextIOWrapper(raw, encoding, errors="replace")
                rest = ""
                while block := text.read(MIB):
                    self.position = raw.tell()
                    for character in _INVISIBLE:
                        block = block.replace(character, "")
                    lines = (rest + block).split("\n")
                    if len(lines[0]) > MAX_LINE:
                        raise InputError(
                            f"{self.name} has a line of more than {MAX_LINE:,} characters, which is the "
                            "limit. A table has one sample on each line."
                        )
                    rest = lines.pop()
                    yield from lines
                yield rest
        except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
            raise InputError(f"Cannot read {self.name}: {error}.") from error

    def _encoding(self, start: bytes) -> str:
        for mark, encoding in _MARKS.items():
            if start.startswith(mark):
                return encoding
        # In UTF-16, every other byte of plain text is zero.
        even, odd = start[::2].count(0), start[1::2].count(0)
        if abs(even - odd) > len(start) // 4:
            return "utf-16-le" if odd > even else "utf-16-be"
        if len(_CONTROL.findall(start.decode("latin-1"))) > _BINARY_SHARE * len(start):
            raise InputError(
                f"{self.name} is not text, nor any other kind of recording that we read: a ROS 2 or ROS 1 "
                "bag, a PX4 log, or tables in a folder or a zip. If it is a spreadsheet, save it as CSV."
            )
        return "utf-8"
