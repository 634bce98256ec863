"""Checks that span more than one table."""

import datetime as dt
from typing import TYPE_CHECKING

import numpy as np

from fsw import jets
from fsw.geometry import WheelArray
from fsw.laws import BY_THRUSTERS
from fsw.math.tables import SettingError
from fsw.settings import is_user_law
from fsw.vehicle import Mode
from nullspin.scenario import bench
from plant.environment import tle
from plant.environment.settings import EPHEMERIS_END, IGRF_END
from plant.faults.base import NUMBERED, Fault, split_target

if TYPE_CHECKING:
    from nullspin.scenario.model import Craft, Scenario

MAX_STEPS = 1e10
_PUSHES = ("drag", "solar_pressure")


def check(scenario: "Scenario") -> None:
    _check_timing(scenario)
    for craft, prefix in ((scenario, ""), (scenario.truth, "truth.")):
        _check_craft(craft, prefix)
        _check_dates(craft, scenario.duration_s, prefix)
    for name in ("wheels", "rods", "thrusters"):
        told, true = len(getattr(scenario, name)), len(getattr(scenario.truth, name))
        if told != true:
            raise SettingError(
                f"truth.{name}", f"has {true} {name} where the flight software is told of {told}"
            )
    if scenario.bench:
        bench.check(scenario, scenario.bench)
    for key, mode in _modes(scenario).items():
        if mode.pointing != "inertial" and scenario.truth.orbit is None:
            raise SettingError(f"{key}.pointing", f'"{mode.pointing}" needs an orbit: add an [orbit] table')
    for number, entry in enumerate(scenario.timeline, 1):
        if entry.target:
            check_part(scenario, f"timeline.{number}.target", entry.target)
    for number, fault in enumerate(scenario.faults, 1):
        if isinstance(fault, Fault):
            if fault.at_s is None and fault.when is None:
                raise SettingError(f"faults.{number}.at_s", "is needed, unless `when` gives a condition")
            check_fault(scenario, f"faults.{number}", fault)


def _modes(scenario: "Scenario") -> dict[str, Mode]:
    orders = {f"timeline.{k}": entry for k, entry in enumerate(scenario.timeline, 1) if entry.order == "mode"}
    return {"fsw": scenario.fsw, **orders}


def check_fault(scenario: "Scenario", key: str, fault: Fault) -> None:
    check_part(scenario, f"{key}.target", fault.target)
    if fault.when and fault.when.wheel is not None:
        check_part(scenario, f"{key}.when.wheel", f"wheel {fault.when.wheel}")
    if fault.when and fault.when.target:
        check_part(scenario, f"{key}.when.target", fault.when.target)
    if scenario.bench:
        bench.check_fault(scenario.bench, key, fault)
    elif fault.external:
        raise SettingError(f"{key}.external", "needs a [bench] on which you can cause the fault; remove it")
    part, index = split_target(fault.target)
    if part == "tach" and not scenario.truth.wheels.tachometer[index]:
        raise SettingError(f"{key}.target", f"wheel {index + 1} has no tachometer")
    if fault.kind == "noisy" and not scenario.truth.sensors.gyro_arw_deg_rt_h:
        raise SettingError(f"{key}.kind", "multiplies the gyro's noise: give sensors.gyro_arw_deg_rt_h")


def check_part(scenario: "Scenario", key: str, target: str) -> None:
    part, index = split_target(target)
    owners = "rods" if part == "rod" else "wheels"
    count = len(getattr(scenario, owners))
    if part in NUMBERED and not 0 <= index < count:
        raise SettingError(key, f"there is no {target}: the craft has {count} {owners}, counted from 1")


def check_flyable(scenario: "Scenario") -> None:
    """What our flight software needs. The plant alone accepts any array."""
    fsw, array = scenario.fsw, WheelArray.of(scenario.wheels.axes)
    if fsw.control == "momentum-bias":
        _check_momentum_bias(scenario, array)
    elif array.rank < 3:
        raise SettingError(
            "wheels.axes",
            f"the array has rank {array.rank}, so it cannot turn the craft about all three axes; "
            "give at least three wheels whose axes are not in one plane",
        )
    _check_unloading(scenario, array)
    wheels = scenario.vehicle.wheels if scenario.bench else scenario.wheels  # A bench lowers the limits.
    speeds_rpm = zip(fsw.bias_speed_rpm or (), wheels.max_speed_rpm, strict=False)
    for number, (bias_rpm, most_rpm) in enumerate(speeds_rpm, 1):
        if abs(bias_rpm) > most_rpm:
            problem = f"steers wheel {number} to {bias_rpm:g} rpm; keep it within max_speed_rpm, {most_rpm:g}"
            raise SettingError("fsw.bias_speed_rpm", problem)
    # The sampled loop is stable while 2ζωₙT < 2 and ωₙT < 4ζ. Half of that leaves room for delay and error.
    most_rad_s = scenario.rate_hz * min(0.5 / fsw.damping, 2 * fsw.damping)
    if fsw.control == "momentum-bias":
        most_rad_s = min(most_rad_s, scenario.rate_hz / (1 + 2 * fsw.damping))
    if fsw.bandwidth_rad_s > most_rad_s and not is_user_law(fsw.control):
        problem = f"is too high for {scenario.rate_hz:g} Hz: keep it below {most_rad_s:.3g}, or raise rate_hz"
        raise SettingError("fsw.bandwidth_rad_s", problem)


