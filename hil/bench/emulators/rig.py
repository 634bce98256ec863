"""A scenario's devices, emulated on pseudo-terminals, and the faults that an operator can set in them."""

import contextlib
import math
import os
import re
import select
import threading
import time
from typing import Any, NamedTuple, Self

from hil.bench.drivers import driver_named
from hil.bench.emulators.cable import Cable
from hil.bench.emulators.parts import Rotor
from hil.bench.entry import RPM
from hil.bench.ports import BRIDGE
from hil.bench.settings import BenchSettings, by_port
from hil.errors import InputError

TICK_S = 0.02
LINE_FAULTS: dict[str, str | None] = dict.fromkeys(("hot", "silent", "unplugged", "healthy"))
# Each kind, and the scenario's name for its size if it takes one.
FAULTS: dict[str, dict[str, str | None]] = {
    "wheel": {"dead": None, "weak": "gain", "friction": "extra_nm", "seized": None, "runaway": "torque_nm"}
    | LINE_FAULTS,
    "tach": {"frozen": None, "zero": None, "healthy": None},
    "rod": {"dead": None, "reversed": None} | LINE_FAULTS,
}


class Fault(NamedTuple):
    part: str
    name: str  # of the entry
    kind: str
    size: float


def read_fault(text: str, bench: BenchSettings) -> Fault:
    """From words such as `wheel 3 dead` or `wheel 3 weak 0.5`."""
    text = text.strip()
    match = re.fullmatch(r"(wheel|tach|rod)\s*(\d{1,3})\s+([a-z]+)(?:\s+(\S+))?", text.lower())
    if not match:
        raise InputError(
            f"cannot read the fault {text!r}: write it like 'wheel 3 dead' or 'wheel 3 weak 0.5'"
        )
    part, number, kind, size = match.groups()
    name = f"{'rod' if part == 'rod' else 'wheel'} {int(number)}"
    if name not in (names := [entry.name for entry in bench.entries]):
        raise InputError(f"{name} is not on the bench, which has {', '.join(names)}")
    if kind not in FAULTS[part]:
        raise InputError(f"an emulated {part} can be {', '.join(FAULTS[part])}; not {kind!r}")
    value = math.nan
    with contextlib.suppress(ValueError):
        value = float(size or "")
    if (key := FAULTS[part][kind]) and not abs(value) <= 100:
        raise InputError(f"{text!r}: give its {key} as a number after {kind!r}")
    return Fault(part, name, kind, value if key else 0.0)


class Rig(contextlib.AbstractContextManager["Rig"]):
    def __init__(self, bench: BenchSettings) -> None:
        self.bench = bench
        self.cables = [Cable(units) for units in by_port(bench.entries).values()]
        self._places = {e.name: (c, d) for c in self.cables for d in c.devices for e in d.entries}
        self.parts: dict[str, Any] = {
            entry.name: part
            for _, device in self._places.values()
            for entry, part in zip(device.entries, device.parts, strict=True)
        }
        self.ports: dict[str, str] = {}  # by entry
        self._ends: dict[Cable, tuple[int, int]] = {}
        self._lock = threading.Lock()
        self._done = False

    def __enter__(self) -> Self:
        if not hasattr(os, "openpty"):
            raise InputError("the emulators need pseudo-terminals: use Linux, macOS or WSL")
        import tty

        for cable in self.cables:
            ours, theirs = self._ends[cable] = os.openpty()  # Holding their end lets them come and go.
            tty.setraw(theirs)
            os.set_blocking(ours, False)
            for entry in (entry for device in cable.devices for entry in device.entries):
                prefix = BRIDGE if driver_named(entry.driver).bus == "i2c" else ""
                self.ports[entry.name] = prefix + os.ttyname(theirs)
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done = True
        self._thread.join()
        for cable in list(self._ends):
            self._unplug(cable)

    def device(self, name: str) -> Any:
        return self._places[name][1]

    def fail(self, text: str) -> None:
        fault = read_fault(text, self.bench)
        (cable, device), part = self._places[fault.name], self.parts[fault.name]
        with self._lock:
            if fault.part == "tach":
                part.tach_fault = None if fault.kind == "healthy" else fault.kind
            elif fault.kind == "healthy":
                part.fault, part.temperature_c = None, part.hidden.temperature_c
                cable.silent.discard(device)
            elif fault.kind == "hot":
                part.temperature_c = 120.0
            elif fault.kind == "silent":
                cable.silent.add(device)
            elif fault.kind == "unplugged":
                self._unplug(cable)
            else:
                part.fault, part.fault_size = fault.kind, fault.size

    def state(self) -> str:
        rows = []
        for name, part in self.parts.items():
            cable, device = self._places[name]
            wheel = isinstance(part, Rotor)
            facts = [
                f"{part.speed_rad_s / RPM:z.0f} rpm" if wheel else f"{part.dipole_am2:z.3f} A m²",
                "driven" if part.ordered else "off",
                f"{part.temperature_c:.0f} °C",
                part.fault,
                wheel and part.tach_fault and f"tachometer {part.tach_fault}",
                device in cable.silent and "silent",
                cable not in self._ends and "unplugged",
            ]
            rows.append(f"{name}: {', '.join(fact for fact in facts if fact)}")
        return "\n".join(rows)

    def _unplug(self, cable: Cable) -> None:
        for end in self._ends.pop(cable, ()):
            os.close(end)

    def _serve(self) -> None:
        while not self._done:
            wait_s = min(TICK_S, *(cable.due_s - time.monotonic() for cable in self.cables))
            with contextlib.suppress(OSError):  # One may be unplugged meanwhile.
                select.select([ours for ours, _ in list(self._ends.values())], [], [], max(0.0, wait_s))
            with self._lock:
                for cable in self.cables:
                    self._carry(cable)

    def _carry(self, cable: Cable) -> None:
        ours, _ = self._ends.get(cable, (None, None))
        with contextlib.suppress(BlockingIOError):
            if ours is not None:
                cable.write(os.read(ours, 4096), time.monotonic())
        with contextlib.suppress(BlockingIOError):  # Nobody is reading: the reply is lost, as on a wire.
            if (reply := cable.read(time.monotonic())) and ours is not None:
                os.write(ours, reply)
