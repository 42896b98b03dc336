"""Build every module again, and write the lists of files that `mip` installs.

usage: python -m tools.board_modules
"""

import subprocess
from concurrent.futures import ThreadPoolExecutor

from .. import board_package
from .build import FINGERPRINT, MODULES, TARGETS, build, fingerprint

subprocess.run([board_package.ROOT / "tools" / "need", "gcc-arm-none-eabi", "gcc-xtensa-lx106"], check=True)
source = fingerprint()
with ThreadPoolExecutor() as pool:
    modules = dict(zip(TARGETS, pool.map(build, TARGETS), strict=True))
for name, module in modules.items():
    (MODULES / f"{name}.mpy").write_bytes(module)
    print(f"{name}.mpy: {len(module) / 1024:.0f} KiB")
FINGERPRINT.write_text(source + "\n")
board_package.write()
