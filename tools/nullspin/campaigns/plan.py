"""A campaign with all that it refers to, and the scenario of each of its runs."""

import hashlib
import math
import tomllib
from collections.abc import Callable
from contextlib import suppress
from copy import deepcopy
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import tomli_w

import fsw
import hil
import nullspin
import plant
from fsw.laws import LAWS
from fsw.math.tables import SettingError
from hil.errors import InputError
from nullspin.campaigns import distributions
from nullspin.campaigns.distributions import Distribution
from nullspin.scenario import Scenario, build, complete, on_diagonal, put, replaces
from nullspin.scenario.reading import Raw, assign, decode, look_up

FORMAT = 1
ORIGIN = "scenario"

Shares = Callable[[Distribution, str], float]  # given the distribution and the name of the value to draw


def _hashed(text: str, bits: int) -> int:
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:8]) >> (64 - bits)


def run_seed(campaign_seed: int, case: str, run: int) -> int:
    """49 bits make 15 digits, which a spreadsheet keeps."""
    return _hashed(f"{campaign_seed}/{case}/{run}", 49)


def random_share(seed: int, name: str) -> float:
    """From the seed and the name alone, so that varying one more key leaves the other draws as they were."""
    return (_hashed(f"{seed}/draw/{name}", 52) + 0.5) / 2**52


@cache
def software_hash() -> str:
    """Runs may be pooled only if the same code flew them."""
    digest = hashlib.sha256()
    for package in (fsw, plant, hil, nullspin):
        for path in sorted(Path(package.__path__[0]).rglob("*.py"), key=Path.as_posix):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


def _is_scale(template: Any) -> bool:
    return isinstance(template, Distribution) and template.kind == "scale"


def _in_order(changes: list[tuple[str, Any]]) -> list[tuple[str, Any]]:
    """A whole comes before its entries. A scale, and an entry of the truth, follow the told values that they use."""
    scaled = [key for key, template in changes if _is_scale(template)]

    def place(change: tuple[str, Any]) -> tuple[bool, bool, bool, int]:
        parts, is_scaled = change[0].split("."), any(replaces(whole, change[0]) for whole in scaled)
        is_late = is_scaled or any(part.isdecimal() for part in parts)
        return is_late, is_late and parts[0] == "truth", is_scaled, len(parts)

    return sorted(changes, key=place)


class Case:
    """`changes` are values or distributions by dotted key."""

    def __init__(self, name: str, runs: int, scenario: Raw, changes: list[tuple[str, Any]]) -> None:
        self.name, self.runs, self._scenario = name, runs, scenario
        self._changes = _in_order([(key, distributions.parse(key, value)) for key, value in changes])
        self.distributions: list[Distribution] = []
        for key, template in self._changes:
            own = list(distributions.found_in(template))
            for nested in own:
                if _is_scale(nested) and nested is not template:
                    raise SettingError(nested.name, "has no value in the scenario to scale; use uniform")
            kept = [d for d in self.distributions if _is_scale(template) or not replaces(key, d.name)]
            self.distributions = kept + own
        self._grids = sorted((d for d in self.distributions if d.kind == "grid"), key=lambda grid: grid.name)
        self._drawn_tables = {d.name.partition(".")[0] for d in self.distributions}
        self._steady: dict[str, Any] = {}

    @property
    def grid_points(self) -> int:
        return math.prod(len(grid.values) for grid in self._grids)

    def shares(self, seed: int, run: int) -> Shares:
        """Runs take the points of the grid in turn, and start again after the last."""
        on_grid, rest = {}, run - 1
        for grid in reversed(self._grids):
            rest, index = divmod(rest, len(grid.values))
            on_grid[grid.name] = grid.extremes[index]
        return lambda _, name: on_grid[name] if name in on_grid else random_share(seed, name)

    def draw(self, shares: Shares, values: dict[str, Any] | None = None) -> Raw:
        """The tables of a scenario. `values` is given what was drawn, by dotted key, even if this raises."""
        table, drawn = deepcopy(self._scenario), {} if values is None else values

        def one(distribution: Distribution) -> Any:
            drawn[distribution.name] = distribution.at(shares(distribution, distribution.name))
            return drawn[distribution.name]

        for key, template in self._changes:
            for replaced in [name for name in drawn if replaces(key, name)]:
                del drawn[replaced]
            if _is_scale(template):
                put(table, key, _scaled(template, self._told(table, key), shares, drawn), ORIGIN)
            else:
                put(table, key, distributions.filled(template, one), ORIGIN)
        return table

    def _told(self, table: Raw, name: str) -> Any:
        if name in self._steady:
            return self._steady[name]
        key = name.removeprefix("truth.")
        whole = complete({k: v for k, v in table.items() if k != "truth"}, ORIGIN)
        told = look_up(whole, on_diagonal(whole, key))
        told = look_up(table, key) if told is None else told  # A layout's keys are not in the model.
        if told is None:
            _refuse_if_unknown(table, name)
        if key.partition(".")[0] not in self._drawn_tables and "wheels" not in self._drawn_tables:
            self._steady[name] = told
        return told


