import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.spatial.transform import Rotation

import nullspin
from fsw import jets
from hil.errors import InputError
from nullspin import building
from nullspin.scenario import load
from tests.craft import tables
from tests.flights import events

ORTHOGONAL = {"axes": np.eye(3).tolist()}


def dipoles_am2(fsw, momentum_nms, field_t, cycles):
    scenario = load(
        tables(wheels=ORTHOGONAL, rods={"max_dipole_am2": 12}, orbit={"altitude_km": 500}, fsw=fsw)
    )
    software = building.flight_software(scenario)
    software.sensors.assign(has_mag=True, mag_B_t=field_t)
    software.sensors.speed_rad_s[:3] = np.divide(momentum_nms, 0.008).tolist()
    for software.sensors.seq in range(cycles):
        software.step()
    return software.commands.dipole_am2[:3]


def test_the_cross_product_law_gives_the_dipole_worked_by_hand():
    dipole = dipoles_am2(
        {"unloading": "cross-product", "unloading_gain_per_s": 1e-3}, (0.01, 0, 0), (0, 0, 30e-6), 1
    )
    assert dipole == pytest.approx([0, -1 / 3, 0])
    assert np.cross(dipole, (0, 0, 30e-6)) == pytest.approx([-1e-5, 0, 0])


def test_the_pi_law_weighs_each_axis_and_its_integral():
    fsw = {
        "unloading": "pi",
        "unloading_gain_per_s": [1e-3, 2e-3, 1],
        "unloading_integral_gain_per_s2": [1e-3, 0, 1],
    }
    dipole = dipoles_am2(fsw, (0.01, 0.02, 0), (0, 0, 30e-6), 11)
    assert np.cross(dipole, (0, 0, 30e-6)) == pytest.approx([-2e-5, -4e-5, 0])


def unloaded(**changes):
    wheels = ORTHOGONAL | {"initial_speed_rpm": [120, -90, 100], "delay_s": 0.2}
    orbit = {"altitude_km": 500, "inclination_deg": 90}
    fsw = {"unloading": "cross-product", "unloading_gain_per_s": 0.002}
    table = tables(duration_s=5700, wheels=wheels, orbit=orbit, environment={"field": "igrf"}, fsw=fsw)
    return nullspin.run(table | {"rods": {"max_dipole_am2": 12, "lag_s": 0.1}}, set=changes)


def stored_nms(result):
    return np.linalg.norm(result.telemetry["wheel_momentum_body_nms"], axis=1)


def test_momentum_falls_all_round_a_polar_orbit_in_the_real_field_with_delay():
    stored = stored_nms(unloaded())
    assert np.all(np.diff(stored[::60]) < 0)
    assert stored[-1] < stored[0] / 20


def test_pauses_keep_the_rods_own_field_out_of_the_reading_and_cost_no_gain():
    coupled = {
        "rods.coupling_nt_am2": [[9000, 3000, 0], [0, 9000, 3000], [3000, 0, 9000]],
        "duration_s": 1500,
    }
    clean, paused = stored_nms(unloaded(duration_s=1500)), unloaded(**coupled)
    assert stored_nms(paused) == pytest.approx(clean, rel=0.02)
    assert paused.events == []
    assert stored_nms(unloaded(**coupled, **{"fsw.rod_off_s": 0}))[-1] > 1.2 * clean[-1]


def test_the_rods_pause_for_as_long_and_as_often_as_told():
    result = unloaded(duration_s=6, log_hz=10, **{"fsw.rod_off_s": 0.5, "fsw.rod_period_s": 2})
    assert result.telemetry["rod_command_am2"][:60].any(axis=1).tolist() == 3 * (15 * [True] + 5 * [False])


def test_jan_and_chious_law_holds_the_yaw_that_the_baseline_loses():
    """Three days with the outer gimbal on its stop. The momentum-only model gives 0.0219 and 0.601 N m s in roll."""
    yaw_deg = {}
    for law in ("jan-chiou", "stickler-alfriend"):
        result = nullspin.run(
            "jan-chiou", set={"duration_s": 3 * 86400, "orbit.raan_deg": 180, "fsw.unloading": law}
        )
        yaw_deg[law] = abs(result.telemetry["euler_error_deg"][:, 2]).max()
        assert result.events == []
        if law == "jan-chiou":
            duty = abs(result.telemetry["rod_dipole_am2"]).mean(axis=0) / 20
            assert duty == pytest.approx([0.073, 0.115, 0.141], rel=0.05)
    assert list(yaw_deg.values()) == pytest.approx(np.degrees([0.0219, 0.601]) / 6.2, rel=0.2)


def test_the_feed_forward_stays_within_the_rods_where_the_pitch_field_is_zero():
    log = nullspin.run("jan-chiou", set={"duration_s": 86400, "orbit.inclination_deg": 88}).telemetry
    pitch_t = Rotation.from_quat(log["quaternion"], scalar_first=True).apply(
        log["field_inertial_t"], inverse=True
    )[:, 1]
    assert pitch_t.min() < 0 < pitch_t.max()
    assert abs(log["rod_dipole_am2"]).max() <= 20
    assert abs(log["euler_error_deg"][:, :2]).max() < 1


