"""Excel's .xlsx, through openpyxl. Each sheet becomes a CSV file for the table reader."""

import csv
import datetime
import re
import warnings
import zipfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import IO, Any

from ..errors import InputError
from ..optional import require
from .limits import MAX_FILES, MAX_LINE, MIB, check_unpacked_size

# Numbers that were pasted as text keep their decimal commas. In 1,250 it might group thousands instead.
_COMMA_NUMBER = re.compile(r"\s*[-+]?\d+,\d+([eE][-+]?\d+)?\s*")
_GROUPED = re.compile(r"\s*[-+]?[1-9]\d{0,2},\d{3}\s*")
_ROW_END = re.compile(rb"</(\w+:)?(row|si)>")
_CELL_FILES = re.compile(r"worksheets/.*\.xml$|sharedStrings")


def write_sheets(path: Path, folder: Path, decimal: str | None) -> list[Path]:
    """A file for each sheet that is not empty, named after it."""
    openpyxl, packed = require("openpyxl"), path.stat().st_size
    with zipfile.ZipFile(path) as archive:
        check_unpacked_size(path, packed, sum(member.file_size for member in archive.infolist()))
        for name in filter(_CELL_FILES.search, archive.namelist()):
            with archive.open(name) as member:
                _check_rows(path, member)
    folder.mkdir(parents=True)
    files, written = [], 0
    try:
        with path.open("rb") as stream, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions that it does not know
            for sheet in openpyxl.load_workbook(stream, read_only=True, data_only=True).worksheets[
                :MAX_FILES
            ]:
                sheet.reset_dimensions()  # some programs state a wrong size, which would hide rows
                file = folder / (re.sub(r"[/\\\0]|^\.", "_", sheet.title) + ".csv")
                size = _write(sheet.iter_rows(values_only=True), file, path, written, decimal)
                files += [file] if size else []
                written += size
    except (InputError, OSError):
        raise
    except Exception as error:  # it raises whatever its parsing trips over
        raise InputError(f"{path} is a workbook that cannot be read ({error}). Save it as CSV.") from error
    if not files:
        raise InputError(f"{path} is a workbook whose sheets are all empty. Check that it was saved.")
    return files


def _check_rows(path: Path, xml: IO[bytes]) -> None:
    """openpyxl holds a whole row, or a whole shared string, in many times its size."""
    length = 0
    while piece := xml.read(MIB):
        length = 0 if _ROW_END.search(piece) else length + len(piece)
        if length > MAX_LINE:
            raise _long_row(path)


def _long_row(path: Path) -> InputError:
    return InputError(
        f"{path} has a row of more than {MAX_LINE:,} characters, which is the limit. "
        "A table has one sample in each row."
    )


def _write(rows: Iterable[Sequence[Any]], file: Path, source: Path, before: int, decimal: str | None) -> int:
    """Returns the number of characters. An empty row stays, so that a message's line is the sheet's row."""
    width, size, packed = 0, 0, source.stat().st_size
    with file.open("w", encoding="utf-8", newline="") as stream:
        writer = csv.writer(stream, lineterminator="\n")
        for row in rows:
            # One shared string may stand in every cell, so a row can be far longer than the file.
            if sum(len(value) for value in row if isinstance(value, str)) > MAX_LINE:
                raise _long_row(source)
            cells = [_text(value) for value in row]
            commas = [at for at, cell in enumerate(cells) if "," in cell and _COMMA_NUMBER.fullmatch(cell)]
            if not decimal and not all(_GROUPED.fullmatch(cells[at]) for at in commas):
                decimal = ","
            for at in commas if decimal == "," else ():
                cells[at] = cells[at].replace(",", ".")
            while cells and not cells[-1]:
                cells.pop()
            width = max(width, len(cells))
            if len(cells) > 1:
                size += writer.writerow(cells + [""] * (width - len(cells)))
            else:  # a title, or a whole line of CSV that was pasted into one cell
                size += stream.write("".join(cells) + "\n") - 1
            check_unpacked_size(source, packed, before + size)
    if not size:
        file.unlink()
    return size


def _text(value: Any) -> str:
    if isinstance(value, datetime.datetime | datetime.time):
        return value.isoformat(timespec="milliseconds")
    if isinstance(value, datetime.timedelta):
        return str(value.total_seconds())
    return "" if value is None else " ".join(str(value).splitlines())
