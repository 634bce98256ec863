import http.client
import json
import os
import signal
import subprocess
import sys
from urllib.parse import urlsplit

import pytest
import tomli_w

from tests.waiting import wait_until


class Served:
    """A nullspin command that serves a console."""

    def __init__(self, arguments, folder):
        self.folder, self._log = folder / "run", folder / "output.txt"
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-m", "nullspin", *map(str, arguments)],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            )

    def await_address(self):
        wait_until(lambda: "\n" in self.output or self.process.poll() is not None, 120)
        assert self.output.startswith("Console: http://127.0.0.1:"), self.output
        self.address = self.output.split()[1]
        self.port, self.query = urlsplit(self.address).port, urlsplit(self.address).query

    @property
    def output(self):
        return self._log.read_text(encoding="utf-8")

    def request(self, path, body=None, query=None, **headers):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)
        target = f"{path}?{self.query if query is None else query}"
        connection.request("GET" if body is None else "POST", target, body, headers)
        with connection.getresponse() as response:
            return response.status, response.read().decode()

    def act(self, **action):
        return self.request("/action", json.dumps(action))

    def parts(self):
        return json.loads(self.request("/state")[1])["parts"]

    def await_text(self, part, text):
        wait_until(lambda: text in self.parts()[part], 180)

    def summary(self):
        self.process.wait(120)
        return json.loads((self.folder / "summary.json").read_text())


@pytest.fixture
def serve(tmp_path):
    """With a scenario's tables, the command flies them, with --console."""
    started = []

    def start(command, source, *options):
        if isinstance(source, dict):
            (tmp_path / "craft.toml").write_text(tomli_w.dumps(source), encoding="utf-8")
            source, options = tmp_path / "craft.toml", (*options, "--console", "--out", tmp_path / "run")
        started.append(served := Served([command, os.fspath(source), *options], tmp_path))
        served.await_address()
        return served

    yield start
    for served in started:
        served.process.kill()
        served.process.wait()
