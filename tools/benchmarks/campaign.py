"""How a campaign scales: python tools/benchmarks/campaign.py [--runs N] [--json]

Flies the reference campaign from the command line, start-up and results included. It needs two idle cores, and
exits with 1 if a target is missed.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

SAMPLE_EVERY_S = 0.5

# The campaign's process is largest just before it ends, where samples would miss it, so it tells its own peak.
COMMAND_LINE = """
import atexit, resource, sys
from nullspin.cli import main
unit = 1 if sys.platform == "darwin" else 1024
atexit.register(lambda: print(unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss))
main()
"""


@dataclass
class Cost:
    runs: int
    wall_s: float
    cpu_s: float  # of the campaign's process and all its workers
    flown_cpu_s: float  # the sum of the runs' own `cpu_s`
    own_mib: float  # the largest resident size of the campaign's process
    worker_mib: float  # and of any worker


def fly(runs: int, workers: int, *options: str) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", COMMAND_LINE, "campaign", "reference-campaign", "--out", folder]
        command += ["--runs", str(runs), "--workers", str(workers), *options]
        worker = 0
        before, start_s = os.times(), time.perf_counter()
        process = psutil.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        while process.poll() is None:
            with suppress(psutil.Error):
                worker = max([worker, *map(peak_bytes, process.children())])
                process.wait(SAMPLE_EVERY_S)
        wall_s, after = time.perf_counter() - start_s, os.times()
        if not Path(folder, "summary.json").exists():
            sys.exit(f"this did not finish: nullspin {' '.join(command[3:])}")
        own = int(process.communicate()[0].split()[-1])
        summary = json.loads(Path(folder, "summary.json").read_text())
    if summary["verdict"] == "error":
        sys.exit(f"runs that end early would flatter the figures: {summary['reason']}")
    cpu_s = after.children_user + after.children_system - before.children_user - before.children_system
    return Cost(summary["runs"], wall_s, cpu_s, summary["cpu_s"], own / 2**20, worker / 2**20)


def peak_bytes(process: psutil.Process) -> int:
    """Linux keeps the peak, which samples could miss."""
    with suppress(OSError, IndexError):
        return int(Path(f"/proc/{process.pid}/status").read_text().split("VmHWM:")[1].split()[0]) * 1024
    return process.memory_info().rss


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=500, help="of each case, in the long campaigns")
    parser.add_argument("--json", action="store_true")
    arguments = parser.parse_args()
    tenth = max(1, arguments.runs // 10)
    fly(1, 1)  # Fills the cache of compiled code.
    set_up = fly(tenth, 1, "--set", "duration_s=0.1")  # Runs of one cycle: all but the flight itself.
    short, one, two = fly(tenth, 1), fly(10 * tenth, 1), fly(10 * tenth, 2)
    flight_s = one.flown_cpu_s - one.runs * set_up.flown_cpu_s / set_up.runs
    rows = [
        ("speed of two workers over one", one.wall_s / two.wall_s, ">=", 1.7),
        ("share of all CPU time in the flights, without their set-up", flight_s / one.cpu_s, ">=", 0.5),
        ("time of ten times the runs", one.wall_s / short.wall_s, "<=", 11),
        ("memory of the campaign's process with ten times the runs", one.own_mib / short.own_mib, "<=", 1.1),
        ("memory of a worker with ten times the runs", one.worker_mib / short.worker_mib, "<=", 1.1),
    ]
    missed = [name for name, value, sign, goal in rows if (value < goal if sign == ">=" else value > goal)]
    costs = {"one cycle": set_up, "short": short, "one worker": one, "two workers": two}
    if arguments.json:
        ratios = {name: value for name, value, _, _ in rows}
        print(json.dumps({"ratios": ratios, "missed": missed} | {name: vars(c) for name, c in costs.items()}))
    else:
        for name, cost in costs.items():
            print(
                f"{name:12} {cost.runs:6} runs {cost.wall_s:7.1f} s {1e3 * cost.cpu_s / cost.runs:6.1f} CPU ms a run"
                f" {cost.own_mib:5.0f} MiB, worker {cost.worker_mib:.0f} MiB"
            )
        for name, value, sign, goal in rows:
            print(f"{name}: {value:.2f} (target {sign} {goal}){' MISSED' if name in missed else ''}")
    sys.exit(bool(missed))


if __name__ == "__main__":
    main()
