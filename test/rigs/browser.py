"""A real, headless Chromium for the report's tests, its benchmark and its picture."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from playwright.sync_api import Browser, Page, sync_playwright

# Generous, as a loaded machine takes seconds to parse the plotting library.
DEADLINE = 120_000  # ms


@contextmanager
def chromium() -> Iterator[Browser]:
    """The browser that $CHROMIUM names, or the one on the PATH."""
    names = filter(None, (os.environ.get("CHROMIUM"), "chromium", "chromium-browser", "google-chrome"))
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        raise FileNotFoundError("No Chromium is on the PATH. `make rigs` installs it.")
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=path) as browser:
        yield browser


def open_report(browser: Browser, path: Path, problems: list[str], width: int = 1360, **device: Any) -> Page:
    """Open a report with no network, and wait for its plots. Errors and requests are added to `problems`."""
    page = browser.new_page(viewport={"width": width, "height": 900}, offline=True, **device)
    page.set_default_timeout(DEADLINE)
    page.on("pageerror", lambda error: problems.append(str(error)))
    page.on("console", lambda message: problems.append(message.text) if message.type == "error" else None)
    page.on("request", lambda request: problems.append(request.url) if request.url != path.as_uri() else None)
    page.goto(path.as_uri())
    assert not problems, problems
    wait_until_drawn(page)
    return page


def wait_until_drawn(page: Page) -> None:
    page.wait_for_selector("body[aria-busy=false]", state="attached")


def drag_across(page: Page, start: float, end: float) -> None:
    """Zoom as a user does, from one share of the first angle's plot to another."""
    area = page.locator(".plot .nsewdrag").nth(1)
    area.scroll_into_view_if_needed()
    box = area.bounding_box()
    y = box["y"] + box["height"] / 2
    page.mouse.move(box["x"] + start * box["width"], y)
    page.mouse.down()
    page.mouse.move(box["x"] + end * box["width"], y, steps=2)
    page.mouse.up()
    page.wait_for_selector("#unzoom:enabled")
