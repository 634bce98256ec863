"""How long after each way out of a run is every emulated device off?

    python tools/benchmarks/bench_stops.py [--repeats N]

Each run is `nullspin plant --arm` with a device of every driver, against a flight software that asks for far more
than the bench's limits. The bench's time-outs are the defaults.
"""

import argparse
import json
import os
import select
import signal
import subprocess
import sys
import tempfile
import time
import tty
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomli_w

from hil.bench.emulators.rig import Rig
from hil.bench.settings import BenchSettings
from hil.wire.frames import Deframer, encode

BRUSHED = {"stall_torque_nm": 0.1, "no_load_speed_rpm": 6000}
WHEELS = [
    {"driver": "nsp", "family": "RW4", "address": 0x61},
    {"driver": "vesc", "pole_pairs": 7, "torque_constant_nm_a": 0.01},
    {"driver": "odrive"},
    {"driver": "pololu-smc", "tach_rpm_per_count": 2, **BRUSHED},
    {"driver": "roboclaw", "counts_per_turn": 2048, **BRUSHED},
    {"driver": "wire"},
]
RODS = [
    {"driver": "pololu-smc", "full_duty_am2": 0.3},
    {"driver": "roboclaw", "full_duty_am2": 0.3},
    {"driver": "imtq"},
    {"driver": "wire"},
]
LIMITS = {"max_speed_rpm": 3000, "max_torque_nm": 0.02, "max_dipole_am2": 0.2}
CUT_OFF = "rod 4"  # the device whose cable is pulled
SIGNALS = {
    "an exception": signal.SIGUSR1,
    "Ctrl-C": signal.SIGINT,
    "SIGTERM": signal.SIGTERM,
    "kill -9": signal.SIGKILL,
    "a freeze": signal.SIGSTOP,
}
CABLES = {"a pulled USB cable": "unplugged", "a pulled serial cable": "silent"}
ENDS = ("the end", "a failed requirement")
WAYS = [*ENDS, *SIGNALS, "a silent flight software", *CABLES]
PATIENCE_S = 240.0  # The first run compiles the plant.
RATE_HZ, FRAMES = 10, 15
PLANT = "import signal, nullspin.cli; signal.signal(signal.SIGUSR1, lambda *_: 1 / 0); nullspin.cli.main()"


@dataclass
class Exit:
    off_after_s: dict[str, float]  # for each device that could be reached
    peak_efforts: dict[str, float]
    frames: list[dict[str, Any]]
    status: int
    stderr: str
    summary: dict[str, Any] | None


def _bench(bench_keys: dict[str, Any], entry_keys: dict[str, Any]) -> BenchSettings:
    tables = {
        f"{part}s": [
            {part: n, "port": f"{part}-{n}", "emulator": {"inertia_kg_m2": 0.002}} | device | entry_keys
            for n, device in enumerate(devices, 1)
        ]
        for part, devices in (("wheel", WHEELS), ("rod", RODS))
    }
    return BenchSettings.model_validate(LIMITS | {"power_cutoff": True} | tables | bench_keys)


def _scenario(way: str, bench: BenchSettings) -> dict[str, Any]:
    wheels = {"inertia_kg_m2": 0.002, "max_torque_nm": 0.1, "max_speed_rpm": 6000}
    return {
        "duration_s": FRAMES / RATE_HZ if way in ENDS else 120,
        "spacecraft": {"inertia_kg_m2": [4.2, 4.4, 4.2]},
        "wheels": {"layout": "cone", "count": 6, "half_angle_deg": 54.74} | wheels,
        "rods": {"axes": [[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 1]], "max_dipole_am2": 12},
        "require": {"max_wheel_speed_rpm": 1 if way == "a failed requirement" else 3000},
        "link": {"max_missed_fraction": 1},
        "bench": bench.model_dump(exclude_none=True),
    }


