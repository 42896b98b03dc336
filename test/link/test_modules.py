"""The committed native modules, and the lists of files that `mip` installs."""

import json
import shutil

import pytest

from attitude_ros.native.translator import CORE
from tools import board_package
from tools.board_modules import build

BLOCK = 4096  # bytes; a file on a Pico takes whole ones, and a folder two


def test_the_committed_modules_match_the_source():
    assert not build.are_stale(), "the core or firmware/native has changed: run `make modules`"


@pytest.mark.parametrize(("addition", "counts"), [("# A remark.\n", False), ("EXTRA = 1 << 30\n", True)])
def test_the_fingerprint_follows_the_code_and_not_its_comments(tmp_path, addition, counts):
    core = shutil.copytree(CORE, tmp_path / "core")
    status = core / "status.py"
    status.write_text(status.read_text().replace("\n\n", f"\n\n{addition}", 1))
    assert (build.fingerprint(core) != build.fingerprint()) == counts


@pytest.mark.parametrize("name", board_package.MODULES)
def test_each_module_has_the_header_of_its_processor(name):
    # MicroPython's py/persistentcode.h has the numbers.
    architecture = {"rp2040": 4, "armv6m": 4, "armv7emsp": 7, "xtensawin": 10, "rv32imc": 11}[name]
    assert (build.MODULES / f"{name}.mpy").read_bytes()[:4] == bytes([ord("M"), 6, architecture << 2 | 3, 31])


def test_the_package_lists_are_those_of_the_files_that_there_are():
    for path, text in board_package.packages().items():
        assert path.read_text() == text, "run `python -m tools.board_package`"
        assert all((path.parent / source).is_file() for _, source in json.loads(text)["urls"])


@pytest.mark.parametrize("name", ["package.json", "python.json"])
def test_a_package_for_any_board_fits_the_flash_of_a_pico_w(name):
    urls = json.loads((board_package.FIRMWARE / name).read_text())["urls"]
    blocks = sum(-(-(board_package.FIRMWARE / source).stat().st_size // BLOCK) for _, source in urls)
    folders = {target.rpartition("/")[0] for target, _ in urls}
    assert (blocks + 2 * (len(folders) + 2)) * BLOCK <= 848 * 1024
