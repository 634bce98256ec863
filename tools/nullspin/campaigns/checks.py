"""Refuse, before the first run, a case that can draw a scenario which cannot be flown."""

from collections.abc import Iterator
from typing import Any

from fsw.math.tables import SettingError, suggestion
from hil.errors import InputError
from nullspin.campaigns.distributions import FORMS, Distribution
from nullspin.campaigns.plan import ORIGIN, Case, Shares, random_share
from nullspin.scenario import Scenario, build, replaces
from nullspin.scenario.reading import Raw, look_up

# A given corner of three draws, such as the moments of inertia, is missed with a chance of (7/8)^100 = 2e-6.
CORNERS = 100
_INSIDE = 0.4871  # Off the middle, so that a range given to a whole-number key draws a fraction.
_WRONG_TYPES = {
    "must be a list": "give a list, with a distribution for each entry",
    "must be a whole number": "use choice or grid, with whole numbers",
}


def check(case: Case, is_cut_short: bool) -> None:
    """Each distribution goes to its extremes alone, and then all together in a fixed sample of corners.

    Runs that are cut short on purpose, for a quick trial, may end before their faults.
    """
    typical: dict[str, Any] = {}
    _try(case, _inside, typical, {}, is_cut_short)
    for shares in _probes(case):
        _try(case, shares, {}, typical, is_cut_short)


def typical_scenario(case: Case) -> Scenario:
    return build(case.draw(_inside), ORIGIN)


def _inside(_distribution: Distribution, _name: str) -> float:
    return _INSIDE


def _probes(case: Case) -> Iterator[Shares]:
    def alone(chosen: Distribution, share: float) -> Shares:
        return lambda distribution, _: share if distribution is chosen else _INSIDE

    def corner(number: int) -> Shares:
        return lambda d, name: d.extremes[int(random_share(number, name) * len(d.extremes))]

    for distribution in case.distributions:
        yield from (alone(distribution, share) for share in distribution.extremes)
    if len(case.distributions) > 1 or any(d.kind == "scale" for d in case.distributions):
        yield from map(corner, range(CORNERS))


def _try(
    case: Case, shares: Shares, drawn: dict[str, Any], typical: dict[str, Any], is_cut_short: bool
) -> None:
    table: Raw = {}
    try:
        table = case.draw(shares, drawn)
        if "bench" in table:
            raise SettingError("bench", "a campaign drives no real device; use a scenario without [bench]")
        scenario = build(table, ORIGIN)
        if not is_cut_short:
            _check_times(scenario)
    except InputError as error:
        problem = str(error).removeprefix(f"{ORIGIN}: ")
        key, _, words = problem.partition(": ")
        if (
            words.startswith("must")
            and isinstance(value := look_up(table, key), dict)
            and len(value) in (1, 2)
        ):
            word = next(iter(value))
            problem += f', or a distribution, which "{word[:60]}" is not; {suggestion(word, FORMS)}'
        raise InputError(problem + _blame(case, problem, drawn, typical)) from None


def _check_times(scenario: Scenario) -> None:
    """Such a run would be invalid, whatever the flight software did."""
    starts_s = {f"faults.{number}.at_s": fault.at_s for number, fault in enumerate(scenario.faults, 1)}
    starts_s |= {} if scenario.require.max_pointing_error_deg is None else {"settle_s": scenario.settle_s}
    for key, start_s in starts_s.items():
        if start_s and start_s > scenario.duration_s:
            raise InputError(
                f"{key}: must be at most duration_s, {scenario.duration_s:g}, and is {start_s:g}"
            )


def _blame(case: Case, problem: str, drawn: dict[str, Any], typical: dict[str, Any]) -> str:
    key = problem.partition(": ")[0]
    own = {name: value for name, value in drawn.items() if replaces(key, name)}
    moved = {name: value for name, value in drawn.items() if typical and value != typical.get(name)}
    culprits = own if own.keys() & moved.keys() or not moved else moved
    if not culprits or "known key" in problem or "is no key" in problem:
        return ""
    values = [
        f"{name} = {v:.6g}" if isinstance(v, float) else f"{name} = {v!r:.60}" for name, v in culprits.items()
    ]
    is_normal = any(d.kind == "normal" and d.name in culprits for d in case.distributions)
    fix = "cut the normal off with within = [low, high]" if is_normal else "narrow the distribution"
    fix = next((advice for words, advice in _WRONG_TYPES.items() if words in problem), fix)
    return f". The campaign can draw {', '.join(values[:6])}{', ...' if values[6:] else ''}: {fix}"
