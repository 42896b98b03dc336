"""Lines of text out of a file, whatever its encoding and line ends."""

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

_PEEK = 4096  # characters that show whether it is text
_CONTROL = re.compile("[\x01-\x08\x0e-\x19]")
# Random bytes hold 8 % of these, and the noise at the start of a serial dump far fewer.
_BINARY_SHARE = 0.03
# A card that lost power pads with zeros, DOS ends with ^Z, and joined files keep their byte-order marks.
# Without its zeros, and the \x03 of a Greek μ, a table in UTF-16 is one in a code page.
_INVISIBLE = ("\0", "\x03", "\x1a", "\ufeff", "\u200b")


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

        What is not UTF-8 becomes U+FFFD. Only a header's signs (µ, °, ²) can differ between code pages,
        and the units that have them are known without them.
        """
        try:
            with self.open() as raw:
                text = io.TextIOWrapper(raw, "utf-8", errors="replace", newline="")
                line_ends = io.IncrementalNewlineDecoder(None, translate=True)
                block = text.read(MIB).lstrip("\0\ufffd")  # a byte-order mark
                self._refuse_binary(block[:_PEEK])
                rest = ""
                while block:
                    self.position = raw.tell()
                    for character in _INVISIBLE:
                        block = block.replace(character, "")
                    lines = (rest + line_ends.decode(block)).split("\n")
                    if len(lines[0]) > MAX_LINE:
                        raise InputError(
                            f"{self.name} has a line of more than {MAX_LINE:,} characters, which is the "
                            "limit. A table has one sample on each line."
                        )
                    rest = lines.pop()
                    yield from lines
                    block = text.read(MIB)
                yield rest
        except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
            raise InputError(f"Cannot read {self.name}: {error}.") from error

    def _refuse_binary(self, start: str) -> None:
        if len(_CONTROL.findall(start)) > _BINARY_SHARE * len(start):
            raise InputError(
                f"{self.name} is not text, nor any other kind of recording that we read: a ROS 2 or ROS 1 "
                "bag, a flight log, or tables in a folder or a zip. If it is a spreadsheet, save it as CSV."
            )
