"""The HTML report on one array, or on several side by side."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from fsw.geometry import WheelArray
from nullspin.design import drawing, envelopes, listings
from nullspin.design.arrays import Study, worst_case
from nullspin.design.envelopes import ALLOCATIONS
from nullspin.report import page
from nullspin.report.page import Html, words
from nullspin.report.plot import Plot, colour
from nullspin.reproduce.findings import Listing

_DASHES = ("dashed", "solid", "dotted")


def write(path: Path, studies: Sequence[Study]) -> Path:
    analyses = [study.analysis for study in studies]
    title, summary = ", ".join(analysis["name"] for analysis in analyses), listings.comparison(analyses)
    return page.write(
        path,
        title,
        page.header(title, "A radius is what the array gives in every direction."),
        page.section(summary.title, page.grid(_in_parts(summary), columns=2 if len(studies) < 3 else 1)),
        [_section(study) for study in studies],
        page.section("Reliability", _reliability(studies)),
    )


def _in_parts(summary: Listing) -> list[Html]:
    """A table for each row that is not indented."""
    starts = [k for k, row in enumerate(summary.rows) if not str(row[0]).startswith(" ")]
    parts = [summary.rows[start:end] for start, end in pairwise([*starts, len(summary.rows)])]
    return [page.table(summary.header, [[page.tag("b", head[0]), *head[1:]], *rest]) for head, *rest in parts]


def _titled(listing: Listing) -> Html:
    table = page.table(listing.header, listing.rows)
    return table and page.tag("div", page.tag("h3", listing.title), table)


def _section(study: Study) -> Html:
    analysis, draft = study.analysis, study.draft
    states = {"No failure": study.array}
    failed: list[list[int]] = []
    for count in (1, 2):
        if case := worst_case(analysis, count):
            failed.append([number - 1 for number in case["failed"]])
            name = f"Wheel{'s' * (count - 1)} {' and '.join(map(str, case['failed']))} out"
            states[name] = study.array.without(*failed[-1])
    ratings = {"torque (N m)": draft.torque_nm, "momentum (N m s)": draft.momentum_nms}
    rated = {label: limits for label, limits in ratings.items() if limits is not None}
    rated = rated or {"torque (per unit)": np.ones(len(study.array.axes))}
    tables = listings.wheels, listings.reliability, listings.failure_envelopes, listings.null_tests
    return page.section(
        analysis["name"],
        page.note(
            "Blue is the envelope under the pseudo-inverse, and orange under minimax. Failures are the worst."
        ),
        page.grid(
            drawing.axes_picture(study.array, failed[0] if failed else []),
            _envelopes(states, *next(iter(rated.items()))),
            columns=4,
        ),
        [page.grid(_cuts(states, *rating), columns=3) for rating in rated.items() if study.array.rank == 3],
        page.grid([_titled(table(analysis)) for table in tables]),
        _titled(listings.failure_details(analysis)),
    )


def _envelopes(states: dict[str, WheelArray], label: str, limits: np.ndarray) -> list[Html]:
    whole, reach = next(iter(states.values())), 1.0
    if whole.rank == 3:
        solid = drawing.faces(envelopes.gauges(whole, "minimax", limits))
        reach = max(np.linalg.norm(corners, axis=1).max() for _, corners in solid)
    pictures = []
    for title, array in states.items():
        radii = " / ".join(words(envelopes.radius(array, name, limits)) for name in ALLOCATIONS)
        remark = (
            f"Radius of {label}: {radii}" if array.rank == 3 else f"Rank {array.rank}: no radius is left."
        )
        pictures.append(drawing.envelope_picture(title, remark, array, limits, reach))
    return pictures


def _cuts(states: dict[str, WheelArray], label: str, limits: np.ndarray) -> list[Plot]:
    plots = []
    for plane in ((0, 1), (0, 2), (1, 2)):
        across, up = ("xyz"[k] for k in plane)
        plot = Plot(f"Cut through {across} and {up}: {label}", across, up, height=300, match_aspect=True)
        for (title, array), dash in zip(states.items(), ("solid", "dashed"), strict=False):
            for k, name in enumerate(ALLOCATIONS if array.rank == 3 else ()):
                legend = name if dash == "solid" else f"{name}, {title.lower()}"
                x, y = drawing.outline(array, name, limits, plane)
                plot.line(x, y, legend, color=colour(k), line_dash=dash, line_width=3 - 1.7 * k)
        plots.append(plot)
    return plots


def _reliability(studies: Sequence[Study]) -> Plot:
    first = studies[0].analysis
    plot = Plot("Chance of keeping three axes", f"mission time ({listings.time_unit(first)})", height=320)
    lives = np.linspace(0, first["time_mtbf"][-1], 201)
    for k, study in enumerate(studies):
        for (key, survival), dash in zip(study.survivals().items(), _DASHES, strict=True):
            if survival is not None:
                label = f"{study.analysis['name']}: {listings.OPERATIONS[key]}"
                plot.line(
                    lives * (study.mtbf_years or 1),
                    survival.at(lives),
                    label,
                    color=colour(k),
                    line_dash=dash,
                )
    return plot
