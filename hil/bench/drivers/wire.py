"""A microcontroller that serves wheels and rods in nullspin's own frames. `tools/firmware/device` is one."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from pydantic import Field

from hil.bench.entry import Entry
from hil.bench.protocol import OFF, Ask, Demand, DeviceError, Driver, Limits, Mode, Reading, Talk

VERSION = 1


class WireEntry(Entry):
    channel: int = Field(1, ge=1, le=16)
    """Its number among the device's wheels, or among its rods."""

    @property
    def output(self) -> str:
        return f"{'wheel' if self.wheel else 'rod'} {self.channel}"


def _number(values: Any, index: int = 0) -> float:
    value = values[index] if isinstance(values, list) and index < len(values) else None
    return float(value) if type(value) in (int, float) and value is not None else math.nan


class Wire(Driver[WireEntry]):
    settings = WireEntry
    serves = ("wheel", "rod")
    emulator = "hil.bench.emulators.wire:WireDevice"

    def __init__(self, entries: Sequence[WireEntry]) -> None:
        super().__init__(entries)
        self._needed = {
            "wheels": max((entry.channel for entry in entries if entry.wheel), default=0),
            "rods": max((entry.channel for entry in entries if entry.rod), default=0),
        }
        self._hello: dict[str, Any] = {}
        self._seq = -1
        self._demands: Sequence[Demand] = [OFF] * len(entries)

    def identify(self) -> Talk[str]:
        yield from self._greet({})
        name, wheels, rods = (
            self._hello.get("name", "wire device"),
            self._hello["wheels"],
            self._hello["rods"],
        )
        return f"{name} (wheels: {wheels:g}, rods: {rods:g})"

    def read(self) -> Talk[list[Reading]]:
        sensors = yield from self._exchange()  # The device speaks only in answer to commands.
        return [
            Reading(
                _number(sensors.get("speed" if entry.wheel else "dipole"), entry.channel - 1),
                _number(sensors.get("temperature"), entry.channel - 1) if entry.wheel else math.nan,
            )
            for entry in self.entries
        ]

    def prepare(self, limits: Limits) -> Talk[float | None]:
        yield from self._greet({"timeout_s": limits.watchdog_s})
        timeout_s = _number([self._hello.get("timeout_s")])
        return timeout_s if 0 < timeout_s < math.inf else None

    def command(self, demands: Sequence[Demand]) -> Talk[None]:
        self._demands = demands
        yield from self._exchange()

    def stop(self) -> Talk[None]:
        self._demands = [OFF] * len(self.entries)
        yield from self._greet({})  # It may have restarted, and would then ignore the old run's commands.
        yield from self._exchange()

    def _greet(self, extra: dict[str, float]) -> Talk[None]:
        hello = {"type": "hello", "version": VERSION, **self._needed, "rate_hz": 0, **extra}
        # A reply has no `rate_hz` of 0 and has a `run`: that tells it from the echo of a looped-back line.
        reply = yield _ask(
            hello, lambda m: m.get("type") == "refuse" or (m.get("type") == "hello" and "run" in m)
        )
        if reply["type"] == "refuse":
            raise DeviceError(f"it refused: {reply.get('reason')}")
        if reply.get("version") != VERSION:
            raise DeviceError(f"it speaks version {reply.get('version')} of the protocol, not {VERSION}")
        for kind, needed in self._needed.items():
            if not needed <= _number([reply.get(kind)]) <= 16:
                raise DeviceError(f"it serves {reply.get(kind)} {kind}, and the scenario needs {needed}")
        self._hello = reply

    def _exchange(self) -> Talk[dict[str, Any]]:
        run, wheels, rods = self._hello["run"], int(self._hello["wheels"]), int(self._hello["rods"])
        torque, power, dipole = [0.0] * wheels, [False] * wheels, [0.0] * rods
        for entry, demand in zip(self.entries, self._demands, strict=True):
            (torque if entry.wheel else dipole)[entry.channel - 1] = demand.value
            if entry.wheel:
                power[entry.channel - 1] = demand.mode is not Mode.OFF
        self._seq = seq = self._seq + 1
        commands = {
            "type": "commands",
            "run": run,
            "seq": seq,
            "torque": torque,
            "dipole": dipole,
            "power": power,
        }

        def answers(message: dict[str, Any]) -> bool:
            ours = message.get("type") == "sensors" and message.get("run") == run
            return ours and message.get("applied", message.get("seq")) == seq

        return (yield _ask(commands, answers))


def _ask(message: dict[str, Any], fits: Callable[[dict[str, Any]], bool]) -> Ask:
    from hil.wire.frames import DELIMITER, Deframer, encode  # Reading a scenario needs no msgpack.

    def find(received: bytes) -> dict[str, Any] | None:
        return next((m for m in Deframer().feed(received) if isinstance(m, dict) and fits(m)), None)

    return Ask(DELIMITER + encode(message), find, reply_bytes=200)