def _refuse_if_unknown(table: Raw, key: str) -> None:
    trial = deepcopy(table)
    assign(trial, key, 1.0)
    try:
        complete(trial, ORIGIN)
    except InputError as error:
        if "did you mean" in str(error) or "known key" in str(error):
            raise


def _scaled(scale: Distribution, told: Any, shares: Shares, drawn: dict[str, Any]) -> Any:
    is_tensor = scale.name.endswith("spacecraft.inertia_kg_m2")
    sizes = [told[k][k] for k in range(3)] if is_tensor else told if isinstance(told, list) else [told]
    if not all(type(size) in (int, float) for size in sizes):
        raise SettingError(
            scale.name, "has no number in the scenario to scale; check the key, or use uniform"
        )
    if not any(sizes):
        key = scale.name.removeprefix("truth.")
        raise SettingError(
            scale.name, f"scaling would vary nothing, since {key} is zero; set it, or use uniform"
        )
    names = (
        [f"{scale.name}.{k}" for k in range(1, len(sizes) + 1)] if isinstance(told, list) else [scale.name]
    )
    factors = [scale.at(shares(scale, name)) for name in names]
    values = [size * factor for size, factor in zip(sizes, factors, strict=True)]
    drawn.update(zip(names, values, strict=True))
    if is_tensor:
        # A product of inertia takes the geometric mean of its two axes' factors, and stays symmetric.
        return [
            [values[i] if i == k else told[i][k] * math.sqrt(abs(factors[i] * factors[k])) for k in range(3)]
            for i in range(3)
        ]
    return values if isinstance(told, list) else values[0]


class Plan:
    """Its `text` is all that a worker needs, and what a campaign's folder is recognised by."""

    def __init__(self, text: str) -> None:
        self.text, self._table = text, tomllib.loads(text)
        self.name: str = self._table["name"]
        self.seed: int = self._table["seed"]
        self.laws: dict[str, str] = self._table["laws"]  # the text of each file of user laws, by its path

    @classmethod
    def of(cls, name: str, seed: int, scenario: Raw, cases: list[Raw], laws: dict[str, str]) -> "Plan":
        table = {"format": FORMAT, "name": name, "seed": seed}
        return cls(tomli_w.dumps(table | {"scenario": scenario, "cases": cases, "laws": laws}))

    @cached_property
    def cases(self) -> list[Case]:
        return [
            Case(case["name"], case["runs"], self._table["scenario"], case["changes"])
            for case in self._table["cases"]
        ]

    def scenario(self, case: Case, run: int, copies: Path, values: dict[str, Any] | None = None) -> Scenario:
        """A file of user laws that is missing here, or has changed, is put back in the folder `copies`."""
        seed = run_seed(self.seed, case.name, run)
        table = case.draw(case.shares(seed, run), values)
        for role in LAWS:
            file, _, function = str(table.get("fsw", {}).get(role)).rpartition(":")
            if file in self.laws:
                table["fsw"][role] = f"{_holding(self.laws[file], Path(file), copies)}:{function}"
        return build(table | {"seed": seed, "name": f"{case.name[:180]}, run {run}"}, ORIGIN)


def _holding(text: str, original: Path, copies: Path) -> Path:
    with suppress(OSError):
        if decode(original.read_bytes()) == text:
            return original
    copy = copies.absolute() / f"law-{_hashed(text, 64):016x}.py"
    copy.write_bytes(text.encode())
    return copy
