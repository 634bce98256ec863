"""Keep compiled kernels in the user's cache folder, under a hash of their sources.

numba notices a change only in the file of the function that it caches, not in those that it calls. So the folder's
name is a hash of every source that a room's kernels can reach.
"""

import hashlib
import os
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import event

from fsw.math import kernels

_ROOT = Path(kernels.__file__).parents[2]
_REACHES = {
    "fsw": ("fsw/**/*.py",),
    "plant": ("plant/**/*.py", "fsw/math/*.py", "fsw/interface.py", "fsw/structure.py"),
    "hil": ("hil/**/*.py", "plant/**/*.py", "fsw/**/*.py"),
}
_KEEP_UNUSED_S = 30 * 86400


def folder() -> Path:
    if chosen := os.environ.get("NULLSPIN_CACHE"):
        return Path(chosen)
    base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
    return Path(base, "nullspin")


def source_hash(root: Path, room: str) -> str:
    """Files that hold no kernel and no record still count: a kernel may read a constant from any of them."""
    digest = hashlib.sha256(numba.__version__.encode())
    for path in sorted(path for pattern in _REACHES[room] for path in root.glob(pattern)):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


@cache
def _room_folder(room: str) -> str | None:
    """None if nothing can be written there: the kernels are then compiled at every start."""
    path = folder() / f"{room}-{source_hash(_ROOT, room)}"
    try:
        if not path.exists():
            _prune(room)
        path.mkdir(parents=True, exist_ok=True)
        os.utime(path)
    except OSError:
        return None
    return str(path)


def _prune(room: str) -> None:
    for old in folder().glob(f"{room}-{'[0-9a-f]' * 16}"):
        with suppress(OSError):
            if time.time() - old.stat().st_mtime > _KEEP_UNUSED_S:
                shutil.rmtree(old)


@contextmanager
def _alone(path: str | None) -> Iterator[None]:
    """Processes that start together wait for the first to compile, and then load its work."""
    if path is None or sys.platform == "win32":
        yield
        return
    import fcntl

    with Path(path, "lock").open("w") as lock:
        with suppress(OSError):  # Some network file systems have no locks. Each process then compiles.
            fcntl.flock(lock, fcntl.LOCK_EX)
        yield


class _Announcer(event.Listener):
    def __init__(self, announce: Callable[[], None]) -> None:
        self._announce = announce

    def on_start(self, _event: Any) -> None:
        self._announce()

    def on_end(self, _event: Any) -> None: ...


class DiskStore(kernels.Store):
    def __init__(self) -> None:
        self._announced: set[str] = set()
        self.cpu_s = 0.0  # spent in compiling and loading, which is no part of a run's own time

    def folder(self, entry: kernels.Entry) -> str | None:
        room = entry.__module__.partition(".")[0]
        return _room_folder(room) if room in _REACHES else None

    @contextmanager
    def compiling(self, entry: kernels.Entry) -> Iterator[None]:
        start_s, announcer = time.thread_time(), _Announcer(lambda: self._announce(entry))
        with _alone(self.folder(entry)), event.install_listener("numba:run_pass", announcer):
            yield
        self.cpu_s += time.thread_time() - start_s

    def _announce(self, entry: kernels.Entry) -> None:
        room = entry.__module__.partition(".")[0]
        part = {"fsw": "the flight software", "plant": "the plant"}.get(room, "the loop")
        if part not in self._announced:
            self._announced.add(part)
            print(f"Compiling {part}. This happens once; later runs load it from the cache.", file=sys.stderr)


store = DiskStore()


def use() -> None:
    kernels.store = store