def _check_momentum_bias(scenario: "Scenario", array: WheelArray) -> None:
    if not np.allclose((array.matrix @ array.pinv)[1:], np.eye(3)[1:], atol=0.02):
        raise SettingError(
            "wheels.axes",
            "must span the pitch and yaw axes for momentum-bias control, as a V in the y–z plane does",
        )
    x, y, z = scenario.fsw.momentum_bias_nms
    if abs(y) <= 5 * np.hypot(x, z):
        raise SettingError(
            "fsw.momentum_bias_nms",
            "must lie along the pitch axis for momentum-bias control, such as [0, -6, 0]",
        )
    for key, mode in _modes(scenario).items():
        if mode.pointing not in ("nadir", "detumble"):
            raise SettingError(f"{key}.pointing", 'must be "nadir" or "detumble" with momentum-bias control')


def _check_unloading(scenario: "Scenario", array: WheelArray) -> None:
    fsw = scenario.fsw
    if fsw.detumble and not len(scenario.rods):
        raise SettingError("rods", "are needed to detumble: add a [rods] table")
    if fsw.unloading in BY_THRUSTERS:
        if array.rank < 3:
            raise SettingError("fsw.unloading", f'"{fsw.unloading}" needs wheels that span all three axes')
        if not len(scenario.thrusters):
            raise SettingError("fsw.unloading", "needs thrusters: add a [thrusters] table")
        on_s = jets.on_times_s(scenario.thrusters.torques_nm(scenario.spacecraft.mass_centre_m))
        if lacking := [name for name, row in zip(jets.NAMES, on_s, strict=True) if np.isnan(row).any()]:
            raise SettingError(
                "thrusters.directions",
                f"no mix of these thrusters gives a pure torque about {', '.join(lacking)}; add one that does",
            )
    elif fsw.unloading != "none" and not is_user_law(fsw.unloading) and not len(scenario.rods):
        raise SettingError("fsw.unloading", 'needs rods: add a [rods] table, or set it to "none"')


def _check_timing(scenario: "Scenario") -> None:
    if scenario.duration_s * max(scenario.rate_hz, 1 / scenario.max_step_s) > MAX_STEPS:
        raise SettingError("duration_s", f"needs more than the limit of {MAX_STEPS:.0e} steps; shorten it")


def _check_craft(craft: "Craft", prefix: str) -> None:
    axes = np.reshape(craft.wheels.axes, (-1, 3))
    hub = craft.spacecraft.inertia_kg_m2 - (axes.T * craft.wheels.inertia_kg_m2) @ axes
    if np.linalg.eigvalsh(hub)[0] <= 0:
        problem = "adds up to more than spacecraft.inertia_kg_m2, which must include the rotors"
        raise SettingError(f"{prefix}wheels.inertia_kg_m2", problem)
    environment, spacecraft = craft.environment, craft.spacecraft
    if craft.orbit is None:
        uses = {f"environment.{key}": getattr(environment, key) for key in ("gravity_gradient", *_PUSHES)}
        uses["environment.field"] = environment.field in ("dipole", "igrf")
        uses["spacecraft.arrays"] = spacecraft.tracking_arrays
        for key, used in uses.items():
            if used:
                raise SettingError(prefix + key, "needs an orbit: add [orbit], or remove the key")
        for number, torque in enumerate(environment.torques, 1):
            if torque.period_s is None and any(torque.sine_nm + torque.cosine_nm):
                raise SettingError(
                    f"{prefix}environment.torques.{number}.period_s", "is needed without an orbit"
                )
    for key in _PUSHES:
        if getattr(environment, key) and not (spacecraft.plates or spacecraft.arrays or spacecraft.bus):
            problem = (
                "has nothing to act on: add [[spacecraft.plates]], [[spacecraft.arrays]] or [spacecraft.bus]"
            )
            raise SettingError(f"{prefix}environment.{key}", problem)


def _check_dates(craft: "Craft", duration_s: float, prefix: str) -> None:
    if (orbit := craft.orbit) is None:
        return
    key, end = f"{prefix}orbit.epoch", orbit.epoch + dt.timedelta(seconds=duration_s)
    span = f"the run lasts from {orbit.epoch:%Y-%m-%d} to {end:%Y-%m-%d}"
    if craft.environment.field == "igrf" and end > IGRF_END:
        fix = 'start earlier, or set environment.field = "dipole"'
        raise SettingError(key, f"{span}, and IGRF-14 ends on {IGRF_END:%Y-%m-%d}; {fix}")
    if end > EPHEMERIS_END:
        raise SettingError(
            key, f"{span}, and the Sun's ephemeris ends on {EPHEMERIS_END:%Y-%m-%d}; start earlier"
        )
    if orbit.tle:
        own = tle.epoch_of(orbit.tle)
        if max(own - orbit.epoch, end - own) > dt.timedelta(days=tle.REACH_DAYS):
            reach = f"SGP4 reaches {tle.REACH_DAYS} days from the element set's epoch, {own:%Y-%m-%d}"
            raise SettingError(key, f"{span}, and {reach}; use a nearer set, or leave out the epoch")
        try:
            tle.teme_states(orbit.tle, orbit.epoch, np.linspace(0, duration_s, 1000))
        except tle.OrbitLost as error:
            raise SettingError(f"{prefix}orbit.tle", f"{error}; end the run before that") from None
