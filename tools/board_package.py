"""Write the lists of files that `mip` installs, from what firmware/ and the core hold now.

usage: python -m tools.board_package

firmware/package.json has every native module, and each firmware/modules/NAME.json has one. The Python core is
in firmware/python.json, as a Pico W's flash cannot hold both. The files are written whole, so
running this also settles a merge conflict in them.
"""

import configparser
import json
import posixpath
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
FIRMWARE = ROOT / "firmware"
MODULES = ("rp2040", "armv6m", "armv7emsp", "rv32imc", "xtensawin")

# The folders of the core that lean_core.py never loads.
_NEVER_LOADED = ("clock/", "health/")
# What the firmware and its users import of the core when the filter is native.
_CORE_CONSTANTS = ("__init__.py", "status.py", "maths/__init__.py", "maths/gravity.py")
_INTERPRETER = ("engine.py", "fast_loops.py", "lean_core.py", "viper_rows.py", "weight_tables.py")


def sources_in(folder: Path) -> list[str]:
    """Each folder's own modules come before those of the folders in it. Hidden files are left out."""
    paths = [path.relative_to(folder) for path in folder.rglob("*.py")]
    visible = [path for path in paths if not any(part.startswith(".") for part in path.parts)]
    return [path.as_posix() for path in sorted(visible, key=lambda path: (path.parent.parts, path.name))]


def packages() -> dict[Path, str]:
    """The text that each list should have."""
    firmware = [name for name in sources_in(FIRMWARE) if not name.startswith(("main.py", "examples/"))]
    core = sources_in(ROOT / "attitude_ros" / "core")
    core = [name for name in core if not name.startswith(_NEVER_LOADED) or name.endswith("__init__.py")]
    native = [name for name in firmware if name not in _INTERPRETER]
    modules = [f"modules/{name}.mpy" for name in MODULES]
    texts = {
        FIRMWARE / "python.json": _text(".", firmware, core),
        FIRMWARE / "package.json": _text(".", native + modules, list(_CORE_CONSTANTS)),
    }
    for name in MODULES:
        files = [*native, f"modules/{name}.mpy"]
        texts[FIRMWARE / "modules" / f"{name}.json"] = _text("..", files, list(_CORE_CONSTANTS))
    return texts


def _text(to_firmware: str, firmware: list[str], core: list[str]) -> str:
    sources = {name: name for name in firmware}
    sources |= {f"core/{name}": f"../attitude_ros/core/{name}" for name in core}
    urls = [
        [f"attitude_ros/{name}", posixpath.normpath(f"{to_firmware}/{source}")]
        for name, source in sources.items()
    ]
    settings = configparser.ConfigParser()
    settings.read(ROOT / "setup.cfg", encoding="utf-8")
    lines = ",\n".join(f"    {json.dumps(url)}" for url in urls)
    return f'{{\n  "version": "{settings["metadata"]["version"]}",\n  "urls": [\n{lines}\n  ]\n}}\n'


def write() -> None:
    for path, text in packages().items():
        path.write_text(text)


if __name__ == "__main__":
    write()
