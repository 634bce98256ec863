"""Jan and Chiou (2002): magnetic unloading of a momentum-bias craft with arrays on two gimbals."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from fsw.math.units import DEG
from nullspin.folders import Arrays
from nullspin.reproduce.findings import Findings, Listing, Plot, Row
from nullspin.reproduce.flying import by_axis, fly, peak
from plant.environment import orbits
from plant.environment.settings import Orbit

_EXAMPLE = "jan-chiou"
_DAY_S = 86400.0
_BIAS_NMS, _ROD_AM2, _RESIDUAL_AM2 = 6.2, 20.0, (1.0, 1.0, 1.0)
# One orbit at the paper's highest density, with the Sun in its plane and nothing else to tip the craft out of the flow.
_SQUARE_ON = {
    "duration_s": 5800,
    "log_hz": 0.25,
    "orbit.inclination_deg": 23.44,
    "orbit.j2": False,
    "environment.air_density_kg_m3": 2.4e-12,
    "environment.gravity_gradient": False,
    "spacecraft.residual_dipole_am2": [0, 0, 0],
    "fsw.jan_chiou.feed_forward": False,
}
_BASELINE = {"fsw.unloading": "stickler-alfriend"}
_SHORT = {"duration_s": 3 * _DAY_S, "orbit.raan_deg": 180, "log_hz": 0.05}
_LEVER = "Does not follow from the paper's plates and its mass centre."
_PLANE = (
    "J2 turns the orbit's plane, and the bias must turn with it, which takes up to 8e-6 N m in roll. "
    "The momentum-only model leaves that out."
)
_YAWED = (
    "With 5° of yaw, the field, the Sun and the air meet the body from other sides. The momentum-only model takes "
    "the attitude as perfect. Pitch differs by a quarter, and is shown in the table of laws without being judged."
)
_RUNAWAY = "The loop is unstable. Our integral rests once a rod is at its limit, which stops the growth near 7° of yaw."


class _Variant(NamedTuple):
    changes: dict[str, Any]
    momentum_only_nms: tuple[float, float, float]


def _terms(**keys: Any) -> dict[str, Any]:
    return {f"fsw.jan_chiou.{key}": value for key, value in keys.items()}


_VARIANTS = {
    "No integral": _Variant(_terms(integral_gain_per_s=0), (0.056, 0.288, 0.092)),
    "No feed-forward": _Variant(_terms(feed_forward=False), (0.173, 0.083, 0.170)),
    "No roll, no integral": _Variant(
        _terms(roll_estimate=False, integral_gain_per_s=0), (0.224, 0.314, 0.152)
    ),
    "Baseline": _Variant(_BASELINE, (0.607, 0.465, 0.509)),
    "Printed sin α": _Variant(_terms(feed_forward_phase_deg=-90), (0.235, 0.138, 0.286)),
    "Gain 1e7": _Variant(_terms(gain_am2_t_nms=1e7), (0.144, 0.103, 0.175)),
}


def _excess_nms(log: Arrays) -> np.ndarray:
    """In the nadir frame, which the paper takes the body to hold. The bias leans with any error of roll or yaw."""
    roll_rad, _, yaw_rad = DEG * log["euler_error_deg"].T
    return log["wheel_momentum_body_nms"] + _BIAS_NMS * np.column_stack(
        [yaw_rad, np.ones_like(yaw_rad), -roll_rad]
    )


def _duty_percent(log: Arrays) -> np.ndarray:
    return 100 * abs(log["rod_dipole_am2"][log["t_s"] < 60 * _DAY_S]).mean(axis=0) / _ROD_AM2


def _attitude(log: Arrays) -> Rotation:
    return Rotation.from_quat(np.roll(log["quaternion"], -1, axis=1))


def _torques_nm(log: Arrays) -> tuple[np.ndarray, np.ndarray]:
    """Of the residual dipole, and of the gravity gradient, which is what the other torques leave of the total."""
    field_t = _attitude(log).apply(log["field_inertial_t"], inverse=True)
    residual_nm, rods_nm = np.cross(_RESIDUAL_AM2, field_t), np.cross(log["rod_dipole_am2"], field_t)
    return residual_nm, log["outside_torque_nm"] - residual_nm - rods_nm - log["air_torque_nm"] - log[
        "solar_torque_nm"
    ]


def _environment(log: Arrays, short: Arrays) -> Iterator[Row]:
    circle = Orbit(altitude_km=600)
    ours = float(np.linalg.norm(orbits.initial_state(circle)[1])), orbits.period_s(circle)
    yield Row("Speed, m/s, and period, s", "7558", (7557.9, 5801.1), ours, 1e-4, relative=True)
    normals = np.cross(log["position_m"][:-1], log["position_m"][1:])
    node_deg = np.unwrap(np.arctan2(normals[:, 0], -normals[:, 1])) / DEG
    yield Row(
        "Node drift, ° a day",
        "nearly 6",
        -5.959,
        np.polyfit(log["t_s"][1:] / _DAY_S, node_deg, 1)[0],
        0.02,
        "The expected value is first-order in J2; the orbit is integrated.",
    )

    residual_nm, gradient_nm = _torques_nm(log)
    yield Row(
        "Roll gravity-gradient peak, N m", "1.9e-4", 1.869e-4, peak(gradient_nm)[0], 0.02, relative=True
    )
    yield Row(
        "Pitch gravity-gradient amplitude, N m",
        "6.0e-5",
        5.98e-5,
        np.ptp(gradient_nm[:, 1]) / 2,
        0.01,
        relative=True,
    )
    inertial_nm = _attitude(short).apply(_torques_nm(short)[1])
    daily_nms = np.linalg.norm(inertial_nm[short["t_s"] < 10 * ours[1]].mean(axis=0)) * _DAY_S
    yield Row(
        "Roll–yaw build-up, N m s a day",
        "8",
        7.37,
        daily_nms,
        0.02,
        "The paper's 8.07 counts the steady part of the roll torque too.",
        True,
    )
    strength_ut = 1e6 * np.linalg.norm(log["field_inertial_t"], axis=1)
    yield Row(
        "Field, least and most, µT",
        "18, 45",
        (22.9, 36.4),
        (strength_ut.min(), strength_ut.max()),
        0.5,
        "A tilted dipole is flown, which misses the extremes.",
    )
    yield Row(
        "Magnetic torque peaks, N m",
        "4.5e-5",
        (4.87e-5, 3.65e-5, 3.24e-5),
        peak(residual_nm),
        0.03,
        relative=True,
    )
    yield Row(
        "Solar torque peak, N m",
        "about 9e-6",
        1.59e-5,
        peak(log["solar_torque_nm"]).max(),
        0.03,
        _LEVER,
        True,
    )
    air_nm = peak(fly(_EXAMPLE, _SQUARE_ON)["air_torque_nm"])[1:]
    yield Row(
        "Air torque peaks in pitch and yaw, N m",
        "yaw 2.3e-6, the largest",
        (8.55e-6, 4.28e-6),
        air_nm,
        0.03,
        _LEVER,
        True,
    )


def _results(log: Arrays, short: Arrays) -> Iterator[Row]:
    momentum_nms, duty = (0.055, 0.110, 0.080), (7.2, 7.7, 9.4)
    yield Row(
        "Peak momentum in 90 days, N m s",
        "0.055, 0.110, 0.080",
        momentum_nms,
        peak(_excess_nms(log)),
        0.2,
        relative=True,
    )
    yield Row("Duty cycle, %", "7.2, 7.7, 9.4", duty, _duty_percent(log), 0.2, relative=True)
    yield Row(
        "Peak pointing error, °",
        "within 0.5",
        0.5,
        peak(log["euler_error_deg"]),
        remark="The paper's own roll momentum of 0.055 N m s would be 0.508° of yaw.",
        bound="at most",
    )
    yield Row(
        "Peak dipole, A m²", "within 20", (4.9, 5.1, 8.4), peak(log["rod_dipole_am2"]), 0.1, _PLANE, True
    )
    yield Row(
        "3 days from node 180°: peak momentum, N m s",
        "",
        (0.0219, 0.0917, 0.0631),
        peak(_excess_nms(short)),
        0.2,
        _PLANE,
        True,
    )
    yield Row("The same: duty cycle, %", "", (7.3, 11.5, 14.1), _duty_percent(short), 0.05, relative=True)


def _compare_laws(full: Arrays) -> tuple[list[Row], Listing, Plot]:
    rows, ours = [], {"Full": peak(_excess_nms(full))}
    table: list[Any] = [
        ("Full", (0.0548, 0.0967, 0.0721), ours["Full"].round(4), peak(full["euler_error_deg"]).round(2))
    ]
    for name, (changes, momentum_only_nms) in _VARIANTS.items():
        log = fly(_EXAMPLE, changes)
        ours[name] = peak(_excess_nms(log))
        table.append((name, momentum_only_nms, ours[name].round(3), peak(log["euler_error_deg"]).round(2)))
        judged, axes, remark = (
            (slice(0, 3, 2), "roll and yaw", _YAWED) if name == "Baseline" else (slice(3), "peak", _PLANE)
        )
        rows.append(
            Row(
                f"{name}: {axes} momentum, N m s",
                "",
                momentum_only_nms[judged],
                ours[name][judged],
                0.2,
                remark,
                True,
            )
        )
    log = fly(_EXAMPLE, _terms(roll_estimate=False) | {"duration_s": 10 * _DAY_S})
    table.append(
        (
            "No roll, integral on, 10 days",
            "1.9 in roll",
            peak(_excess_nms(log)).round(3),
            peak(log["euler_error_deg"]).round(2),
        )
    )
    rows.append(
        Row(
            "No roll, integral on: peak dipole in 10 days, A m²",
            "",
            _ROD_AM2,
            peak(log["rod_dipole_am2"]).max(),
            1e-6,
            _RUNAWAY,
        )
    )
    log = fly(_EXAMPLE, _SHORT | _BASELINE)
    short_nms = peak(_excess_nms(log))
    table.append(
        (
            "Baseline, 3 days from node 180°",
            (0.601, 0.220, 0.510),
            short_nms.round(3),
            peak(log["euler_error_deg"]).round(2),
        )
    )
    rows.append(
        Row(
            "Baseline, 3 days from node 180°: roll and yaw momentum, N m s",
            "",
            (0.601, 0.510),
            short_nms[::2],
            0.2,
            _YAWED,
            True,
        )
    )
    header = ("Law", "Momentum-only model, N m s", "Full dynamics, N m s", "Pointing, °")
    bars = Plot(
        "Peak momentum in 90 days", "law", "N m s", list(ours), by_axis(np.array(list(ours.values())))
    )
    return rows, Listing("What each term buys: peaks in 90 days", header, table), bars


def _daily(title: str, unit: str, days: np.ndarray, values: np.ndarray) -> Plot:
    """Drawn whole, 1,340 orbits of one axis would hide the other two."""
    starts = np.searchsorted(days, np.arange(np.ceil(days[-1])))
    peaks = np.maximum.reduceat(abs(values), starts)
    return Plot(f"{title}: each day's peak", "days", unit, days[starts] + 0.5, by_axis(peaks))


def reproduce() -> Findings:
    log, short = fly(_EXAMPLE), fly(_EXAMPLE, _SHORT)
    law_rows, listing, bars = _compare_laws(log)
    days = log["t_s"] / _DAY_S
    gimbal = {"outer gimbal": log["array_1_second_deg"]}
    return Findings(
        "Jan and Chiou (2002): unloading a momentum-bias craft with arrays on two gimbals",
        [*_results(log, short), *law_rows, *_environment(log, short)],
        [
            _daily("Excess momentum", "N m s", days, _excess_nms(log)),
            _daily("Pointing error", "degrees", days, log["euler_error_deg"]),
            _daily("Rod dipole", "A m²", days, log["rod_dipole_am2"]),
            Plot("The arrays' tilt", "days", "degrees", days, gimbal),
            bars,
        ],
        [listing],
        [
            f"Flown from the example {_EXAMPLE}, with the full attitude dynamics, the nutation and the arrays' own "
            "momentum. Triples are roll, pitch and yaw.",
            "The paper gives no gains. Ours were tuned, on a model that tracks momentum only, to its peak momenta, so "
            "that row is a fit and the duty cycles and the pointing are the test. Expected values that the paper does "
            "not give come from that model.",
        ],
    )
