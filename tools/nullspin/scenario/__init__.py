"""Find, read and validate a scenario."""

import re
from collections.abc import Mapping
from functools import lru_cache
from os import PathLike
from pathlib import Path
from typing import Any

from fsw.laws import LAWS
from fsw.math.tables import SettingError
from fsw.settings import is_user_law
from hil.errors import InputError
from nullspin import examples
from nullspin.scenario import checks
from nullspin.scenario.messages import validated
from nullspin.scenario.model import Scenario, rivals_of
from nullspin.scenario.reading import Raw, assign, by_key, look_up, read_toml, tidy

__all__ = ["Scenario", "Source", "build", "complete", "load", "on_diagonal", "put", "read", "replaces"]

Source = str | PathLike[str] | Mapping[str, Any]

# Each says all that its rival form does, so setting it can replace that form and lose nothing.
_WHOLE_FORMS = ("axes", "layout", "error_deg", "quaternion", "rate_rad_s", "rate_deg_s", "tle")


def load(
    source: Source, changes: Mapping[str, Any] | None = None, *, seed: int | None = None, to_fly: bool = True
) -> Scenario:
    """`source` is a path, an example's name or the tables themselves. `changes` are by dotted key."""
    table, origin = read(source, changes)
    return build(table if seed is None else table | {"seed": seed}, origin, to_fly=to_fly)


def read(source: Source, changes: Mapping[str, Any] | None = None) -> tuple[Raw, str]:
    """The tables before validation, and the name by which messages refer to them."""
    if isinstance(source, Mapping):
        table, origin, folder = tidy(dict(source), "scenario"), "scenario", Path()
    else:
        path = examples.find(source)
        table, origin, folder = {"name": path.stem} | read_toml(path), str(source), path.parent
    if "cases" in table:
        raise InputError(f"{origin}: is a campaign; fly it with `nullspin campaign`")
    _anchor_laws(table, folder)
    # An entry of the truth copies the other entries from what is told, so it waits until that is settled.
    waiting: list[tuple[str, Any]] = []
    for key, value in by_key(changes):
        waiting = [change for change in waiting if not replaces(key, change[0])]
        if re.match(r"truth\..*\.\d+(\.|$)", key):
            waiting.append((key, value))
        else:
            put(table, key, value, origin)
    for key, value in waiting:
        put(table, key, value, origin)
    _anchor_laws(table, Path())
    return table, origin


def build(table: Raw, origin: str, *, to_fly: bool = True) -> Scenario:
    """`to_fly` also checks that our flight software can fly it."""
    scenario = validated(Scenario, table, origin)
    if to_fly:
        try:
            checks.check_flyable(scenario)
        except SettingError as error:
            raise InputError(f"{origin}: {error.key}: {error}") from None
    return scenario


def complete(table: Raw, origin: str) -> Raw:
    """With every default filled in, and a value for each wheel or rod."""
    return build(table, origin, to_fly=False).model_dump(mode="json", warnings=False)


def put(table: Raw, key: str, value: Any, origin: str) -> None:
    """One wheel's value can be set even where the scenario gives one number for all, or none."""
    above, _, last = key.rpartition(".")
    is_entry = last.isdecimal() and not isinstance(look_up(table, above), list)
    if is_entry and isinstance(entries := look_up(complete(table, origin), above), list):
        assign(table, above, entries)
    if isinstance(beside := look_up(table, above), dict):
        for rival in [name for name in beside if name != last and replaces(key, f"{above}.{name}")]:
            del beside[rival]
    assign(table, key if isinstance(value, list) else on_diagonal(table, key), value)


def replaces(key: str, other: str) -> bool:
    """Whether setting `key` undoes `other`, as that key itself, an entry of it, or its rival form."""
    return f"{other}.".startswith(_replaced_by(key))


@lru_cache(maxsize=4096)  # A campaign asks for each pair of keys in each run.
def _replaced_by(key: str) -> tuple[str, ...]:
    above, dot, last = key.rpartition(".")
    names = [last, *(rivals_of({last}) if last in _WHOLE_FORMS else ())]
    return tuple(f"{above}{dot}{name}." for name in names)


def on_diagonal(table: Raw, key: str) -> str:
    """`inertia_kg_m2.2` is the second moment, even where the inertia is a tensor."""
    is_row = re.search(r"inertia_kg_m2\.[123]$", key) and isinstance(look_up(table, key), list)
    return key + key[-2:] if is_row else key


def _anchor_laws(table: Raw, folder: Path) -> None:
    """A law's file is named relative to the scenario, which may be saved elsewhere."""
    fsw = table.get("fsw")
    for role in LAWS:
        if isinstance(fsw, dict) and isinstance(name := fsw.get(role), str) and is_user_law(name):
            file, _, function = name.rpartition(":")
            if file.endswith(".py"):
                fsw[role] = f"{(folder / file).absolute()}:{function}"
