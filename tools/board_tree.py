"""Lay the firmware out as it is on a board, for MicroPython's unix port and for mypy.

usage: python -m tools.board_tree DIR
"""

import itertools
import json
import shutil
import sys
from pathlib import Path

FIRMWARE = Path(__file__).resolve().parent.parent / "firmware"


def lay_out(root: Path) -> None:
    """Copy the programs to `root`, and to `root/lib` all that `mip` can install and the module's stub."""
    shutil.rmtree(root / "lib" / "attitude_ros", ignore_errors=True)
    lists = (json.loads((FIRMWARE / name).read_text())["urls"] for name in ("package.json", "python.json"))
    for target, source in itertools.chain(*lists):
        path = root / "lib" / target
        path.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(FIRMWARE / source, path)
    for program in (FIRMWARE / "main.py", *FIRMWARE.glob("examples/*.py")):
        shutil.copy2(program, root)
    shutil.copy2(FIRMWARE / "_native.pyi", root / "lib" / "attitude_ros")


if __name__ == "__main__":
    lay_out(Path(sys.argv[1]))