class Greedy:
    """A flight software that asks every device for a thousand times its limit."""

    def __init__(self) -> None:
        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        self.port = os.ttyname(self._theirs)
        self.frames: list[dict[str, Any]] = []
        self.heard_s = self._greeted_s = 0.0
        self.silent = False
        self._deframer = Deframer()

    def serve(self) -> None:
        if not self.frames and time.monotonic() - self._greeted_s > 0.5:
            self._greeted_s = time.monotonic()
            counts = {"wheels": len(WHEELS), "rods": len(RODS), "rate_hz": RATE_HZ}
            os.write(self._ours, b"\0" + encode({"type": "hello", "version": 1} | counts))
        if not select.select([self._ours], [], [], 0.01)[0]:
            return
        for message in self._deframer.feed(os.read(self._ours, 65536)):
            if isinstance(message, dict) and message["type"] == "sensors" and not self.silent:
                self.frames.append(message)
                self.heard_s = time.monotonic()
                asked = {"torque": [20.0] * len(WHEELS), "dipole": [-200.0] * len(RODS)}
                os.write(
                    self._ours,
                    encode({"type": "commands", "run": message["run"], "seq": message["seq"]} | asked),
                )

    def close(self) -> None:
        os.close(self._ours)
        os.close(self._theirs)


def leave_by(
    way: str, folder: Path, bench_keys: dict[str, Any] | None = None, entry_keys: dict[str, Any] | None = None
) -> Exit:
    fsw, deadline_s, errors = Greedy(), time.monotonic() + PATIENCE_S, folder / "stderr"

    def until(condition: Any) -> None:
        while not condition():
            if time.monotonic() > deadline_s:
                raise TimeoutError(f"{way}: {errors.read_text()}")
            fsw.serve()

    with Rig(_bench(bench_keys or {}, entry_keys or {})) as rig, errors.open("w") as stderr:
        (path := folder / "scenario.toml").write_text(
            tomli_w.dumps(_scenario(way, rig.bench.moved(rig.ports)))
        )
        arguments = [
            "plant",
            path,
            "--link",
            fsw.port,
            "--arm",
            "--json",
            "--no-report",
            "--out",
            folder / "run",
        ]
        command = [sys.executable, "-c", PLANT, *map(str, arguments)]
        plant = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=stderr, start_new_session=True)
        try:
            parts = {name: part for name, part in rig.parts.items() if way not in CABLES or name != CUT_OFF}
            last_seq = FRAMES - 1 if way in ENDS else 5

            def all_driven() -> bool:
                return (
                    bool(fsw.frames)
                    and fsw.frames[-1]["seq"] >= last_seq
                    and all(p.ordered for p in parts.values())
                )

            until(lambda: all_driven() or plant.poll() is not None)
            if plant.returncode is not None:
                raise RuntimeError(f"{way}: the run ended early: {errors.read_text()}")
            began_s = fsw.heard_s + 1 / RATE_HZ if way in ENDS else time.monotonic()
            if way in SIGNALS:
                os.killpg(plant.pid, SIGNALS[way])  # to the whole group, as a terminal does
            elif way in CABLES:
                rig.fail(f"{CUT_OFF} {CABLES[way]}")
            fsw.silent = way == "a silent flight software"
            until(lambda: not any(part.ordered for part in parts.values()))
            if way == "a freeze":
                os.killpg(plant.pid, signal.SIGCONT)
            until(lambda: plant.poll() is not None and "the bench stopped" in errors.read_text())
        finally:
            with suppress(ProcessLookupError):
                os.killpg(plant.pid, signal.SIGKILL)
            plant.wait()
            fsw.close()
    # Read last, so that a device which was driven again after the stop shows.
    off_after_s = {
        name: float("inf") if part.ordered else part.changed_s - began_s for name, part in parts.items()
    }
    peaks, summary = (
        {name: part.peak_effort for name, part in rig.parts.items()},
        folder / "run" / "summary.json",
    )
    outcome = json.loads(summary.read_text()) if summary.exists() else None
    return Exit(off_after_s, peaks, fsw.frames, plant.returncode, errors.read_text(), outcome)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    repeats, worst_s = parser.parse_args().repeats, 0.0
    for way in WAYS:
        slowest = []
        for _ in range(repeats):
            with tempfile.TemporaryDirectory() as folder:
                slowest.append(max(leave_by(way, Path(folder)).off_after_s.values()))
        worst_s = max(worst_s, *slowest)
        print(
            f"{way:26} the last device was off after {min(slowest):.2f} to {max(slowest):.2f} s", flush=True
        )
    sys.exit(0 if worst_s <= 1.0 else 1)


if __name__ == "__main__":
    main()
