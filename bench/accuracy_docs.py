"""Writes the figures into the README, docs/accuracy.md and its picture, between their markers."""

import re
from pathlib import Path

import numpy as np

from .accuracy_tables import overview_table, verdict_table
from .targets import OVERVIEW, TABLES, TILT_RATIO, TOTAL_RATIO, UNCALIBRATED, Rows, geometric_mean, highest

PICTURE = "images/accuracy.png"  # under docs/


def write_docs(root: Path, rows: Rows) -> None:
    readme, page = root / "README.md", root / "docs" / "accuracy.md"
    figures = (
        f"![Our error as a share of helped VQF's, for each set]({PICTURE})\n\n"
        f"## Targets\n\n{verdict_table(TABLES, rows)}\n\n## Each set\n\n"
        f"Ratios are to VQF, as above. The command prints every figure.\n\n{overview_table(OVERVIEW, rows)}"
    )
    texts = {
        readme: _filled(readme, headline=headline(rows)),
        page: _filled(page, headline=headline(rows), figures=figures),
    }
    _plot(rows, page.parent / PICTURE)
    for path, text in texts.items():
        path.write_text(text, encoding="utf-8")


def headline(rows: Rows) -> str:
    tilt, total = TILT_RATIO.values(rows), TOTAL_RATIO.values(rows)
    text = (
        f"On {len(tilt)} sets of public recordings, each scored with weights that never saw it, the tilt "
        f"error is **{geometric_mean(tilt):.2f} of [VQF](https://github.com/dlaidig/vqf)'s** "
        f"(geometric mean), and {_worst(tilt)}."
    )
    if total:
        text += (
            f" On the {len(total)} with a calibrated compass, the whole attitude's error is "
            f"{geometric_mean(total):.2f} of VQF's, and {_worst(total)}."
        )
    if "total" in (raw := rows.get(UNCALIBRATED, {})):
        text += (
            f" On phones whose compass was never calibrated it is {raw['total']:.1f}°, "
            f"where VQF's is {raw['total_vqf']:.0f}°."
        )
    return f"{text} VQF is given any gyro bias that is too large for it to learn."


def _worst(ratios: dict[str, float]) -> str:
    name = highest(ratios)
    return f"{ratios[name]:.2f} on the worst set (`{name}`)"


def _filled(path: Path, **blocks: str) -> str:
    text = path.read_text(encoding="utf-8")
    for name, block in blocks.items():
        begin, end = f"<!-- bench.accuracy: {name} -->", f"<!-- end of {name} -->"
        found = re.search(f"{re.escape(begin)}(.*?){re.escape(end)}", text, re.DOTALL)
        if not found:
            raise SystemExit(f"{path} has no place for the {name}. Mark it with {begin} and {end}.")
        text = f"{text[: found.start(1)]}\n\n{block}\n\n{text[found.end(1) :]}"
    return text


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
    figure.supxlabel("RMS error as a share of helped VQF's, with each set left out of the fit", fontsize=10)
    figure.savefig(path, dpi=100)
