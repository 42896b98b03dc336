"""Output that appears whole or not at all, and never destroys a file that we cannot make again.

Whatever writes a user's file goes through `atomic_write`. An earlier file of that name is
- refused, if it is read-only, or a recording where text is to be written;
- replaced, if it is empty or an earlier output of the same kind;
- and otherwise moved aside, with a line on standard error that says where.
"""

import os
import re
import shutil
import stat
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from .errors import InputError

Name = str | os.PathLike[str]

_PAGE = re.compile(
    rb"""\A<!DOCTYPE html>\s.{0,200}content="default-src 'none'; .{0,250}<link rel="icon" href="data:,">""",
    re.DOTALL,
)
# How each kind of text that we write shows in its first bytes, in every release so far.
_KINDS = (
    _PAGE,
    re.compile(rb'"format"\s*:\s*"attitude_ros biases"'),
    re.compile(rb'"format"\s*:\s*"attitude test baseline"'),
    re.compile(rb'"format"\s*:\s*"attitude test results"'),
    re.compile(rb'<testsuites name="attitude test"'),
    re.compile(rb"\A# IMU noise for Kalibr, from `attitude noise`"),
    re.compile(rb"\A// The attitude_ros filter(, with | as a C\+\+)"),
    # A calibration, which is updated and may be written by hand.
    re.compile(rb"\b(gyro|accel|mag)\W{0,9}:.{0,999}?\b(offset|matrix)\W{0,9}:", re.DOTALL),
)
_START_BYTES = 64 * 1024
_RECORDINGS = (b"\x89MCAP", b"#ROSBAG", b"SQLite format 3", b"ULog\x01")
# SQLite applies a file of the database's name and such an ending, even if it is of an earlier database.
_JOURNALS = ("-wal", "-shm", "-journal")
_STREAMS = {"/dev/stdout": 1, "/dev/stderr": 2}


@contextmanager
def atomic_write(path: Name, is_remade: Callable[[Path], bool] | None = None) -> Iterator[Path]:
    """Yield a path at which to create a file or a folder; it becomes `path` once the block succeeds.

    The yielded path has the same name as `path` and does not exist yet. `is_remade` tells whether an earlier
    file may be replaced, for outputs that are not among our kinds of text. A device or a pipe is written in
    place.
    """
    with naming_errors(path):
        check_writable(path)
        if (number := descriptor(path)) is not None:
            with tempfile.TemporaryDirectory() as folder:
                yield (draft := Path(folder, "draft"))
                with draft.open("rb") as source, open(number, "wb", closefd=False) as stream:
                    shutil.copyfileobj(source, stream)
        elif is_stream(path):
            yield Path(path)
        else:
            if is_remade is None and is_recording(path):
                raise slip(path, "a recording")
            with drafting(path) as draft:
                yield draft
                flush_to_disk(draft)
                put_in_place(draft, path, is_remade or (lambda old: _same_kind(old, draft)))


@contextmanager
def locked(path: Name) -> Iterator[None]:
    """Hold off other runs that read, change and write this file. It is replaced, so its folder is locked."""
    import fcntl  # here, because Windows has none, and the Python interface runs there

    with naming_errors(path):
        folder = os.open(Path(path).resolve().parent, os.O_RDONLY)
    try:
        fcntl.flock(folder, fcntl.LOCK_EX)
        yield
    finally:
        os.close(folder)


@contextmanager
def drafting(path: Name) -> Iterator[Path]:
    """A hidden place for what will become `path`. What is left there is removed."""
    target = Path(path).resolve()
    # Beside the target, because a rename is atomic only within one file system. It is named before it is
    # made, so that no signal can come between making it and the promise to remove it.
    staging = target.parent / f".attitude-{os.urandom(6).hex()}"
    try:
        staging.mkdir(0o700)
        yield staging / target.name
    finally:
        try:
            shutil.rmtree(staging, ignore_errors=True)
        except BaseException:  # a second Ctrl-C
            shutil.rmtree(staging, ignore_errors=True)
            raise


