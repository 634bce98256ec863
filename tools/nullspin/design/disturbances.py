"""The outside torques, and the momentum that they leave in the wheels."""

from collections.abc import Sequence
from math import acos, asin, atan2, hypot, pi, sin, sqrt, tau

import numpy as np

from fsw.laws import BY_THRUSTERS
from fsw.math.units import DEG, NT
from nullspin.design import solar
from nullspin.design.mission import Mission
from nullspin.design.survey import Survey
from nullspin.design.worksheet import Worksheet
from nullspin.scenario import Scenario
from plant.environment import orbits
from plant.environment.constants import FIELD_RADIUS_M, MU_M3_S2, SOLAR_PRESSURE_PA
from plant.environment.settings import Orbit

_DAY_S, _YEAR_S = 86400.0, 365 * 86400.0
_LEAST_TILT_RAD = 1 * DEG  # No craft's principal axes are known better.
_SURVEYED = {"air": "Air", "solar": "Sunlight", "given": "Given torques"}


def in_deep_space(sheet: Worksheet, scenario: Scenario, mission: Mission) -> None:
    """With no orbit to turn it round, all of the torque builds up."""
    sheet.topic = "Disturbances"
    most_nm = scenario.truth.vehicle.disturbance_nm
    sheet.add(
        "given_torque_nm", "Given torques", "T_given = the sum of their sizes", most_nm, "N m", needs="torque"
    )
    _design_torque(sheet, mission, "T_given")
    sheet.topic = "Stored momentum"
    sheet.add("secular_torque_nm", "Secular torque", "T_sec = T_D", sheet["T_D"], "N m")
    _storage(sheet, scenario, mission, "T_sec")


def in_orbit(
    sheet: Worksheet, scenario: Scenario, mission: Mission, orbit: Orbit, surveys: Sequence[Survey]
) -> None:
    sheet.topic = "Disturbances"
    sheet.let("μ", MU_M3_S2, "m³/s²")
    sheet.let("a", orbits.semi_major_axis_m(orbit), "m")
    period_s = sheet.add("period_s", "Orbit period", "P = 2 · π · √(a³ / μ)", orbits.period_s(orbit), "s")
    sheet.let("ω0", tau / period_s, "rad/s")
    r, v = orbits.initial_state(orbit)
    normal = np.cross(r, v)
    sheet.let("r", sheet["a"] * (1 - sqrt(max(0, 1 - normal @ normal / (MU_M3_S2 * sheet["a"])))), "m")
    inclination_rad, node_rad = atan2(hypot(*normal[:2]), normal[2]), atan2(normal[0], -normal[1])
    if scenario.truth.environment.gravity_gradient:
        _gravity_gradient(sheet, scenario, surveys)
    if scenario.truth.environment.field != "none":
        _field(sheet, scenario, inclination_rad)
    for kind, label in _SURVEYED.items():
        if (peak_nm := max(survey.peak_nm(kind) for survey in surveys)) > 1e-15:
            formula = f"T_{kind} = the peak of the plant's model over N_orbits"
            sheet.let("N_orbits", round(surveys[0].t_s[-1] / period_s))
            sheet.add(f"{kind}_torque_nm", label, formula, peak_nm, "N m", needs="torque")
    _design_torque(sheet, mission, "T_gg T_mag T_air T_solar T_given")
    if scenario.truth.environment.solar_pressure and scenario.fsw.pointing == "nadir":
        # A node that drifts passes through the place where the Sun climbs highest.
        node_rad = (pi if inclination_rad < pi / 2 else 0.0) if orbit.j2 or orbit.tle else node_rad
        _tracking_arrays(sheet, scenario, solar.elevation_swing(inclination_rad, node_rad), surveys[0])
    _momentum(sheet, mission, surveys)
    _storage(sheet, scenario, mission, "T_sec g_a")


