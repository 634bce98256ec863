"""The console's HTTP server: loopback only, with a token on every request and a check of its origin."""

import json
import math
import re
import secrets
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any
from urllib.parse import parse_qsl

from hil.errors import InputError
from nullspin.console import view
from nullspin.console.source import Source

LOOPBACK = "127.0.0.1"
MAX_ACTION_BYTES = 4096
# Any port, so that a tunnel works. Another name means that someone's DNS has been pointed at this machine.
_OUR_HOST = re.compile(r"(127\.0\.0\.1|localhost)(:\d+)?")
_HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}


class Server(ThreadingHTTPServer):
    request_queue_size = 64

    def __init__(self, source: Source, port: int) -> None:
        super().__init__((LOOPBACK, port), _Handler)
        self.source, self.token = source, secrets.token_urlsafe(24)
        self.address = f"http://{LOOPBACK}:{self.server_port}/?token={self.token}"
        self.watched_s = -math.inf
        self.end_shown = threading.Event()
        self.drawing = threading.Lock()  # Pages take turns at it. An action never waits for it.

    def let_the_page_catch_up(self) -> None:
        if time.monotonic() - self.watched_s < 5.0:
            self.end_shown.wait(3.0)


class _Handler(BaseHTTPRequestHandler):
    server: Server
    timeout = 20

    def handle(self) -> None:
        with suppress(OSError):  # The browser has gone.
            super().handle()

    def log_message(self, *_: Any) -> None:
        """The address holds the token, which stays out of logs."""

    def do_GET(self) -> None:
        if (query := self._admitted()) is None:
            return
        path, server = self.path.partition("?")[0], self.server
        if path == "/":
            self._reply(HTTPStatus.OK, view.shell(server.source), "text/html")
        elif path != "/state":
            self._reply(HTTPStatus.NOT_FOUND, "There is no such page.")
        else:
            try:
                with server.drawing:
                    state = view.state(server.source, _seconds(query, "span_s"), _seconds(query, "until_s"))
            except InputError as error:
                self._reply(HTTPStatus.BAD_REQUEST, str(error))
                return
            server.watched_s = time.monotonic()
            self._reply(HTTPStatus.OK, json.dumps(state), "application/json")
            if not state["live"]:
                server.end_shown.set()

    def do_POST(self) -> None:
        if self._admitted() is None:
            return
        size = self.headers.get("Content-Length", "")
        if self.path.partition("?")[0] != "/action":
            self._reply(HTTPStatus.NOT_FOUND, "Actions go to /action.")
        elif not re.fullmatch("[0-9]{1,9}", size) or int(size) > MAX_ACTION_BYTES:
            self._reply(
                HTTPStatus.REQUEST_ENTITY_TOO_LARGE, f"An action has at most {MAX_ACTION_BYTES} bytes."
            )
        else:
            try:
                self.server.source.act(_parsed(self.rfile.read(int(size))))
            except InputError as error:
                self._reply(HTTPStatus.BAD_REQUEST, str(error))
            else:
                self._reply(HTTPStatus.OK, "Accepted.")

    def _admitted(self) -> dict[str, str] | None:
        """The query, or None once the request has been refused."""
        query, host = dict(parse_qsl(self.path.partition("?")[2])), self.headers.get("Host", "")
        if not _OUR_HOST.fullmatch(host) or self.headers.get("Origin") not in (None, f"http://{host}"):
            self._reply(HTTPStatus.FORBIDDEN, "Refused: the request comes from another origin.")
        elif not secrets.compare_digest(query.get("token", "").encode(), self.server.token.encode()):
            self._reply(
                HTTPStatus.FORBIDDEN, "Refused: open the whole address that nullspin printed, with its token."
            )
        else:
            return query
        return None

    def _reply(self, status: HTTPStatus, text: str, kind: str = "text/plain") -> None:
        body = text.encode(errors="replace")
        self.send_response(status)
        content = {"Content-Type": f"{kind}; charset=utf-8", "Content-Length": str(len(body))}
        for name, value in (_HEADERS | content).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)


def _seconds(query: dict[str, str], key: str) -> float:
    with suppress(ValueError):
        if (seconds := float(query.get(key, "inf"))) >= 0:
            return seconds
    raise InputError(f"{key} must be a number of seconds")


def _parsed(body: bytes) -> dict[str, Any]:
    # No action nests deeper than a list in its table.
    with suppress(ValueError):
        if body.count(b"[") + body.count(b"{") <= 16 and isinstance(action := json.loads(body), dict):
            return action
    raise InputError("an action is one JSON object, with at most 16 lists and tables in it")


@contextmanager
def serving(source: Source, port: int = 0) -> Iterator[Server]:
    """Port 0 stands for any that is free."""
    try:
        server = Server(source, port)
    except OSError as error:
        raise InputError(
            f"the console cannot listen on port {port}: {error.strerror}; choose another"
        ) from None
    threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
    try:
        yield server
    finally:
        server.shutdown()
        server.server_close()
