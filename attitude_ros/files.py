"""Output that appears whole or not at all."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .errors import InputError


@contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a path at which to create a file or a folder; it becomes `path` once the block succeeds.

    The yielded path has the same name as `path` and does not exist yet. An existing file is replaced and
    keeps its permissions; an existing folder never is. A device or a pipe is written in place.
    """
    target = Path(path)
    try:
        check_writable(target)
        if target.exists() and not target.is_file():
            yield target
            return
        target = target.resolve()
        # Beside the target, because a rename is atomic only within one file system.
        staging = Path(tempfile.mkdtemp(prefix=".attitude-", dir=target.parent))
        try:
            draft = staging / target.name
            yield draft
            _flush_to_disk(draft)
            if target.is_file():
                shutil.copymode(target, draft)
            os.replace(draft, target)
        finally:
            shutil.rmtree(staging, ignore_errors=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error


def check_writable(path: str | os.PathLike[str]) -> None:
    """Raise InputError if `atomic_write` is bound to fail. Call it before long work, too."""
    if os.path.isdir(path):
        raise InputError(f"{path} is a folder that already exists. Choose another name, or remove it.")
    folder = os.path.dirname(os.path.realpath(path))
    if not os.path.exists(path) and not os.path.isdir(folder):
        raise InputError(f"Cannot write {path}: there is no folder {folder}. Create it first.")


def refuse_overwrite(output: str | os.PathLike[str], *inputs: str | os.PathLike[str]) -> None:
    """Raise InputError if writing `output` would replace one of the inputs, under any name."""
    for source in inputs:
        if os.path.exists(output) and os.path.exists(source) and os.path.samefile(output, source):
            raise InputError(f"{output} is an input, and is never overwritten. Choose another output.")


def _flush_to_disk(draft: Path) -> None:
    """Make sure that a power cut after the rename cannot leave an empty file."""
    for file in draft.iterdir() if draft.is_dir() else [draft]:
        with file.open("rb+") as stream:
            os.fsync(stream.fileno())
