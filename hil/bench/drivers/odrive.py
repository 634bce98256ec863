"""ODrive motor controllers, by the ASCII protocol with checksums. Each axis is a device of its own."""

import itertools
import math
import re
from collections.abc import Sequence
from functools import reduce
from operator import xor

from pydantic import Field

from hil.bench.entry import Entry
from hil.bench.protocol import OFF, Ask, Demand, DeviceError, Driver, Limits, Mode, Reading, Talk

IDLE, CLOSED_LOOP = 1, 8
TURN = 2 * math.pi
WHOLE = r"(\d+)d?"  # Some builds print a stray "d" after an unsigned number.
DECIMAL = r"(-?\d+\.\d*|-?nan|-?inf)"
PAIR = rf"\S+ {DECIMAL}"
WATCHDOG = {"error": 0x800, "disarm_reason": 0x01000000}
UNKNOWN = "invalid property"
# A reading is four questions in one write. Their answers differ in form, so the order serves as a tag.
# With a whole number at both ends, the tail of one order could pass for the head of another.
ORDERS = [
    order
    for order in itertools.permutations(("speed", "temperature", "state", "error"))
    if order.index("state") < order.index("error") and (order[0], order[-1]) != ("state", "error")
]


class ODriveEntry(Entry):
    axis: int = Field(0, ge=0, le=1)
    """0 or 1."""

    @property
    def unit(self) -> int:
        return self.axis


def line(text: str) -> bytes:
    return f"{text}*{reduce(xor, text.encode(), 0)}\n".encode()


def _ask(requests: Sequence[str], forms: Sequence[str], reply_bytes: int = 24) -> Ask:
    """Expects one line of each form, and no other. The reply is the first group of each."""

    def find(received: bytes) -> list[str] | None:
        rows = received.decode("ascii", "replace").split("\r\n")[:-1]
        texts = [row.rpartition("*")[0] for row in rows]
        if len(rows) != len(forms) or any(
            line(t) != f"{r}\n".encode() for t, r in zip(texts, rows, strict=True)
        ):
            return None
        matches = [re.fullmatch(form, text) for form, text in zip(forms, texts, strict=True)]
        return [match[1] for match in matches if match] if all(matches) else None

    return Ask(b"".join(map(line, requests)), find, reply_bytes * len(forms))


class ODrive(Driver[ODriveEntry]):
    settings = ODriveEntry
    takes_speed = True
    emulator = "hil.bench.emulators.odrive:ODriveAxis"

    _version: tuple[int, ...] = ()
    _error = "error"
    _temperature = "motor.fet_thermistor.temperature"
    _wanted = IDLE
    _entered = False  # It has been seen in closed loop since it was last asked to enter it.

    def identify(self) -> Talk[str]:
        forms = ["Hardware version: (.*)", r"Firmware version: (\d+\.\d+\.\d+).*", "Serial number: (.*)"]
        hardware, firmware, serial = yield _ask(["i"], forms, 36)
        self._version = tuple(map(int, firmware.split(".")))
        if self._version < (0, 5, 1):
            raise DeviceError(f"firmware {firmware} counts in other units: this driver needs 0.5.1")
        if self._version >= (0, 6):
            self._error = "disarm_reason"
        if self._version == (0, 5, 1):
            self._temperature = "fet_thermistor.temperature"
        for path in ("current_state", self._error, self._temperature):
            yield from self._get(path)
        return f"ODrive {hardware}, firmware {firmware}, serial {serial}, axis {self.entry.axis}"

    def read(self) -> Talk[list[Reading]]:
        axis = self.entry.axis
        questions = {
            "speed": (f"f {axis}", PAIR),
            "temperature": (f"r axis{axis}.{self._temperature}", DECIMAL),
            "state": (f"r axis{axis}.current_state", WHOLE),
            "error": (f"r axis{axis}.{self._error}", WHOLE),
        }
        order = self.next_of(ORDERS)
        answers = yield _ask([questions[key][0] for key in order], [questions[key][1] for key in order], 16)
        values = dict(zip(order, map(float, answers), strict=True))
        driving = values["state"] == CLOSED_LOOP
        self._entered |= driving
        # The watchdog expires after every run, and arming clears that.
        expected = driving or (self._wanted == IDLE and values["error"] == WATCHDOG[self._error])
        fault = f"axis error 0x{int(values['error']):X}" if values["error"] and not expected else None
        return [Reading(values["speed"] * TURN, values["temperature"], fault)]

    def prepare(self, limits: Limits) -> Talk[float | None]:
        yield from self.command([OFF])  # This feeds the watchdog, which would otherwise expire at once.
        yield from self._set("controller.config.vel_limit", limits.speed_rad_s / TURN)  # 120 rpm as shipped
        yield from self._set("controller.config.input_mode", 1)  # pass-through
        yield from self._set("config.watchdog_timeout", limits.watchdog_s)
        yield from self.command([OFF])
        yield from self._set("config.enable_watchdog", 1)
        return (yield from self._get("config.watchdog_timeout"))

    def enable(self) -> Talk[None]:
        axis = self.entry.axis
        clear = "sc" if self._version > (0, 5, 1) else f"w axis{axis}.error 0"
        requests = [f"c {axis} 0", clear, f"w axis{axis}.requested_state {CLOSED_LOOP}"]
        yield Ask(b"".join(map(line, requests)), pause_s=0.05)
        if (yield from self._get("current_state")) != CLOSED_LOOP:
            error = int((yield from self._get(self._error)))
            raise DeviceError(
                f"it will not enter closed loop (error 0x{error:X}): calibrate it with odrivetool"
            )
        self._wanted, self._entered = CLOSED_LOOP, True

    def command(self, demands: Sequence[Demand]) -> Talk[None]:
        mode, value, _ = demands[0]
        axis, wanted = self.entry.axis, IDLE if mode is Mode.OFF else CLOSED_LOOP
        if wanted != self._wanted:
            self._wanted, self._entered = wanted, False
        # Without its feed-forward of 0, `v` would keep the last torque.
        request = line(
            f"v {axis} {_plain(value / TURN)} 0" if mode is Mode.SPEED else f"c {axis} {_plain(value)}"
        )
        # An axis that drops out of closed loop by itself has a reason, and stays out.
        if wanted == IDLE or not self._entered:
            request += line(f"w axis{axis}.requested_state {wanted}")
        yield Ask(request)

    def stop(self) -> Talk[None]:
        yield Ask(b"\n")  # Ends any line that a killed process left half written.
        yield from self.command([OFF])
        if (state := (yield from self._get("current_state"))) != IDLE:
            raise DeviceError(f"it is still in state {state:g}")

    def _get(self, path: str) -> Talk[float]:
        name = f"axis{self.entry.axis}.{path}"
        (text,) = yield _ask([f"r {name}"], [rf"(-?\d+\.?\d*|-?nan|{UNKNOWN})d?"])
        if text == UNKNOWN:
            raise DeviceError(f"this firmware has no {name}")
        return float(text)

    def _set(self, path: str, value: float) -> Talk[None]:
        yield Ask(line(f"w axis{self.entry.axis}.{path} {_plain(value)}"))
        if not math.isclose(held := (yield from self._get(path)), value, rel_tol=1e-3):
            raise DeviceError(f"{path} was set to {value:g} and reads back as {held:g}")


def _plain(value: float) -> str:
    """No exponent, and rounded towards zero, so that rounding cannot pass a limit."""
    return f"{int(round(value * 1e7, 3)) / 1e7:.7f}".rstrip("0").rstrip(".")
