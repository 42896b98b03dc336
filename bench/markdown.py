"""Markdown tables, and their places in the docs."""

from collections.abc import Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def markdown(header: Sequence[str], lines: Sequence[Sequence[str]], text_columns: int = 1) -> str:
    """Padded, so that it reads as a table in a terminal too. Columns after the text are set to the right."""
    widths = [max(3, *map(len, column)) for column in zip(header, *lines, strict=True)]
    rule = ["-" * (width - 1) + ("-" if n < text_columns else ":") for n, width in enumerate(widths)]

    def padded(cells: Sequence[str]) -> str:
        pairs = enumerate(zip(cells, widths, strict=True))
        return " | ".join(c.ljust(width) if n < text_columns else c.rjust(width) for n, (c, width) in pairs)

    return "\n".join(f"| {padded(cells)} |" for cells in (header, rule, *lines))


def write_section(path: Path, name: str, text: str) -> None:
    """Put the text between the two markers of that name in a page."""
    page, begin, end = path.read_text(encoding="utf-8"), f"<!-- {name} -->", f"<!-- end of {name} -->"
    before, _, rest = page.partition(begin)
    if end not in rest:
        raise SystemExit(f"{path} has no place for {name}. Mark it with {begin} and {end}.")
    path.write_text(f"{before}{begin}\n\n{text}\n\n{rest[rest.index(end) :]}", encoding="utf-8")
