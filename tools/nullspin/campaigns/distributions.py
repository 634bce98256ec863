"""The distributions that may stand in place of a value. Each turns a share, from 0 to 1, into a value."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

from fsw.math.tables import LARGEST, SettingError, suggestion

MAX_OPTIONS = 1000
SIGMAS = 4.0  # An uncut normal can draw anything, so no key with a limit could take one.

FORMS = {
    "uniform": "[low, high]",
    "log_uniform": "[low, high]",
    "normal": "[mean, sigma]",
    "scale": "[low, high]",
    "choice": "[first, second, ...]",
    "grid": "[first, second, ...]",
}


@dataclass(frozen=True)
class Distribution:
    name: str  # the dotted key whose value it gives
    kind: str
    values: tuple[Any, ...]
    within: tuple[float, ...] = ()  # where a normal is cut off

    @property
    def is_discrete(self) -> bool:
        return self.kind in ("choice", "grid")

    @property
    def extremes(self) -> list[float]:
        """The shares that give each option, or both ends."""
        count = len(self.values)
        return [(k + 0.5) / count for k in range(count)] if self.is_discrete else [0.0, 1.0]

    def at(self, share: float) -> Any:
        if self.is_discrete:
            return self.values[min(int(share * len(self.values)), len(self.values) - 1)]
        low, high = self.within or self.values
        if share in (0.0, 1.0) or low == high:
            return high if share else low
        if self.kind == "normal":
            normal = NormalDist(*self.values)
            value = normal.inv_cdf(normal.cdf(low) + share * (normal.cdf(high) - normal.cdf(low)))
        elif self.kind == "log_uniform":
            value = low * (high / low) ** share
        else:
            value = low + share * (high - low)
        return min(max(value, low), high)


def is_distribution(value: Any) -> bool:
    if not isinstance(value, dict):
        return False
    is_surface = len(value) > 1 and isinstance(value.get("normal"), list) and len(value["normal"]) == 3
    return not (is_surface or FORMS.keys().isdisjoint(value))


def parse(name: str, value: Any) -> Any:
    """A copy of `value` with a `Distribution` for each table that describes one, however deep it lies."""
    if is_distribution(value):
        return _distribution(name, value)
    if isinstance(value, dict):
        return {key: parse(f"{name}.{key}", item) for key, item in value.items()}
    if isinstance(value, list):
        return [parse(f"{name}.{k}", item) for k, item in enumerate(value, 1)]
    return value


def found_in(template: Any) -> Iterator[Distribution]:
    if isinstance(template, Distribution):
        yield template
    elif isinstance(template, dict | list):
        for item in template.values() if isinstance(template, dict) else template:
            yield from found_in(item)


def filled(template: Any, draw: Callable[[Distribution], Any]) -> Any:
    if isinstance(template, Distribution):
        return draw(template)
    if isinstance(template, dict):
        return {key: filled(item, draw) for key, item in template.items()}
    return [filled(item, draw) for item in template] if isinstance(template, list) else template


def _distribution(name: str, table: dict[str, Any]) -> Distribution:
    kind = next(key for key in table if key in FORMS)
    for key in table:
        if key in FORMS and key != kind:
            raise SettingError(name, f"has both {kind} and {key}; keep one")
        if key != kind and (kind, key) != ("normal", "within"):
            fix = suggestion(key, ["within"]) if kind == "normal" else "remove it"
            raise SettingError(f"{name}.{key}", f"is no key of a {kind} distribution; {fix}")
    values = table[kind]
    if kind in ("choice", "grid"):
        if not isinstance(values, list) or not 1 <= len(values) <= MAX_OPTIONS:
            raise SettingError(name, f"write {{ {kind} = {FORMS[kind]} }}, with 1 to {MAX_OPTIONS} values")
        if any(found_in(parse(name, values))):
            raise SettingError(name, f"a {kind} cannot hold a distribution; make a case for each")
        return Distribution(name, kind, tuple(values))
    first, second = _pair(name, kind, values)
    if kind == "normal":
        return _normal(name, first, second, table.get("within"))
    if kind == "log_uniform" and first <= 0:
        raise SettingError(name, "both ends of a log_uniform must be above zero")
    return Distribution(name, kind, (first, second))


def _normal(name: str, mean: float, sigma: float, within: Any) -> Distribution:
    if sigma < 0:
        raise SettingError(name, f"the sigma of a normal cannot be negative, and is {sigma:g}")
    low, high = (-math.inf, math.inf) if within is None else _pair(name, "within", within)
    if not low <= mean <= high:
        raise SettingError(name, f"`within` must hold the mean, {mean:g}")
    return Distribution(
        name, "normal", (mean, sigma), (max(low, mean - SIGMAS * sigma), min(high, mean + SIGMAS * sigma))
    )


def _pair(name: str, kind: str, values: Any) -> tuple[float, float]:
    is_pair = isinstance(values, list) and len(values) == 2
    if not (is_pair and all(type(value) in (int, float) and abs(value) <= LARGEST for value in values)):
        raise SettingError(name, f"write {kind} = {FORMS.get(kind, '[low, high]')}, with two finite numbers")
    if kind != "normal" and values[0] > values[1]:
        raise SettingError(name, f"give the lower end first: {kind} = [{values[1]:g}, {values[0]:g}]")
    return float(values[0]), float(values[1])
