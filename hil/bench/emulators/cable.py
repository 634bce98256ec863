"""The emulated devices on one port, and the line to them: its baud rate, its delays and its noise."""

import math
import pkgutil
import random
from collections import deque
from collections.abc import Sequence
from typing import Any

from hil.bench.drivers import driver_named
from hil.bench.emulators.device import Emulator
from hil.bench.entry import Entry
from hil.errors import InputError


class Cable:
    def __init__(self, units: Sequence[Sequence[Entry]]) -> None:
        first = units[0][0]
        if (emulator := driver_named(first.driver).emulator) is None:
            raise InputError(f"driver {first.driver!r} ({first.name}) has no emulator")
        self.devices: list[Emulator[Any]] = [pkgutil.resolve_name(emulator)(unit) for unit in units]
        for device in self.devices[1:]:
            device.first_on_line = False
        self.silent: set[Emulator[Any]] = set()  # These neither hear nor speak, and run on.
        self._baud = first.baud
        self._replies: deque[tuple[float, bytes]] = deque()
        self._random = random.Random(first.name)

    @property
    def due_s(self) -> float:
        return self._replies[0][0] if self._replies else math.inf

    def write(self, data: bytes, now_s: float) -> None:
        for device in self.devices:
            if device in self.silent or not (reply := bytearray(device.receive(data, now_s))):
                continue
            hidden = device.entry.emulator
            due_s = now_s + hidden.reply_delay_s + (len(data) + len(reply)) * 10 / self._baud
            if self._random.random() < hidden.garbled:
                reply[self._random.randrange(len(reply))] ^= 1 << self._random.randrange(8)
            if self._random.random() < hidden.late:
                due_s += hidden.late_s
            self._replies.append((due_s, bytes(reply)))  # A late reply holds back those behind it.

    def read(self, now_s: float) -> bytes:
        for device in self.devices:
            device.advance(now_s)
        received = b""
        while self.due_s <= now_s:
            received += self._replies.popleft()[1]
        return received
