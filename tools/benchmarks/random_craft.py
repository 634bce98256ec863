"""Fault management on craft that it was not made for: python tools/benchmarks/random_craft.py [--runs N] [--seed N]

Each run draws a craft of 0.03 to 3000 kg m², 4 to 12 wheels on random axes, its rate, noise, friction and laws, a
truth within the default tolerances, and at most one fault. Exits 1 if a healthy part is isolated.
"""

import argparse
import sys
from collections import Counter, defaultdict
from math import exp, log, pi
from typing import Any

import numpy as np

import nullspin

Table = dict[str, Any]
KINDS = ("none", "dead", "weak", "seized", "runaway", "friction", "zero", "frozen")
OUTCOMES = ("isolated", "ambiguous", "missed")


def spread(dice: np.random.Generator, least: float, most: float) -> float:
    """Uniform in the logarithm."""
    return exp(dice.uniform(log(least), log(most)))


def axes_that_can_spare_any(dice: np.random.Generator) -> np.ndarray:
    count = dice.choice([4, 4, 5, 6, 6, 8, 12])
    while True:
        axes = dice.normal(size=(count, 3))
        axes /= np.linalg.norm(axes, axis=1)[:, None]
        if min(np.linalg.svd(np.delete(axes, k, 0))[1][2] for k in range(count)) > 0.35:
            return axes


def craft(dice: np.random.Generator) -> Table:
    axes, size_kg_m2 = axes_that_can_spare_any(dice), spread(dice, 0.03, 3000)
    count, rate_hz, top_rpm = len(axes), float(dice.choice([2, 5, 10, 10, 20])), dice.uniform(3000, 8000)
    torque_nm = size_kg_m2 * spread(dice, 5e-4, 3e-2)
    momentum_nms, inertia_kg_m2 = torque_nm * spread(dice, 8, 150), size_kg_m2 * dice.uniform(0.8, 1.2, 3)
    coulomb_nm = torque_nm * spread(dice, 1e-3, 2e-2) * (dice.random() < 0.8)
    standby = dice.random() < 0.15
    bias = dice.normal(size=count - 3) @ np.linalg.svd(axes.T)[2][3:]
    bias_rpm = (
        bias / abs(bias).max() * top_rpm * dice.uniform(0.1, 0.3) * (dice.random() < 0.8 and not standby)
    )
    noise = float(dice.random() < 0.8)
    return {
        "duration_s": 900,
        "rate_hz": rate_hz,
        "orbit": {"altitude_km": dice.uniform(400, 900), "inclination_deg": dice.uniform(20, 98)},
        "environment": {"gravity_gradient": True, "field": "dipole"},
        "spacecraft": {"inertia_kg_m2": inertia_kg_m2.tolist()},
        "initial": {"error_deg": (spread(dice, 1, 60) * dice.uniform(-1, 1, 3)).tolist()},
        "wheels": {
            "axes": axes.tolist(),
            "inertia_kg_m2": momentum_nms / (top_rpm * pi / 30),
            "max_torque_nm": torque_nm,
            "max_speed_rpm": top_rpm,
            "initial_speed_rpm": bias_rpm.tolist(),
            "coulomb_nm": coulomb_nm,
            "viscous_nm_s": coulomb_nm / spread(dice, 200, 2000),
            "stiction_nm": coulomb_nm * dice.choice([0, 0.5]),
            "stribeck_speed_rpm": 10,
            "delay_s": dice.choice([0, dice.uniform(0, 0.1)]),
            "lag_s": dice.choice([0, dice.uniform(0, 0.1)]),
            "tach_noise_rpm": noise * spread(dice, 0.05, 10),
        },
        "rods": {"max_dipole_am2": momentum_nms * spread(dice, 1, 15)},
        "sensors": {
            "gyro_arw_deg_rt_h": noise * spread(dice, 0.01, 0.3),
            "gyro_bias_deg_h": (noise * dice.uniform(-5, 5, 3)).tolist(),
            "star_tracker_noise_arcsec": noise * spread(dice, 2, 40),
            "magnetometer_noise_nt": noise * 50,
        },
        "fsw": {
            "pointing": str(dice.choice(["nadir", "inertial"])),
            "bandwidth_rad_s": min(spread(dice, 0.05, 0.5), rate_hz / 10),
            "damping": dice.uniform(0.7, 1),
            "allocation": str(dice.choice(["pinv", "pinv", "minimax"])),
            "unloading": str(dice.choice(["none", "cross-product", "pi"])),
            "redundancy": "standby" if standby else "parallel",
            "null_test_every_s": 300,
        },
        "truth": {
            "spacecraft": {"inertia_kg_m2": (inertia_kg_m2 * dice.uniform(0.93, 1.07, 3)).tolist()},
            "wheels": {
                "coulomb_nm": (coulomb_nm * dice.uniform(0.6, 1.4, count)).tolist(),
                "torque_gain": dice.uniform(0.95, 1.05, count).tolist(),
                "misalignment_deg": dice.uniform(0, 0.5),
            },
        },
    }


def fault(dice: np.random.Generator, kind: str, wheels: Table) -> Table:
    torque_nm = wheels["max_torque_nm"]
    own_keys = {
        "weak": {"gain": dice.uniform(0.2, 0.7)},
        "runaway": {"torque_nm": torque_nm * dice.choice([-1, 1]) * dice.uniform(0.1, 1)},
        "friction": {"extra_nm": torque_nm * dice.uniform(0.1, 0.4)},
    }
    target = f"{'tach' if kind in ('zero', 'frozen') else 'wheel'} {dice.integers(len(wheels['axes'])) + 1}"
    return {"target": target, "kind": kind, "at_s": dice.uniform(5, 350)} | own_keys.get(kind, {})


def scenario(seed: int, run: int) -> Table:
    dice, kind = np.random.default_rng([seed, run]), KINDS[run % len(KINDS)]
    table = craft(dice) | {"seed": run}
    return table | {"faults": [] if kind == "none" else [fault(dice, kind, table["wheels"])]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=4000)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    counts: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for run in range(options.runs):
        summary = nullspin.run(scenario(options.seed, run)).summary
        count, false = counts[KINDS[run % len(KINDS)]], summary["isolations"]["false"]
        count.update(["runs", *(each["outcome"] for each in summary["faults"]), *["false"] * false])
        if false:
            print(f"run {run} named {summary['isolations']['named']}", flush=True)
    columns = ("runs", *OUTCOMES, "false")
    print(f"{'fault':10}", *(f"{name:>9}" for name in columns))
    for kind, count in counts.items():
        print(f"{kind:10}", *(f"{count[name]:9}" for name in columns))
    sys.exit(any(count["false"] for count in counts.values()))


if __name__ == "__main__":
    main()
