"""An iMTQ at its bus interface, behind the transfers that `hil.bench.ports.EmulatedBus` sends."""

import struct
from collections.abc import Sequence

from hil.bench.drivers.imtq import ImtqEntry
from hil.bench.emulators.device import Emulator
from hil.bench.emulators.parts import Drive

MA_PER_AM2 = 500.0


class ImtqBoard(Emulator[ImtqEntry]):
    def __init__(self, entries: Sequence[ImtqEntry]) -> None:
        super().__init__(entries)
        self.dipoles = [0, 0, 0]
        self._reply = b""

    def answer(self) -> bytes:
        replies = b""
        while len(self.pending) >= 2:
            address, count = self.pending[:2]
            size = 2 if address & 1 else 2 + count
            if len(self.pending) < size:
                break
            data, self.pending = self.pending[2:size], self.pending[size:]
            if address >> 1 == self.entry.address and address & 1:
                replies += self.bus_read(count)
            elif address >> 1 == self.entry.address and data:
                self.bus_write(data)
        return replies

    def bus_read(self, count: int) -> bytes:
        reply = self._reply
        if reply:
            self._reply = bytes([reply[0], reply[1] & 0x7F]) + reply[2:]
        return reply.ljust(count, b"\xff")[:count]

    def bus_write(self, request: bytes) -> None:
        code, result, data = request[0], 0, b""
        if code == 0x03:
            self.expire()
        elif code == 0x06 and len(request) == 9:
            *self.dipoles, duration_ms = struct.unpack("<hhhH", request[1:])
            self.watchdog_s = duration_ms / 1000  # 0: until replaced
            self.feed()
            for entry, coil in zip(self.entries, self.parts, strict=True):
                count = self.dipoles[entry.output]
                coil.order(Drive(count * 1e-4) if count else None, self.now_s)
        elif code == 0x41:
            data = struct.pack("<BBBI", 0, 0, 0, 0)
        elif code == 0x44:
            data = self._axes([coil.dipole_am2 * MA_PER_AM2 * 10 for coil in self.parts])
        elif code == 0x45:
            data = self._axes([coil.temperature_c for coil in self.parts])
        elif code == 0x46:
            data = struct.pack("<hhh", *self.dipoles)
        elif code != 0x02:
            result = 3 if code == 0x06 else 2
        self._reply = b"" if code == 0xAA else bytes([code, 0x80 | result]) + data

    def expire(self) -> None:
        self.dipoles = [0, 0, 0]
        self.switch_off()

    def _axes(self, values: list[float]) -> bytes:
        by_axis = {entry.output: round(value) for entry, value in zip(self.entries, values, strict=True)}
        return struct.pack("<hhh", *(by_axis.get(axis, 0) for axis in range(3)))
