"""What every link does: send without blocking, and queue what arrives, both within bounds."""

import asyncio
from collections import deque
from collections.abc import Callable, Iterator
from typing import Self

from hil.wire.frames import Message, Rejected

MAX_INBOX = 256
MAX_OUTBOX = 8  # A peer that has stopped reading has no use for older frames when it starts again.
PSEUDO_TERMINALS = ("/dev/pts/", "/dev/ttys")
REOPEN_EVERY_S = 0.2
FLUSH_S = 0.5  # how long a closing link tries to send what is left

Steps = Iterator[float]  # A procedure that yields the time until which it waits for something to arrive.


class Link:
    """Use as `async with`. A link that cannot be opened raises RunError; one that drops opens again."""

    medium = "memory"  # or "serial", or "tcp": the preflight's advice depends on it

    def __init__(self, name: str) -> None:
        self.name = name
        self.problem: str | None = None  # why it is down, while it is
        self.on_arrival: Callable[[], None] | None = None  # for a reader that takes at once, and never waits
        self.gone = False  # down for good
        self.unsent = 0
        self.reconnections = 0
        self._inbox: deque[Message | Rejected] = deque()
        self._overflowed = 0
        self._waiter: asyncio.Future[None] | None = None
        self._alarm: asyncio.TimerHandle | None = None

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        return None

    def send(self, message: Message, damage: float | None = None) -> None:
        """Never waits. `damage`, from 0 to 1, says where to spoil the bytes, for a `corrupt` fault."""
        raise NotImplementedError

    async def flush(self) -> None:
        """Give what has been sent a moment to leave."""

    def take(self) -> Message | Rejected | None:
        if self._overflowed:
            self._overflowed -= 1
            return Rejected.OVERFLOW
        return self._inbox.popleft() if self._inbox else None

    async def wait(self, until_s: float) -> None:
        """Return when something has arrived, or at `until_s` on the loop's clock, or perhaps before."""
        if self._inbox:
            return await asyncio.sleep(0)
        loop = asyncio.get_running_loop()
        # An earlier alarm is left to ring: setting one for every frame costs more than waking in vain.
        if self._alarm is None or until_s < self._alarm.when():
            if self._alarm:
                self._alarm.cancel()
            self._alarm = loop.call_at(until_s, self._ring)
        self._waiter = loop.create_future()
        return await self._waiter

    async def follow(self, steps: Steps) -> None:
        """Resume `steps` straight from each arrival: waking a task would cost a turn of the event loop."""
        until_s: float | None = next(steps, None)
        failures: list[Exception] = []

        def resume() -> None:
            nonlocal until_s
            if until_s is None:
                return
            try:
                until_s = next(steps, None)
            except Exception as error:
                until_s = None
                failures.append(error)
            if until_s is None or (self._alarm and until_s < self._alarm.when()):
                self._wake()

        self.on_arrival = resume
        try:
            while until_s is not None:
                await self.wait(until_s)
                resume()
        finally:
            self.on_arrival = None
        if failures:
            raise failures[0]

    def deliver(self, item: Message | Rejected) -> None:
        if len(self._inbox) == MAX_INBOX:
            self._inbox.popleft()
            self._overflowed += 1
        self._inbox.append(item)
        (self.on_arrival or self._wake)()

    def _ring(self) -> None:
        self._alarm = None
        self._wake()

    def _wake(self) -> None:
        if self._waiter is not None and not self._waiter.done():
            self._waiter.set_result(None)
