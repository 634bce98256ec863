"""The smallest loss of torque that is found, against noise: python tools/benchmarks/smallest_fault.py

It flies six-wheel-failure with a weak wheel, twice on each wheel. A loss counts if it, and every larger one, is
named in all twelve runs by the end, which is after one round of scheduled tests.
"""

from itertools import takewhile

import nullspin

LOSSES_PERCENT = (100, 80, 60, 50, 40, 35, 30, 25, 22, 20, 18, 16, 14, 12, 10)
GYROS_DEG_RT_H = (0.015, 0.15, 1.5)
TACHOMETERS_RPM = (0.05, 0.5, 5, 50, None)


def flights(loss_percent: int, noise: dict[str, float | bool]) -> list[tuple[bool, int]]:
    """For each run, whether the wheel was named, and how many parts were named falsely."""
    outcomes = []
    for seed in range(12):
        weak = {
            "target": f"wheel {seed % 6 + 1}",
            "kind": "weak",
            "gain": 1 - loss_percent / 100,
            "at_s": 300,
        }
        summary = nullspin.run("six-wheel-failure", seed=seed, set=noise | {"faults": [weak]}).summary
        outcomes.append((summary["faults"][0]["outcome"] == "isolated", summary["isolations"]["false"]))
    return outcomes


def main() -> None:
    false = runs = 0

    def smallest(noise: dict[str, float | bool]) -> str:
        def is_found(loss_percent: int) -> bool:
            nonlocal false, runs
            outcomes = flights(loss_percent, noise)
            false, runs = false + sum(count for _, count in outcomes), runs + len(outcomes)
            return all(named for named, _ in outcomes)

        found = list(takewhile(is_found, LOSSES_PERCENT))
        return f"{found[-1]} %" if found else "none"

    print("| Tachometer noise |", " | ".join(f"Gyro {gyro} °/√h" for gyro in GYROS_DEG_RT_H), "|")
    for rpm in TACHOMETERS_RPM:
        tach = {"wheels.tach_noise_rpm": rpm} if rpm else {"wheels.tachometer": False}
        cells = [smallest(tach | {"sensors.gyro_arw_deg_rt_h": gyro}) for gyro in GYROS_DEG_RT_H]
        print(f"| {f'{rpm} rpm' if rpm else 'No tachometers'} |", " | ".join(cells), "|", flush=True)
    print(f"{false} false isolations in {runs} runs")


if __name__ == "__main__":
    main()
