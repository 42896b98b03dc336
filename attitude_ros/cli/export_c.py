"""`attitude export-c`: the filter as C and C++, for a CMake project, Arduino, PlatformIO or bare metal."""

import argparse
from pathlib import Path

from ..errors import InputError
from ..files import atomic_write, check_writable

HELP = "Write the filter as C99 with a C++ header, with no heap and no dependencies."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, help="where to write; it is made if need be")
    parser.add_argument(
        "--real",
        choices=("float", "double"),
        default="float",
        help="the C type of every number (default: float, which suits a microcontroller)",
    )
    parser.add_argument(
        "--layout",
        choices=("files", "cmake", "arduino"),
        default="files",
        help="the three files alone (the default), a CMake project, or a library for Arduino and PlatformIO",
    )
    parser.add_argument("--calibration", metavar="FILE", help="build in a file from `attitude calibrate`")


def run(args: argparse.Namespace) -> int:
    from ..c_library import LAYOUTS, filter_files, project_files

    calibration = None if args.calibration is None else _read_calibration(args.calibration)
    own = filter_files(args.real, calibration)
    files = {args.folder / f"{LAYOUTS[args.layout]}{name}": text for name, text in own.items()}
    for name, text in project_files(args.layout).items():
        if (args.folder / name).exists():  # the user may have written it, or changed it
            print(f"{args.folder / name} is there already, and is kept")
        else:
            files[args.folder / name] = text

    for path in files:  # first, as one is of no use without the others
        _make_folder(path.parent)
        check_writable(path)
    for path, text in files.items():
        with atomic_write(path) as draft:
            draft.write_text(text, encoding="utf-8")
        print(path)
    return 0


def _read_calibration(path: str) -> dict[str, list[float]]:
    from ..calibration.file import Calibration

    return {part: numbers.ravel().tolist() for part, numbers in vars(Calibration.load(path)).items()}


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {folder}: {error.strerror}. Name another.") from error
