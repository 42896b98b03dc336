"""Writes the figures into the README, docs/accuracy.md and its picture, between their markers."""

from pathlib import Path

import numpy as np

from .accuracy_tables import overview_table
from .markdown import markdown, write_section
from .targets import AIDED, OVERVIEW, TILT_RATIO, TOTAL_RATIO, UNCALIBRATED, Rows, geometric_mean

PICTURE = "images/accuracy.png"  # under docs/


def write_docs(root: Path, rows: Rows) -> None:
    """The verdicts on the targets stay in the command's output."""
    page = root / "docs" / "accuracy.md"
    picture = f"![Our error as a share of helped VQF's, for each set]({PICTURE})"
    write_section(root / "README.md", "bench.accuracy", _beside_peers(rows))
    write_section(
        page,
        "bench.accuracy",
        f"{picture}\n\n{overview_table(OVERVIEW, rows)}\n\n{overview_table(AIDED, rows)}",
    )
    _plot(rows, page.parent / PICTURE)


def _beside_peers(rows: Rows) -> str:
    """Geometric means over the sets."""
    rows = {name: row for name, row in rows.items() if "tilt" in row}  # the Husky's bag has no truth
    uncalibrated = {name: row for name, row in rows.items() if name == UNCALIBRATED}
    measures = [
        ("Tilt error", "tilt", rows),
        ("Yaw drift with no compass", "drift", rows),
        ("Error with an uncalibrated compass", "total", uncalibrated),
    ]
    lines = [
        [
            title,
            *(
                f"{geometric_mean({n: row[key + peer] for n, row in sets.items()}):.1f}°"
                for peer in ("", "_vqf", "_madgwick")
            ),
        ]
        for title, key, sets in measures
        if sets
    ]
    return markdown([f"On {len(rows)} public data sets", "attitude_ros", "VQF", "Madgwick's filter"], lines)


def _plot(rows: Rows, path: Path) -> None:
    from matplotlib.figure import Figure

    panels = {"Tilt": TILT_RATIO.values(rows), "Whole attitude, with a compass": TOTAL_RATIO.values(rows)}
    names = sorted(panels["Tilt"], key=panels["Tilt"].__getitem__, reverse=True)
    figure = Figure(figsize=(8, 1.2 + 0.24 * len(names)), layout="constrained")
    for axes, (title, ratios) in zip(
        figure.subplots(1, 2, sharex=True, sharey=True), panels.items(), strict=True
    ):
        bars = axes.barh([names.index(name) for name in ratios], list(ratios.values()))
        axes.bar_label(bars, fmt="%.2f", padding=2, fontsize=8)
        axes.axvline(1.0, color="black", linewidth=1)
        axes.margins(x=0.12)
        axes.set(title=title, yticks=np.arange(len(names)), yticklabels=names)
    figure.supxlabel("RMS error as a share of helped VQF's", fontsize=10)
    figure.savefig(path, dpi=100)
