"""Finds the folders that ship beside the Python package: firmware, launch and config."""

from pathlib import Path

from attitude_ros.errors import InputError


def shared_folder(name: str) -> Path:
    """The folder of that name in a checkout, or else under the installation's `share/attitude_ros`."""
    package = Path(__file__).resolve().parent
    if (package / name).is_dir():
        return package / name
    if (package.parent / "package.xml").is_file() and (package.parent / name).is_dir():
        return package.parent / name
    # pip and colcon both put share/ under a prefix that is some levels above the package.
    for prefix in package.parents:
        folder = prefix / "share" / "attitude_ros" / name
        if folder.is_dir():
            return folder
    raise InputError(f"This installation has no share/attitude_ros/{name}. Install attitude_ros again.")
