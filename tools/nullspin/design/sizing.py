"""Size the wheels, rods and thrusters for a scenario's mission."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil, floor, isfinite, log10
from typing import Any

import numpy as np

from fsw.geometry import WheelArray
from fsw.math.tables import SettingError
from fsw.math.units import DEG, NT
from hil.errors import InputError
from nullspin.design import disturbances, sized_scenario, tracking, wheel_needs
from nullspin.design.drafts import Draft
from nullspin.design.mission import Mission
from nullspin.design.survey import SAMPLES, Survey, survey
from nullspin.design.thruster_needs import size_thrusters
from nullspin.design.worksheet import Capacities, Worksheet
from nullspin.scenario import Scenario
from plant.settings import Initial

FORMAT = 1
# Bandwidth times slew time. As flown, 16 leaves under 0.02 % of the slew when its time is up, and 4 leaves over 5 %.
_SETTLING_RAD = 16.0


@dataclass(frozen=True)
class Sizing:
    result: dict[str, Any]
    surveys: Sequence[Survey]  # the scenario's own attitude first

    @property
    def figures(self) -> dict[str, Any]:
        """The result without the scenario, whose dates are not JSON."""
        return {key: value for key, value in self.result.items() if key != "scenario"}


def size(draft: Draft) -> Sizing:
    try:
        return _size(draft)
    except SettingError as error:
        raise InputError(f"{draft.origin}: {error.key}: {error}") from None


def _size(draft: Draft) -> Sizing:
    scenario, sheet = draft.scenario, Worksheet()
    mission, orbit = scenario.mission or Mission(), scenario.truth.orbit
    arrays = wheel_needs.survivors(scenario, mission)
    sheet.let("θ", mission.slew_deg * DEG, "rad")
    sheet.let("I", np.linalg.eigvalsh(scenario.truth.spacecraft.inertia_kg_m2)[-1], "kg m²")
    surveys = []
    if orbit:
        surveys = [
            survey(scenario.plant_settings, orbit, mode)
            for mode in sized_scenario.attitudes(scenario, mission)
        ]
        disturbances.in_orbit(sheet, scenario, mission, orbit, surveys)
    else:
        disturbances.in_deep_space(sheet, scenario, mission)
    if mission.slew_deg and mission.slew_s:
        wheel_needs.slew(sheet, scenario, mission, mission.slew_s)
    wheel_needs.size_wheels(sheet, scenario, arrays)
    if not sheet["T_D"] + sheet["T_slew"] > 1e-15:
        raise SettingError(
            "mission", "asks nothing of the wheels: give slew_deg and slew_s, or disturbance_nm"
        )
    wheel_nm, wheel_nms = (_rounded_up(mission.margin * sheet[symbol]) for symbol in ("T_w", "h_w"))
    hardware = {"wheel_torque_nm": wheel_nm, "wheel_momentum_nms": wheel_nms}
    if sheet["T_sec"] > 1e-15:
        room_nms = sheet.let(
            "H_room", sheet["ρ"] * wheel_nms * (1 - sheet["bias"]) - sheet["H"] + sheet["h_sec"], "N m s"
        )
        sheet.add(
            "time_to_fill_s",
            "Time to fill the sized wheels",
            "t_fill = H_room / T_sec",
            room_nms / sheet["T_sec"],
            "s",
        )
    wheel_needs.cants(sheet, scenario)
    if sheet["B"] and sheet["T_D"]:
        hardware["rod_dipole_am2"] = _rounded_up(mission.rod_factor * _rod_dipole(sheet, scenario, mission))
    if mission.thruster_arm_m:
        size_thrusters(sheet, mission, mission.thruster_arm_m, wheel_nms)
        hardware |= {
            "thrust_n": _rounded_up(mission.margin * sheet["F"]),
            "propellant_kg": _rounded_up(mission.margin * sheet["m"]),
        }

    stated = {
        "rate": scenario.fsw.max_rate_deg_s and scenario.fsw.max_rate_deg_s * DEG,
        "pulses": mission.rated_pulses,
    }
    given = _of_wheels(arrays, draft.torque_nm, draft.momentum_nms)
    given |= {
        "dipole": _least(draft.given("rods", "max_dipole_am2")),
        "thrust": _least(draft.given("thrusters", "thrust_n")),
    }
    sized = _of_wheels(arrays, np.array(wheel_nm), np.array(wheel_nms))
    sized |= {
        "dipole": hardware.get("rod_dipole_am2"),
        "thrust": hardware.get("thrust_n"),
        "propellant": hardware.get("propellant_kg"),
    }
    result = {
        "format": FORMAT,
        "name": scenario.name,
        "hardware": hardware,
        "figures": sheet.figures(given | stated, sized | stated),
        "sun_tracking": {order: _tracking(surveys[0], order) for order in tracking.ORDERS if surveys},
        "notes": _notes(scenario, mission, sheet),
        "scenario": sized_scenario.tables(draft, mission, hardware, sheet["ω"]),
    }
    return Sizing(result, surveys)


def _rounded_up(value: float) -> float:
    """To two figures."""
    power = floor(log10(value)) - 1
    return float(f"{ceil(value / 10.0**power - 1e-9)}e{power}")


def _least(ratings: np.ndarray | None) -> float | None:
    return float(ratings.min()) if ratings is not None and ratings.size else None


def _of_wheels(
    arrays: Sequence[WheelArray], torque_nm: np.ndarray | None, momentum_nms: np.ndarray | None
) -> Capacities:
    capacities: Capacities = {}
    for kind, ratings in (("torque", torque_nm), ("momentum", momentum_nms)):
        if ratings is not None:
            capacities |= {
                kind: min(array.radius(ratings) for array in arrays),
                f"wheel {kind}": _least(ratings),
            }
    return capacities


def _rod_dipole(sheet: Worksheet, scenario: Scenario, mission: Mission) -> float:
    sheet.topic = "Rods"
    field_t = sheet.let("B_rod", mission.field_nt * NT if mission.field_nt else sheet["B"], "T")
    # Fewer than three rods have no radius, and are sized as if each were alone.
    radius = sheet.let("ρ_rod", WheelArray.of(scenario.rods.axes).radius() or 1.0)
    dipole_am2 = sheet["T_D"] / (field_t * radius)
    return sheet.add(
        "dipole_am2", "Dipole of each rod", "D = T_D / (B_rod · ρ_rod)", dipole_am2, "A m²", needs="dipole"
    )


def _tracking(held: Survey, order: str) -> dict[str, float | None]:
    sun, t_s = held.sun[: SAMPLES + 1], held.t_s[: SAMPLES + 1]
    commands, rate = tracking.commands(sun, order), tracking.first_rate_deg_s(sun, t_s, order)
    return {
        "mean_power_share": float(commands.power_share[1:].mean()),
        "from_singularity_deg": float(commands.from_singularity_deg.min()),
        "peak_first_rate_deg_s": rate if isfinite(rate) else None,
    }


def _notes(scenario: Scenario, mission: Mission, sheet: Worksheet) -> list[str]:
    environment, notes = scenario.truth.environment, []
    off = [key for key in ("gravity_gradient", "drag", "solar_pressure") if not getattr(environment, key)]
    if off and scenario.truth.orbit:
        notes.append(f"Left out, as they are off under [environment]: {', '.join(off)}.")
    if sheet["T_D"] < sheet["T_sum"]:
        notes.append(
            "The stated disturbance is below the sum of the worst of each kind. Storage allows for them all."
        )
    if sheet["k"] and (sheet["λ"] < 30 * DEG or sheet["P"] > 6 * 3600):
        notes.append("The field turns little in this orbit, so rods may unload more slowly than is assumed.")
    if not sheet["θ"]:
        notes.append("No slew is asked for, so the wheels only hold the attitude: see mission.slew_deg.")
    elif mission.slew_s and scenario.fsw.bandwidth_rad_s < (least_rad_s := _SETTLING_RAD / mission.slew_s):
        notes.append(
            "The attitude loop is too slow to settle within the slew's time: "
            f"raise fsw.bandwidth_rad_s to {_rounded_up(least_rad_s):g} or more."
        )
    if scenario.initial != Initial():
        notes.append("The wheels are not sized to take out the error or the rate under [initial].")
    return notes
