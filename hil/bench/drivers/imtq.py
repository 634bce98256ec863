"""The ISIS iMTQ three-axis magnetorquer board, on I2C."""

import struct
from collections.abc import Sequence
from typing import Literal, Self

from pydantic import Field, model_validator

from hil.bench.entry import Entry
from hil.bench.protocol import Ask, Demand, DeviceError, Driver, Limits, Mode, Reading, Talk

CANCEL, SET_DIPOLE, STATE, CURRENTS, TEMPERATURES, DIPOLE = 0x03, 0x06, 0x41, 0x44, 0x45, 0x46
FRESH, RESULT = 0x80, 0x0F
RESULTS = {1: "refused", 2: "unknown command", 3: "argument missing", 4: "bad argument", 5: "wrong mode"}
COUNT_AM2 = 1e-4
OFF_CURRENT = 50  # in 0.1 mA


class ImtqEntry(Entry):
    address: int = Field(0x10, ge=0x08, le=0x77)
    """On the bus."""
    axis: Literal["x", "y", "z"] | None = None
    """Default: x, y and z are rods 1, 2 and 3."""
    pause_s: float = Field(0.002, ge=0.001, le=0.05)
    """Between a write and its read."""

    @model_validator(mode="after")
    def _placed(self) -> Self:
        if self.output > 2:
            self.require("axis")
        return self

    @property
    def unit(self) -> int:
        return self.address

    @property
    def output(self) -> int:
        return "xyz".index(self.axis) if self.axis else self.index

    @property
    def capacity(self) -> float:
        return 32767 * COUNT_AM2


class Imtq(Driver[ImtqEntry]):
    settings = ImtqEntry
    serves = ("rod",)
    bus = "i2c"
    emulator = "hil.bench.emulators.imtq:ImtqBoard"

    _duration_ms = 250  # Never 0, which means "until replaced".

    def identify(self) -> Talk[str]:
        yield from self._ask(bytes([STATE]), "<BBBI")
        return f"iMTQ at address 0x{self.entry.address:02X}"

    def read(self) -> Talk[list[Reading]]:
        dipoles = yield from self._twice(DIPOLE)
        temperatures = yield from self._twice(TEMPERATURES)
        return [Reading(dipoles[e.output] * COUNT_AM2, temperatures[e.output]) for e in self.entries]

    def prepare(self, limits: Limits) -> Talk[float]:
        """Every command carries its own duration, which is the watchdog."""
        yield from ()
        self._duration_ms = round(limits.watchdog_s * 1000)
        return self._duration_ms / 1000

    def enable(self) -> Talk[None]:
        yield from self._ask(bytes([CANCEL]))  # It takes no dipole while it detumbles or tests itself.

    def command(self, demands: Sequence[Demand]) -> Talk[None]:
        if all(demand.mode is Mode.OFF for demand in demands):
            yield from self._ask(bytes([CANCEL]))
            return
        counts = [0, 0, 0]
        for entry, demand in zip(self.entries, demands, strict=True):
            counts[entry.output] = int(round(demand.value / COUNT_AM2, 6))
        yield from self._ask(struct.pack("<BhhhH", SET_DIPOLE, *counts, self._duration_ms))

    def stop(self) -> Talk[None]:
        yield from self._ask(bytes([CANCEL]))
        if (most := max(map(abs, (yield from self._ask(bytes([CURRENTS]), "<hhh"))))) > OFF_CURRENT:
            raise DeviceError(f"a coil still carries {most / 10:g} mA")

    def _twice(self, code: int) -> Talk[tuple[int, ...]]:
        """There is no checksum, so a value counts only when two readings agree on it."""
        first = yield from self._ask(bytes([code]), "<hhh")
        if first != (yield from self._ask(bytes([code]), "<hhh")):
            raise DeviceError("two readings disagree")
        return first

    def _ask(self, request: bytes, layout: str = "") -> Talk[tuple[int, ...]]:
        size = 2 + struct.calcsize(layout)

        def find(received: bytes) -> bytes | None:
            fresh = len(received) == size and received[0] == request[0] and received[1] & FRESH
            return received if fresh else None

        reply = yield Ask(request, find, size, pause_s=self.entry.pause_s)
        if result := reply[1] & RESULT:
            raise DeviceError(f"command 0x{request[0]:02X}: {RESULTS.get(result, 'internal error')}")
        return struct.unpack(layout, reply[2:])
