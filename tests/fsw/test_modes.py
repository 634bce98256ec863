"""Detumbling, Sun pointing, safe mode and the timeline, with the device models on."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import nullspin
from fsw.interface import Order
from nullspin import building
from nullspin.scenario import load
from plant.environment.ephemeris import sun_direction
from tests.craft import tables
from tests.flights import events, fault, named

ALARMS = ("suspected", "isolated", "ambiguous", "diagnosed", "safe_mode")
EQUINOX = {"altitude_km": 36000, "epoch": "2000-03-20T07:35:00", "true_anomaly_deg": 20}  # The Sun is on +x.


def alarms(result):
    return [(event["kind"], event.get("target")) for event in result.events if event["kind"] in ALARMS]


def off_sun_deg(result, row, axis):
    log, epoch = result.telemetry, load("cubesat-tumble").orbit.epoch
    pointed = Rotation.from_quat(log["quaternion"][row], scalar_first=True).apply(axis)
    return np.degrees(np.arccos(pointed @ sun_direction(epoch, log["t_s"][[row]])[0]))


def test_a_tumbling_cubesat_detumbles_finds_the_sun_goes_to_nadir_loses_a_wheel_and_goes_on():
    result = nullspin.run("cubesat-tumble")
    log = result.telemetry
    rate_deg_s = np.degrees(np.linalg.norm(log["rate_rad_s"], axis=1))
    assert (rate_deg_s[0] > 10, rate_deg_s[5399] < 0.5) == (True, True)
    assert off_sun_deg(result, 5399, [0, -1, 0]) > 55  # out of its sensor's sight, so it has to search
    assert off_sun_deg(result, 7199, [0, -1, 0]) < 0.2
    down = Rotation.from_quat(log["quaternion"][-1], scalar_first=True).apply([0, 0, 1])
    assert np.degrees(np.arccos(-down @ log["position_m"][-1] / np.linalg.norm(log["position_m"][-1]))) < 0.5
    assert alarms(result) == [("suspected", "wheel 2"), ("isolated", "wheel 2")]
    assert (result.verdict, result.summary["wheels"]["active"]) == ("pass", [1, 3, 4])


def test_the_cubesat_flies_the_same_over_a_wire():
    changes = {"duration_s": 30, "faults": [], "require": {}, "timeline": [{"at_s": 20, "pointing": "sun"}]}
    direct, wired = (
        nullspin.run("cubesat-tumble", set=changes, link=link).telemetry for link in ("direct", "serial")
    )
    for name in ("quaternion", "rod_command_am2", "wheel_speed_rpm"):
        np.testing.assert_array_equal(direct[name], wired[name], name)


@pytest.mark.parametrize("unloading", ["pi", "timed-pulse", "run-down"])
def test_with_every_model_on_there_is_no_alarm_though_tests_fall_in_slews(unloading):
    changes = {"duration_s": 7300, "fsw.null_test_every_s": 1000, "fsw.desaturation.start_nms": 0.05}
    result = nullspin.run("every-model", set=changes | {"fsw.unloading": unloading})
    assert (result.verdict, alarms(result)) == ("pass", [])
    assert len(events(result.summary, "null_test")) == 7
    assert (result.summary["thrusters"]["propellant_kg"] > 0) == (unloading != "pi")


def test_with_every_model_on_a_dead_rod_and_a_dead_wheel_are_still_found():
    changes = {"duration_s": 2400, "timeline": [], "fsw.null_test_every_s": 600}
    result = nullspin.run(
        "every-model", set=changes | {"faults": [fault("rod 2", "dead"), fault("wheel 1", "dead", 2200)]}
    )
    assert [target for target, _ in named(result.summary)] == ["rod 2", "wheel 1"]


def test_a_blind_star_tracker_is_a_fault_only_while_the_craft_turns_slowly():
    table = tables(
        duration_s=200, sensors={"star_tracker_max_rate_deg_s": 0.5}, initial={"error_deg": [0, 0, 150]}
    )
    table |= {"fsw": {"max_rate_deg_s": 2}, "faults": [fault("star tracker", "outage", 150)]}
    result = nullspin.run(table)
    assert [(e["target"], round(e["t_s"])) for e in events(result.summary, "diagnosed")] == [
        ("star tracker", 155)
    ]


def test_on_two_wheels_safe_mode_faces_the_sun():
    faults = [fault("wheel 2", "dead", 7600), fault("wheel 3", "runaway", 7800, torque_nm=0.002)]
    result = nullspin.run("cubesat-tumble", set={"faults": faults})
    assert len(events(result.summary, "safe_mode")) == 1
    assert off_sun_deg(result, -1, [0, -1, 0]) < 10


def test_b_dot_slows_a_turn_across_the_field_at_its_gain():
    """High above the equator of a fixed dipole, the field is steady and along z."""
    changes = {
        "environment": {"dipole_nt": [0, 0, -3e6], "dipole_turns": False},
        "rods": {"max_dipole_am2": 100},
    }
    fsw = {"pointing": "detumble", "detumble": {"gain_per_s": 0.005}}
    table = tables(duration_s=200, orbit=EQUINOX, spacecraft={"inertia_kg_m2": [4, 4, 4]}, fsw=fsw, **changes)
    result = nullspin.run(table | {"initial": {"rate_deg_s": [1, 0, 0]}})
    assert np.degrees(result.telemetry["rate_rad_s"][-1]) == pytest.approx([np.exp(-1), 0, 0], abs=0.01)
    assert result.summary["pointing_error_deg"]["max"] is None


@pytest.mark.parametrize("seed", range(6))
def test_a_narrow_sensor_finds_the_sun_from_any_attitude(seed):
    start = {"quaternion": np.random.default_rng(seed).normal(size=4).tolist()}
    sensors = {"sun_sensor_axes": [[0, 0, -1]], "sun_sensor_half_angle_deg": 20}
    table = tables(duration_s=1500, orbit=EQUINOX, sensors=sensors, initial=start)
    result = nullspin.run(table | {"fsw": {"pointing": "sun", "sun_search_deg_s": 2}})
    assert result.summary["pointing_error_deg"]["final"] < 0.01


def test_a_timeline_slews_within_the_rate_limit_and_keeps_the_sun_axis():
    timeline = [
        {"at_s": 10, "target_deg": [0, 0, 90], "settle_s": 140},
        {"at_s": 200, "pointing": "sun", "settle_s": 280},
    ]
    fsw = {"max_rate_deg_s": 1, "sun_axis": [1, 0, 0]}
    result = nullspin.run(tables(duration_s=500, orbit=EQUINOX, fsw=fsw, timeline=timeline))
    log = result.telemetry
    assert np.degrees(np.linalg.norm(log["rate_rad_s"], axis=1)).max() == pytest.approx(1, rel=0.01)
    assert abs(log["quaternion"][[199, 500]]) == pytest.approx(
        np.array([[0.7071, 0, 0, 0.7071], [1, 0, 0, 0]]), abs=1e-3
    )
    assert result.summary["pointing_error_deg"]["max"] < 0.01


@pytest.mark.parametrize(("example", "pointing"), [("peer-orbit", "detumble"), ("jan-chiou", "sun")])
def test_an_order_for_a_mode_that_is_not_aboard_is_refused(example, pointing):
    software = building.flight_software(load(example))
    software.order(Order("mode", details={"pointing": pointing}))
    assert [event.kind for event in software.take_events()] == ["order_refused"]