def _gravity_gradient(sheet: Worksheet, scenario: Scenario, surveys: Sequence[Survey]) -> None:
    moments, axes = np.linalg.eigh(scenario.truth.spacecraft.inertia_kg_m2)
    # The furthest that nadir strays from every principal axis, in each attitude.
    tilts = [acos(min(1.0, np.abs(survey.down @ axes).max(axis=1).min())) for survey in surveys]
    tilt_rad = sheet.let("θ_tilt", min(pi / 4, max(_LEAST_TILT_RAD, tilts[0] + sheet["θ"], *tilts)), "rad")
    spread = sheet.let("ΔI", np.ptp(moments), "kg m²")
    torque_nm = 1.5 * MU_M3_S2 / sheet["r"] ** 3 * spread * sin(2 * tilt_rad)
    formula = "T_gg = 3 · μ / (2 · r³) · ΔI · sin(2 · θ_tilt)"
    if scenario.truth.spacecraft.tracking_arrays:  # They change the inertia as they turn.
        peak_nm = sheet.let("T_peak", max(survey.peak_nm("gravity") for survey in surveys), "N m")
        formula, torque_nm = f"T_gg = max(T_peak, {formula[7:]})", max(peak_nm, torque_nm)
    sheet.add("gravity_gradient_nm", "Gravity gradient", formula, torque_nm, "N m", needs="torque")


def _field(sheet: Worksheet, scenario: Scenario, inclination_rad: float) -> None:
    g11, h11, g10 = scenario.truth.environment.dipole_nt
    moment = sheet.let("M", hypot(g11, h11, g10) * NT * FIELD_RADIUS_M**3, "T m³")
    latitude = sheet.let(
        "λ", min(pi / 2, asin(sin(inclination_rad)) + atan2(hypot(g11, h11), abs(g10))), "rad"
    )
    field_t = moment / sheet["r"] ** 3 * sqrt(1 + 3 * sin(latitude) ** 2)
    sheet.add("field_t", "Strongest field", "B = M / r³ · √(1 + 3 · sin(λ)²)", field_t, "T")
    dipole_am2 = sheet.let("D_res", hypot(*scenario.truth.spacecraft.residual_dipole_am2), "A m²")
    sheet.add(
        "magnetic_torque_nm",
        "Residual dipole",
        "T_mag = D_res · B",
        dipole_am2 * field_t,
        "N m",
        needs="torque",
    )


def _design_torque(sheet: Worksheet, mission: Mission, terms: str) -> None:
    total_nm = sheet.combine(
        "torque_sum_nm", "All at their worst together", "T_sum", terms, "N m", needs="torque"
    )
    stated = mission.disturbance_nm
    formula, torque_nm = (
        ("T_D = T_sum", total_nm) if stated is None else ("T_D = mission.disturbance_nm", stated)
    )
    sheet.add("disturbance_nm", "Design disturbance", formula, torque_nm, "N m", needs="torque")


def _tracking_arrays(sheet: Worksheet, scenario: Scenario, swing: float, held: Survey) -> None:
    wings = solar.wings_of(scenario.truth.spacecraft)
    if not wings or np.abs(held.down - (0, 0, 1)).max() > 1e-6 or any(scenario.fsw.target_deg):
        return
    sheet.topic = "Tracking arrays, at the worst of the year (Hablani)"
    pressure_pa = sheet.let("p", scenario.truth.environment.solar_pressure_pa or SOLAR_PRESSURE_PA, "Pa")
    sheet.let("A", sum(wing.area for wing in wings), "m²")
    highest_rad = sheet.let("β", asin(swing), "rad")
    elevations = np.linspace(-highest_rad, highest_rad, 91).tolist()
    a, b, c, d, e = np.array([solar.solar_torque(wings, pressure_pa, angle) for angle in elevations]).T
    for key, label, symbol, sizes in (
        ("secular", "Torque that builds up", "g_a", np.abs(a)),
        ("pitch", "Swinging pitch torque", "g_b", np.hypot(b, d)),
        ("roll", "Steady roll and yaw torque", "g_c", np.hypot(c, e)),
    ):
        formula = f"{symbol} = this part of Σ lever × force, for p on A with the Sun within ±β"
        sheet.add(f"solar_{key}_nm", label, formula, sizes.max(), "N m", needs="torque")
    rate, period_s = sheet["ω0"], sheet["P"]
    across_nms = sheet["g_a"] * period_s + 2 * sheet["g_c"] / rate
    sheet.add(
        "solar_roll_yaw_nms",
        "Roll and yaw momentum in an orbit",
        "H_r = g_a · P + 2 · g_c / ω0",
        across_nms,
        "N m s",
        needs="momentum",
    )
    sheet.add(
        "solar_pitch_nms",
        "Pitch momentum, either way",
        "H_p = g_b / ω0",
        sheet["g_b"] / rate,
        "N m s",
        needs="momentum",
    )
    swing_nms = 2 * hypot(sheet["g_b"], sheet["g_c"]) / rate
    sheet.add(
        "solar_cyclic_nms",
        "Cyclic momentum",
        "h_sun = 2 · √(g_b² + g_c²) / ω0",
        swing_nms,
        "N m s",
        needs="momentum",
    )
    year_nms = sheet.let("year", _YEAR_S, "s") * sheet.let(
        "g_mean", solar.mean_secular_torque(wings, pressure_pa, swing), "N m"
    )
    sheet.add("solar_year_nms", "Momentum in a year", "H_sun = g_mean · year", year_nms, "N m s")


