"""From the slew and the stored momentum to the rating of each wheel."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from fsw.fdir.standby import choose_spare, first_set
from fsw.geometry import WheelArray
from fsw.math.tables import SettingError
from fsw.math.units import DEG, RPM
from nullspin.design import envelopes
from nullspin.design.cants import best_cant_deg, best_two_cants_deg
from nullspin.design.mission import Mission
from nullspin.design.worksheet import Worksheet
from nullspin.scenario import Scenario


def survivors(scenario: Scenario, mission: Mission) -> list[WheelArray]:
    """Every array that may have to fly the mission: in standby, each three that may be switched on."""
    whole = WheelArray.of(scenario.wheels.axes)
    if whole.rank < 3:
        raise SettingError(
            "wheels", f"the array has rank {whole.rank}: give three or more axes, not in one plane"
        )
    count = int(len(whole.axes) > 3) if mission.failed_wheels is None else mission.failed_wheels
    arrays = [whole.without(*wheels) for wheels in combinations(whole.active, count)]
    for array in arrays:
        if array.rank < 3:
            out = " and ".join(str(wheel + 1) for wheel in whole.active if wheel not in array.active)
            problem = (
                f"with wheel {out} out the array has rank {array.rank}: add wheels, or set it to {count - 1}"
            )
            raise SettingError("mission.failed_wheels", problem)
    if scenario.fsw.redundancy == "standby":
        return _standby_sets(whole, scenario.fsw.switching, count)
    return arrays


def _standby_sets(whole: WheelArray, policy: str, failures: int) -> list[WheelArray]:
    first = frozenset(first_set(whole.axes))
    states = {(first, frozenset(whole.active) - first)}
    for _ in range(failures):
        for running, spares in list(states):
            states |= {(running, spares - {wheel}) for wheel in spares}
            for wheel in running:
                if (spare := choose_spare(whole.axes, running, spares, wheel, policy)) is not None:
                    states.add((running - {wheel} | {spare}, spares - {spare}))
    return [WheelArray.of(whole.axes, running) for running in {running for running, _ in states}]


def slew(sheet: Worksheet, scenario: Scenario, mission: Mission, slew_s: float) -> None:
    sheet.topic = "Slew"
    angle, inertia, _ = sheet["θ"], sheet["I"], sheet.let("t", slew_s, "s")
    rate, limit = 2 * angle / slew_s, (scenario.fsw.max_rate_deg_s or np.inf) * DEG
    if limit * slew_s <= angle * (1 + 1e-6):
        least = mission.slew_deg / slew_s
        raise SettingError(
            "fsw.max_rate_deg_s", f"is too low for the mission's slew: raise it above {least:.4g}"
        )
    if limit >= rate * (1 - 1e-9):
        sheet.add("slew_rate_rad_s", "Peak rate", "ω = 2 · θ / t", rate, "rad/s", needs="rate")
        formula = "T_slew = 4 · θ · I / t²"
    else:
        rate = sheet.add(
            "slew_rate_rad_s", "Peak rate", "ω = fsw.max_rate_deg_s", limit, "rad/s", needs="rate"
        )
        formula = "T_slew = I · ω² / (ω · t − θ)"
    torque_nm = inertia * rate**2 / (rate * slew_s - angle)
    sheet.add("slew_torque_nm", "Torque", formula, torque_nm, "N m", needs="torque")
    sheet.add("slew_momentum_nms", "Momentum", "h_slew = I · ω", inertia * rate, "N m s", needs="momentum")


def size_wheels(sheet: Worksheet, scenario: Scenario, arrays: Sequence[WheelArray]) -> None:
    """The flight software plans slews on the pseudo-inverse's radius, whichever allocation it flies."""
    sheet.topic = "Wheels"
    rate, orbit_rate = sheet.let("ω", sheet["ω"], "rad/s"), sheet.let("ω0", sheet["ω0"], "rad/s")
    coupling_nm = (rate + orbit_rate) * (sheet["h_store"] + sheet["I"] * orbit_rate)
    sheet.add(
        "gyroscopic_nm",
        "Gyroscopic torque",
        "T_gyro = (ω + ω0) · (h_store + I · ω0)",
        coupling_nm,
        "N m",
        needs="torque",
    )
    body_nm = sheet.combine(
        "body_torque_nm", "Torque on the body", "T", "T_slew T_gyro T_D", "N m", needs="torque"
    )
    body_nms = sheet.combine(
        "body_momentum_nms", "Momentum in the array", "H", "h_slew h_store", "N m s", needs="momentum"
    )
    worst = min(arrays, key=lambda array: round(array.radius(), 9))
    out = ", ".join(str(wheel + 1) for wheel in range(len(worst.axes)) if wheel not in worst.active)
    label = f"Radius with wheel {out} out" if out else "Radius"
    radius = sheet.add("radius", label, "ρ = 1 / the longest row of the pseudo-inverse", worst.radius())

    wheels, top_rpm = scenario.truth.wheels, np.array(scenario.wheels.max_speed_rpm)
    friction_nm = np.add(wheels.coulomb_nm, wheels.stiction_nm) + top_rpm * RPM * wheels.viscous_nm_s
    wheel_nm = (body_nm / radius + sheet.let("T_friction", friction_nm.max(), "N m")) / sheet.let(
        "gain", min(wheels.torque_gain)
    )
    sheet.add(
        "wheel_torque_nm",
        "Torque of each wheel",
        "T_w = (T / ρ + T_friction) / gain",
        wheel_nm,
        "N m",
        needs="wheel torque",
    )
    biased = scenario.fsw.bias_speed_rpm is not None
    share = sheet.let(
        "bias", (np.abs(scenario.fsw.bias_speed_rpm or scenario.wheels.initial_speed_rpm) / top_rpm).max()
    )
    if share >= 0.95:
        key = "fsw.bias_speed_rpm" if biased else "wheels.initial_speed_rpm"
        raise SettingError(key, "leaves no room to store momentum: keep it well below max_speed_rpm")
    wheel_nms = body_nms / (radius * (1 - share))
    sheet.add(
        "wheel_momentum_nms",
        "Momentum of each wheel",
        "h_w = H / (ρ · (1 − bias))",
        wheel_nms,
        "N m s",
        needs="wheel momentum",
    )
    if sheet["H_r"] or sheet["H_p"]:
        solar_nms = max(
            envelopes.cylinder_peak(array, "pinv", sheet["H_r"], sheet["H_p"]) for array in arrays
        )
        formula = "h_cyl = the most that a wheel takes of a cylinder of H_r and H_p"
        sheet.add(
            "wheel_solar_nms",
            "… for an orbit of the arrays' torque alone",
            formula,
            solar_nms,
            "N m s",
            needs="wheel momentum",
        )


