"""Change each scenario key in turn: the log or the summary must change. The link's and the bench's have own tests."""

import pickle
from datetime import timedelta
from functools import cache

import numpy as np
import pytest

import nullspin
from nullspin.scenario import Scenario, load, read
from nullspin.scenario.faults import ALL_KINDS
from nullspin.scenario.messages import tables_in
from nullspin.scenario.reading import assign
from plant.faults.base import Fault
from tests.flights import fault


def keys_of(table, path=""):
    for key, field in table.model_fields.items():
        if (inner := next(tables_in(field.annotation), None)) is None:
            yield path + key
        elif key not in ("truth", "link", "bench", "faults"):
            yield from keys_of(inner, f"{path}{key}.{'1.' * ('tuple' in str(field.annotation))}")


SHORT = {"duration_s": 100, "settle_s": 0}
ALL_ON = "every-model", SHORT | {"environment.field": "dipole", "orbit.j2": False, "timeline.1.at_s": 50}
SIX = "six-wheel-failure", SHORT | {"faults.1.at_s": 20}
JAN_CHIOU = "jan-chiou", {"duration_s": 3000, "orbit.j2": False}
THRUSTERS = "cummings-desaturation", {"fsw.desaturation.start_nms": 2, "duration_s": 400}
TUMBLE = "cubesat-tumble", SHORT | {"environment.field": "dipole", "orbit.j2": False, "faults": []}
TLE = (
    "1 25544U 98067A   08264.51782528 -.00002182  00000-0 -11606-4 0  2927",
    "2 25544  51.6416 247.4627 0006703 130.5360 325.0288 15.72125391563537",
)
STATE = {"position_m": [7e6, 0, 0], "velocity_m_s": [0, 7600, 0]}


def but(base, **changes):
    return base[0], base[1] | {key.replace("__", "."): value for key, value in changes.items()}