def put_in_place(draft: Path, path: Name, is_remade: Callable[[Path], bool]) -> None:
    """Rename `draft` to `path`. It takes the permissions of an earlier file, which is kept unless remade."""
    check_writable(path)
    target = Path(path).resolve()
    journals = [each for each in _JOURNALS if os.path.isfile(f"{target}{each}")]
    if target.is_file() and draft.is_file():
        shutil.copymode(target, draft)
    if _has_content(target) and not is_remade(target):
        kept = unused_name(target)
        for ending in ("", *journals):
            os.rename(f"{target}{ending}", f"{kept}{ending}")
        print(f"The earlier {path} was moved to {kept}.", file=sys.stderr)
    else:
        for journal in (f"{target}{ending}" for ending in journals):
            names = (f"{journal}.old{number or ''}" for number in count())
            os.rename(journal, name := next(name for name in names if not os.path.lexists(name)))
            print(f"{journal} is of an earlier recording, and was moved to {name}.", file=sys.stderr)
        if draft.is_dir() and target.is_file():
            target.unlink()
    os.replace(draft, target)


def unused_name(path: Path) -> Path:
    """run.old.mcap for run.mcap, then run.old2.mcap. It keeps the extension, so that it still opens."""
    names = (path.with_name(f"{path.stem}.old{each if each > 1 else ''}{path.suffix}") for each in count(1))
    return next(name for name in names if not any(os.path.lexists(f"{name}{e}") for e in ("", *_JOURNALS)))


@contextmanager
def naming_errors(path: Name) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error


def check_writable(path: Name) -> None:
    """Raise InputError if `atomic_write` is bound to fail. Call it before long work, too."""
    if (number := descriptor(path)) is not None:
        return check_open(number)
    if os.path.isdir(path):
        raise InputError(f"{path} is a folder that already exists. Choose another name, or remove it.")
    folder = os.path.dirname(os.path.realpath(path))
    if not os.path.exists(path) and not os.path.isdir(folder):
        raise InputError(f"Cannot write {path}: there is no folder {folder}. Create it first.")
    # A rename asks nothing of the file, and root may write to any.
    if os.path.isfile(path) and not (os.stat(path).st_mode & stat.S_IWUSR and os.access(path, os.W_OK)):
        raise InputError(
            f"{path} is read-only, and is left as it is. Choose another name, or `chmod u+w` it."
        )


def check_open(number: int) -> None:
    if number == 1 and sys.__stdout__ is None:
        raise InputError("Standard output is closed, so the output has nowhere to go. Name a file.")


def check_report(path: Name) -> None:
    """As `check_writable`, and refuse a file that is plainly no web page, as `--report *.mcap` names."""
    check_writable(path)
    if is_stream(path) or not _has_content(path):
        return
    if is_recording(path):
        raise slip(path, "a recording")
    if Path(path).suffix.lower() not in (".html", ".htm") and not _PAGE.search(first_bytes(path)):
        raise slip(path, "not a report")


def refuse_overwrite(output: Name, *inputs: Name) -> None:
    """Raise InputError if writing `output` would replace one of the inputs, under any name."""
    for source in inputs:
        if os.path.exists(output) and os.path.exists(source) and os.path.samefile(output, source):
            raise InputError(f"{output} is an input, and is never overwritten. Choose another output.")


def slip(path: Name, what: str) -> InputError:
    return InputError(
        f"{path} is {what}, and is left as it is. Choose another name for the output. "
        "After a flag, a pattern such as *.mcap makes its first file the output."
    )


def descriptor(path: Name) -> int | None:
    """The open file that a name such as /dev/stdout stands for. Opened by name, it would be emptied."""
    name = os.path.abspath(path)
    match = re.fullmatch(r"/(?:dev|proc/self)/fd/([0-9]{1,6})", name)
    return int(match[1]) if match else _STREAMS.get(name)


def is_stream(path: Name) -> bool:
    """Whether it is written in place: a device, a pipe, or a file that is open already."""
    special = os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))
    return special or descriptor(path) is not None


def is_recording(path: Name) -> bool:
    """Whether it is a bag or a PX4 log."""
    return first_bytes(path).startswith(_RECORDINGS)


def first_bytes(path: Name) -> bytes:
    """How a file starts. Nothing, if it is no plain file or cannot be read."""
    if not os.path.isfile(path) or not os.access(path, os.R_OK):
        return b""
    with open(path, "rb") as file:
        return file.read(_START_BYTES)


def flush_to_disk(path: Path) -> None:
    """Make sure that a power cut cannot leave an empty file."""
    for file in path.iterdir() if path.is_dir() else [path]:
        with file.open("rb+") as stream:
            os.fsync(stream.fileno())


def _has_content(path: Name) -> bool:
    return os.path.isfile(path) and os.path.getsize(path) > 0


def _same_kind(old: Path, new: Path) -> bool:
    before, after = first_bytes(old), first_bytes(new)
    kind = next((kind for kind in _KINDS if kind.search(after)), None)
    return bool(kind and kind.search(before))
