"""A microcontroller that serves wheels and rods in nullspin's frames, and stops after `timeout_s`."""

import random
from collections.abc import Sequence
from typing import Any

from hil.bench.drivers.wire import WireEntry
from hil.bench.emulators.device import Emulator
from hil.bench.emulators.parts import Drive
from hil.wire.frames import Deframer, encode


class WireDevice(Emulator[WireEntry]):
    watchdog_s = 0.5

    def __init__(self, entries: Sequence[WireEntry]) -> None:
        super().__init__(entries)
        served = list(zip(entries, self.parts, strict=True))
        self.rotors = {entry.channel - 1: part for entry, part in served if entry.wheel}
        self.coils = {entry.channel - 1: part for entry, part in served if entry.rod}
        self._wheels, self._rods = max(self.rotors, default=-1) + 1, max(self.coils, default=-1) + 1
        self._frames = Deframer()
        self._run, self._seq = random.getrandbits(32), -1

    def answer(self) -> bytes:
        received, self.pending = self._frames.feed(self.pending), b""
        replies = [self._obey(message) for message in received if isinstance(message, dict)]
        return b"".join(encode(reply, float32=True) for reply in replies if reply)

    def _obey(self, message: dict[str, Any]) -> dict[str, Any] | None:
        if message.get("type") == "hello":
            self.switch_off()
            self.watchdog_s = message.get("timeout_s", self.watchdog_s)
            self._run, self._seq = (self._run + 1) % 2**32, -1
            counts = {"wheels": self._wheels, "rods": self._rods, "timeout_s": self.watchdog_s}
            return {
                "type": "hello",
                "version": 1,
                "name": f"emulated {self.entry.name}",
                "run": self._run,
            } | counts
        if (
            message.get("type") != "commands"
            or message.get("run") != self._run
            or message["seq"] <= self._seq
        ):
            return None
        self._seq = message["seq"]
        self.feed()
        for index, rotor in self.rotors.items():
            rotor.order(Drive(message["torque"][index]) if message["power"][index] else None, self.now_s)
        for index, coil in self.coils.items():
            coil.order(Drive(message["dipole"][index]) if message["dipole"][index] else None, self.now_s)
        rotors = [self.rotors.get(index) for index in range(self._wheels)]
        return {
            "type": "sensors",
            "run": self._run,
            "seq": self._seq,
            "speed": [rotor and rotor.tach_rad_s() for rotor in rotors],
            "temperature": [rotor and rotor.temperature_c for rotor in rotors],
            "dipole": [self.coils[i].dipole_am2 if i in self.coils else None for i in range(self._rods)],
        }
