"""Serves the page on loopback. Other sites that the user has open can reach that too, so they are refused."""

from __future__ import annotations

import json
import re
import secrets
import socketserver
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from importlib import resources
from string import Template
from typing import Any

from ..errors import InputError
from .viewer import Viewer

ADDRESS = "127.0.0.1"
# The same from run to run where it is free, so that an open page finds the next run by itself.
USUAL_PORT = 8642
# A site that points its own name at 127.0.0.1 still sends that name. The port may be an SSH tunnel's.
_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d+)?")
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


@contextmanager
def serving(viewer: Viewer, port: int | None) -> Iterator[str]:
    """Serve in other threads, and yield the page's address. With no `port`, take the usual one or any."""
    with _bind(viewer, port) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://{ADDRESS}:{server.server_address[1]}/"
        finally:
            server.shutdown()


def _bind(viewer: Viewer, port: int | None) -> _Server:
    try:
        return _Server(viewer, USUAL_PORT if port is None else port)
    except OSError as error:
        if port is None:
            return _bind(viewer, 0)
        raise InputError(
            f"Cannot serve on port {port}: {error.strerror}. Choose another --http-port."
        ) from error


class _Server(socketserver.ThreadingTCPServer):
    """Not http.server's own, which asks the DNS for this computer's name."""

    daemon_threads = True
    allow_reuse_address = sys.platform != "win32"  # there, it would share a port that is in use

    def __init__(self, viewer: Viewer, port: int) -> None:
        super().__init__((ADDRESS, port), _Handler)
        self.viewer = viewer
        self.token = secrets.token_urlsafe()
        self.run = secrets.token_hex(4)  # tells a page that it is of an earlier run
        self.files = {
            "/": ("text/html", Template(_text("view/page.html")).substitute(token=self.token, run=self.run)),
            "/page.css": ("text/css", _text("report/document.css", "view/page.css")),
            "/page.js": (
                "text/javascript",
                '"use strict";\n' + _text("report/body.js", "view/guide.js", "view/page.js"),
            ),
        }

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exc_info()[1], ConnectionError):  # as when a tab is closed
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    protocol_version = "HTTP/1.1"  # the page asks many times a second, on one connection
    disable_nagle_algorithm = True
    timeout = 60  # s before an idle connection is closed

    def do_GET(self) -> None:
        path = self.path.partition("?")[0]
        if not self._is_own_host():
            self._refuse(HTTPStatus.FORBIDDEN, f"Open this page as {ADDRESS} or localhost.")
        elif path == "/state":
            self._send("application/json", json.dumps(self.server.viewer.state() | {"run": self.server.run}))
        elif path in self.server.files:
            self._send(*self.server.files[path])
        else:
            self._refuse(HTTPStatus.NOT_FOUND, "There is no such page.")

    def do_POST(self) -> None:
        self.close_connection = True  # no action has a body, so none is read
        token = self.headers.get("X-Token", "").encode(errors="replace")
        if not (
            self._is_own_host()
            and self.headers.get("Origin") == f"http://{self.headers['Host']}"
            and secrets.compare_digest(token, self.server.token.encode())
        ):
            self._refuse(HTTPStatus.FORBIDDEN, "Changes are taken only from this run's own page.")
        elif action := self.server.viewer.actions.get(self.path.removeprefix("/")):
            action()
            self._send("text/plain", "")
        else:
            self._refuse(HTTPStatus.NOT_FOUND, "There is no such action.")

    def log_message(self, format: str, *args: Any) -> None:
        """The terminal is for the source's news."""

    def _is_own_host(self) -> bool:
        return bool(_OWN_HOST.fullmatch(self.headers.get("Host", "")))

    def _refuse(self, status: HTTPStatus, reason: str) -> None:
        self._send("text/plain", reason, status)

    def _send(self, kind: str, text: str, status: HTTPStatus = HTTPStatus.OK) -> None:
        body = text.encode()
        self.send_response(status)
        own = {"Content-Type": f"{kind}; charset=utf-8", "Content-Length": str(len(body))}
        for name, value in (_HEADERS | own).items():
            self.send_header(name, value)
        if self.close_connection:
            self.send_header("Connection", "close")
        self.end_headers()
        self.wfile.write(body)


def _text(*names: str) -> str:
    folder = resources.files("attitude_ros")
    return "\n".join((folder / name).read_text(encoding="utf-8") for name in names)
