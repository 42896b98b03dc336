"""Write firmware/package.json's list of files from what firmware/ and the core hold now.

usage: python -m tools.board_package
"""

import json
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PACKAGE = ROOT / "firmware" / "package.json"


def modules_in(folder: Path) -> list[str]:
    """Each folder's own modules come before those of the folders in it. Hidden files are left out."""
    paths = [path.relative_to(folder) for path in folder.rglob("*.py")]
    visible = [path for path in paths if not any(part.startswith(".") for part in path.parts)]
    return [path.as_posix() for path in sorted(visible, key=lambda path: (path.parent.parts, path.name))]


def package_text() -> str:
    urls = [[f"attitude_ros/{name}", name] for name in modules_in(PACKAGE.parent) if name != "main.py"]
    for name in modules_in(ROOT / "attitude_ros" / "core"):
        urls.append([f"attitude_ros/core/{name}", f"../attitude_ros/core/{name}"])
    version = json.loads(PACKAGE.read_text())["version"]
    lines = ",\n".join(f"    {json.dumps(url)}" for url in urls)
    return f'{{\n  "version": "{version}",\n  "urls": [\n{lines}\n  ]\n}}\n'


if __name__ == "__main__":
    PACKAGE.write_text(package_text())