# By the start of a key: the flight in which it matters. The longest match wins.
FLIGHTS = {
    "": ALL_ON,
    "mission.": ("firesat", {}),
    "orbit.position_m": but(SIX, orbit=STATE),
    "orbit.velocity_m_s": but(SIX, orbit=STATE),
    "orbit.tle": but(SIX, orbit={"altitude_km": 400}),
    "orbit.arg_perigee_deg": but(SIX, orbit__eccentricity=0.01),
    "environment.eclipses": but(ALL_ON, orbit__true_anomaly_deg=180),
    "environment.f107_sfu": but(ALL_ON, truth={}),
    "environment.torques.1.period_s": but(ALL_ON, environment__torques=[{"sine_nm": [1e-5, 0, 0]}]),
    "spacecraft.arrays.1.back_": but(ALL_ON, **{"spacecraft.arrays.1.feather_deg": 170}),
    "spacecraft.arrays.1.max_rate_deg_s": but(ALL_ON, **{"spacecraft.arrays.1.max_rate_deg_s": 0.01}),
    "spacecraft.arrays.1.second_axis": but(ALL_ON, **{"spacecraft.arrays.1.second_axis": None}),
    "spacecraft.arrays.1.first_axis": but(ALL_ON, **{"spacecraft.arrays.1.second_axis": None}),
    "spacecraft.arrays.1.normal": but(ALL_ON, **{"spacecraft.arrays.1.second_axis": None}),
    "spacecraft.arrays.1.length_m": but(ALL_ON, orbit__raan_deg=130),
    "initial.quaternion": but(SIX, initial={}),
    "spacecraft.plates.": but(ALL_ON, orbit__true_anomaly_deg=-90),
    "wheels.coulomb_nm": but(SIX, truth={}),
    "wheels.misalignment_deg": but(SIX, truth={}),
    "wheels.max_speed_rpm": but(SIX, wheels__max_speed_rpm=1260),
    "wheels.stribeck_speed_rpm": but(ALL_ON, wheels__initial_speed_rpm=0),
    "rods.max_dipole_am2": but(SIX, fsw__unloading_gain_per_s=0.1, rods__max_dipole_am2=0.1),
    "thrusters.": THRUSTERS,
    "sensors.sun_sensor": but(TUMBLE, fsw__pointing="sun", initial={"error_deg": [50, 0, 0]}),
    "sensors.sun_sensor_noise_deg": but(TUMBLE, fsw__pointing="sun", initial={}),
    "fsw.sun_axis": but(SIX, fsw__pointing="sun"),
    "fsw.sun_search_deg_s": but(TUMBLE, fsw__pointing="sun", initial={"error_deg": [150, 0, 0]}),
    "fsw.control": but(SIX, fsw__momentum_bias_nms=[0, -0.3, 0]),
    "fsw.saturation": but(SIX, initial__error_deg=[40, 50, 60]),
    "fsw.switching": but(SIX, fsw__redundancy="standby"),
    "fsw.null_test_every_s": but(SIX, fsw__null_test_every_s=60),
    "fsw.retest_after_s": SIX,
    "fsw.exercise_idle_wheels": SIX,
    "fsw.jan_chiou.": JAN_CHIOU,
    "fsw.desaturation.": THRUSTERS,
    "fsw.detumble.": but(TUMBLE, fsw__detumble={"gain_per_s": 1e-4}),
    "fsw.tolerance.": SIX,
    "timeline.1.sun_axis": but(SIX, timeline=[{"at_s": 50, "pointing": "sun"}]),
    "timeline.1.order": but(SIX, timeline=[{"at_s": 50}]),
    "timeline.1.target": but(SIX, timeline=[{"at_s": 50, "order": "restore", "target": "wheel 3"}]),
    "timeline.1.target_": ALL_ON,
    "timeline.1.settle_s": but(ALL_ON, **{"timeline.1.settle_s": 10}),
}
# Where a nudge will not do: the value to try.
VALUES = {
    "settle_s": 50,
    "max_step_s": 0.03,
    "log_hz": 2,
    "orbit.eccentricity": 0.01,
    "environment.field": "none",
    "environment.dipole_nt": [0, 0, -30000],
    "environment.air_density_kg_m3": 1e-11,
    "environment.solar_pressure_pa": 1e-5,
    "environment.torques.1.frame": "inertial",
    "spacecraft.arrays.1.second_axis": [1, 0, 0],
    "spacecraft.arrays.1.first_axis": [1, 0, 0],
    "spacecraft.arrays.1.normal": [1, 0, 0],
    "spacecraft.arrays.1.second_limit_deg": 1,
    "initial.quaternion": [1, 0, 0, 0],
    "initial.rate_rad_s": [0.01, 0, 0],
    "initial.rate_deg_s": [1, 0, 0],
    "rods.axes": [[1, 0.2, 0], [0, 1, 0], [0, 0, 1]],
    "rods.max_dipole_am2": 0.05,
    "sensors.sun_sensor_axes": [[0, 1, 0]],
    "sensors.sun_sensor_half_angle_deg": 20,
    "sensors.star_tracker_max_rate_deg_s": 0.01,
    "fsw.pointing": "inertial",
    "fsw.control": "momentum-bias",
    "fsw.max_rate_deg_s": 0.1,
    "fsw.allocation": "minimax",
    "fsw.saturation": "clip",
    "fsw.unloading": "none",
    "fsw.unloading_integral_gain_per_s2": 1e-5,
    "fsw.rod_off_s": 0.5,
    "fsw.rod_period_s": 5,
    "fsw.bias_speed_rpm": 0,
    "fsw.redundancy": "standby",
    "fsw.switching": "simple",
    "fsw.desaturation.start_nms": 20,
    "fsw.detumble.sample_s": 2,
    "timeline.1.pointing": "sun",
    "timeline.1.order": "null_test",
    "timeline.1.target": "wheel 1",
    "require.max_false_isolations": 3,
    "mission.slew_axis": "yaw",
    "mission.failed_wheels": 0,
    "mission.disturbance_nm": 1e-3,
    "mission.field_nt": 2e4,
}


def nudged(value):
    if isinstance(value, bool):
        return not value
    if isinstance(value, int):
        return value + 1
    if isinstance(value, float):
        return 0.8 * value or 0.1
    if (
        isinstance(value, tuple)
        and isinstance(value[0], tuple)
        and len(value) == 3
        and value[0][1] == value[1][0]
    ):
        return (0.98 * np.array(value)).tolist()  # a tensor stays symmetric
    if isinstance(value, tuple) and isinstance(value[0], tuple):
        return [nudged(value[0]), *value[1:]]
    if isinstance(value, tuple):
        size = max(map(abs, value)) or 0.01
        return [nudged(value[0]), *value[1:]] if len(set(value)) == 1 else [x + 0.1 * size for x in value]
    return 1.5 if value is None else value + timedelta(days=30)


