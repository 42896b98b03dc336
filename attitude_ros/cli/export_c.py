"""`attitude export-c`: the filter as C, for Arduino, Zephyr or bare metal."""

import argparse
from pathlib import Path

from ..errors import InputError
from ..files import atomic_write, check_writable

HELP = "Write the filter as one .c and one .h file: C99, with no heap and no dependencies."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, help="where to write; it is made if need be")
    parser.add_argument(
        "--real",
        choices=("float", "double"),
        default="float",
        help="the C type of every number (default: float, which suits a microcontroller)",
    )


def run(args: argparse.Namespace) -> int:
    from ..native.translator import translate

    try:
        args.folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {args.folder}: {error.strerror}. Name another.") from error
    files = translate(args.real).files()
    for name in files:  # first, as one is of no use without the other
        check_writable(args.folder / name)
    for name, text in files.items():
        with atomic_write(args.folder / name) as draft:
            draft.write_text(text, encoding="utf-8")
        print(args.folder / name)
    return 0
