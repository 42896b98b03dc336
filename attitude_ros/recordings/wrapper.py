"""A recording that is read as another one: out of an archive, or with the scales in its preface."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from ..errors import InputError
from ..estimation.findings import Finding
from ..samples import Samples
from .base import MissingOption, ReadOptions, Recording

Open = Callable[[Path, ReadOptions], Recording]
_SHARED = (
    "imu_topic",
    "frame_id",
    "mag_frame_id",
    "sources",
    "settings",
    "static_transforms",
    "odometry_topic",
    "unit_factors",
)


class Wrapper(Recording):
    """`prepare` opens the inner recording. It may use the folder that it is given, which lasts until `close`.

    What it puts there under the name of the user's file is called that file in messages.
    """

    def __init__(self, path: Path, options: ReadOptions, prepare: Callable[[Path], Recording]) -> None:
        super().__init__(path, options)
        self._folder = self._scratch_folder()
        self.faults: list[Finding] = []  # of the file around the recording
        try:
            with self._renaming():
                self.inner = prepare(self._folder)
        except BaseException:
            super().close()
            raise
        for name in _SHARED:
            setattr(self, name, getattr(self.inner, name))

    @property
    def findings(self) -> list[Finding]:
        return self.faults + [replace(each, seen=self._rename(each.seen)) for each in self.inner.findings]

    def columns_for(self, roles: Mapping[str, str]) -> tuple[str, ...]:
        return self.inner.columns_for(roles)

    def close(self) -> None:
        self.inner.close()
        super().close()

    def _chunks(self) -> Iterator[Samples]:
        self.inner.shows_odometry = self.shows_odometry
        with self._renaming():
            for chunk in self.inner._chunks():
                self.progress = self.inner.progress
                yield chunk

    def _rename(self, message: str) -> str:
        return message.replace(str(self._folder / self.path.name), str(self.path))

    @contextmanager
    def _renaming(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            error.args = (self._rename(str(error)),)
            if isinstance(error, MissingOption):
                error.problem = self._rename(error.problem)
            raise


def innermost(recording: Recording) -> Recording:
    return innermost(recording.inner) if isinstance(recording, Wrapper) else recording
