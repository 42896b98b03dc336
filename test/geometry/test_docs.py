"""The manual's examples run, and it names all of the library."""

import doctest
import re
from pathlib import Path

import numpy as np
import pytest

from attitude_ros import geometry

DOCS = Path(__file__).parents[2] / "docs"
PAGES = [DOCS / "conventions.md", *sorted(DOCS.glob("geometry*.md"))]


def shown(array):
    """As a reader would write it: to four decimals, and with no −0."""
    return np.array2string(array.round(4) + 0.0, precision=4, suppress_small=True)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_print_what_the_page_shows(page):
    def show(value, **options):
        print(shown(value) if isinstance(value, np.ndarray | np.floating) else value, **options)

    text = page.read_text(encoding="utf-8").replace("```", "\n")
    examples = doctest.DocTestParser().get_doctest(text, {"print": show}, page.name, str(page), 0)
    result = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(examples)
    assert result.attempted
    assert not result.failed


def test_every_public_name_is_in_the_manual():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    assert set(geometry.__all__) - set(re.findall(r"`(\w+)", text)) == set()
