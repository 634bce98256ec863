"""One axis of an ODrive v3 with firmware 0.5.6, as shipped: watchdog off, and limited to 120 rpm."""

import math
import re
import zlib
from collections.abc import Sequence

from hil.bench.drivers.odrive import ODriveEntry, line
from hil.bench.emulators.device import Emulator
from hil.bench.emulators.parts import Drive

TURN = 2 * math.pi


class ODriveAxis(Emulator[ODriveEntry]):
    firmware = "0.5.6"

    def __init__(self, entries: Sequence[ODriveEntry]) -> None:
        super().__init__(entries)
        self.rotor = self.parts[0]
        self.properties: dict[str, float] = {
            "current_state": 1,
            "error": 0,
            "config.enable_watchdog": 0,
            "config.watchdog_timeout": 0.0,
            "controller.config.input_mode": 1,
            "controller.config.vel_limit": 2.0,
        }
        self._drive = Drive(0.0)

    def answer(self) -> bytes:
        *rows, self.pending = re.split(rb"[\r\n!]", self.pending)
        replies = b""
        for row in rows:
            text, checked, _ = row.decode("ascii", "replace").partition("*")
            if not text.strip() or (checked and line(text) != row + b"\n"):
                continue
            try:
                answers = self._obey(text.split())
            except ValueError:
                answers = ["invalid command format"] * self.first_on_line
            replies += b"".join((line(a)[:-1] if checked else a.encode()) + b"\r\n" for a in answers)
        return replies

    def expire(self) -> None:
        self.properties |= {"error": 0x800, "current_state": 1}
        self.switch_off()

    def _obey(self, words: list[str]) -> list[str]:
        axis, prefix = str(self.entry.axis), f"axis{self.entry.axis}."
        match words:
            case ["c" | "v" | "u" | "f", other, *_] if other != axis:
                return [f"invalid motor {other}"] * (self.first_on_line and int(other) > 1)
            case ["r" | "w", path, *_] if not path.startswith(prefix):
                return ["invalid property"] * (self.first_on_line and not path.startswith("axis"))
            case ["f", _]:
                return [f"0.000000 {self.rotor.tach_rad_s() / TURN:f}"]
            case ["r", path]:
                known = self.properties | {
                    "motor.fet_thermistor.temperature": float(self.rotor.temperature_c)
                }
                value = known.get(path.removeprefix(prefix))
                return [
                    "invalid property"
                    if value is None
                    else f"{value:{'d' if type(value) is int else 'f'}}"[:9]
                ]
            case ["w", path, text]:
                return self._write(path.removeprefix(prefix), float(text))
            case ["c", _, torque]:
                self._drive = Drive(float(torque))
            case ["v", _, speed, *_]:
                self._drive = self.rotor.speed_loop(float(speed) * TURN)
            case ["u", _]:
                pass
            case ["sc"]:
                self.properties["error"] = 0
                return []
            case ["i"]:
                serial = f"Serial number: {zlib.crc32(self.entry.name.encode()):012X}"
                return [
                    "Hardware version: 3.6-24V",
                    f"Firmware version: {self.firmware}",
                    serial,
                ] * self.first_on_line
            case _:
                return ["unknown command"] * self.first_on_line
        self.feed()
        self._apply()
        return []

    def _write(self, path: str, value: float) -> list[str]:
        if path == "requested_state":
            self.properties["current_state"] = 8 if value == 8 and not self.properties["error"] else 1
        elif path in self.properties:
            self.properties[path] = type(self.properties[path])(value)
        else:
            return ["invalid property"]
        self._apply()
        return []

    def _apply(self) -> None:
        held = self.properties
        self.watchdog_s = held["config.watchdog_timeout"] if held["config.enable_watchdog"] else None
        self.rotor.limit_rad_s = held["controller.config.vel_limit"] * TURN
        self.rotor.order(self._drive if held["current_state"] == 8 else None, self.now_s)
