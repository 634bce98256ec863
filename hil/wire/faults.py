"""Link faults, put between the plant and a real link."""

import asyncio
import math
import random
from collections import deque
from collections.abc import Callable, Sequence

from fsw.interface import Event
from hil.wire.frames import Message, Rejected
from hil.wire.link import Link
from hil.wire.settings import Corrupt, Delay, LinkFault, Loss, Outage

MAX_DELAYED = 4096  # frames held each way; more are lost


def first_cycle(t_s: float, rate_hz: float) -> int:
    return math.ceil(t_s * rate_hz - 1e-9)


def span(fault: LinkFault, rate_hz: float) -> tuple[int, float]:
    """The first cycle in which it acts, and the first in which it no longer does."""
    start = first_cycle(fault.at_s, rate_hz)
    return start, start + max(first_cycle(fault.for_s, rate_hz), 1) if fault.for_s else math.inf


def injection(fault: LinkFault, rate_hz: float) -> Event:
    return Event(span(fault, rate_hz)[0] / rate_hz, "fault_injected", "link", fault.kind)


class FaultyLink:
    """Has a link's `send`, `take` and `wait`."""

    def __init__(
        self, link: Link, faults: Sequence[LinkFault], rate_hz: float, seed: int, lockstep: bool
    ) -> None:
        self.struck = 0  # frames lost, spoilt or held back
        self.active: list[tuple[LinkFault, random.Random]] = []
        self._link, self._rate_hz, self._lockstep = link, rate_hz, lockstep
        self._faults = [
            (fault, random.Random(f"{seed} link {index}"), *span(fault, rate_hz))
            for index, fault in enumerate(faults)
        ]
        self._dark_until_s = -math.inf
        self._leaving: deque[tuple[float, Message, float | None]] = deque()
        self._arriving: deque[tuple[float, Message | Rejected]] = deque()
        self._clock = asyncio.get_running_loop().time

    @property
    def holding(self) -> bool:
        return bool(self._leaving or self._arriving)

    def begin_cycle(self, seq: int, note: Callable[[Event], None]) -> None:
        self.active = []
        for fault, stream, start, stop in self._faults:
            if seq == start:
                note(injection(fault, self._rate_hz))
            if self._lockstep and isinstance(fault, Outage):
                if seq == start:  # Simulated time stands still in it, so it ends by the wall clock.
                    self._dark_until_s = self._clock() + (fault.for_s or math.inf)
            elif start <= seq < stop:
                self.active.append((fault, stream))

    def send(self, message: Message) -> None:
        lost, damage, delay_s = self._fate()
        if not lost and len(self._leaving) < MAX_DELAYED:
            self._leaving.append((self._clock() + delay_s, message, damage))
        self._release()

    def take(self) -> Message | Rejected | None:
        self._release()
        while (item := self._link.take()) is not None:
            lost, damage, delay_s = self._fate()
            if not lost and len(self._arriving) < MAX_DELAYED:
                # These bytes were decoded already. The CRC catches every flipped bit, so this is the result.
                self._arriving.append((self._clock() + delay_s, item if damage is None else Rejected.DAMAGED))
        if self._arriving and self._arriving[0][0] <= self._clock():
            return self._arriving.popleft()[1]
        return None

    async def wait(self, until_s: float) -> None:
        held_until_s = [queue[0][0] for queue in (self._leaving, self._arriving) if queue]
        await self._link.wait(min([until_s, *held_until_s]))

    def _release(self) -> None:
        while self._leaving and self._leaving[0][0] <= self._clock():
            _, message, damage = self._leaving.popleft()
            self._link.send(message, damage)

    def _fate(self) -> tuple[bool, float | None, float]:
        lost, damage, delay_s = self._clock() < self._dark_until_s, None, 0.0
        for fault, stream in self.active:
            match fault:
                case Outage():
                    lost = True
                case Loss() if stream.random() < fault.fraction:
                    lost = True
                case Corrupt() if stream.random() < fault.fraction:
                    damage = stream.random()
                case Delay():
                    delay_s += fault.delay_s
        self.struck += lost or damage is not None or delay_s > 0
        return lost, damage, delay_s
