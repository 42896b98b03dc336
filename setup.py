"""What setup.cfg cannot say: the files that ROS looks for, and the extension that is made from the core."""

import importlib
import sys
from pathlib import Path
from types import ModuleType

from setuptools import Extension, find_namespace_packages, setup
from setuptools.command.build_ext import build_ext

PACKAGE = "attitude_ros"


class TranslateAndBuild(build_ext):
    def build_extension(self, extension: Extension) -> None:
        # Importing attitude_ros needs numpy, which a build does not have. So load native/ as a bare package.
        native = sys.modules["_native"] = ModuleType("_native")
        native.__path__ = [str(Path(PACKAGE, "native").resolve())]
        build = importlib.import_module("_native.build")

        build.generate(Path(self.build_temp))
        extension.include_dirs = [self.build_temp]
        extension.extra_compile_args = build.FLAGS
        self.force = True  # file times say nothing of the core
        super().build_extension(extension)

    def copy_extensions_to_source(self) -> None:
        # Humble's setuptools forgets here that the extension is optional.
        if any(Path(self.build_lib).glob(f"{PACKAGE}/native/_engine.*")):
            super().copy_extensions_to_source()


def files_in(folder: str) -> list[str]:
    return sorted(str(path) for path in Path(folder).glob("*") if path.is_file())


setup(
    python_requires=">=3.10",  # here, because colcon cannot read it from setup.cfg
    packages=find_namespace_packages(include=[PACKAGE, f"{PACKAGE}.*"], exclude=["*.__pycache__"]),
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{PACKAGE}"]),
        (f"share/{PACKAGE}", ["package.xml"]),
        (f"share/{PACKAGE}/launch", files_in("launch")),
        (f"share/{PACKAGE}/config", files_in("config")),
        (f"lib/{PACKAGE}", files_in("resource/libexec")),
    ],
    # It is optional: with no compiler the install goes on, and the core runs interpreted.
    ext_modules=[
        Extension(
            f"{PACKAGE}.native._engine",
            sorted(map(str, Path(PACKAGE, "native", "extension").glob("[!.]*.c"))),
            libraries=["m"],
            optional=True,
        )
    ],
    cmdclass={"build_ext": TranslateAndBuild},
)
