"""`attitude view` as a user runs it, and its page in a real browser."""

import json
import re
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from http.client import HTTPConnection
from pathlib import Path
from typing import Any

from playwright.sync_api import Browser, Page

DEADLINE = 200.0  # s; only a failing test waits this long


class View:
    """The command, run in `folder`. Leaving the block presses Ctrl-C, which must end it cleanly."""

    def __init__(self, folder: Path, *words: str, port: int = 0) -> None:
        command = [sys.executable, "-m", "attitude_ros.cli", "view", "--no-browser", f"--http-port={port}"]
        self._process = subprocess.Popen(
            [*command, *words], cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
        )
        found = re.search(r"http://127\.0\.0\.1:(\d+)/", self._process.stdout.readline())
        assert found, self._process.communicate()[1]
        self.address, self.port = found[0], int(found[1])
        self.log = ""

    def __enter__(self) -> "View":
        return self

    def __exit__(self, *exception: object) -> None:
        self._process.send_signal(signal.SIGINT)
        try:
            self.log = self._process.communicate(timeout=DEADLINE)[1]
        finally:
            self._process.kill()
        assert (self._process.returncode, "Traceback" in self.log) == (0, False), self.log

    def request(self, method: str, path: str, headers: dict[str, str] | None = None) -> tuple[int, str]:
        connection = HTTPConnection("127.0.0.1", self.port, timeout=DEADLINE)
        try:
            connection.request(method, path, headers=headers or {})
            response = connection.getresponse()
            return response.status, response.read().decode()
        finally:
            connection.close()

    def own_headers(self) -> dict[str, str]:
        """What the page sends with a change."""
        token = re.search(r'data-token="(.*?)"', self.request("GET", "/")[1])[1]
        return {"Origin": self.address.rstrip("/"), "X-Token": token}

    def press(self, button: str) -> dict[str, Any]:
        assert self.request("POST", f"/{button}", self.own_headers())[0] == 200
        return self.state()

    def state(self, condition: Callable[[dict[str, Any]], Any] = bool) -> dict[str, Any]:
        """The first that meets the condition."""
        end = time.monotonic() + DEADLINE
        while not condition(state := json.loads(self.request("GET", "/state")[1])):
            assert time.monotonic() < end, state
            time.sleep(0.1)
        return state


@contextmanager
def opened(browser: Browser, view: View, width: int = 1280) -> Iterator[Page]:
    """The page may raise no error, and ask nothing of any other address."""
    problems = []
    with browser.new_page(viewport={"width": width, "height": 800}) as page:
        page.set_default_timeout(DEADLINE * 1000)
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on(
            "request", lambda request: request.url.startswith(view.address) or problems.append(request.url)
        )
        page.on("console", lambda line: "Content Security Policy" in line.text and problems.append(line.text))
        page.goto(view.address)
        yield page
    assert not problems


def wait_for_text(page: Page, selector: str, text: str | re.Pattern[str]) -> None:
    page.locator(selector, has_text=text).first.wait_for()


def angles(page: Page) -> list[float]:
    """Roll, pitch and yaw as the page shows them, in degrees."""
    shown = (page.inner_text(f"#{name}") for name in ("roll", "pitch", "yaw"))
    return [float(text.replace("−", "-").removesuffix("°")) for text in shown]
