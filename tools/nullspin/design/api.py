"""The design tools, from Python. Each takes a path, an example's name, or a scenario's tables as a dict."""

import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from hil.errors import InputError
from nullspin.design.drafts import load_draft
from nullspin.scenario import Source

MAX_ARRAYS = 16


def analyse_array(
    *scenarios: Source,
    without: Iterable[int] | int = (),
    torque: Sequence[float] | None = None,
    least_radius: float = 0.0,
    mtbf_years: float | None = None,
    set: Mapping[str, Any] | None = None,
    report: str | PathLike[str] | None = None,
) -> dict[str, Any]:
    """What `nullspin array --json` prints. A layout such as "cone:count=8" will do for a scenario."""
    if not 1 <= len(scenarios) <= MAX_ARRAYS:
        raise InputError(f"give from 1 to {MAX_ARRAYS} arrays, not {len(scenarios)}")
    if torque is not None and len(torque) != 3:
        raise InputError(f"torque: give three numbers, such as 1,0,0, not {len(torque)}")
    x, y, z = (0, 0, 0) if torque is None else (_within("torque", part, -1e15, 1e15) for part in torque)
    _within("least_radius", least_radius, 0, 1)
    if mtbf_years is not None:
        _within("mtbf_years", mtbf_years, 1e-3, 1e6)
    if report is not None and Path(report).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{report}: the report is one page: give a file name that ends in .html")
    drafts = [load_draft(scenario, set, with_craft=False) for scenario in scenarios]
    from nullspin.design import array_report
    from nullspin.design.arrays import FORMAT, Study

    asked = None if torque is None else (x, y, z)
    off = list(without) if isinstance(without, Iterable) else [without]
    studies = [Study(draft, off, asked, least_radius, mtbf_years) for draft in drafts]
    if report is not None:
        array_report.write(Path(report), studies)
    analyses = [study.analysis for study in studies]
    return analyses[0] if len(analyses) == 1 else {"format": FORMAT, "arrays": analyses}


def size(
    scenario: Source, *, set: Mapping[str, Any] | None = None, out: str | PathLike[str] | None = None
) -> dict[str, Any]:
    """The figures of `nullspin size`, and under "scenario" the sized tables, ready for `run`.

    With `out`, that folder gets the sized scenario, the figures and a report.
    """
    draft = load_draft(scenario, set)
    from nullspin.design import size_report, sizing

    sized = sizing.size(draft)
    if out is not None:
        size_report.write(Path(out), sized)
    return sized.result


def track_sun(
    scenario: Source,
    order: str = "yz",
    *,
    feather_deg: float = 0.0,
    other_branch: bool = False,
    set: Mapping[str, Any] | None = None,
) -> dict[str, np.ndarray]:
    """The gimbal commands through whole orbits that span a day, with the craft in the scenario's attitude."""
    draft, _ = load_draft(scenario, set), _within("feather_deg", feather_deg, -180, 180)
    if (orbit := draft.scenario.truth.orbit) is None:
        raise InputError(f"{draft.origin}: orbit: is needed to place the Sun; add an [orbit] table")
    from nullspin.design import survey, tracking

    held = survey.survey(draft.scenario.plant_settings, orbit, draft.scenario.fsw, with_loads=False)
    return {"t_s": held.t_s, "sun": held.sun} | vars(
        tracking.commands(held.sun, order, feather_deg, other_branch)
    )


def _within(name: str, value: Any, least: float, most: float) -> float:
    if not (isinstance(value, Real) and math.isfinite(value) and least <= float(value) <= most):
        raise InputError(f"{name}: must be a number from {least:g} to {most:g}, and is {str(value)[:40]}")
    return float(value)
