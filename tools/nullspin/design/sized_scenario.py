"""The scenario that tries the sized hardware: the user's own, with the ratings, the slew and the requirements."""

from collections.abc import Mapping
from copy import deepcopy

import numpy as np

from fsw.math.frames import target_offset
from fsw.math.tables import SettingError
from fsw.math.units import DEG, RPM
from fsw.vehicle import Mode
from nullspin.design.drafts import Draft
from nullspin.design.mission import BODY_AXES, Mission
from nullspin.scenario import Scenario, build
from nullspin.scenario.reading import Raw

_MOST_ATTITUDES = 8
# The motor never drives a wheel past its limit, so a requirement at the limit could not fail.
_SPEED_SHARE = 0.95


def _held(mode: Mode) -> Mode:
    return Mode(**{key: getattr(mode, key) for key in Mode.model_fields if key in mode.model_fields_set})


def _slewed(mode: Mode, mission: Mission) -> Mode | None:
    """Sun pointing and detumbling have no whole attitude to slew from."""
    if not mission.slew_deg or mode.pointing not in ("inertial", "nadir"):
        return None
    roll, pitch, yaw = (mission.slew_deg * (axis == mission.slew_axis) for axis in BODY_AXES)
    start = target_offset(mode.target_quaternion, mode.target_deg)
    return _held(mode).model_copy(update={"target_quaternion": start, "target_deg": (roll, pitch, yaw)})


def attitudes(scenario: Scenario, mission: Mission) -> list[Mode]:
    """Those that the craft may hold for whole orbits: its own, the slewed one, and the timeline's first few."""
    ordered = [_held(entry) for entry in scenario.timeline if entry.order == "mode"]
    modes = [_held(scenario.fsw), _slewed(scenario.fsw, mission), *ordered]
    held = [mode for mode in dict.fromkeys(modes) if mode and mode.pointing != "detumble"]
    return held[:_MOST_ATTITUDES] or [Mode()]


def tables(draft: Draft, mission: Mission, hardware: Mapping[str, float], rate_rad_s: float) -> Raw:
    table, scenario = deepcopy(draft.table), draft.scenario
    table.pop("bench", None)  # Its devices are not the sized ones.
    speeds_rpm = np.array(scenario.wheels.max_speed_rpm)
    rotors = [float(f"{rotor:.6g}") for rotor in hardware["wheel_momentum_nms"] / (speeds_rpm * RPM)]
    ratings = {
        "wheels": {
            "inertia_kg_m2": rotors if len(set(rotors)) > 1 else rotors[0],
            "max_torque_nm": hardware["wheel_torque_nm"],
        }
    }
    table["wheels"].setdefault("max_speed_rpm", float(speeds_rpm[0]))
    for name, key, sized, lack in (
        ("rods", "max_dipole_am2", "rod_dipole_am2", "a magnetic field and a disturbance"),
        ("thrusters", "thrust_n", "thrust_n", "mission.thruster_arm_m"),
    ):
        if name in table and sized in hardware:
            ratings[name] = {key: hardware[sized]}
        elif len(getattr(scenario, name)) and key not in table[name]:
            raise SettingError(
                f"{name}.{key}", f"cannot be sized without {lack}; give it, or remove [{name}]"
            )
    for name, keys in ratings.items():
        table[name] |= keys
        for key in keys:
            table.get("truth", {}).get(name, {}).pop(key, None)
    require = table.setdefault("require", {})
    require.setdefault("max_wheel_speed_rpm", _SPEED_SHARE * float(speeds_rpm.max()))
    if mission.pointing_accuracy_deg:
        require.setdefault("max_pointing_error_deg", mission.pointing_accuracy_deg)
    if rate_rad_s:
        table.setdefault("fsw", {})["max_rate_deg_s"] = float(f"{rate_rad_s / DEG:.9g}")
    if (slewed := _slewed(scenario.fsw, mission)) and mission.slew_s and not scenario.timeline:
        # Out and back, with a third of the run in each attitude.
        third_s = max(scenario.duration_s / 3, 1.5 * mission.slew_s, scenario.settle_s)
        table["duration_s"] = max(scenario.duration_s, 3 * third_s)
        table["timeline"] = [
            {"at_s": k * third_s, "settle_s": mission.slew_s}
            | mode.model_dump(mode="json", exclude_defaults=True)
            for k, mode in enumerate((slewed, _held(scenario.fsw)), 1)
        ]
    build(deepcopy(table), f"{draft.origin}, with the sized hardware")
    return table
