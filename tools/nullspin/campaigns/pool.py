"""Worker processes on this machine. A thread lends each one a batch at a time, and waits for its answer."""

import json
import os
import socket
import subprocess
import sys
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any, NamedTuple, Protocol

from hil.errors import RunError

_STARTS = 3


class Batch(NamedTuple):
    plan: str
    software: str
    case: int
    runs: list[int]


Answer = list[dict[str, Any]] | None  # the runs' records, or None if the worker died


class Executor(Protocol):
    def slots(self) -> int:
        """How many batches it can fly at once, at present."""

    def submit(self, batch: Batch) -> "Future[Answer]": ...

    def close(self) -> None: ...


class Workers:
    """Starts a process whenever none is idle, so there are as many as there are threads that call `fly`."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle: list[subprocess.Popen[bytes]] = []
        self._all: set[subprocess.Popen[bytes]] = set()
        self._closed = False

    def fly(self, batch: Batch) -> Answer:
        with self._lock:
            process = self._idle.pop() if self._idle else None
        process = process or self._start(batch.software)
        records = _ask(process, [batch.plan, batch.case, batch.runs])
        if records is None:
            self._stop(process)
        else:
            self._idle.append(process)
        return records

    def close(self) -> None:
        with self._lock:
            self._closed = True
            processes = list(self._all)
        for process in processes:
            self._stop(process)

    def _start(self, software: str) -> "subprocess.Popen[bytes]":
        environment = {"OPENBLAS_NUM_THREADS": "1", **os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
        for _ in range(_STARTS):
            with self._lock:
                if self._closed:
                    break
                # Not multiprocessing, which would run a user's script again. In a session of its own, a worker
                # leaves Ctrl-C to the campaign; it ends when its input does.
                process = subprocess.Popen(
                    [sys.executable, "-P", "-m", "nullspin.campaigns.worker"],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=environment,
                    start_new_session=True,
                )
                self._all.add(process)
            if (theirs := _ask(process)) == software:
                return process
            self._stop(process)
            if theirs is not None:
                raise RunError(
                    f"a worker on {socket.gethostname()} has other nullspin code; install the same on all"
                )
        raise RunError(f"a worker on {socket.gethostname()} could not be started")

    def _stop(self, process: "subprocess.Popen[bytes]") -> None:
        assert process.stdin and process.stdout
        with suppress(OSError):
            process.stdin.close()
        with suppress(subprocess.TimeoutExpired):
            process.wait(1.0)
        process.kill()
        process.wait()
        process.stdout.close()
        with self._lock:
            self._all.discard(process)


def _ask(process: "subprocess.Popen[bytes]", request: Any = None) -> Any:
    assert process.stdin and process.stdout
    try:
        if request is not None:
            process.stdin.write(json.dumps(request).encode() + b"\n")
            process.stdin.flush()
        return json.loads(process.stdout.readline())
    except (OSError, ValueError):
        return None


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class LocalPool:
    def __init__(self, count: int) -> None:
        self._count, self._workers, self._threads = count, Workers(), ThreadPoolExecutor(count)

    def slots(self) -> int:
        return self._count

    def submit(self, batch: Batch) -> "Future[Answer]":
        return self._threads.submit(self._workers.fly, batch)

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        self._workers.close()
        self._threads.shutdown()
