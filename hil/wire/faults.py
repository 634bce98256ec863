"""Link faults, put between the plant and a real link."""

import asyncio
import math
import random
from collections import deque
from collections.abc import Callable, Sequence

from fsw.interface import Event
from hil.wire.frames import Message, Rejected
from hil.wire.link import Link
from hil.wire.schedule import Schedule
from hil.wire.settings import Corrupt, Delay, LinkFault, Loss, Outage

MAX_DELAYED = 4096  # frames held each way; more are lost


class FaultyLink:
    """Has a link's `send`, `take` and `wait`."""

    def __init__(
        self, link: Link, faults: Sequence[LinkFault], rate_hz: float, seed: int, lockstep: bool
    ) -> None:
        self.struck = 0  # frames lost, spoilt or held back
        self.active: dict[int, LinkFault] = {}
        self._link, self._lockstep, self._schedule = link, lockstep, Schedule(faults, rate_hz)
        self._streams = [random.Random(f"{seed} link {index}") for index in range(len(faults))]
        self._injected: list[tuple[LinkFault, random.Random]] = []
        self._dark_until_s = -math.inf
        self._leaving: deque[tuple[float, Message, float | None]] = deque()
        self._arriving: deque[tuple[float, Message | Rejected]] = deque()
        self._clock = asyncio.get_running_loop().time

    @property
    def meddling(self) -> bool:
        """Whether frames are being held back, here or by an operator."""
        return bool(self._leaving or self._arriving) or any(fault.external for fault in self.active.values())

    def begin_cycle(self, seq: int, note: Callable[[Event], None]) -> None:
        if seq < self._schedule.next_change_seq:
            return
        before, self.active = self.active, self._schedule.change(seq, note)
        self._injected = []
        for index, fault in self.active.items():
            if fault.external:
                continue
            if not (self._lockstep and isinstance(fault, Outage)):
                self._injected.append((fault, self._streams[index]))
            elif index not in before:  # Simulated time stands still in it, so it ends by the wall clock.
                self._dark_until_s = self._clock() + (fault.for_s or math.inf)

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
        for fault, stream in self._injected:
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
