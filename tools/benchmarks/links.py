"""Our links beside a bare asyncio echo of frames of the same size: python tools/benchmarks/links.py

Our side is the whole of `nullspin run six-wheel-failure`: plant, flight software, telemetry and recording.
The two take turns, so that both meet the same machine. Exits 1 if a target is missed.
"""

import argparse
import asyncio
import getpass
import os
import shutil
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import product
from pathlib import Path
from typing import Any

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import echo
import psutil

from hil.errors import RunError
from hil.wire.broker import LOOPBACK, free_port
from hil.wire.frames import encode
from hil.wire.recording import Recording
from nullspin.running import Rig, Watcher, execute
from nullspin.scenario import load

RATE_HZ = 200
LEAST_RATIO = 0.5
MOST_EXTRA_MISSED = 0.001
MOST_GROWTH = 0.05  # of a process's memory, from a fifth of the run to its end
PARTS = ("lockstep", "realtime", "memory")


@contextmanager
def flown(
    rig: Rig, cycles: int, changes: dict[str, Any], on_progress: Callable[[float], None] = lambda t_s: None
) -> Iterator[Any]:
    duration_s = cycles / changes.get("rate_hz", 10)
    timing = {"duration_s": duration_s, "settle_s": 0, "faults.1.at_s": duration_s / 4}
    scenario = load("six-wheel-failure", timing | changes)
    with tempfile.TemporaryDirectory() as folder:
        result = execute(scenario, rig, folder=Path(folder), watcher=Watcher(on_progress=on_progress))
        if result.verdict == "error":
            raise RunError(result.summary["reason"])
        yield result


def frame_sizes() -> tuple[int, int]:
    """The mean bytes of a frame and of its answer, in a real run."""
    with flown(Rig("serial"), 200, {}) as result:
        frames = list(Recording(result.folder).frames())
    sensors, commands = (
        round(statistics.mean(len(encode(frame.message)) for frame in frames if frame.topic == topic))
        for topic in ("/plant/sensors", "/fsw/commands")
    )
    return sensors, commands


def our_round_trips_per_s(link: str, cycles: int, record: bool) -> float:
    """From the first frames to the last, without starting the processes."""
    marks: list[tuple[float, float]] = []
    with flown(
        Rig(link), cycles, {"link.record": record}, lambda t_s: marks.append((t_s, time.perf_counter()))
    ):
        (first_t_s, first_s), *_, (last_t_s, last_s) = (mark for mark in marks if mark[0])
    return 10 * (last_t_s - first_t_s) / (last_s - first_s)


def lockstep(name: str, link: str, sizes: tuple[int, int], rounds: int) -> bool:
    cycles = 12_000 if link == "serial" else 2000
    turns = [
        (
            asyncio.run(echo.round_trips_per_s(link, sizes, cycles)),
            our_round_trips_per_s(link, cycles, record=True),
            our_round_trips_per_s(link, cycles, record=False),
        )
        for _ in range(rounds)
    ]
    bare, ours, _ = map(statistics.median, zip(*turns, strict=True))
    ratio, unrecorded = (statistics.median(turn[k] / turn[0] for turn in turns) for k in (1, 2))
    return verdict(
        f"lockstep, {name}: {ours:.0f} round trips a second, the echo {bare:.0f}; ratio {ratio:.2f} "
        f"({unrecorded:.2f} with no recording), target {LEAST_RATIO}",
        ratio >= LEAST_RATIO,
    )


def realtime(name: str, link: str, sizes: tuple[int, int], rounds: int) -> bool:
    cycles, bare, ours = 10 * RATE_HZ, 0.0, 0.0
    for _ in range(rounds):
        bare += asyncio.run(echo.missed_share(link, sizes, cycles, RATE_HZ)) / rounds
        with flown(Rig(link, realtime=True), cycles, {"rate_hz": RATE_HZ}) as result:
            ours += result.summary["link"]["missed_deadlines"] / cycles / rounds
    return verdict(
        f"{RATE_HZ} Hz, {name}: {ours:.2%} of {rounds * cycles} deadlines missed, the echo {bare:.2%}; "
        f"target at most {MOST_EXTRA_MISSED:.1%} more",
        ours - bare <= MOST_EXTRA_MISSED + 1e-12,
    )


def memory(frames: int) -> bool:
    us, cycles, sizes_mb = psutil.Process(), frames // 2, dict[str, list[float]]()

    def measure(t_s: float) -> None:
        if not cycles / 5 <= 10 * t_s < cycles:
            return
        for process in [us, *us.children()]:
            with suppress(psutil.Error, ValueError):
                words = process.cmdline()
                name = "plant" if process is us else words[words.index("-m") + 1]
                sizes_mb.setdefault(name, []).append(process.memory_info().rss / 1e6)

    with flown(Rig("serial"), cycles, {}, measure) as result:
        crossed = result.summary["link"]["frames"]
    spans = ", ".join(f"{name} {mb[0]:.0f} to {max(mb):.0f} MB" for name, mb in sizes_mb.items())
    flat = all(max(mb) <= (1 + MOST_GROWTH) * mb[0] for mb in sizes_mb.values())
    return verdict(
        f"memory over {crossed} frames, from a fifth of the way: {spans}", flat and len(sizes_mb) == 3
    )


def verdict(figures: str, met: bool) -> bool:
    print(f"{figures}: {'met' if met else 'MISSED'}", flush=True)
    return met


def start_mosquitto(program: str, stack: ExitStack) -> str:
    port, config = free_port(), Path(stack.enter_context(tempfile.TemporaryDirectory()), "mosquitto.conf")
    lines = [f"user {getpass.getuser()}", "set_tcp_nodelay true", f"listener {port} {LOOPBACK}"]
    config.write_text("\n".join([*lines, "allow_anonymous true", ""]))
    broker = stack.enter_context(subprocess.Popen([program, "-c", config], stderr=subprocess.DEVNULL))
    stack.callback(broker.kill)
    while broker.poll() is None:
        with suppress(OSError), socket.create_connection((LOOPBACK, port)):
            return f"mqtt://{LOOPBACK}:{port}"
        time.sleep(0.01)
    sys.exit("Mosquitto did not start.")


def main() -> None:
    parser = argparse.ArgumentParser(description="Measure the links beside a bare asyncio echo.")
    parser.add_argument("--part", action="append", choices=PARTS, help="repeatable; default: all")
    parser.add_argument("--link", action="append", choices=("serial", "embedded", "mosquitto"))
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--frames", type=int, default=1_000_000, help="for the memory part")
    options = parser.parse_args()
    parts, met = options.part or PARTS, []
    if "memory" in parts:  # First, before other runs leave freed memory for it to grow into.
        met.append(memory(options.frames))
    with ExitStack() as stack:
        links = {"serial": "serial", "embedded": "mqtt"}
        if program := shutil.which("mosquitto", path=os.environ["PATH"] + os.pathsep + "/usr/sbin"):
            links["mosquitto"] = start_mosquitto(program, stack)
        else:
            print("Mosquitto is not installed, and is left out.")
        sizes = frame_sizes()
        print(f"Frames of {sizes[0]} bytes, answers of {sizes[1]}.")
        for (name, link), part in product(links.items(), (lockstep, realtime)):
            if name in (options.link or links) and part.__name__ in parts:
                try:
                    met.append(part(name, link, sizes, options.rounds))
                except RunError as error:  # On a busy machine the preflight may refuse.
                    met.append(verdict(f"{part.__name__}, {name}: not flown ({error})", False))
    sys.exit(0 if all(met) else 1)


if __name__ == "__main__":
    main()
