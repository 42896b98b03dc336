"""YAML from a user's file. A few hundred bytes of aliases can stand for terabytes, so it is measured first.

Each function raises `yaml.YAMLError` for text that is malformed or past a limit.
"""

import json
from typing import Any

import yaml

# With every alias written out. The metadata of a bag with a thousand topics takes a million.
MAX_CHARACTERS = 16 << 20
# The same for keys and values. Ten thousand topics stay below it, and PyYAML builds them in seconds.
MAX_NODES = 500_000
# Python's stack holds a few hundred levels, and a real file has under ten.
MAX_DEPTH = 64

_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


def decoded(data: bytes) -> str:
    """A file's text. A byte of a code page, as a comment may have, stays legible as an escape: \\xb0."""
    return data.decode(json.detect_encoding(data), errors="backslashreplace")


def load(text: str | bytes) -> Any:
    """`yaml.safe_load`, within the limits."""
    check(text)
    try:
        return yaml.load(text, _Loader)
    except (ValueError, OverflowError, KeyError, AttributeError) as error:  # such as a 13th month
        raise yaml.YAMLError(f"a value does not fit its type ({error})") from error


def compose(text: str | bytes) -> yaml.Node | None:
    """`yaml.compose`, within the limits: the document's nodes, each with its line."""
    check(text)
    root: yaml.Node | None = yaml.compose(text, yaml.SafeLoader)
    return root


def check(text: str | bytes) -> None:
    """Call this on YAML that another library is about to read."""
    if len(text) > MAX_CHARACTERS:
        raise yaml.YAMLError(f"it is longer than {MAX_CHARACTERS:,} characters, which is the limit")
    nodes = characters = 0
    anchored: dict[str | None, tuple[int, int]] = {}
    enclosing: list[tuple[str | None, int, int]] = []  # each one's anchor, and the totals at its start
    for event in yaml.parse(text, _Loader):
        if isinstance(event, yaml.CollectionStartEvent):
            enclosing.append((event.anchor, nodes, characters))
            anchored[event.anchor] = (MAX_NODES, 0)  # an alias inside its own anchor has no end
            nodes += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, nodes_before, characters_before = enclosing.pop()
            anchored[anchor] = (nodes - nodes_before, characters - characters_before)
        elif isinstance(event, yaml.ScalarEvent | yaml.AliasEvent):
            if isinstance(event, yaml.ScalarEvent):
                anchored[event.anchor] = (1, len(event.value))
            more_nodes, more_characters = anchored.get(event.anchor, (0, 0))
            nodes, characters = nodes + more_nodes, characters + more_characters
        if len(enclosing) > MAX_DEPTH:
            raise _past_limit(f"it nests deeper than {MAX_DEPTH} levels", event)
        if nodes > MAX_NODES or characters > MAX_CHARACTERS:
            size = f"{MAX_NODES:,} values" if nodes > MAX_NODES else f"{MAX_CHARACTERS:,} characters"
            raise _past_limit(f"with its aliases written out it has more than {size}", event)


def _past_limit(problem: str, event: Any) -> yaml.YAMLError:
    return yaml.MarkedYAMLError(problem=f"{problem}, which is the limit", problem_mark=event.start_mark)
