"""An RW3 or RW4 wheel. It starts in its bootloader, and it has no watchdog."""

import struct
from collections.abc import Sequence

from hil.bench.drivers.nsp import END, START_ADDRESS, NspEntry, frame, messages
from hil.bench.emulators.device import Emulator
from hil.bench.emulators.parts import Drive


class NspWheel(Emulator[NspEntry]):
    def __init__(self, entries: Sequence[NspEntry]) -> None:
        super().__init__(entries)
        self.rotor = self.parts[0]
        self.rotor.limit_rad_s = 1500.0
        self.running = False
        self._mode = bytes(5)

    def answer(self) -> bytes:
        whole, end, self.pending = self.pending.rpartition(END)
        replies = b""
        for message in messages(whole + end):
            wheel, host, control, data = *message[:3], message[3:]
            if wheel == self.entry.address:
                reply = self._obey(control & 0x1F, data)
                if control & 0x80:
                    head = bytes([host, wheel, control & 0xDF | (0 if reply is None else 0x20)])
                    replies += frame(head + (data if reply is None else reply))
        return replies

    def _obey(self, code: int, data: bytes) -> bytes | None:
        if code == 0x00:
            return f"Emulated {self.entry.family}".encode()
        if code == 0x01 and not data:
            self.running, self._mode = False, bytes(5)
            self.switch_off()
            return b""
        if (
            code == 0x01
            and not self.running
            and data == START_ADDRESS[self.entry.family].to_bytes(4, "little")
        ):
            self.running = True
            return data
        if code == 0x07 and self.running and data:
            files = [self._read(file) for file in data]
            return None if None in files else b"".join(filter(None, files))
        if code == 0x08 and self.running:
            return self._write(data)
        return None

    def _read(self, file: int) -> bytes | None:
        if file == 0x00:
            return b"\0" + self._mode
        rotor = self.rotor
        values = {
            0x03 if self.entry.family == "RW4" else 0x01: 28.0,
            0x10: rotor.temperature_c,
            0x16: rotor.speed_rad_s * rotor.inertia_kg_m2,
            0x28: rotor.inertia_kg_m2,
            0x33: rotor.limit_rad_s,
        }
        value = rotor.tach_rad_s() if file == 0x15 else values.get(file)
        return None if value is None else struct.pack("<Bf", file, value)

    def _write(self, data: bytes) -> bytes | None:
        if len(data) == 5 and data[0] == 0x33:
            (self.rotor.limit_rad_s,) = struct.unpack("<f", data[1:])
            return data
        if len(data) != 6 or data[0] != 0x00:
            return None
        mode, value = struct.unpack("<Bf", data[1:])
        drives = {
            0x00: None,
            0x03: self.rotor.speed_loop(value),
            0x11: self.rotor.speed_loop(value / self.rotor.inertia_kg_m2),
            0x12: Drive(value, regulated=True),
        }
        if mode not in drives:
            return None
        self._mode = data[1:]
        self.rotor.order(drives[mode], self.now_s)
        return data
