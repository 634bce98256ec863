"""Read a scenario whose hardware has not been chosen yet, or a bare layout such as "cone:count=8"."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fsw.math.layouts import LAYOUTS
from fsw.math.tables import spelling, suggestion
from fsw.math.units import RPM
from hil.errors import InputError
from nullspin import examples
from nullspin.scenario import Scenario, Source, build, read
from nullspin.scenario.reading import Raw, parse_assignments

_DAY_S = 86400.0
# They let a draft pass validation, and of them only the speed reaches a sized scenario.
_STAND_INS = {
    "wheels": {"inertia_kg_m2": 1e-12, "max_torque_nm": 1.0, "max_speed_rpm": 6000.0},
    "rods": {"max_dipole_am2": 1.0},
    "thrusters": {"thrust_n": 1.0},
}


@dataclass(frozen=True)
class Draft:
    table: Raw  # as it was typed, with a duration if it had none
    origin: str
    scenario: Scenario

    def given(self, name: str, key: str) -> np.ndarray | None:
        """A rating of each part, unless it was left out."""
        return (
            np.array(getattr(getattr(self.scenario, name), key)) if key in self.table.get(name, {}) else None
        )

    @property
    def torque_nm(self) -> np.ndarray | None:
        return self.given("wheels", "max_torque_nm")

    @property
    def momentum_nms(self) -> np.ndarray | None:
        rotors, speeds = self.given("wheels", "inertia_kg_m2"), self.given("wheels", "max_speed_rpm")
        return None if rotors is None or speeds is None else rotors * speeds * RPM


def load_draft(source: Source, changes: Mapping[str, Any] | None = None, *, with_craft: bool = True) -> Draft:
    """Without `with_craft`, the craft's inertia may be missing too, and a layout's name will do."""
    layout = None if with_craft or not isinstance(source, str) else _layout(source)
    table, origin = read(layout or source, changes)
    origin = str(source)[:200] if layout else origin
    if "wheels" not in table:
        raise InputError(
            f'{origin}: wheels: is needed; add a [wheels] table with axes, or a layout such as "pyramid"'
        )
    table.setdefault("duration_s", _DAY_S)
    filled = deepcopy(table)
    for name, stand_ins in _STAND_INS.items():
        if isinstance(filled.get(name), dict):
            filled[name] = stand_ins | filled[name]
    if not with_craft:
        filled.setdefault("spacecraft", {"inertia_kg_m2": [1e12] * 3})
    return Draft(table, origin, build(filled, origin, to_fly=False))


def _layout(source: str) -> Raw | None:
    """A file or an example of that name comes first."""
    name, _, keys = source.partition(":")
    try:
        examples.find(source)
    except InputError:
        if spelling(name) in LAYOUTS:
            pairs = [pair for pair in keys.split(",") if pair.strip()]
            if not all(all(part.strip() for part in pair.partition("=")) for pair in pairs):
                raise InputError(
                    f"{source[:200]}: write a layout's keys as in cone:count=8,half_angle_deg=75"
                ) from None
            return {"name": source[:200], "wheels": parse_assignments(pairs) | {"layout": name}}
        if Path(name).name == Path(name).stem == name:
            advice = suggestion(spelling(name), [*LAYOUTS, *examples.shipped()])
            raise InputError(f"{source[:200]}: there is no such file, example or layout; {advice}") from None
    return None