def outcome(table, key):
    if key.startswith("mission."):
        sized = nullspin.size(table)
        return sized["figures"], {name: part for name, part in sized["scenario"].items() if name != "mission"}
    result = nullspin.run(table)
    assert result.verdict != "error"
    summary = {name: part for name, part in result.summary.items() if name not in ("cpu_s", "seed")}
    return summary, pickle.dumps(result.telemetry)


@cache
def unchanged(start):
    scenario = load(*FLIGHTS[start])
    before = outcome(scenario.resolved(), start)
    assert outcome(read(scenario.resolved())[0], start) == before
    return scenario, before


@pytest.mark.parametrize("key", [key for key in keys_of(Scenario) if key not in ("format", "name")])
def test_a_key_has_an_effect(key):
    scenario, before = unchanged(max((start for start in FLIGHTS if key.startswith(start)), key=len))
    value = scenario
    for part in key.split("."):
        value = value[int(part) - 1] if part.isdecimal() else getattr(value, part)
    changed = read(scenario.resolved())[0]
    if key == "orbit.tle":
        changed["orbit"] = {"tle": TLE}
    else:
        assign(changed, key, VALUES[key] if key in VALUES else nudged(value))
    assert outcome(changed, key) != before


FAULTS = [
    fault("wheel 1", "weak", 5, gain=0.5),
    fault("wheel 1", "friction", 5, extra_nm=1e-3, ramp_s=10.0),
    fault("wheel 1", "runaway", 5, torque_nm=0.01),
    fault("wheel 1", "one-way-stall", 5, direction="forward"),
    fault("wheel 1", "friction-episodes", 0, extra_nm=1e-3, on_s=5.0, off_s=1.0, min_rpm=20.0, max_rpm=100.0),
    fault("wheel 1", "drag-spike", 5, extra_nm=1e-3, decay_s=5.0, every_s=10.0),
    fault("wheel 1", "low-speed-drag", 0, extra_nm=1e-3, below_rpm=100.0),
    fault("wheel 1", "dead-time", 0, delay_s=0.5),
    fault("wheel 1", "stall-near-zero", 5, stall_s=3.0, band_rpm=40.0),
    fault("tach 1", "spike", 5, size_rpm=100.0),
    fault("tach 1", "gain", 5, gain=0.9),
    fault("rod 1", "stuck", 5, dipole_am2=3.0),
    fault("gyro", "bias-jump", 5, size_deg_h=(10.0, 0.0, 0.0)),
    fault("gyro", "noisy", 5, factor=3.0),
    fault("body", "torque", 5, torque_nm=(1e-3, 0.0, 0.0), ramp_s=10.0),
    fault("link", "loss", 5, fraction=0.5),
    fault("link", "corrupt", 5, fraction=0.5),
    fault("link", "delay", 5, delay_s=0.105),
]


def test_each_kind_of_fault_has_an_effect_through_each_of_its_keys():
    def own_keys(table):
        return set(table) - Fault.model_fields.keys()

    def flown(broken):
        start_rpm = 0 if broken["kind"] == "dead-time" else [-150, 150] * 3
        changes = SHORT | {"faults": [broken], "wheels.initial_speed_rpm": start_rpm}
        return pickle.dumps(nullspin.run("six-wheel-failure", set=changes).telemetry)

    kinds = [
        (part, kind, table.model_fields) for part in ALL_KINDS for kind, table in ALL_KINDS[part].items()
    ]
    assert [(f["target"].split()[0], f["kind"], own_keys(f)) for f in FAULTS] == [
        (part, kind, own_keys(keys)) for part, kind, keys in kinds if own_keys(keys)
    ]
    for broken in FAULTS:
        as_given = flown(broken)
        for key in own_keys(broken):
            other = "backward" if key == "direction" else nudged(broken[key])
            assert flown(broken | {key: other}) != as_given, (broken["kind"], key)
