"""A Simple Motor Controller whose stored settings are those of its entry. Any command feeds its timeout."""

import struct
from collections.abc import Sequence

from hil.bench.drivers.pololu import PololuEntry, crc7
from hil.bench.emulators.device import Emulator, at_duty
from hil.bench.entry import RPM

DATA_BYTES = {0x83: 0, 0x85: 2, 0x86: 2, 0x92: 1, 0xA1: 1, 0xC2: 0, 0xE0: 0}
SAFE_START, SERIAL_ERROR, TIMED_OUT = 1, 4, 8


class PololuController(Emulator[PololuEntry]):
    def __init__(self, entries: Sequence[PololuEntry]) -> None:
        super().__init__(entries)
        self.watchdog_s = self.entry.command_timeout_s
        self.errors, self.duty = SAFE_START, 0

    def answer(self) -> bytes:
        replies = b""
        while self.pending:
            head = 2 if self.pending[0] == 0xAA else 0
            if len(self.pending) <= head:
                break
            code = self.pending[head] | (0x80 if head else 0)
            size = head + 1 + DATA_BYTES.get(code, 0) + (self.entry.crc != "off")
            if code not in DATA_BYTES or any(byte & 0x80 for byte in self.pending[1:size]):
                self._halt(SERIAL_ERROR)
                self.pending = self.pending[1:]
                continue
            if len(self.pending) < size:
                break
            packet, self.pending = self.pending[:size], self.pending[size:]
            if head and packet[1] != self.entry.device_number:
                continue
            if self.entry.crc != "off" and packet[-1:] != crc7(packet[:-1]):
                self._halt(SERIAL_ERROR)
            elif reply := self._obey(code, packet[head + 1 :]):
                replies += reply + (crc7(reply) if self.entry.crc == "both" else b"")
        return replies

    def expire(self) -> None:
        self._halt(TIMED_OUT)

    def _obey(self, code: int, data: bytes) -> bytes | None:
        self.feed()
        self.errors &= ~TIMED_OUT
        if code == 0xC2:
            return bytes([0x98, 0x00, 0x00, 0x01])
        if code == 0xA1:
            values = {0: self.errors, 20: self.duty, 21: self.duty, 23: 12050}
            values[24] = max(0, round(self.parts[0].temperature_c * 10))
            return struct.pack("<h", self._analog() if data[0] == 12 else values.get(data[0], 0))
        if code == 0x83:
            self.errors = 0
        elif code == 0xE0:
            self._halt(0)
        elif not self.errors:
            self.duty = 0 if code == 0x92 else (data[0] + 32 * data[1]) * (1 if code == 0x85 else -1)
            self.parts[0].order(at_duty(self.entry, self.parts[0], self.duty / 3200), self.now_s)
        return None

    def _analog(self) -> int:
        if not (self.entry.wheel and self.entry.tach_rpm_per_count):
            return 0
        counts = self.parts[0].tach_rad_s() / RPM / self.entry.tach_rpm_per_count
        return max(0, min(4095, round(self.entry.tach_zero_count + counts)))

    def _halt(self, error: int) -> None:
        self.errors, self.duty = self.errors | error | SAFE_START, 0
        self.switch_off()
