"""What setup.cfg cannot say: the files that ROS looks for, and what is compiled from the core."""

import importlib
import sys
from pathlib import Path
from types import ModuleType

from setuptools import Extension, find_namespace_packages, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CCompilerError, ExecError, PlatformError

PACKAGE = "attitude_ros"


def load(name: str) -> ModuleType:
    """A module of this checkout, whichever attitude_ros may be installed."""
    package = sys.modules.setdefault("_checkout", ModuleType("_checkout"))
    package.__path__ = [str(Path(PACKAGE).resolve())]
    return importlib.import_module(f"_checkout.{name}")


class TranslateAndBuild(build_ext):
    def build_extensions(self) -> None:
        super().build_extensions()
        try:
            self.build_c_library()
        except (CCompilerError, ExecError, PlatformError) as error:
            self.warn(f"the C library is left out, so find_package({PACKAGE}) will fail: {error}")

    def build_c_library(self) -> None:
        """What another package's find_package gets. It joins the data files, which colcon copies or links."""
        library, folder = load("c_library"), Path(self.build_temp, "c_library")
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in (library.filter_files("double") | library.project_files("colcon")).items():
            (folder / name).write_text(text, encoding="utf-8")
        objects = self.compiler.compile(
            [str(folder / "attitude_filter.c")], self.build_temp, extra_postargs=load("native.build").FLAGS
        )
        self.compiler.create_static_lib(objects, "attitude_filter", str(folder))
        places = {"lib": "*.a", f"include/{PACKAGE}": "*.h*", f"share/{PACKAGE}/cmake": "*.cmake"}
        self.distribution.data_files += [
            (place, sorted(map(str, folder.glob(pattern)))) for place, pattern in places.items()
        ]

    def build_extension(self, extension: Extension) -> None:
        build = load("native.build")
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
