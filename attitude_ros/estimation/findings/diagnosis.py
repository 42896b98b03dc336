"""The one result that the terminal, the JSON, the pages and the live view print."""

from __future__ import annotations

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ..settings import SETTINGS
from .finding import Finding, counted, flag, flags


@dataclass(frozen=True)
class Request:
    """What the user asked for. A cure is applied on top of it."""

    words: Sequence[str] = ()  # the command line, after `attitude`
    parameters: Mapping[str, Any] = field(default_factory=dict)  # those of its settings that the node takes
    assumed: Mapping[str, Any] = field(default_factory=dict)  # by --auto; the other two fields include it

    def changed(self, cure: Mapping[str, Any]) -> Request:
        """With the cure's flags, in place of any that the command had."""
        replaced = {flag(name) for name in cure} | ({"-o"} if "output" in cure else set())
        switches = {flag(no + name) for name in cure if isinstance(cure[name], bool) for no in ("", "no_")}
        given = [word for word in self.words if word not in switches]
        end = given.index("--") if "--" in given else len(given)
        kept, words = [], iter(given[:end])
        for word in words:
            name = word.partition("=")[0] if word.startswith("--") else word[:2]
            if name not in replaced:
                kept.append(word)
            elif name == word:
                next(words, None)
        settings = {each.name: cure[each.name] for each in SETTINGS if each.name in cure}
        return replace(
            self, words=[*kept, *flags(cure), *given[end:]], parameters={**self.parameters, **settings}
        )

    def assuming(self, cure: Mapping[str, Any]) -> Request:
        return replace(self.changed(cure), assumed={**self.assumed, **cure})

    @property
    def command(self) -> str:
        return shlex.join(["attitude", *self.words])


@dataclass(frozen=True)
class Diagnosis:
    """Each cure among the findings has been tried on the recording."""

    findings: list[Finding] = field(default_factory=list)
    tested: list[str] = field(default_factory=list)  # what the motion bore out
    untested: list[str] = field(default_factory=list)  # what it could not show, and the motion that would
    remaining: list[str] = field(default_factory=list)  # the codes that are still found with the cure
    sources: Mapping[str, str] = field(default_factory=dict)  # for each sensor, where it was read
    request: Request = field(default_factory=Request)

    @property
    def verdict(self) -> str:
        """One line. It is a plain "No fault found" only if all was tested, and nothing assumed."""
        assumed = shlex.join(flags(self.request.assumed))
        if self.findings:
            codes = ", ".join(finding.code for finding in self.findings)
            verdict = f"{counted(len(self.findings), 'finding')}: {codes}"
        else:
            verdict = "No fault found in what was tested" if self.untested else "No fault found"
        return f"{verdict}, after --auto assumed {assumed}" if assumed else verdict

    @property
    def cure(self) -> dict[str, Any]:
        """The settings and reader options that the findings ask for, together."""
        return {name: value for finding in self.findings for name, value in finding.cure.items()}

    @property
    def command(self) -> str | None:
        """The user's own command with the cure, if there are both."""
        return self.request.changed(self.cure).command if self.cure and self.request.words else None

    @property
    def parameters(self) -> dict[str, Any]:
        """What the node needs: the settings that were given, and those that were found."""
        parameters = self.request.changed(self.cure).parameters
        return {name: list(each) if isinstance(each, tuple) else each for name, each in parameters.items()}
