"""Rocket Lab (Sinclair Interplanetary) RW3 and RW4 wheels: NSP in SLIP frames, several to a line."""

import itertools
import math
import struct
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from hil.bench.entry import RPM, Entry
from hil.bench.protocol import DRIVEN, Ask, Demand, DeviceError, Driver, Limits, Mode, Reading, Talk

END = b"\xc0"
POLL, TAG, ACK = 0x80, 0x40, 0x20
PING, INIT, READ_FILES, WRITE_FILE = 0x00, 0x01, 0x07, 0x08
MODE_FILE, TEMPERATURE_FILE, SPEED_FILE, SPEED_LIMIT_FILE = 0x00, 0x10, 0x15, 0x33
MODES = {Mode.OFF: 0x00, Mode.SPEED: 0x03, Mode.TORQUE: 0x12}
START_ADDRESS = {"RW4": 0x20050000, "RW3": 0x00002000}
# The wheel echoes the tag bit and the order of the files, which makes twelve kinds of reading.
TAGS = [
    (tag, files)
    for files in itertools.permutations((SPEED_FILE, TEMPERATURE_FILE, MODE_FILE))
    for tag in (0, TAG)
]


class NspEntry(Entry):
    family: Literal["RW4", "RW3"]
    """It has no default: a wheel acknowledges another family's commands, and does something else."""
    address: int = Field(ge=1, le=255)
    """The wheel's own."""
    host_address: int = Field(0x11, ge=1, le=255)
    """Ours."""

    @model_validator(mode="after")
    def _addressable(self) -> Self:
        if self.address == self.host_address or {self.address, self.host_address} & {0xC0, 0xDB}:
            raise ValueError("address and host_address must differ, and neither may be 0xC0 or 0xDB")
        return self

    @property
    def unit(self) -> int:
        return self.address

    @property
    def holds_speed(self) -> bool:
        return True  # Its torque mode ramps the target of a speed loop.


def crc(data: bytes) -> bytes:
    """CRC-16/MCRF4XX, low byte first."""
    value = 0xFFFF
    for byte in data:
        value ^= byte
        for _ in range(8):
            value = value >> 1 ^ (0x8408 if value & 1 else 0)
    return value.to_bytes(2, "little")


def frame(message: bytes) -> bytes:
    return END + (message + crc(message)).replace(b"\xdb", b"\xdb\xdd").replace(END, b"\xdb\xdc") + END


def messages(received: bytes) -> Iterator[bytes]:
    for body in received.split(END)[:-1]:
        raw = body.replace(b"\xdb\xdc", END).replace(b"\xdb\xdd", b"\xdb")
        if len(raw) >= 5 and crc(raw[:-2]) == raw[-2:]:
            yield raw[:-2]


def _files(data: bytes, files: Sequence[int]) -> dict[int, float] | None:
    """The value of each file, and for the mode file the mode. None unless they are these, in this order."""
    values: dict[int, float] = {}
    for file in files:
        size = 6 if file == MODE_FILE else 5
        if len(data) < size or data[0] != file:
            return None
        values[file] = data[1] if file == MODE_FILE else struct.unpack_from("<f", data, 1)[0]
        data = data[size:]
    return None if data else values


class Refused(DeviceError):
    """A NACK."""


class Nsp(Driver[NspEntry]):
    settings = NspEntry
    takes_speed = True
    emulator = "hil.bench.emulators.nsp:NspWheel"

    _mode: int | None = None  # as last commanded
    _own_limit_rad_s: float | None = None

    def identify(self) -> Talk[str]:
        text = yield from self._ask(PING, b"", lambda data: data, reply_bytes=80)
        try:
            start = struct.pack("<I", START_ADDRESS[self.entry.family])
            yield from self._ask(INIT, start, lambda data: data, reply_bytes=4, patience_s=1.0)
            yield Ask(b"", pause_s=0.06)  # The application idles for its first 50 ms.
        except Refused:
            pass  # It was running already.
        try:
            yield from self.read()
        except Refused:
            raise DeviceError(f"its application did not start: is it an {self.entry.family}?") from None
        return f"{text.decode('ascii', 'replace')} at address 0x{self.entry.address:02X}"

    def read(self) -> Talk[list[Reading]]:
        tag, files = self.next_of(TAGS)
        values = yield from self._ask(READ_FILES | tag, bytes(files), lambda data: _files(data, files), 16)
        fault = "it left the commanded mode" if self._mode and values[MODE_FILE] != self._mode else None
        if self._mode is None and values[MODE_FILE] != MODES[Mode.OFF]:
            fault = DRIVEN
        return [Reading(values[SPEED_FILE], values[TEMPERATURE_FILE], fault)]

    def prepare(self, limits: Limits) -> Talk[None]:
        """There is no watchdog. The next best thing is a speed limit inside the wheel."""
        if self.entry.family == "RW4":  # The file's number on an RW3 is not confirmed.
            file = SPEED_LIMIT_FILE
            own = (yield from self._ask(READ_FILES, bytes([file]), lambda data: _files(data, [file]), 5))[
                file
            ]
            if math.isfinite(own) and own > limits.speed_rad_s:
                self._own_limit_rad_s = own
                yield from self._write(struct.pack("<Bf", file, limits.speed_rad_s))
            elif own < limits.speed_rad_s / 1.2:
                raise DeviceError(f"its own speed limit, {own / RPM:.0f} rpm, is under bench.max_speed_rpm")

    def command(self, demands: Sequence[Demand]) -> Talk[None]:
        mode = MODES[demands[0].mode]
        yield from self._write(struct.pack("<BBf", MODE_FILE, mode, demands[0].value))
        self._mode = mode

    def stop(self) -> Talk[None]:
        try:
            yield from self.command([Demand(Mode.OFF)])
        except Refused:
            # The bootloader refuses every file command, and it drives nothing. The application would read.
            try:
                yield from self.read()
            except Refused:
                return
            raise
        if (own := self._own_limit_rad_s) is not None:
            self._own_limit_rad_s = None  # One try: the wheel is off whether or not this gets through.
            yield from self._write(struct.pack("<Bf", SPEED_LIMIT_FILE, own))

    def _write(self, data: bytes) -> Talk[None]:
        yield from self._ask(WRITE_FILE, data, lambda stored: stored == data or None, len(data))

    def _ask(
        self, code: int, data: bytes, parse: Callable[[bytes], Any], reply_bytes: int, patience_s: float = 0.0
    ) -> Talk[Any]:
        wheel, host = self.entry.address, self.entry.host_address

        def find(received: bytes) -> Any:
            for message in messages(received):
                if message == bytes([host, wheel, POLL | code]) + data:
                    return Refused(f"it refused command 0x{code & 0x1F:02X}")
                acknowledged = message[:3] == bytes([host, wheel, POLL | ACK | code])
                if acknowledged and (reply := parse(message[3:])) is not None:
                    return reply
            return None

        request = frame(bytes([wheel, host, POLL | code]) + data)
        reply = yield Ask(request, find, reply_bytes + 7, patience_s=patience_s)
        if isinstance(reply, Refused):
            raise reply
        return reply
