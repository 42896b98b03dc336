"""Markdown tables."""

from collections.abc import Sequence


def markdown(header: Sequence[str], lines: Sequence[Sequence[str]], text_columns: int = 1) -> str:
    """Padded, so that it reads as a table in a terminal too. Columns after the text are set to the right."""
    widths = [max(3, *map(len, column)) for column in zip(header, *lines, strict=True)]
    rule = ["-" * (width - 1) + ("-" if n < text_columns else ":") for n, width in enumerate(widths)]

    def padded(cells: Sequence[str]) -> str:
        pairs = enumerate(zip(cells, widths, strict=True))
        return " | ".join(c.ljust(width) if n < text_columns else c.rjust(width) for n, (c, width) in pairs)

    return "\n".join(f"| {padded(cells)} |" for cells in (header, rule, *lines))
