"""VESC motor controllers, by UART packets, directly or forwarded over the first one's CAN bus."""

import struct
from binascii import crc_hqx
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from pydantic import Field

from hil.bench.entry import RPM, Entry
from hil.bench.protocol import OFF, Ask, Demand, DeviceError, Driver, Limits, Mode, Reading, Talk

VERSION, SET_CURRENT, SET_SPEED, GET_APP, FORWARD, GET_CHOSEN, SET_APP_UNSAVED = 0, 6, 8, 17, 34, 50, 149
FET_C, MOTOR_C, Q_CURRENT, ERPM, FAULT, CONTROLLER = 0, 1, 5, 7, 15, 17  # bits of the mask
FIELDS = {FET_C: "h", MOTOR_C: "h", 3: "i", 4: "i", Q_CURRENT: "i", 6: "h", ERPM: "i", 8: "h", FAULT: "B"}
FIELDS[CONTROLLER] = "B"
# The reply echoes the mask, so four fields that we do not need make sixteen kinds of reading.
SPARE = (3, 4, 6, 8)
MASKS = [[bit for bit in FIELDS if bit not in SPARE or n >> SPARE.index(bit) & 1] for n in range(16)]
FAULTS = ("over-voltage", "under-voltage", "gate driver", "over-current", "transistors hot", "motor hot")
TIMEOUT_MS = slice(6, 10)  # in the reply to GET_APP: after the command, a signature and the controller's ID
MIN_CURRENT_A = 0.05
OFF_CURRENT_A = 0.1


class VescEntry(Entry):
    pole_pairs: int = Field(ge=1, le=100)
    """Of the motor."""
    torque_constant_nm_a: float = Field(ge=1e-5)
    """Torque per ampere of q current."""
    can_id: int | None = Field(None, ge=0, le=254)
    """For a controller on the CAN bus of the one at `port`."""

    @property
    def unit(self) -> int | None:
        return self.can_id

    @property
    def deadband_nm(self) -> float:
        return 0.0 if self.holds_speed else MIN_CURRENT_A * self.torque_constant_nm_a


def frame(payload: bytes) -> bytes:
    head = bytes([2, len(payload)]) if len(payload) < 256 else struct.pack(">BH", 3, len(payload))
    return head + payload + struct.pack(">HB", crc_hqx(payload, 0), 3)


def packets(received: bytes) -> Iterator[tuple[bytes, int]]:
    """Each payload, and where its frame ends. Nothing is escaped, so any 02 or 03 may start one."""
    at = 0
    while at < len(received):
        if received[at] in (2, 3):
            start = at + received[at]
            payload = received[start : start + int.from_bytes(received[at + 1 : start])]
            if payload and received.startswith(whole := frame(payload), at):
                at += len(whole)
                yield payload, at
                continue
        at += 1


class Vesc(Driver[VescEntry]):
    settings = VescEntry
    takes_speed = True
    emulator = "hil.bench.emulators.vesc:VescController"

    _version = (0, 0)
    _controller: int | None = None

    def identify(self) -> Talk[str]:
        reply = yield self._ask(bytes([VERSION]), lambda payload: len(payload) >= 3, 80)
        self._version = reply[1], reply[2]
        if self._version < (4, 0):
            raise DeviceError(f"firmware {reply[1]}.{reply[2]:02d} is too old: this driver needs 4.00")
        self._controller = (yield from self._values())[CONTROLLER]
        name, _, rest = reply[3:].partition(b"\0")
        return f"VESC {name.decode('ascii', 'replace')} {reply[1]}.{reply[2]:02d}, ID {rest[:12].hex()}"

    def read(self) -> Talk[list[Reading]]:
        values = yield from self._values()
        code = values[FAULT]
        fault = None if code == 0 else FAULTS[code - 1] if code <= len(FAULTS) else f"fault {code}"
        speed_rad_s = values[ERPM] / self.entry.pole_pairs * RPM
        return [Reading(speed_rad_s, max(values[FET_C], values[MOTOR_C]) / 10, fault)]

    def prepare(self, limits: Limits) -> Talk[float | None]:
        get = self._ask(bytes([GET_APP]), lambda payload: len(payload) > TIMEOUT_MS.stop, 520, 0.5)
        maybe = replace(get, optional=True)
        if (reply := (yield maybe) or (yield maybe)) is None:
            return None  # A watchdog that cannot be read counts as none.
        app = bytearray(reply)
        wanted_ms = round(limits.watchdog_s * 1000)
        # Firmware before 6.00 can change it only by writing flash, which is not ours to do.
        if self._version >= (6, 0) and int.from_bytes(app[TIMEOUT_MS]) != wanted_ms:
            app[0], app[TIMEOUT_MS] = SET_APP_UNSAVED, wanted_ms.to_bytes(4)
            yield self._ask(bytes(app), lambda payload: True, 1, 1.0)
            app = yield get
        return int.from_bytes(app[TIMEOUT_MS]) / 1000 or None

    def command(self, demands: Sequence[Demand]) -> Talk[None]:
        mode, value, _ = demands[0]
        # Both round towards zero, so that rounding cannot pass a limit.
        if mode is Mode.SPEED:
            yield Ask(self._frame(struct.pack(">Bi", SET_SPEED, int(value / RPM * self.entry.pole_pairs))))
        else:
            current_ma = int(round(value / self.entry.torque_constant_nm_a * 1000, 6))
            yield Ask(self._frame(struct.pack(">Bi", SET_CURRENT, current_ma)))

    def stop(self) -> Talk[None]:
        yield from self.command([OFF])
        yield from self._values()  # Currents are averages since the last reading.
        if abs(current_a := (yield from self._values())[Q_CURRENT] / 100) > OFF_CURRENT_A:
            raise DeviceError(f"it still drives {current_a:.2f} A")

    def _values(self) -> Talk[dict[int, int]]:
        bits = self.next_of(MASKS)
        request = struct.pack(">BI", GET_CHOSEN, sum(1 << bit for bit in bits))
        layout = struct.Struct(">" + "".join(FIELDS[bit] for bit in bits))
        sender = self._controller if self.entry.can_id is None else self.entry.can_id

        def fits(payload: bytes) -> bool:
            return (
                payload[:5] == request and len(payload) == 5 + layout.size and sender in (None, payload[-1])
            )

        reply = yield self._ask(request, fits, 5 + layout.size)
        return dict(zip(bits, layout.unpack(reply[5:]), strict=True))

    def _ask(self, request: bytes, fits: Callable[[bytes], bool], size: int, patience_s: float = 0.0) -> Ask:
        def find(received: bytes) -> Any:
            return next((p for p, _ in packets(received) if p[0] == request[0] and fits(p)), None)

        return Ask(self._frame(request), find, size + 5, patience_s=patience_s)

    def _frame(self, payload: bytes) -> bytes:
        return frame(payload if self.entry.can_id is None else bytes([FORWARD, self.entry.can_id]) + payload)
