"""Basicmicro RoboClaw controllers in packet serial mode: two coils or brushed wheels each."""

import itertools
import math
import struct
from binascii import crc_hqx
from collections.abc import Sequence
from typing import Any, Self

from pydantic import Field, model_validator

from hil.bench.entry import Bridged
from hil.bench.protocol import OFF, Ask, Demand, DeviceError, Driver, Limits, Mode, Reading, Talk

SET_TIMEOUT, GET_TIMEOUT, VERSION, DUTIES, TEMPERATURE, STATUS = 14, 15, 21, 48, 82, 90
GET_SPEED, SET_DUTY, SET_SPEED = 17, 31, 34  # plus the channel
LAYOUTS = {GET_TIMEOUT: ">B", DUTIES: ">hh", TEMPERATURE: ">h", STATUS: ">I", 18: ">iB", 19: ">iB"}
FULL = 32767
ERROR_BITS = 0xFFFF  # The rest are warnings.


class RoboClawEntry(Bridged):
    address: int = Field(0x80, ge=0x80, le=0x87)
    """0x80 to 0x87."""
    channel: int = Field(1, ge=1, le=2)
    """1 for M1, 2 for M2."""
    counts_per_turn: int | None = Field(None, ge=1, le=1_000_000)
    """Quadrature counts of a wheel's encoder."""

    @model_validator(mode="after")
    def _measured(self) -> Self:
        if self.wheel:
            self.require("counts_per_turn")
        return self

    @property
    def unit(self) -> int:
        return self.address

    @property
    def output(self) -> int:
        return self.channel

    @property
    def count_rad(self) -> float:
        return 2 * math.pi / (self.counts_per_turn or 1)


def crc(data: bytes) -> bytes:
    return crc_hqx(data, 0).to_bytes(2)


class RoboClaw(Driver[RoboClawEntry]):
    settings = RoboClawEntry
    serves = ("wheel", "rod")
    takes_speed = True
    emulator = "hil.bench.emulators.roboclaw:RoboClawController"

    def identify(self) -> Talk[str]:
        request = bytes([self.entry.address, VERSION])

        def find(received: bytes) -> bytes | None:
            return received[:-3] if received[-3:] == b"\0" + crc(request + received[:-2]) else None

        text = yield Ask(request, find, 50)
        return f"{text.decode('ascii', 'replace').strip()} at address 0x{self.entry.address:02X}"

    def read(self) -> Talk[list[Reading]]:
        sources = [GET_SPEED + entry.channel if entry.wheel else DUTIES for entry in self.entries]
        replies = {}
        # A reply's CRC covers its question, so asking in a new order each time tells late replies apart.
        for code in self.next_of(list(itertools.permutations(sorted({*sources, TEMPERATURE, STATUS})))):
            replies[code] = yield self._read(code, stamps=code == sources[0])
        errors = replies[STATUS][0] & ERROR_BITS
        fault = f"status 0x{errors:X}" if errors else None
        readings = []
        for entry, source in zip(self.entries, sources, strict=True):
            if entry.wheel:
                counts, backwards = replies[source]  # Some firmware signs the count, and some does not.
                value = (-abs(counts) if backwards & 1 else counts) * entry.count_rad
            else:
                value = replies[source][entry.channel - 1] / FULL * entry.capacity
            readings.append(Reading(value, replies[TEMPERATURE][0] / 10, fault))
        return readings

    def prepare(self, limits: Limits) -> Talk[float | None]:
        yield self._write(SET_TIMEOUT, bytes([round(limits.watchdog_s * 10)]))
        return (yield self._read(GET_TIMEOUT))[0] / 10 or None

    def command(self, demands: Sequence[Demand]) -> Talk[None]:
        for entry, (mode, value, speed_rad_s) in zip(self.entries, demands, strict=True):
            if mode is Mode.SPEED:
                yield self._write(SET_SPEED + entry.channel, struct.pack(">i", int(value / entry.count_rad)))
            else:
                duty = int(round(entry.duty(value, speed_rad_s) * FULL, 6))
                yield self._write(SET_DUTY + entry.channel, struct.pack(">h", duty))

    def stop(self) -> Talk[None]:
        yield from self.command([OFF] * len(self.entries))
        duties = yield self._read(DUTIES)  # A bare FF could be the answer to anything.
        if any(duties[entry.channel - 1] for entry in self.entries):
            raise DeviceError("its duty is not yet zero")

    def _write(self, code: int, data: bytes) -> Ask:
        packet = bytes([self.entry.address, code]) + data
        return Ask(packet + crc(packet), lambda received: received == b"\xff" or None, 1)

    def _read(self, code: int, stamps: bool = False) -> Ask:
        request, layout = bytes([self.entry.address, code]), struct.Struct(LAYOUTS[code])

        def find(received: bytes) -> Any:
            data = received[: layout.size]
            return layout.unpack(data) if received[layout.size :] == crc(request + data) else None

        return Ask(request, find, layout.size + 2, stamps=stamps)