def cants(sheet: Worksheet, scenario: Scenario) -> None:
    sheet.topic = "Cants that draw the least power (Hablani)"
    moments = np.diag(scenario.truth.spacecraft.inertia_kg_m2)
    torques = sheet["T_slew"] * moments / sheet["I"] + sheet["T_D"]
    if not torques.all():
        return
    x, y, z = (sheet.let(f"T_{axis}", torque, "N m") for axis, torque in zip("xyz", torques, strict=True))
    formula = "η = deg(atan(√(T_y / √(2 · (T_x² + T_z²)))))"
    sheet.add("cant_deg", "Pyramid or hexagon", formula, best_cant_deg((x, y, z)), "°")
    first, second = best_two_cants_deg((x, y, z))
    closed = z <= min(x + y, 3 * x) and 2 * x <= y + 2 * z
    for key, label, symbol, top, value in (
        ("first", "Hexagon with two cants: wheels 1, 3, 4, 6", "η1", "2 · T_z", first),
        ("second", "… and wheels 2, 5", "η2", "(3 · T_x − T_z)", second),
    ):
        formula = (
            f"deg(acos(√({top} / (T_x + T_y + T_z))))"
            if closed
            else "the least Σu² for T_x, T_y, T_z, by search"
        )
        sheet.add(f"{key}_cant_deg", label, f"{symbol} = {formula}", value, "°")
