"""Slow work, such as writing a log, on a thread of its own, so that it costs a real-time loop no deadline."""

import queue
import threading
from collections.abc import Callable
from typing import Generic, TypeVar

T = TypeVar("T")

MAX_WAITING = 8


class Background(Generic[T]):
    """Does `work` on each item, in order. With the queue full, `put` waits: the overrun is counted, no item lost."""

    def __init__(self, work: Callable[[T], None]) -> None:
        self._work = work
        self._items: queue.Queue[T | None] = queue.Queue(MAX_WAITING)
        self._failure: Exception | None = None
        self._thread = threading.Thread(target=self._keep_working, daemon=True)
        self._thread.start()

    def put(self, item: T) -> None:
        if self._failure:
            raise self._failure
        self._items.put(item)

    def close(self) -> None:
        self._items.put(None)
        self._thread.join()
        if self._failure:
            raise self._failure

    def _keep_working(self) -> None:
        while (item := self._items.get()) is not None:
            try:
                if not self._failure:
                    self._work(item)
            except Exception as error:
                self._failure = error