@pytest.mark.parametrize("way", [1, -1])
def test_a_momentum_bias_loop_damps_nutation_and_trades_roll_for_wheel_momentum(way):
    changes = {
        "duration_s": 400,
        "log_hz": 0.25,
        "environment": {},
        "spacecraft": {"inertia_kg_m2": [142, 102, 224]},
    }
    changes |= {
        "fsw.unloading": "none",
        "initial.error_deg": [1, 2, 0],
        "fsw.momentum_bias_nms": [0, -6.2 * way, 0],
    }
    log = nullspin.run("jan-chiou", set=changes | {"wheels.initial_speed_rpm": 3000 * way}).telemetry
    roll, pitch, yaw = np.radians(log["euler_error_deg"][-1])
    assert max(abs(roll), abs(pitch)) < np.radians(0.02)
    # The bias was 1° out of the orbit's normal, and stays where it was.
    across_nms = np.hypot(6.2 * yaw, log["wheel_momentum_body_nms"][-1, 2])
    assert across_nms == pytest.approx(6.2 * np.radians(1), rel=0.08)  # The body's own turn adds 0.24 N m s.


def desaturated(law, **changes):
    start = {
        "environment": {},
        "duration_s": 1000,
        "wheels.initial_speed_rpm": [2500, 0, 500, -2000, -500, 0],
    }
    return nullspin.run("cummings-desaturation", set=start | {"fsw.unloading": law} | changes)


@pytest.mark.parametrize("law", ["timed-pulse", "run-down"])
def test_thrusters_empty_the_wheels_with_the_impulse_that_they_held(law):
    result = desaturated(law, **{"fsw.desaturation.start_nms": 5})
    held_nms = result.telemetry["wheel_momentum_body_nms"][0]
    assert abs(np.array(result.summary["wheels"]["final_speed_rpm"])).max() < 25
    assert sum(result.summary["thrusters"]["on_s"]) == pytest.approx(abs(held_nms).sum() / 0.5, rel=0.05)
    assert result.summary["pointing_error_deg"]["max"] < 0.01
    assert result.events == []


def test_a_run_down_is_exponential_and_does_not_start_below_its_threshold():
    stored = stored_nms(desaturated("run-down", **{"fsw.desaturation.start_nms": 5}))
    assert stored[200] / stored[0] == pytest.approx(np.exp(-2), rel=0.01)
    assert sum(desaturated("run-down").summary["thrusters"]["on_s"]) == 0


def test_a_slew_starts_no_desaturation():
    changes = {
        "fsw.desaturation.start_nms": 1,
        "wheels.initial_speed_rpm": 0,
        "initial.error_deg": [0, 60, 0],
    }
    result = desaturated("timed-pulse", **changes)
    assert stored_nms(result).max() > 3
    assert sum(result.summary["thrusters"]["on_s"]) == 0
    assert events(result.summary, "suspected") == []


def test_on_times_are_the_optimum_of_the_linear_programme():
    torques = np.random.default_rng(3).normal(size=(12, 3))
    for direction, on_s in zip(jets.DIRECTIONS, jets.on_times_s(torques), strict=True):
        assert on_s == pytest.approx(linprog(np.ones(12), A_eq=torques.T, b_eq=direction).x, abs=1e-9)


@pytest.mark.parametrize(
    ("example", "changes", "message"),
    [
        ("peer-orbit", {"fsw.unloading": "run-down"}, "fsw.unloading: needs thrusters"),
        ("cummings-desaturation", {"fsw.unloading": "pi"}, "fsw.unloading: needs rods"),
        (
            "cummings-desaturation",
            {"thrusters.directions": [[0, 0, 1]] * 2 + [[1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0]]},
            "pure torque about -x",
        ),
        (
            "cummings-desaturation",
            {"thrusters.positions_m": [[0, 1, 0]]},
            "thrusters.positions_m: has 1 values for 6",
        ),
        ("jan-chiou", {"fsw.control": "quaternion-feedback"}, "wheels.axes: the array has rank 2"),
        (
            "jan-chiou",
            {"fsw.momentum_bias_nms": [0, 0, 0]},
            "fsw.momentum_bias_nms: must lie along the pitch axis",
        ),
        ("jan-chiou", {"fsw.pointing": "sun"}, 'fsw.pointing: must be "nadir"'),
        ("jan-chiou", {"wheels.axes": [[1, 1, 0], [-1, 1, 0]]}, "wheels.axes: must span the pitch and yaw"),
        (
            "peer-orbit",
            {"fsw.unloading_gain_per_s": [1, 2]},
            "fsw.unloading_gain_per_s: must be one number, or three",
        ),
        ("peer-orbit", {"fsw.rod_off_s": 2, "fsw.rod_period_s": 1}, "fsw.rod_period_s: must be longer"),
    ],
)
def test_a_law_that_the_craft_cannot_fly_is_refused(example, changes, message):
    with pytest.raises(InputError, match=message):
        load(example, changes)
