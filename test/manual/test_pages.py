"""The manual's reference is the code's, and its links lead somewhere."""

import re
import shutil
from pathlib import Path

import pytest

from tools.reference import write_reference

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def links(page):
    """The file and the heading of each link within the project."""
    for target in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(page)):
        file, _, anchor = target.partition("#")
        yield (page.parent / file).resolve() if file else page.resolve(), anchor


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_the_reference_is_what_the_declarations_give(tmp_path):
    written = shutil.copytree(DOCS, tmp_path / "docs")
    write_reference(written)
    stale = [
        page.name for page in written.glob("*.md") if page.read_bytes() != (DOCS / page.name).read_bytes()
    ]
    assert not stale, "Run: python -m tools.reference"


def test_a_finding_that_the_manual_does_not_explain_is_named(tmp_path):
    page = shutil.copytree(DOCS, tmp_path / "docs") / "troubleshooting.md"
    page.write_bytes(page.read_bytes().replace(b"**`gap`", b"**`hole`"))
    with pytest.raises(SystemExit, match="differ in gap, hole"):
        write_reference(page.parent)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_each_link_leads_to_a_file_and_a_heading(page):
    broken = [
        f"{file.name}#{anchor}"
        for file, anchor in links(page)
        if not file.exists() or (anchor and anchor not in anchors(file))
    ]
    assert not broken


def test_the_readme_links_to_every_page():
    assert {page.resolve() for page in PAGES[1:]} <= {file for file, _ in links(PAGES[0])}
