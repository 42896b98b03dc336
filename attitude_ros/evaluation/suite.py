"""Tests many recordings. One that cannot be read stops no other."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence

from ..errors import InputError
from .folders import find_earlier
from .measure import measure
from .method import Method
from .results import Measured, Result
from .verdict import Rules, failures, unjudged


def run_suite(
    results: Sequence[Result],
    method: Method,
    rules: Rules,
    baseline: Mapping[str, Measured],
    earlier: str | None = None,
) -> Iterator[Result]:
    """Fill in each blank result and yield it; then one for each recording that only the baseline has."""
    due = [result for result in results if not result.skipped]
    for result in due:
        result.name = _name_in(baseline, result, {each.name for each in due})
        result.before = baseline.get(result.name) if rules.has_baseline else None
    for result in results:
        try:
            if not result.skipped and not result.error:
                measure(result, method, earlier and find_earlier(result, earlier, len(due) == 1))
                result.failures, result.judged = list(failures(result, rules)), rules.judges
                result.notes += unjudged(result, rules)
        except (InputError, OSError) as error:
            result.error, result.measured = str(error), None
        except Exception as error:
            result.error, result.measured = f"It failed with {error!r}. Replay it alone to see why.", None
        yield result
    for name in sorted(baseline.keys() - {result.name for result in due}) if rules.has_baseline else ():
        yield Result(name, "", skipped="It is in the baseline, but not among the inputs.")


def _name_in(baseline: Mapping[str, Measured], result: Result, taken: set[str]) -> str:
    """A recording keeps the name that it was saved under, or had in its folder, however it is given."""
    path = os.path.abspath(result.path)
    free = [name for name in baseline if name not in taken - {result.name}]
    same = [name for name in free if baseline[name].path == path]
    return max(same or [name for name in free if path.endswith(f"/{name}")], key=len, default=result.name)
