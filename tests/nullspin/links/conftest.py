import os
import re
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

PATIENCE_S = 180  # enough for a cold compile on a busy machine


class Program:
    """`nullspin`, in a process of its own, as a user starts it."""

    def __init__(self, log, arguments):
        self._log = log
        with log.open("wb") as file:
            self.process = subprocess.Popen(
                [sys.executable, "-m", "nullspin", *map(str, arguments)],
                stdout=file,
                stderr=subprocess.STDOUT,
                env=os.environ | {"PYTHONUNBUFFERED": "1"},
                start_new_session=True,
            )

    @property
    def output(self):
        return self._log.read_text(errors="replace")

    def until(self, condition):
        deadline = time.monotonic() + PATIENCE_S
        while True:
            ended = self.process.poll() is not None
            if found := condition():
                return found
            assert not ended and time.monotonic() < deadline, self.output
            time.sleep(0.02)

    def says(self, pattern):
        return self.until(lambda: re.search(pattern, self.output))

    def address(self):
        return self.says(r"Waiting for .* on (\S+)\n")[1]

    def children(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def status(self):
        status = self.process.wait(PATIENCE_S)
        assert "Traceback" not in self.output, self.output
        return status


@pytest.fixture(scope="module")
def start(tmp_path_factory):
    folder, programs = tmp_path_factory.mktemp("logs"), []

    def start(*arguments):
        programs.append(Program(folder / f"{len(programs)}.log", arguments))
        return programs[-1]

    yield start
    for program in programs:
        with suppress(OSError):
            program.process.kill()
        program.process.wait()
