"""Ismail and Varatharajoo (2010): three- and four-wheel layouts with magnetic unloading."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from fsw.geometry import WheelArray
from nullspin import examples
from nullspin.design import envelopes
from nullspin.folders import Arrays
from nullspin.reproduce.findings import Findings, Listing, Plot, Row
from nullspin.reproduce.flying import by_axis, fly, peak
from nullspin.scenario import load, read
from plant.environment.orbits import period_s

_EXAMPLE = "ismail-varatharajoo"
_STEADY_S = 300.0
# The paper's loop is continuous. A transient is flown at a high rate, and five slow orbits at a low one.
_BRIEF = {"duration_s": 200, "settle_s": 0, "rate_hz": 50, "log_hz": 50}
_LONG = {"rate_hz": 2, "max_step_s": 0.5, "log_hz": 0.2}
_AXES = {
    **{"X": (1, 0, 0), "Y": (0, 1, 0), "Z": (0, 0, 1), "D": (1, 1, 1)},
    **{"xy": (1, 1, 0), "xz": (1, 0, 1), "yz": (0, 1, 1), "-xy": (-1, 1, 0), "y-z": (0, 1, -1)},
}
_TOO_SMALL = "Does not follow from the paper's inputs: its disturbances alone need ten times its torques."


class _Layout(NamedTuple):
    columns: str
    power_index: float  # tr((A Aᵀ)⁻¹)
    radius: float  # the torque in the worst direction, per unit wheel torque
    radius_one_out: float
    effort_1e4_nm: float  # the steady peak of Σ|u|
    published_1e5_nm: float  # the sum of the three body-axis peaks


_LAYOUTS = {
    "3-1": _Layout("X Y Z", 3, 1, 0, 3.05, 2.56),
    "3-2": _Layout("X Y xz", 5, 0.707, 0, 4.15, 1.80),
    "3-3": _Layout("X Y yz", 5, 0.707, 0, 4.15, 1.49),
    "3-4": _Layout("X xy Z", 5, 0.707, 0, 2.62, 1.80),
    "3-5": _Layout("X xy xz", 7, 0.577, 0, 3.71, 1.25),
    "3-6": _Layout("X yz Z", 5, 0.707, 0, 4.19, 2.10),
    "3-7": _Layout("xy Y Z", 5, 0.707, 0, 3.82, 1.89),
    "3-8": _Layout("xz Y Z", 5, 0.707, 0, 5.28, 1.89),
    "3-9": _Layout("xy Y yz", 7, 0.577, 0, 5.19, 2.79),
    "3-10": _Layout("xz yz Z", 7, 0.577, 0, 6.33, 1.82),
    "3-11": _Layout("xy yz xz", 4.5, 0.816, 0, 3.36, 2.07),
    "4-1": _Layout("X Y Z D", 2.5, 1.414, 0.577, 3.24, 1.35),
    "4-2": _Layout("X Y xz yz", 3.167, 1.155, 0.5, 4.15, 1.27),
    "4-3": _Layout("X xy Z yz", 3.167, 1.155, 0.5, 2.63, 0.857),
    "4-4": _Layout("xy Y Z xz", 3.167, 1.155, 0.5, 3.82, 1.38),
    "4-5": _Layout("X xy yz xz", 3.4, 1, 0.5, 3.53, 1.94),
    "4-6": _Layout("xy Y yz xz", 3.4, 1, 0.5, 3.81, 1.99),
    "4-7": _Layout("xy yz Z xz", 3.4, 1, 0.5, 3.62, 1.99),
    "4-8": _Layout("xy yz -xy y-z", 2.5, 1.414, 0.707, 3.27, 1.84),
}


def _steady(changes: dict[str, Any]) -> Arrays:
    log = fly(_EXAMPLE, _LONG | changes)
    return {name: values[log["t_s"] >= _STEADY_S] for name, values in log.items()}


def _settled_s(log: Arrays, within_deg: float) -> float:
    return float(log["t_s"][np.abs(log["euler_error_deg"]).max(axis=1) > within_deg][-1])


def _inputs() -> Iterator[Row]:
    scenario = load(examples.shipped()[_EXAMPLE])
    fsw, moments = scenario.fsw, np.diag(scenario.spacecraft.inertia_kg_m2)
    yield Row("Period, s", "5640", 5639.7, period_s(scenario.orbit) if scenario.orbit else np.nan, 1)
    stiffness, damper = fsw.bandwidth_rad_s**2 * moments, 2 * fsw.damping * fsw.bandwidth_rad_s * moments
    yield Row("Attitude gains Kp, N m/rad", "0.672, 0.704, 0.672", (0.672, 0.704, 0.672), stiffness, 1e-9)
    yield Row("Attitude gains Kd, N m s/rad", "3.36, 3.52, 3.36", (3.36, 3.52, 3.36), damper, 1e-9)
    frequency = np.sqrt(np.array(fsw.unloading_integral_gain_per_s2))
    yield Row(
        "Unloading frequencies, rad/s", "implied", (6.8e-4, 3.45e-4, 4.7e-4), frequency, 0.001, relative=True
    )
    yield Row("Unloading damping", "implied", 1, np.array(fsw.unloading_gain_per_s) / (2 * frequency), 0.001)


def _transients(small: Arrays, large: Arrays) -> Iterator[Row]:
    loose = "The published 197 s is a loose bound."
    for name, log, expected_s, tolerance_s in (
        ("5°", small, (14.8, 23), 1),
        ("30°, −45°, 60°", large, (25.5, 33.6), 2),
    ):
        ours_s = [_settled_s(log, 0.1), _settled_s(log, 0.01)]
        yield Row(f"Settling from {name} to 0.1° and 0.01°, s", "197", expected_s, ours_s, tolerance_s, loose)
    error_deg = abs(small["euler_error_deg"][np.searchsorted(small["t_s"], 197)])
    yield Row("Error at 197 s, °", "about 0.001", (0.0025, 0.0053, 0.0040), error_deg, 0.05, _TOO_SMALL, True)
    for figure, log, signal, expected in (
        ("Transient peak torque, N m", small, "wheel_torque_nm", (0.0611, 0.0586, 0.0611)),
        ("Transient peak momentum, N m s", small, "wheel_momentum_body_nms", (0.0562, 0.0538, 0.0562)),
        ("The same in the large case, N m s", large, "wheel_momentum_body_nms", (0.427, 0.275, 0.585)),
    ):
        yield Row(figure, "", expected, peak(log[signal]), 0.02, relative=True)


def _steady_rows(log: Arrays) -> Iterator[Row]:
    coupled = (
        "Does not follow from the paper's inputs: roll and yaw trade momentum, so their peaks must be alike."
    )
    for figure, published, signal, expected, tolerance, remark in (
        (
            "Steady peak error, °",
            "0.0001 to 0.001",
            "euler_error_deg",
            (0.0137, 0.0080, 0.0112),
            0.03,
            _TOO_SMALL,
        ),
        (
            "Steady peak momentum, N m s",
            "0.0665, 0.0994, 0.0128",
            "wheel_momentum_body_nms",
            (0.1114, 0.0830, 0.1176),
            0.02,
            coupled,
        ),
        (
            "Steady peak torque, N m",
            "3.3e-6, 1.3e-5, 9.3e-6",
            "wheel_torque_nm",
            (1.61e-4, 0.98e-4, 1.32e-4),
            0.03,
            _TOO_SMALL,
        ),
        ("Steady peak dipole, A m²", "at most 12", "rod_dipole_am2", (1.82, 6.42, 2.04), 0.03, ""),
    ):
        yield Row(figure, published, expected, peak(log[signal]), tolerance, remark, relative=True)
    error_deg = peak(_steady({"fsw.integral_gain_per_s": 0.04})["euler_error_deg"])
    yield Row("Steady peak error with an integral term, °", "", (0.0006, 0.0002, 0.0008), error_deg, 0.0001)
    stored_nms = peak(_steady({"fsw.unloading": "none"})["wheel_momentum_body_nms"])
    yield Row(
        "Peak momentum with unloading off, N m s", "", (1.73, 0.358, 1.83), stored_nms, 0.02, relative=True
    )


def _compare_layouts() -> tuple[list[Row], Listing, Plot]:
    measures, momenta_nms, body_nm = [], [], []
    for layout in _LAYOUTS.values():
        columns = [np.divide(_AXES[name], np.linalg.norm(_AXES[name])) for name in layout.columns.split()]
        array = WheelArray.of([tuple(column) for column in columns])
        log = _steady({"wheels": _wheels(array)})
        torque_nm = log["wheel_torque_nm"]
        momenta_nms.append(peak(log["wheel_momentum_body_nms"]))
        body_nm.append(peak(torque_nm @ array.matrix.T).sum())
        one_out = min(envelopes.radius(array.without(i), "minimax") for i in array.active)
        geometry = (array.pinv**2).sum(), envelopes.radius(array, "minimax"), one_out
        flown = (
            1e4 * abs(torque_nm).sum(axis=1).max(),
            1e4 * abs(torque_nm).max(),
            1e8 * (torque_nm**2).sum(axis=1).mean(),
        )
        measures.append((*geometry, *flown))
    ours, expected = np.array(measures), np.array([layout[1:5] for layout in _LAYOUTS.values()])
    same = (
        "Body-axis torque cannot rank layouts: until a wheel saturates, all of them give the body the same."
    )
    rows = [
        Row(
            "Spread of peak momentum over 19 layouts, N m s",
            "0.0006",
            1e-4,
            np.ptp(momenta_nms, axis=0).max(),
            bound="at most",
        ),
        Row(
            "Least and most sum of body-axis peak torques, N m",
            "0.86e-5, 2.8e-5",
            3.9e-4,
            (min(body_nm), max(body_nm)),
            0.03,
            same,
            True,
        ),
        Row(
            "Power index and radii of 19 layouts: largest difference",
            "",
            0,
            abs(ours[:, :3] - expected[:, :3]).max(),
            0.001,
        ),
        Row(
            "Steady peak Σ|u| of 19 layouts: largest difference, as a share",
            "",
            0,
            abs(ours[:, 3] / expected[:, 3] - 1).max(),
            0.02,
        ),
    ]
    header = (
        "Case",
        "Axes",
        "Published, 1e-5 N m",
        "Expected Σ|u|, 1e-4 N m",
        "Ours",
        "Peak |u|, 1e-4 N m",
        "Mean Σu², 1e-8",
        "Power index",
        "Radius",
        "One out",
    )
    table: list[Any] = [
        (
            name,
            layout.columns,
            layout.published_1e5_nm,
            layout.effort_1e4_nm,
            *found[[3, 4, 5, 0, 1, 2]].round(3),
        )
        for (name, layout), found in zip(_LAYOUTS.items(), ours, strict=True)
    ]
    bars = {"expected": expected[:, 3], "ours": ours[:, 3]}
    plot = Plot("Steady peak of the sum of the wheels' torques", "layout", "1e-4 N m", list(_LAYOUTS), bars)
    return rows, Listing("The layouts, by what their wheels do", header, table), plot


def _wheels(array: WheelArray) -> dict[str, Any]:
    table = dict(read(examples.shipped()[_EXAMPLE])[0]["wheels"], axes=array.matrix.T.tolist())
    del table["layout"]
    return table


def reproduce() -> Findings:
    small, large = fly(_EXAMPLE, _BRIEF), fly(_EXAMPLE, _BRIEF | {"initial.error_deg": [30, -45, 60]})
    steady = _steady({})
    layout_rows, listing, bars = _compare_layouts()
    first_minute, orbits = small["t_s"] <= 60, steady["t_s"] / 5640
    plots = [
        Plot(
            title,
            "time (s)",
            "degrees",
            log["t_s"][first_minute],
            by_axis(log["euler_error_deg"][first_minute]),
        )
        for title, log in (("Settling from 5°", small), ("Settling, large case", large))
    ] + [
        Plot(title, "orbits", unit, orbits, by_axis(steady[signal]))
        for title, unit, signal in (
            ("Steady error", "degrees", "euler_error_deg"),
            ("Wheel momentum", "N m s", "wheel_momentum_body_nms"),
            ("Rod dipole", "A m²", "rod_dipole_am2"),
        )
    ]
    return Findings(
        "Ismail and Varatharajoo (2010): wheel layouts with magnetic unloading",
        [*_inputs(), *_transients(small, large), *_steady_rows(steady), *layout_rows],
        [*plots, bars],
        [listing],
        [
            f"Flown from the example {_EXAMPLE}. Triples are roll, pitch and yaw. Expected values are recomputed from "
            "the paper's inputs, with the sign of its wheel torque and its kinematics corrected.",
            "The axes of the layouts are assumed, since the available text lacks the figures that hold them: X is "
            "a body axis, xy lies halfway between two, and D between all three. The published totals belong to the "
            "paper's own matrices, so any agreement in rank is chance. Radius is the torque in the worst direction "
            "for a unit torque in each wheel.",
        ],
    )
