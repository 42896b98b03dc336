"""Writes a calibration's numbers into the text of an earlier file, so that its comments and layout stay."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

import yaml

from .. import safe_yaml

Edit = tuple[int, int, str]  # the text from one index to another becomes this

_COMMENT = re.compile(r"(?:^|\s)(#.*)")


def render(document: dict[str, Any], flow: bool | None = None) -> str:
    return yaml.safe_dump(document, default_flow_style=flow, sort_keys=False, width=10_000)


def comments(text: str) -> list[str]:
    return _COMMENT.findall(text)


def edited(text: str, document: dict[str, Any]) -> str:
    """`text` with the numbers of `document`. Keys that it lacks are added at the end of their sections."""
    text = text if text.endswith("\n") else text + "\n"
    # From the back, so that the indices hold. Of two insertions at one place, the inner one ends up first.
    edits = sorted(_edits(text, safe_yaml.compose(text), document), key=lambda edit: edit[0])
    for start, end, new in reversed(edits):
        text = text[:start] + new + text[end:]
    return text


def _edits(text: str, node: Any, value: Any) -> Iterator[Edit]:
    if isinstance(value, dict):
        present = {key.value.strip().lower(): child for key, child in node.value}
        for name in present.keys() & value.keys():
            yield from _edits(text, present[name], value[name])
        if missing := {name: each for name, each in value.items() if name not in present}:
            yield _addition(text, node, missing)
    elif isinstance(value, list):
        for child, each in zip(node.value, value, strict=True):
            yield from _edits(text, child, each)
    elif float(node.value) != value:
        yield node.start_mark.index, node.end_mark.index, yaml.safe_dump(value).splitlines()[0]


def _addition(text: str, mapping: Any, entries: dict[str, Any]) -> Edit:
    if mapping.flow_style:
        start = mapping.start_mark.index + 1
        return start, start, render(entries, flow=True).strip()[1:-1] + (", " if mapping.value else "")
    last = mapping
    while isinstance(last, yaml.CollectionNode) and not last.flow_style:
        last = last.value[-1][1] if isinstance(last, yaml.MappingNode) else last.value[-1]
    end = text.index("\n", last.end_mark.index) + 1
    indent = " " * mapping.value[0][0].start_mark.column
    return end, end, "".join(indent + line for line in render(entries).splitlines(keepends=True))
