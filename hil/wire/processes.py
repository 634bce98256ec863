"""Child processes that cannot outlive their parent, and an event loop that suits every link."""

import asyncio
import gc
import os
import subprocess
import sys
from collections.abc import Coroutine, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

T = TypeVar("T")


def spawn(module: str, *arguments: str, **options: Any) -> "subprocess.Popen[bytes]":
    """Run a module of ours, which must end when its standard input does: that survives even `kill -9`.

    It gets a process group of its own, so Ctrl-C reaches only the parent, which then ends things in order.
    """
    # -P, and our own path: a user's plant.py in the working folder must not stand in for our package.
    path = os.pathsep.join(folder or os.curdir for folder in sys.path)
    apart: dict[str, Any] = {"process_group": 0}
    if sys.platform == "win32":
        apart = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return subprocess.Popen(
        [sys.executable, "-P", "-m", module, *arguments],
        stdin=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": path},
        **apart,
        **options,
    )


def reap(child: "subprocess.Popen[bytes]", patience_s: float, hang_up: bool = False) -> None:
    try:
        if hang_up and child.stdin:
            with suppress(OSError):
                child.stdin.close()
        with suppress(subprocess.TimeoutExpired):
            child.wait(patience_s)
    finally:
        child.kill()
        child.wait()


@contextmanager
def collector_frozen() -> Iterator[None]:
    """Keep the garbage collector off all that exists now: going over numba's objects takes many cycles."""
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()


def run_async(job: Coroutine[Any, Any, T]) -> T:
    """MQTT needs a selector loop, which is not the default on Windows."""

    def run() -> T:
        with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
            return runner.run(job)

    try:
        asyncio.get_running_loop()
    except RuntimeError:
        pass
    else:  # A notebook has a loop of its own in this thread.
        with ThreadPoolExecutor(1) as thread:
            return thread.submit(run).result()
    return run()
