"""A RoboClaw in packet serial mode, with its serial timeout off until it is set."""

import struct
from collections.abc import Sequence

from hil.bench.drivers.roboclaw import RoboClawEntry, crc
from hil.bench.emulators.device import Emulator, at_duty

WRITES = {14: ">B", 32: ">h", 33: ">h", 34: ">hh", 35: ">i", 36: ">i", 133: ">II", 134: ">II"}
GAP_S = 0.01


class RoboClawController(Emulator[RoboClawEntry]):
    def __init__(self, entries: Sequence[RoboClawEntry]) -> None:
        super().__init__(entries)
        self.duties = {1: 0, 2: 0}
        self._channels = {e.channel: (e, part) for e, part in zip(entries, self.parts, strict=True)}
        self._heard_s = 0.0

    def receive(self, data: bytes, now_s: float) -> bytes:
        if now_s - self._heard_s > GAP_S:
            self.pending = b""
        self._heard_s = now_s
        return super().receive(data, now_s)

    def answer(self) -> bytes:
        replies = b""
        while len(self.pending) >= 2:
            address, code = self.pending[:2]
            size = 4 + struct.calcsize(WRITES[code]) if code in WRITES else 2
            if len(self.pending) < size:
                break
            packet, self.pending = self.pending[:size], self.pending[size:]
            if address != self.entry.address:
                continue
            if code in WRITES and packet[-2:] == crc(packet[:-2]):
                self.feed()
                self._write(code, struct.unpack(WRITES[code], packet[2:-2]))
                replies += b"\xff"
            elif data := self._read(code):
                self.feed()
                replies += data + crc(packet + data)
        return replies

    def expire(self) -> None:
        self.duties = {1: 0, 2: 0}
        self.switch_off()

    def _read(self, code: int) -> bytes | None:
        if code in (18, 19):
            entry, rotor = self._channels.get(code - 17, (None, None))
            counts = round(rotor.tach_rad_s() / entry.count_rad) if entry and rotor and entry.wheel else 0
            return struct.pack(">iB", counts, counts < 0)
        return {
            15: bytes([round((self.watchdog_s or 0) * 10)]),
            21: b"Emulated RoboClaw v4.2\n\0",
            24: struct.pack(">H", 121),
            48: struct.pack(">hh", self.duties[1], self.duties[2]),
            82: struct.pack(">h", round(max(part.temperature_c for part in self.parts) * 10)),
            90: bytes(4),
        }.get(code)

    def _write(self, code: int, values: tuple[int, ...]) -> None:
        if code == 14:
            self.watchdog_s = values[0] / 10
        channels = {32: [1], 33: [2], 34: [1, 2], 35: [1], 36: [2]}.get(code, [])
        for channel, value in zip(channels, values, strict=False):
            self.duties[channel] = value if code < 35 else 1  # A speed loop's own duty is not modelled.
            if channel in self._channels:
                entry, part = self._channels[channel]
                speed_loop = code >= 35 and entry.wheel
                drive = (
                    part.speed_loop(value * entry.count_rad)
                    if speed_loop
                    else at_duty(entry, part, value / 32767)
                )
                part.order(drive, self.now_s)
