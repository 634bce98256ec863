"""Hablani (1993): Sun tracking, solar torque and momentum, and the wheel layouts compared."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fsw.geometry import WheelArray
from fsw.math import layouts
from fsw.math.vectors import unit
from nullspin.design import envelopes
from nullspin.design.cants import best_cant_deg, best_two_cants_deg
from nullspin.design.envelopes import ALLOCATIONS
from nullspin.reproduce import hablani_sun
from nullspin.reproduce.findings import Findings, Plot, Row

_LAYOUTS = {
    "2 per axis": layouts.two_per_axis(),
    "hexagon": layouts.hexagon(),
    "4 wheels, γ = 90°": layouts.pyramid(azimuth_deg=90),
    "4 wheels, γ = 45°": layouts.pyramid(),
    "3-wheel pyramid": layouts.pyramid(3),
    "3 orthogonal": layouts.orthogonal(),
    "3 plus 1": layouts.three_plus_one(),
}
# Layout, wheel out, published, recomputed, remark.
_TABLE_3 = (
    ("2 per axis", 0, "0.5, 1.5, 3", (0.5, 1.5, 3), ""),
    ("2 per axis", 1, "1, 2, 3", (1, 2, 3), ""),
    ("hexagon", 0, "0.846, 1.5, 2.509", (0.8464, 1.5, 2.5092), ""),
    ("4 wheels, γ = 90°", 0, "1.045, 2.25, 2.449", (1.0454, 2.25, 2.4495), ""),
    (
        "4 wheels, γ = 90°",
        2,
        "2.091, 6.62, 4.182",
        (2.0908, 6.6213, 4.1815),
        "The worst are 2 and 3, not 1 and 2.",
    ),
    ("4 wheels, γ = 45°", 0, "1.3, 2.25, 2.598", (1.2990, 2.25, 2.5981), ""),
    ("4 wheels, γ = 45°", 3, "1.732, 9, 5.196", (1.7321, 9, 5.1962), ""),
    (
        "3-wheel pyramid",
        0,
        "1.39, 3, 2.8",
        (1.3938, 3, 2.8081),
        "One corner only: the whole box needs 1.6927.",
    ),
    ("3 orthogonal", 0, "1, 3, 3", (1, 3, 3), ""),
)
# Not in the paper: the box's peak and the radius under each allocation, and the most that minimax gains.
_ENVELOPES = {
    ("2 per axis", False): (0.5, 0.5, 2, 2, 1),
    ("2 per axis", True): (1, 1, 1, 1, 1),
    ("hexagon", False): (0.8464, 0.6348, 2, 2.6667, 1.333),
    ("hexagon", True): (1.3110, 1.0156, 1.3093, 1.6667, 1.556),
    ("4 wheels, γ = 90°", False): (1.0454, 1.0454, 1.3333, 1.6330, 1.5),
    ("4 wheels, γ = 90°", True): (2.0908, 2.0908, 0.8165, 0.8165, 1),
    ("4 wheels, γ = 45°", False): (1.2990, 0.8660, 1.3333, 1.6330, 1.5),
    ("4 wheels, γ = 45°", True): (1.7321, 1.7321, 0.8165, 0.8165, 1),
    ("3-wheel pyramid", False): (1.6927, 1.6927, 1, 1, 1),
    ("3 orthogonal", False): (1, 1, 1, 1, 1),
    ("3 plus 1", False): (1.1667, 1, 1.1547, 1.4142, 1.455),
    ("3 plus 1", True): (2, 2, 0.5774, 0.5774, 1),
}


def _array(axes: layouts.Axes) -> WheelArray:
    return WheelArray.of([unit(axis) for axis in axes])


def _states(name: str, one_out: bool) -> list[WheelArray]:
    array = _array(_LAYOUTS[name])
    return [array.without(wheel) for wheel in array.active] if one_out else [array]


def _power(axes: layouts.Axes, out: int = 0, torque: Any = (1, 1, 1)) -> envelopes.Power:
    return envelopes.power(envelopes.allocate(_array(axes).without(out - 1), "pinv", torque))


def _worst_envelope(name: str, one_out: bool) -> list[float]:
    states = _states(name, one_out)
    return [
        *(max(envelopes.box_peak(array, kind) for array in states) for kind in ALLOCATIONS),
        *(min(envelopes.radius(array, kind) for array in states) for kind in ALLOCATIONS),
        max(map(envelopes.minimax_gain, states)),
    ]


def _cants() -> Iterator[Row]:
    ours = [best_cant_deg((ratio**0.5, 1, 0)) for ratio in (0.5, 1, 2, 4, 8)]
    slip = "Eq. 72 is printed without its factor 2."
    yield Row(
        "Table 2: best cant (°)",
        "45, 40.06, 35.26, 30.73, 26.56",
        (45, 40.06, 35.264, 30.736, 26.565),
        ours,
        0.01,
        slip,
    )
    yield Row(
        "Two cants for T = (1, 1, 1) (°)", "35.26, 35.26", (35.26, 35.26), best_two_cants_deg((1, 1, 1)), 0.01
    )
    outside = "The paper's formula gives a squared cosine of 1.25 here."
    for torque, expected, tolerance, remark in (
        ((1, 2, 1.5), (35.264, 54.736, 3.375), 0.001, ""),
        ((2, 1, 1), (39.46, 0, 2.7189), 0.01, outside),
    ):
        cants = best_two_cants_deg(torque)
        squares = _power(layouts.hexagon(*cants), torque=torque).sum_of_squares
        yield Row(
            f"Two cants (°) and Σu² for T = {torque}", "", expected, (*cants, squares), tolerance, remark
        )
    single = _power(layouts.hexagon(best_cant_deg((1, 2, 1.5))), torque=(1, 2, 1.5)).sum_of_squares
    yield Row("Σu² with one cant for T = (1, 2, 1.5)", "", 3.4497, single, 0.001)


def _torques() -> Iterator[Row]:
    for name, out, published, expected, remark in _TABLE_3:
        figure = f"Table 3: {name}{f', wheel {out} out' * bool(out)}: peak, Σu², Σ|u|"
        yield Row(
            figure,
            published,
            expected,
            _power(_LAYOUTS[name], out),
            1e-9 if "axis" in name or "orth" in name else 1e-3,
            remark,
        )
    worst = np.max([_power(layouts.hexagon(), out) for out in range(1, 7)], axis=0)
    figure = "Table 3: hexagon, the worst of each with one out"
    yield Row(
        figure, "1.311, 2.933, 3.073", (1.3110, 2.9326, 3.0734), worst, 1e-3, "Wheel 5 for the peak, else 4."
    )
    for (name, one_out), values in _ENVELOPES.items():
        figure = f"{name}{', one out' * one_out}: box and radius, pinv and minimax; gain"
        yield Row(figure, "", values, _worst_envelope(name, one_out), 1e-3)


def _momenta() -> Iterator[Row]:
    """For cylinders (Hr, Hp) of (1, 0), (0, 1) and (1, 1)."""
    whole, one_out = (0.612, 0.433, 1.045), (1.225, 0.866, 1.732)
    short = "It falls short for some ratios: max(1.225 Hr, 0.866 (Hr + Hp)) is right."
    for name, failed, published, remark in (
        ("4 wheels, γ = 90°", False, "0.612 Hr + 0.433 Hp", ""),
        ("4 wheels, γ = 45°", False, "0.433 (Hr + Hp)", "Eq. 86 holds only for Hr along x or z."),
        ("4 wheels, γ = 90°", True, "max(1.225 Hr, 0.612 Hr + 0.866 Hp)", short),
        ("4 wheels, γ = 45°", True, "0.866 (Hr + Hp)", short),
    ):
        ours = [
            max(envelopes.cylinder_peak(array, "pinv", *cylinder) for array in _states(name, failed))
            for cylinder in ((1, 0), (0, 1), (1, 1))
        ]
        figure = f"{name}{', one out' * failed}: momentum for Hr, Hp and both"
        yield Row(figure, published, one_out if failed else whole, ours, 1e-3, remark)


def reproduce() -> Findings:
    radii = {
        f"{kind}{', one out' * out}": [
            min(envelopes.radius(a, kind) for a in _states(name, out)) for name in _LAYOUTS
        ]
        for out in (False, True)
        for kind in ALLOCATIONS
    }
    return Findings(
        "Hablani (1993): solar torque, momentum build-up and wheel layouts",
        [*hablani_sun.rows(), *_cants(), *_torques(), *_momenta()],
        [
            *hablani_sun.plots(),
            Plot("Torque in every direction", "layout", "per unit wheel torque", list(_LAYOUTS), radii),
        ],
        notes=[
            "The paper withholds its craft's dimensions. They were fitted to its shadow figures, so those rows show "
            "that a plausible craft gives them, and are no independent check. They are in feet and pounds, as there.",
            "Further misprints: Eq. 3 misplaces its braces, cos η is √(2/3) in Eq. 81, and the yaw terms of Eq. 113 "
            "are ±Tz / (√3 cos η).",
        ],
    )
