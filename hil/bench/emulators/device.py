"""What every emulated controller has: parts to drive, and perhaps a watchdog."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Generic, TypeVar

from hil.bench.emulators.parts import Coil, Drive, Part, Rotor
from hil.bench.entry import RPM, Bridged, Entry

E = TypeVar("E", bound=Entry)


class Emulator(ABC, Generic[E]):
    """Hears every byte on its line, as a real device does, and answers what is meant for it."""

    watchdog_s: float | None = None
    first_on_line = True  # Where two devices are one board, this one answers for the board.

    def __init__(self, entries: Sequence[E]) -> None:
        self.entries, self.entry = list(entries), entries[0]
        self.parts: list[Any] = [(Rotor if e.wheel else Coil)(e.emulator, e.name) for e in entries]
        self.pending = b""
        self.now_s = 0.0
        self._fed_s = math.inf

    def receive(self, data: bytes, now_s: float) -> bytes:
        self.advance(now_s)
        self.pending = (self.pending + data)[-8192:]
        return self.answer()

    def advance(self, now_s: float) -> None:
        if self.watchdog_s and now_s > self._fed_s + self.watchdog_s:
            self.now_s, self._fed_s = max(self.now_s, self._fed_s + self.watchdog_s), math.inf
            self.expire()
        self.now_s = now_s
        for part in self.parts:
            part.advance(now_s)

    def feed(self) -> None:
        self._fed_s = self.now_s

    def expire(self) -> None:
        self.switch_off()

    def switch_off(self) -> None:
        for part in self.parts:
            part.order(None, self.now_s)

    @abstractmethod
    def answer(self) -> bytes:
        """Consume the whole requests in `pending`, and return the replies."""


def at_duty(entry: Bridged, part: Part, duty: float) -> Drive | None:
    """Zero duty is taken to coast, though some bridges brake."""
    if not duty:
        return None
    if isinstance(part, Coil):
        return Drive(duty * (entry.full_duty_am2 or 0.0))
    stall_nm = entry.stall_torque_nm or 0.0
    return Drive(duty * stall_nm, stall_nm / ((entry.no_load_speed_rpm or math.inf) * RPM))
