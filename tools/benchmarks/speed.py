"""Speed and memory beside Basilisk: python tools/benchmarks/speed.py --peer-python PYTHON [--rounds N] [--json]

Each round runs Basilisk's script and then our whole commands, each in a fresh process, so both meet the same
machine. A ratio is of the medians over the rounds. It exits with 1 if a target is missed.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

PEER = Path(__file__).with_name("basilisk_loop.py")
ORBIT_S = 5640


@dataclass
class Cost:
    wall_s: float
    peak_mib: float
    result: dict[str, Any]

    @property
    def speed(self) -> float:
        return self.result["sim_s"] / self.result["cpu_s"]


def measure(command: list[str], **environment: str) -> Cost:
    start_s = time.perf_counter()
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, env=os.environ | environment
    ) as process:
        output = process.stdout.read() if process.stdout else b""
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{' '.join(command)} failed")
    per_mib = 2**20 if sys.platform == "darwin" else 2**10
    return Cost(time.perf_counter() - start_s, usage.ru_maxrss / per_mib, json.loads(output))


def fly(scenario: str, *options: str, **environment: str) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "nullspin", "run", scenario, "--json", "--out", f"{folder}/run"]
        return measure([*command, *options], **environment)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer-python", required=True, help="a Python that has bsk installed")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()

    scenarios = ("peer-orbit", "six-wheel-failure", "every-model")
    with tempfile.TemporaryDirectory() as empty:
        cold = fly("peer-orbit", NULLSPIN_CACHE=empty)
    for scenario in scenarios:
        fly(scenario)
    costs: dict[str, list[Cost]] = {name: [] for name in ("peer", *scenarios)}
    for _ in range(options.rounds):
        costs["peer"].append(measure([options.peer_python, str(PEER)]))
        for scenario in scenarios:
            costs[scenario].append(fly(scenario))
    long = fly("peer-orbit", "--set", f"duration_s={10 * ORBIT_S}")

    speed, wall_s, peak_mib = (
        {name: median(getattr(cost, key) for cost in rounds) for name, rounds in costs.items()}
        for key in ("speed", "wall_s", "peak_mib")
    )
    rows = [  # name, value, least, most
        ("Basilisk: simulated s per CPU s", speed["peer"], None, None),
        ("peer-orbit: times Basilisk's speed", speed["peer-orbit"] / speed["peer"], 30, None),
        ("six-wheel-failure: times Basilisk's speed", speed["six-wheel-failure"] / speed["peer"], None, None),
        ("every-model: times Basilisk's speed", speed["every-model"] / speed["peer"], 5, None),
        ("whole command, with its report: s", wall_s["peer-orbit"], None, None),
        ("the same, over Basilisk's script", wall_s["peer-orbit"] / wall_s["peer"], None, 1),
        ("first compile: s", cold.wall_s - wall_s["peer-orbit"], None, 60),
        ("peak memory: MiB", peak_mib["peer-orbit"], None, 400e6 / 2**20),
        ("the same for ten orbits, over one", long.peak_mib / peak_mib["peer-orbit"], None, 1.1),
    ]
    missed = [name for name, value, least, most in rows if not (least or 0) <= value <= (most or value)]
    if options.json:
        print(json.dumps({"figures": {name: value for name, value, *_ in rows}, "missed": missed}))
    else:
        for name, value, least, most in rows:
            target = f"at least {least:g}" if least else f"at most {most:.4g}" if most else ""
            print(f"{name:44} {value:10.2f}  {target}{'  MISSED' * (name in missed)}")
    sys.exit(bool(missed))


if __name__ == "__main__":
    main()
