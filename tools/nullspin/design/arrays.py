"""What one wheel array can do: whole, and after each single and double failure."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np

from fsw.fdir.design import null_tests, quiet_tests
from fsw.geometry import WheelArray
from fsw.math.records import Vec3
from hil.errors import InputError
from nullspin.design import envelopes
from nullspin.design.drafts import Draft
from nullspin.design.envelopes import ALLOCATIONS
from nullspin.design.reliability import Redundancy, Survival, Wheels

FORMAT = 1
Analysis = dict[str, Any]

POLICIES = ("defensive", "simple")
_TIMES_MTBF, _TIMES_YEARS = (0.1, 0.25, 0.5, 1.0, 2.0), (1.0, 2.0, 5.0, 10.0, 15.0)
# Past this many wheels, following the choice of spares through every failure case takes minutes.
_MOST_WHEELS_TO_FOLLOW = 9


class Study:
    def __init__(
        self,
        draft: Draft,
        without: Sequence[int],
        torque: Vec3 | None,
        least_radius: float,
        mtbf_years: float | None,
    ) -> None:
        self.draft, self.mtbf_years, self._torque = draft, mtbf_years, torque
        axes = draft.scenario.wheels.axes
        for number in without:
            if isinstance(number, str):
                raise InputError("without: give wheel numbers, such as [2, 5], and not text")
            if number not in range(1, len(axes) + 1):
                raise InputError(
                    f"{draft.origin}: without: there is no wheel {number}: it has {len(axes)}, counted from 1"
                )
        self._off = tuple(dict.fromkeys(int(number) - 1 for number in without))
        self.array = WheelArray.of(axes).without(*self._off)
        self._least_radius, self._redundancy = least_radius, Redundancy(axes, least_radius)
        self._times = np.divide(_TIMES_YEARS, mtbf_years) if mtbf_years else np.array(_TIMES_MTBF)
        self.analysis = self._analyse()

    def survivals(self, failed: Wheels = ()) -> dict[str, Survival | None]:
        out, redundancy = self._off + failed, self._redundancy
        follow = not failed or len(self.array.active) <= _MOST_WHEELS_TO_FOLLOW or redundancy.is_plain(out)
        standby = {f"standby_{name}": redundancy.standby(name, out) if follow else None for name in POLICIES}
        return {"parallel": redundancy.parallel(out)} | standby

    def _analyse(self) -> Analysis:
        failures = [wheels for count in (1, 2) for wheels in combinations(self.array.active, count)]
        return {
            "format": FORMAT,
            "name": self.draft.scenario.name,
            "axes": [list(axis) for axis in self.array.axes],
            "least_radius": self._least_radius,
            "time_mtbf": self._times.tolist(),
            **({"time_years": list(_TIMES_YEARS), "mtbf_years": self.mtbf_years} if self.mtbf_years else {}),
            **({"torque": list(self._torque)} if self._torque else {}),
            **self._case(()),
            "failures": [{"failed": _numbers(wheels)} | self._case(wheels) for wheels in failures],
        }

    def _case(self, failed: Wheels) -> Analysis:
        array = self.array.without(*failed)
        case: Analysis = {
            "without": _numbers(sorted(self._off + failed)),
            "rank": array.rank,
            "lost_directions": envelopes.lost_directions(array).tolist(),
        }
        ratings = {"radius": 1.0, "torque_nm": self.draft.torque_nm, "momentum_nms": self.draft.momentum_nms}
        for key, limits in ratings.items():
            for name in ALLOCATIONS:
                case[f"{key}_{name}"] = None if limits is None else envelopes.radius(array, name, limits)
        for name in ALLOCATIONS:
            case[f"box_power_{name}"] = (
                envelopes.box_power(array, name)._asdict() if array.rank == 3 else None
            )
        reliability = {name: self._reliability(survival) for name, survival in self.survivals(failed).items()}
        return case | self._allocations(array) | _tests(array) | {"reliability": reliability}

    def _allocations(self, array: WheelArray) -> Analysis:
        """None for a torque that has a part which the array cannot give."""
        if self._torque is None:
            return {}
        lost = np.abs(envelopes.lost_directions(array) @ self._torque).max(initial=0)
        found: Analysis = {}
        for name in ALLOCATIONS:
            (shares,) = envelopes.allocate(array, name, self._torque)
            reachable = lost <= 1e-9 * np.abs(self._torque).max()
            found[name] = (shares + 0.0).tolist() if reachable else None
            found[f"power_{name}"] = envelopes.power(shares)._asdict() if reachable else None
        return found

    def _reliability(self, survival: Survival | None) -> Analysis | None:
        if survival is None:
            return None
        return {
            "at_times": survival.at(self._times).tolist(),
            "mtbf_to_90_percent": survival.lives_until(0.9),
            "outlives_failures": list(survival.shares),
            "exact": survival.exact,
        }


def _numbers(wheels: Sequence[int]) -> list[int]:
    return [wheel + 1 for wheel in wheels]


def _tests(array: WheelArray) -> Analysis:
    quiet = quiet_tests(array)
    return {
        "undetectable": _numbers([wheel for wheel in array.active if wheel not in array.detectable]),
        "ambiguity_groups": [_numbers(group) for group in array.groups if len(group) > 1],
        "isolable": [group[0] + 1 for group in array.groups if len(group) == 1],
        "null_tests": (null_tests(array).round(12) + 0.0).tolist(),
        "quiet_tests": [_numbers(quiet[k]) if k in quiet else None for k in range(len(array.axes))],
    }


def worst_case(analysis: Analysis, count: int) -> Analysis | None:
    """Of the cases with this many failures, the one with the least torque; on a tie, the most power."""

    def merit(case: Analysis) -> list[float]:
        squares = (case["box_power_pinv"] or {}).get("sum_of_squares", 0)
        radii = [case[f"torque_nm_{name}"] or case[f"radius_{name}"] for name in ALLOCATIONS]
        return [float(f"{x:.9g}") for x in (case["rank"], *radii, -squares)]

    return min(
        (case for case in analysis["failures"] if len(case["failed"]) == count), key=merit, default=None
    )