def _momentum(sheet: Worksheet, mission: Mission, surveys: Sequence[Survey]) -> None:
    sheet.topic = "Stored momentum"
    quarter_nms = sheet["T_D"] * sheet["P"] / 4
    sheet.let("N_orbits", round(surveys[0].t_s[-1] / sheet["P"]))
    sheet.add(
        "cyclic_nms",
        "Cyclic, by the handbook",
        "h_rule = 0.707 · T_D · P / 4",
        0.707 * quarter_nms,
        "N m s",
        needs="momentum",
    )
    cyclic_nms, formula = (
        max(survey.cyclic_nms for survey in surveys),
        "h_orbit = the widest swing of ∫T dt in N_orbits",
    )
    sheet.add("cyclic_orbit_nms", "Cyclic, along the orbit", formula, cyclic_nms, "N m s", needs="momentum")
    sheet.let("ΔH_orbit", max(survey.secular_nms for survey in surveys), "N m s")
    sheet.add(
        "secular_torque_nm", "Secular torque", "T_sec = ΔH_orbit / P", sheet["ΔH_orbit"] / sheet["P"], "N m"
    )
    if mission.pointing_accuracy_deg:
        bias_nms = quarter_nms / sheet.let("θ_a", mission.pointing_accuracy_deg * DEG, "rad")
        sheet.add(
            "bias_momentum_nms",
            "Bias, if it alone held yaw",
            "h_bias = T_D · P / (4 · θ_a)",
            bias_nms,
            "N m s",
        )


def _storage(sheet: Worksheet, scenario: Scenario, mission: Mission, secular: str) -> None:
    sheet.let("year", _YEAR_S, "s")
    sheet.add(
        "secular_year_nms", "Secular, in a year", "H_sec = T_sec · year", sheet["T_sec"] * _YEAR_S, "N m s"
    )
    if scenario.fsw.unloading not in ("none", *BY_THRUSTERS) and len(scenario.rods) and sheet["B"]:
        # The field must turn before rods can reach every axis, and a proportional law leaves an offset.
        wait_s = max(sheet["P"], 2 / sheet.let("k", np.min(scenario.fsw.unloading_gain_per_s), "1/s"))
        sheet.add("unloading_s", "Time that rods take to unload", "t_keep = max(P, 2 / k)", wait_s, "s")
    else:
        wait_s = _DAY_S / sheet.let("dumps", mission.dumps_per_day, "a day")
        sheet.add("unloading_s", "Time between dumps", "t_keep = 86400 / dumps", wait_s, "s")
    formula, torque_nm = sheet.largest(secular)
    sheet.add(
        "secular_nms",
        "Secular, in that time",
        f"h_sec = {formula} · t_keep",
        torque_nm * wait_s,
        "N m s",
        needs="momentum",
    )
    formula, cyclic_nms = sheet.largest("h_rule h_orbit h_sun")
    held_nms = sheet.let("h_held", hypot(*scenario.fsw.momentum_bias_nms), "N m s")
    total_nms = cyclic_nms + sheet["h_sec"] + held_nms
    sheet.add(
        "storage_nms",
        "To be stored",
        f"h_store = {formula} + h_sec + h_held",
        total_nms,
        "N m s",
        needs="momentum",
    )
