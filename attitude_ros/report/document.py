"""What all our pages share: each is one HTML file that needs no network."""

from __future__ import annotations

import json
import os
from collections.abc import Sequence
from html import escape
from importlib import resources
from string import Template

from ..files import atomic_write
from ..optional import require


def document(
    name: str,
    title: str,
    parts: dict[str, str],
    *,
    command: str,
    plots: object = None,
    scripts: Sequence[str] = (),
) -> str:
    """The page of NAME.html and NAME.css. `parts` are markup; `plots` is the data of its `scripts`.

    files.py knows our pages by the policy and the icon in their head, as every release has written them.
    """
    body = Template(_asset(f"{name}.html")).substitute(parts, title=escape(title))
    if scripts:
        body += (
            "<noscript><p>The plots need JavaScript.</p></noscript>\n"
            f'<script id="data" type="application/json">{json.dumps(plots)}</script>\n'
            f"<script>{require('plotly.offline').get_plotlyjs()}</script>\n"
            f"<script>'use strict';\n{_asset('drawing.js', *scripts)}</script>"
        )
    return Template(_asset("document.html")).substitute(
        generator=command,
        scripts_from="'unsafe-inline'" if scripts else "'none'",
        title=escape(title),
        style=_asset("document.css", f"{name}.css"),
        busy=json.dumps(bool(scripts)),
        body=body,
    )


def write_document(path: str | os.PathLike[str], text: str) -> None:
    with atomic_write(path) as draft:
        # A file's name need not be valid Unicode.
        draft.write_text(text, encoding="utf-8", errors="backslashreplace")


def _asset(*names: str) -> str:
    return "\n".join((resources.files(__package__) / name).read_text(encoding="utf-8") for name in names)
