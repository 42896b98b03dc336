"""Imports point one way, and each layer needs only the libraries that it is allowed."""

import ast
import sys
from collections import Counter
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "attitude_ros"
# Each part imports only from the lines above its own.
LAYERS = [
    {"geometry", "core", "messages", "errors", "samples", "figures"},
    {"aids"},
    {"native", "firmware", "simulation", "files", "optional", "units", "safe_yaml"},
    {"calibration", "c_library"},
    {"estimation"},
    {"interface"},
    {"recordings"},
    {"diagnosis", "link"},
    {"evaluation"},
    {"report"},
    {"ros", "view"},
    {"cli"},
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names}
MODULES = sorted(path for path in PACKAGE.rglob("*.py") if path != PACKAGE / "__init__.py")


def part(path):
    return path.relative_to(PACKAGE).parts[0].removesuffix(".py")


def imports(path):
    """The absolute name of everything that a module imports, inside functions too."""
    package = path.relative_to(PACKAGE.parent).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = list(package[: len(package) - node.level + 1]) if node.level else []
            yield from (
                [*base, *filter(None, (node.module or "").split(".")), alias.name] for alias in node.names
            )


def ours(path):
    return {name[1] for name in imports(path) if name[0] == "attitude_ros" and len(name) > 1} - {part(path)}


def libraries(path):
    return {name[0] for name in imports(path)} - {"attitude_ros"}


def test_a_part_imports_only_from_the_layers_below_its_own():
    upward = {
        (str(path.relative_to(PACKAGE)), name)
        for path in MODULES
        for name in ours(path)
        if LEVEL.get(name, LEVEL["estimation"]) >= LEVEL[part(path)]
    }
    assert len(MODULES) > 50
    assert upward == set()


@pytest.mark.parametrize(
    ("layer", "allowed"), [("core", {"math", "array"}), ("geometry", {"numpy", *sys.stdlib_module_names})]
)
def test_the_lowest_layers_stand_alone(layer, allowed):
    modules = [path for path in MODULES if part(path) == layer]
    assert set().union(*map(ours, modules)) == set()
    assert set().union(*map(libraries, modules)) <= allowed


def test_the_running_nodes_need_no_reader_of_recordings():
    readers = {path.stem for path in MODULES if part(path) == "ros" and "recordings" in ours(path)}
    assert readers == {"listen", "player"}  # a live topic as a recording, and a recording on topics


def test_no_folder_but_geometry_is_crowded():
    crowded = {folder for folder, count in Counter(path.parent for path in MODULES).items() if count > 20}
    assert crowded == {PACKAGE / "geometry"}


def test_only_the_nodes_import_rclpy():
    assert {part(path) for path in MODULES if "rclpy" in libraries(path)} == {"ros"}
