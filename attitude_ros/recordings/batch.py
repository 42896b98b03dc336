"""Many replays in one command: where each one's output goes, and running them on all cores."""

import os
from collections.abc import Generator, Sequence
from dataclasses import replace
from pathlib import Path

from ..errors import InputError
from ..files import check_report, descriptor, refuse_overwrite, slip
from .bags.files import read_metadata
from .replay import Job, Summary
from .writing import STANDARD_OUTPUT

FORMATS = ("csv", "mcap", "sqlite3")


def plan(
    template: Job, inputs: Sequence[str], output: str | None, report: str | None, protected: Sequence[str]
) -> list[Job]:
    """A job for each input. No output may replace an input, a `protected` file or another output."""
    if len(inputs) == 1:
        if output and report and _real(output) == _real(report):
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
    for page in filter(None, (job.report for job in jobs)):
        check_report(page)
    return jobs


def in_parallel(jobs: Sequence[Job]) -> Generator[tuple[Job, Summary | InputError], None, None]:
    """Each job with its result, in order. One that fails does not stop the others; closing this does."""
    from multiprocessing.connection import wait  # here, so that one replay starts without it

    from .workers import Worker, end

    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    workers: list[Worker] = []
    busy: dict[Worker, int] = {}
    results: dict[int, Summary | InputError] = {}
    given = 0
    try:
        for due, job in enumerate(jobs):
            while due not in results:
                while given < len(jobs) and len(busy) < cores:
                    worker = next((w for w in workers if w not in busy and w.process.is_alive()), None)
                    if worker is None:
                        workers.append(worker := Worker())
                        worker.start()
                    worker.give(jobs[given])
                    busy[worker], given = given, given + 1
                ready = wait([worker.pipe for worker in busy])
                for worker in [worker for worker in busy if worker.pipe in ready]:
                    index = busy.pop(worker)
                    results[index] = worker.result(jobs[index])
            yield job, results.pop(due)
    finally:
        end(workers)


def _real(name: str) -> str:
    return os.path.realpath("/dev/stdout" if name == STANDARD_OUTPUT else name)


def _make_folders(*folders: str | None) -> None:
    for folder in filter(None, folders):
        like_a_file = Path(folder).suffix[1:2].isalpha() and not os.path.isdir(folder)
        if folder == STANDARD_OUTPUT or descriptor(folder) is not None or like_a_file:
            raise InputError(f"With several inputs, outputs go into a folder. Name one in place of {folder}.")
        if read_metadata(Path(folder)):
            raise slip(folder, "a bag")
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
