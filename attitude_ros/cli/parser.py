"""The argument parser of every command."""

import argparse
from typing import Any


class Parser(argparse.ArgumentParser):
    """Refuses two values for a flag that takes one, where argparse would silently keep the last."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        for name in (None, "store"):
            self.register("action", name, _StoreOnce)


class _StoreOnce(argparse.Action):
    _filled: argparse.Namespace | None = None

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        values: Any,
        flag: str | None = None,
    ) -> None:
        if self._filled is namespace and (first := getattr(namespace, self.dest)) != values:
            raise argparse.ArgumentError(self, f"given twice, as {first!r} and as {values!r}. Keep one.")
        self._filled = namespace
        setattr(namespace, self.dest, values)
