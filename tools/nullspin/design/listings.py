"""The tables of an array's analysis, for the terminal and the report alike."""

from collections.abc import Callable, Sequence
from itertools import groupby
from typing import Any

from nullspin.design.arrays import Analysis, worst_case
from nullspin.design.envelopes import ALLOCATIONS
from nullspin.report.page import words
from nullspin.reproduce.findings import Listing

OPERATIONS = {
    "parallel": "parallel",
    "standby_defensive": "standby, defensive",
    "standby_simple": "standby, simple",
}
_RADII = {"radius": "per unit", "torque_nm": "torque, N m", "momentum_nms": "momentum, N m s"}
_POWER = {"peak": "peak", "sum_of_squares": "Σu²", "sum_of_sizes": "Σ|u|"}


def _listed(numbers: Sequence[int]) -> str:
    runs = [[n for _, n in run] for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])]
    return (
        ",".join(f"{run[0]}–{run[-1]}" if len(run) > 2 else ",".join(map(str, run)) for run in runs) or "none"
    )


def rank_text(case: Analysis) -> str:
    lost = " or ".join(f"({words([round(x, 3) + 0.0 for x in row])})" for row in case["lost_directions"])
    return f"rank {case['rank']}" + (f": no torque about {lost}" if lost else "")


def _tests_text(case: Analysis) -> str:
    parts = [f"isolate {_listed(case['isolable'])}"] if case["isolable"] else []
    parts += [f"confuse {_listed(group)}" for group in case["ambiguity_groups"]]
    parts += [f"miss {_listed(case['undetectable'])}"] if case["undetectable"] else []
    return "; ".join(parts)


def _life(analysis: Analysis, case: Analysis, operation: str) -> float | None:
    found = case["reliability"][operation]
    return found and found["mtbf_to_90_percent"] * analysis.get("mtbf_years", 1.0)


def time_unit(analysis: Analysis) -> str:
    return "years" if "mtbf_years" in analysis else "MTBFs"


def _same_cases(analysis: Analysis, row: Callable[[Analysis], list[Any]]) -> list[list[Any]]:
    """Cases whose figures read the same share a row."""
    alike: dict[str, tuple[list[str], list[Any]]] = {}
    for case in analysis["failures"]:
        values = row(case)
        key = f"{len(case['failed'])} {list(map(words, values))}"
        alike.setdefault(key, ([], values))[0].append("+".join(map(str, case["failed"])))
    return [["none", *row(analysis)], *([", ".join(names), *values] for names, values in alike.values())]


def comparison(analyses: Sequence[Analysis]) -> Listing:
    rows: list[list[Any]] = []

    def add(label: str, cases: Sequence[Analysis | None], pick: Callable[[Analysis], Any]) -> None:
        values = [case and pick(case) for case in cases]
        rows.extend([[label, *values]] if any(value is not None for value in values) else [])

    def pair(key: str, part: str = "") -> Callable[[Analysis], Any]:
        def pick(case: Analysis) -> Any:
            values = [case[f"{key}_{name}"] for name in ALLOCATIONS]
            return None if values[0] is None else " / ".join(words(v[part] if part else v) for v in values)

        return pick

    for count, title in enumerate(("No failure", "Worst single failure", "Worst double failure")):
        cases = [worst_case(analysis, count) if count else analysis for analysis in analyses]
        add(title, cases, lambda c: (f"{_listed(c['failed'])} out, " if "failed" in c else "") + rank_text(c))
        add("  wheels in service", cases, lambda c: len(c["quiet_tests"]) - len(c["without"]))
        for key, label in _RADII.items():
            add(f"  radius, {label}", cases, pair(key))
        add("  Σu² for the unit box", cases, pair("box_power", "sum_of_squares"))
        add("  null tests", cases, _tests_text)
    rows.append([f"90 % life, {time_unit(analyses[0])}", *[""] * len(analyses)])
    rows += [[f"  {label}", *(_life(a, a, key) for a in analyses)] for key, label in OPERATIONS.items()]
    return Listing("Summary (pairs are pseudo-inverse / minimax)", ["", *(a["name"] for a in analyses)], rows)


def wheels(analysis: Analysis) -> Listing:
    asked = [name for name in ALLOCATIONS if analysis.get(name) is not None]
    title = "Wheels" + (f", and their shares of ({words(analysis['torque'])})" if asked else "")
    if "torque" in analysis and not asked:
        title += f" (they cannot give that torque; {rank_text(analysis)})"
    rows: list[list[Any]] = []
    for k, axis in enumerate(analysis["axes"]):
        off = k + 1 in analysis["without"]
        quiet = (
            ""
            if off
            else "all"
            if analysis["quiet_tests"][k] is None
            else _listed(analysis["quiet_tests"][k])
        )
        size = max(map(abs, analysis.get("torque", [1]))) or 1
        shares = [round(analysis[name][k] / size, 9) * size + 0.0 for name in asked]
        rows.append([f"{k + 1}{' (off)' * off}", *(round(x, 4) + 0.0 for x in axis), quiet, *shares])
    for key, label in _POWER.items() if asked else ():
        rows.append([label, "", "", "", "", *(analysis[f"power_{name}"][key] for name in asked)])
    return Listing(title, ["Wheel", "x", "y", "z", "Tests quiet if it fails", *asked], rows)


def null_tests(analysis: Analysis) -> Listing:
    header = ["Test", *(str(k + 1) for k in range(len(analysis["axes"])))]
    rows = [[k, *(round(x, 3) + 0.0 for x in test)] for k, test in enumerate(analysis["null_tests"], 1)]
    return Listing("Null tests: the torque on each wheel", header, rows)


def failure_envelopes(analysis: Analysis) -> Listing:
    def row(case: Analysis) -> list[Any]:
        box = case["box_power_pinv"] or {}
        return [case["rank"], *(case[f"radius_{name}"] for name in ALLOCATIONS), *map(box.get, _POWER)]

    header = [
        "Failed",
        "Rank",
        "Radius, pinv",
        "Radius, minimax",
        *(f"Box {name}" for name in _POWER.values()),
    ]
    return Listing("After failures, per unit torque", header, _same_cases(analysis, row))


def failure_details(analysis: Analysis) -> Listing:
    rated = [key for key in list(_RADII)[1:] if analysis[f"{key}_pinv"] is not None]
    header = [
        "Failed",
        "Rank",
        *(f"{_RADII[key][0].upper()}{_RADII[key][1:]}, {name}" for key in rated for name in ALLOCATIONS),
    ]
    header += ["Null tests", *(f"90 % life, {label}" for label in OPERATIONS.values())]
    rows: list[list[Any]] = [
        [
            "+".join(map(str, case["failed"])),
            rank_text(case).removeprefix("rank "),
            *(case[f"{key}_{name}"] for key in rated for name in ALLOCATIONS),
            _tests_text(case),
            *(_life(analysis, case, operation) for operation in OPERATIONS),
        ]
        for case in analysis["failures"]
    ]
    return Listing(f"Each failure (lives in {time_unit(analysis)})", header, rows)


def reliability(analysis: Analysis) -> Listing:
    found = analysis["reliability"]
    rows: list[list[Any]] = [
        [
            label + ("" if found[key]["exact"] else " (sampled)"),
            *(round(r, 4) for r in found[key]["at_times"]),
        ]
        for key, label in OPERATIONS.items()
    ]
    times = analysis.get("time_years") or analysis["time_mtbf"]
    return Listing(
        f"Reliability after a time in {time_unit(analysis)}", ["Operation", *map(words, times)], rows
    )
