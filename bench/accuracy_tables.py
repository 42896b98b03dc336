"""The figures and the verdicts on them as Markdown, for the terminal and the docs alike."""

from collections.abc import Sequence

from .markdown import markdown
from .targets import Column, Rows, Table, geometric_mean


def figure_tables(tables: Sequence[Table], rows: Rows, trials: Rows | None = None) -> str:
    """A table for each measure that some set has. `trials`, named `set/trial`, go under their sets."""
    sections = []
    listed = dict(sorted((rows | (trials or {})).items()))
    for table in tables:
        columns = [(column, column.values(listed)) for column in table.columns]
        lines = [
            [
                name,
                *(column.form.format(values[name]) if name in values else "" for column, values in columns),
            ]
            for name in columns[0][1]
        ]
        if not lines:
            continue
        ratios = [column.values(rows) if column.over else {} for column in table.columns]
        if any(ratios):
            lines.append(["Geometric mean", *(f"{geometric_mean(r):.2f}" if r else "" for r in ratios)])
        header = ["Set", *(column.title for column in table.columns)]
        sections.append(f"### {table.title}\n\n{markdown(header, lines)}")
    return "\n\n".join(sections)


def overview_table(columns: Sequence[Column], rows: Rows) -> str:
    """One line for each set."""
    shown = [(column, column.values(rows)) for column in columns]
    lines = [
        [name, *(column.form.format(values[name]) if name in values else "" for column, values in shown)]
        for name in sorted(set().union(*(values for _, values in shown)))
    ]
    means = [f"{geometric_mean(values):.2f}" if column.over and values else "" for column, values in shown]
    lines += [["Geometric mean", *means]] * any(means)
    return markdown(["Set", *(column.title for column in columns)], lines)


def verdict_table(tables: Sequence[Table], rows: Rows) -> str:
    lines = [
        [
            table.title,
            verdict.figure,
            verdict.measured,
            verdict.target,
            "met" if verdict.met else "**missed**",
        ]
        for table in tables
        for column in table.columns
        for verdict in column.verdicts(rows)
    ]
    return markdown(["Measure", "Figure", "Measured", "Target", "Verdict"], lines, text_columns=2)
