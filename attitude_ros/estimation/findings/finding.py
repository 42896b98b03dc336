"""One fault, with what was seen, the cure and the advice kept apart."""

import shlex
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

# The names in a cure that say how to read a recording. The node has no such parameters.
READER_OPTIONS = {"columns", "rate", "time_unit", "gyro_counts", "accel_counts"}
READER_OPTIONS |= {"imu_topic", "accel_topic", "mag_topic"}


@dataclass(frozen=True)
class Finding:
    """One kind of fault, however often it came."""

    code: str
    seen: str = ""  # what was seen, and its likely cause
    count: int = 1  # how many samples or spells it stands for
    cure: dict[str, Any] = field(default_factory=dict, hash=False)  # the settings that put it right, if any
    advice: str = ""  # what else to do or to know
    message: str = field(init=False, repr=False)  # what was seen, the cure in words, and the advice

    def __post_init__(self) -> None:
        object.__setattr__(self, "message", sentences(self.seen, _cure_words(self.cure), self.advice))

    def __str__(self) -> str:
        return f"{self.code}: {self.message}"


def one_for_each_code(findings: Iterable[Finding]) -> list[Finding]:
    """Findings that share a code are joined."""
    joined: dict[str, Finding] = {}
    for new in findings:
        if old := joined.get(new.code):
            seen, advice = sentences(old.seen, new.seen), sentences(old.advice, new.advice)
            new = Finding(new.code, seen, old.count + new.count, old.cure | new.cure, advice)
        joined[new.code] = new
    return list(joined.values())


def sentences(*texts: str) -> str:
    """The texts in a row, each once."""
    return " ".join(filter(None, dict.fromkeys(texts)))


def counted(count: int, noun: str) -> str:
    """`1 sample`, `2 samples`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def times(count: int) -> str:
    """`once`, `2 times`."""
    return "once" if count == 1 else counted(count, "time")


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def flags(cure: Mapping[str, Any]) -> list[str]:
    """Settings and reader options as a command's words."""
    words = []
    for name, value in cure.items():
        if name == "columns":
            words += [flag(name), ",".join(value)]
        elif isinstance(value, bool):
            words.append(flag(name if value else f"no_{name}"))
        elif isinstance(value, tuple | list):
            words += [flag(name), *map(str, value)]
        else:
            words.append(f"{flag(name)}={value}".removesuffix(".0" if isinstance(value, float) else ""))
    return words


def _cure_words(cure: Mapping[str, Any]) -> str:
    settings = " and ".join(f"{name}:={value}" for name, value in cure.items() if name not in READER_OPTIONS)
    options = shlex.join(flags({name: value for name, value in cure.items() if name in READER_OPTIONS}))
    return sentences(settings and f"Set {settings}.", options and f"Add {options}.")
