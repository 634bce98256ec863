"""A VESC with firmware 6. Commands feed its watchdog, and readings do not."""

import struct
import zlib

from hil.bench.drivers.vesc import VescEntry, frame, packets
from hil.bench.emulators.device import Emulator
from hil.bench.emulators.parts import Drive
from hil.bench.entry import RPM

LAYOUT = "hhiiiihihiiiiiiBiB"  # one letter for each bit of the mask
SIGNATURE = b"EMUL"


class VescController(Emulator[VescEntry]):
    watchdog_s = 1.0
    version = (6, 5)
    _current_a = 0.0

    def answer(self) -> bytes:
        replies, used = b"", 0
        for payload, used in packets(self.pending):  # noqa: B007
            forwarded = payload[0] == 34 and len(payload) > 2
            ours = (payload[1] if forwarded else None) == self.entry.can_id
            if ours and (reply := self._obey(payload[2:] if forwarded else payload)):
                replies += frame(reply)
        self.pending = self.pending[used:][-520:]
        return replies

    def expire(self) -> None:
        self._current_a = 0.0
        self.switch_off()

    def _obey(self, payload: bytes) -> bytes | None:
        code, data, entry, rotor = payload[0], payload[1:], self.entry, self.parts[0]
        number, own_id = int.from_bytes(data, signed=True), 200 if entry.can_id is None else entry.can_id
        if code == 0:
            return bytes([0, *self.version]) + b"emulated\0" + zlib.crc32(entry.name.encode()).to_bytes(12)
        if code == 17:
            timeout_ms = round((self.watchdog_s or 0.0) * 1000)
            return bytes([17]) + SIGNATURE + struct.pack(">BI", own_id, timeout_ms) + bytes(300)
        if code == 149 and data.startswith(SIGNATURE) and self.version >= (6, 0):
            self.watchdog_s = int.from_bytes(data[5:9]) / 1000
            return bytes([149])
        if code == 50 and len(data) == 4:
            erpm = rotor.tach_rad_s() / RPM * entry.pole_pairs
            heat = rotor.temperature_c * 10
            values = {0: heat, 1: heat, 5: self._current_a * 100, 7: erpm, 8: 240, 17: own_id}
            chosen = [bit for bit in range(len(LAYOUT)) if number >> bit & 1]
            return payload + b"".join(struct.pack(">" + LAYOUT[b], round(values.get(b, 0))) for b in chosen)
        if code == 6 and len(data) == 4:
            self._current_a = number / 1000 if abs(number) >= 50 else 0.0
            torque_nm = self._current_a * entry.torque_constant_nm_a
            rotor.order(Drive(torque_nm) if torque_nm else None, self.now_s)
        if code == 8 and len(data) == 4:
            drive = rotor.speed_loop(number / entry.pole_pairs * RPM)
            rotor.order(drive if abs(number) >= 900 else None, self.now_s)
        if code in (6, 8, 30):
            self.feed()
        return None
