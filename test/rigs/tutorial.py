"""A tutorial's commands, each with the output that the page shows under it."""

import re
import shlex
from pathlib import Path
from typing import NamedTuple

import pytest

DOCS = Path(__file__).resolve().parents[2] / "docs"
_NUMBER = r"[-+]?\d[\d,]*(?:\.\d+)?(?:e[-+]\d+)?"


class Step(NamedTuple):
    command: str
    shown: str

    @property
    def words(self) -> list[str]:
        return shlex.split(self.command)

    def check(self, printed: str) -> None:
        """The words must be the page's, where … stands for anything. A refit may move the numbers."""
        shown, printed = (" ".join(text.split()) for text in (self.shown, printed))
        parts = [re.split(_NUMBER, part.strip()) for part in shown.split("…")]
        pattern = ".*?".join(f"({_NUMBER})".join(map(re.escape, part)) for part in parts)
        match = re.fullmatch(pattern, printed)
        assert match, f"`{self.command}` printed\n{printed}\nwhere the page has\n{shown}"
        expected = _values(re.findall(_NUMBER, shown))
        assert _values(match.groups()) == pytest.approx(expected, rel=0.25, abs=1.0), printed


def steps(page: str) -> list[Step]:
    """Those of the page's console blocks, in which a command follows a dollar sign."""
    text = "".join(blocks(page, "console"))
    return [Step(*step.partition("\n")[::2]) for step in re.split(r"^\$ ", text, flags=re.MULTILINE)[1:]]


def blocks(page: str, language: str) -> list[str]:
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL)


def _values(numbers) -> list[float]:
    return [float(number.replace(",", "")) for number in numbers]
