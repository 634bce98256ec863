"""What `size` shows and writes."""

import json
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from nullspin import folders
from nullspin.design import tracking
from nullspin.design.sizing import Sizing
from nullspin.design.survey import SAMPLES, Survey
from nullspin.report import page
from nullspin.report.page import words
from nullspin.report.plot import Plot
from nullspin.reproduce.findings import Listing

FIGURES = "sizing.json"
_HARDWARE = {
    "wheel_torque_nm": ("Wheel torque", "N m"),
    "wheel_momentum_nms": ("Wheel momentum", "N m s"),
    "rod_dipole_am2": ("Rod dipole", "A m²"),
    "thrust_n": ("Thrust", "N"),
    "propellant_kg": ("Propellant", "kg"),
}
MARGINS = "A margin is what the hardware gives over what is needed: the scenario's own, and then the sized."


def _amount(quantity: dict[str, Any]) -> str:
    return f"{words(quantity['value'])} {quantity['unit']}".strip()


def _margin(margin: float | None) -> str:
    return "" if margin is None else f"{words(margin, 3)}×{' SHORT' * (margin < 1 - 1e-9)}"


def hardware(result: dict[str, Any]) -> Listing:
    rows = [[_HARDWARE[key][0], value, _HARDWARE[key][1]] for key, value in result["hardware"].items()]
    return Listing("Sized hardware", ["Each", "Rating", "Unit"], rows)


def worked_figures(result: dict[str, Any]) -> list[Listing]:
    def row(figure: dict[str, Any]) -> list[str]:
        inputs = ", ".join(f"{name} = {_amount(quantity)}" for name, quantity in figure["inputs"].items())
        margins = (_margin(figure[key]) for key in ("margin_given", "margin_sized"))
        return [figure["label"], _amount(figure), f"{figure['formula']}\n{inputs}".strip(), *margins]

    header = ["Figure", "Value", "Formula and inputs", "Given", "Sized"]
    topics = groupby(result["figures"].values(), lambda figure: figure["topic"])
    return [Listing(topic, header, [row(figure) for figure in figures]) for topic, figures in topics]


def sun_tracking(result: dict[str, Any]) -> Listing:
    header = ["Drives", "Mean share of power", "From the singularity (°)", "Peak rate of the first (°/s)"]
    rows = [
        [order, *("unbounded" if value is None else round(value, 5) for value in found.values())]
        for order, found in result["sun_tracking"].items()
    ]
    return Listing("Sun tracking in the first orbit, for cells that face +x at rest", header, rows)


def write(folder: Path, sizing: Sizing) -> None:
    result = sizing.result
    folders.claim_with(folder, result["scenario"])
    (folder / FIGURES).write_text(
        json.dumps(sizing.figures, indent=1, allow_nan=False) + "\n", encoding="utf-8"
    )
    page.write(
        folder / folders.REPORT,
        result["name"],
        page.header(f"Sizing of {result['name']}", MARGINS),
        page.tiles(
            (str(name), f"{words(value)} {words(unit)}", "") for name, value, unit in hardware(result).rows
        ),
        [page.note(note) for note in result["notes"]],
        [page.section(listing.title, _worked_table(listing)) for listing in worked_figures(result)],
        [_along_the_orbit(held, sun_tracking(result)) for held in sizing.surveys[:1]],
    )


def _worked_table(listing: Listing) -> page.Html:
    rows = []
    for label, value, working, *margins in (list(map(str, row)) for row in listing.rows):
        formula, _, inputs = working.partition("\n")
        badges = [margin and page.badge(margin, "bad" if "SHORT" in margin else "good") for margin in margins]
        rows.append(
            [
                label,
                page.Digits(value),
                page.join(page.tag("div", formula), page.tag("small", inputs)),
                *badges,
            ]
        )
    return page.table(listing.header, rows)


def _along_the_orbit(held: Survey, drives: Listing) -> page.Html:
    hours = held.t_s / 3600
    torques, stored = (
        Plot("Size of each torque", "time (h)", "N m"),
        Plot("Momentum with no unloading, inertial", "time (h)", "N m s"),
    )
    for kind, torque_nm in held.torques_nm.items():
        if held.peak_nm(kind) > 1e-15:
            torques.line(hours, np.linalg.norm(torque_nm, axis=1), kind)
    for axis, part in zip("xyz", held.stored_nms.T, strict=True):
        stored.line(hours, part, axis)
    angles = [Plot(f"Order {order}", "time (h)", "angle (°)", height=200) for order in tracking.ORDERS]
    for order, plot in zip(tracking.ORDERS, angles, strict=True):
        for axis, part in zip(
            order, tracking.commands(held.sun[: SAMPLES + 1], order).angles_deg.T, strict=True
        ):
            plot.line(hours[: SAMPLES + 1], part, f"about {axis}")
    return page.join(
        page.section("Along the orbit, in the scenario's attitude", page.grid(torques, stored)),
        page.section(drives.title, page.table(drives.header, drives.rows), page.grid(angles, columns=3)),
    )
