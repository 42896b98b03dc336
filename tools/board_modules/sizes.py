"""List the largest functions and tables of the Pico's module, in bytes.

usage: python -m tools.board_modules.sizes
"""

import subprocess
import tempfile
from pathlib import Path

from attitude_ros.native.translator import CORE

from .build import link

SHOWN = 30

with tempfile.TemporaryDirectory() as folder:
    link("rp2040", CORE, Path(folder))
    command = ["arm-none-eabi-nm", "--size-sort", "--reverse-sort", "--radix=d", "module.elf"]
    symbols = [line.split() for line in subprocess.check_output(command, cwd=folder, text=True).splitlines()]
for size, _, name in symbols[:SHOWN]:
    print(f"{int(size):6} {name}")
print(f"{sum(int(size) for size, _, _ in symbols[SHOWN:]):6} in {len(symbols) - SHOWN} others")
