"""Many replays in one command: where each one's output goes, and running them on all cores."""

import multiprocessing
import os
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

from ..errors import InputError
from ..files import refuse_overwrite
from .replay import Job, Summary, replay
from .writing import STANDARD_OUTPUT

FORMATS = ("csv", "mcap", "sqlite3")


def plan(
    template: Job, inputs: Sequence[str], output: str | None, report: str | None, protected: Sequence[str]
) -> list[Job]:
    """A job for each input. No output may replace an input, a `protected` file or another output."""
    if len(inputs) == 1:
        if output and report and os.path.realpath(output) == os.path.realpath(report):
            raise InputError(f"{output} cannot be both the output and the report. Give them different names.")
        jobs = [replace(template, input=inputs[0], output=output, report=report)]
    else:
        _make_folders(output, report)
        extension = ".csv" if template.format in (None, "csv") else ""
        jobs = [
            replace(
                template,
                input=source,
                output=output and os.path.join(output, name + extension),
                report=report and os.path.join(report, f"{name}.html"),
            )
            for source, name in zip(inputs, _distinct_names(inputs), strict=True)
        ]
    for target in (path for job in jobs for path in (job.output, job.report)):
        if target and os.path.exists(target):
            refuse_overwrite(target, *inputs, *protected)
    return jobs


def in_parallel(jobs: Sequence[Job]) -> Iterator[tuple[Job, Summary | InputError]]:
    """Each job with its result, in order. One that fails does not stop the others."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with ProcessPoolExecutor(min(cores, len(jobs))) as pool:
        try:
            for job, future in [(job, pool.submit(replay, job)) for job in jobs]:
                error = future.exception()
                if error is None:
                    yield job, future.result()
                elif isinstance(error, InputError):
                    yield job, error if job.input in str(error) else InputError(f"{job.input}: {error}")
                else:
                    yield job, InputError(f"{job.input} failed with {error!r}. Replay it alone to see why.")
        except BaseException:
            workers = multiprocessing.active_children()
            pool.shutdown(wait=False, cancel_futures=True)
            for worker in workers:
                worker.terminate()
            raise


def _make_folders(*folders: str | None) -> None:
    for folder in filter(None, folders):
        if folder == STANDARD_OUTPUT or (Path(folder).suffix[1:2].isalpha() and not os.path.isdir(folder)):
            raise InputError(f"With several inputs, outputs go into a folder. Name one in place of {folder}.")
        try:
            os.makedirs(folder, exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot make the folder {folder}: {error.strerror}.") from error


def _distinct_names(inputs: Sequence[str]) -> list[str]:
    """Each input's stem. Where several share one, their folders and then a number tell them apart."""
    paths = [Path(os.path.abspath(source)) for source in inputs]
    stems = [path.name if path.is_dir() else path.stem for path in paths]
    names: dict[str, str] = {}
    for path, stem in zip(paths, stems, strict=True):
        folders = {other.parent for other, same in zip(paths, stems, strict=True) if same == stem}
        stem = (f"{path.parent.name}_{stem}" if len(folders) > 1 else stem).replace(".", "_")
        name, number = stem, 1
        while name.casefold() in names:
            number += 1
            name = f"{stem}_{number}"
        names[name.casefold()] = name
    return list(names.values())
