"""The laws and the filter, against values worked by hand."""

import numpy as np
import pytest

import nullspin
from nullspin import building
from nullspin.scenario import load
from tests.craft import PYRAMID, tables

AXES = np.array(PYRAMID) / np.sqrt(3)


def commands_nm(wanted_nm, powered=(True,) * 4, **changes):
    """One cycle, with the body turning just so that the rate loop, of gain 2ζωₙJ = 1, asks the array for this."""
    fsw = {"bandwidth_rad_s": 0.5, "damping": 1, "decoupling": False} | changes.pop("fsw", {})
    software = building.flight_software(
        load(tables(spacecraft={"inertia_kg_m2": [1, 1, 1]}, fsw=fsw, **changes))
    )
    software.adopt(powered)
    software.sensors.assign(has_q=True, q_BN=(1.0, 0.0, 0.0, 0.0), has_rate=True, omega_BN_B_rad_s=wanted_nm)
    software.step()
    return np.array(software.commands.torque_nm[:4]), software.flight.saturated


def angle_deg(a, b):
    return np.degrees(np.arctan2(np.linalg.norm(np.cross(a, b)), np.dot(a, b)))


def test_at_saturation_the_torque_is_scaled_and_keeps_its_direction():
    wanted = (4e-3, 2e-3, 1e-3)
    torques, saturated = commands_nm(wanted, wheels={"max_torque_nm": 2e-3})
    assert saturated
    assert torques @ AXES == pytest.approx(0.6598 * np.array(wanted), rel=1e-4)
    clipped, _ = commands_nm(wanted, wheels={"max_torque_nm": 2e-3}, fsw={"saturation": "clip"})
    assert angle_deg(clipped @ AXES, wanted) == pytest.approx(6.72, abs=0.005)


def test_with_unequal_limits_the_weakest_wheel_sets_the_scale():
    limits = [3e-3, 2e-3, 1e-3, 2e-3]
    torques, _ = commands_nm((4e-3, 2e-3, 1e-3), wheels={"max_torque_nm": limits})
    assert angle_deg(torques @ AXES, (4, 2, 1)) < 1e-9
    assert (abs(torques) / limits).max() == pytest.approx(1)
    assert torques[2] == pytest.approx(-1e-3)


def test_null_motion_is_not_felt_and_ends_with_the_null_space():
    bias = {"bias_speed_rpm": [50, -50, 50, -50]}
    torques, _ = commands_nm((0.0, 0.0, 0.0), fsw=bias)
    assert torques / torques[0] == pytest.approx([1, -1, 1, -1])
    assert torques[0] > 0
    torques, _ = commands_nm((1e-3, 0.0, 0.0), powered=(True, True, True, False), fsw=bias)
    assert torques == pytest.approx([0.866e-3, -0.866e-3, 0, 0], abs=1e-7)


def test_the_order_of_unlike_wheels_changes_nothing():
    wheels = {
        "axes": np.array([[1, 1, 1], [-1, 1.2, 1], [-1, -1, 0.7], [1.1, -1, 1]]),
        "inertia_kg_m2": np.array([0.008, 0.006, 0.009, 0.007]),
        "max_torque_nm": np.array([0.1, 0.08, 0.12, 0.09]),
        "coulomb_nm": np.array([1e-4, 2e-4, 3e-4, 4e-4]),
        "initial_speed_rpm": np.array([900, -800, 700, -600]),
    }

    def speeds_rpm(order):
        off = {"target": f"wheel {order.index(1) + 1}", "kind": "runaway", "torque_nm": 0.05, "at_s": 20}
        shuffled = {key: values[order].tolist() for key, values in wheels.items()}
        summary = nullspin.run(
            tables(wheels=shuffled, initial={"error_deg": [3, 4, 5]}, faults=[off])
        ).summary
        assert summary["isolations"]["named"] == [off["target"]]
        return np.array(summary["wheels"]["final_speed_rpm"])[np.argsort(order)]

    assert speeds_rpm([2, 0, 3, 1]) == pytest.approx(speeds_rpm([0, 1, 2, 3]), rel=1e-12)


def test_a_small_error_dies_away_as_the_second_order_response():
    fsw = {"bandwidth_rad_s": 0.2, "damping": 1}
    telemetry = nullspin.run(tables(initial={"error_deg": [0, 0.1, 0]}, fsw=fsw, rate_hz=100)).telemetry
    turn = 0.2 * telemetry["t_s"]
    assert telemetry["euler_error_deg"][:, 1] == pytest.approx(0.1 * (1 + turn) * np.exp(-turn), abs=2e-4)


def test_decoupling_keeps_a_turn_in_its_plane_beside_a_large_stored_momentum():
    def largest_roll_deg(decoupling):
        table = tables(initial={"error_deg": [0, 5, 0]}, wheels={"initial_speed_rpm": 1000})
        return abs(
            nullspin.run(table, set={"fsw.decoupling": decoupling}).telemetry["euler_error_deg"][:, 0]
        ).max()

    assert largest_roll_deg(True) < 0.05 * largest_roll_deg(False)


@pytest.mark.parametrize("sign", [1, -1])
def test_either_sign_of_a_quaternion_turns_the_short_way(sign):
    start = (sign * np.array([np.cos(np.radians(85)), 0, 0, np.sin(np.radians(85))])).tolist()
    result = nullspin.run(tables(initial={"quaternion": start}, duration_s=100))
    errors_deg = result.telemetry["pointing_error_deg"]
    assert errors_deg[0] == pytest.approx(170)
    assert (np.diff(errors_deg[errors_deg > 1]) < 0).all()
    assert errors_deg[-1] < 0.01


def test_the_filter_finds_the_gyro_bias_and_is_as_good_as_the_steady_state_theory():
    sensors = {"gyro_arw_deg_rt_h": 0.05, "gyro_bias_deg_h": [20, -10, 5], "star_tracker_noise_arcsec": 60}
    telemetry = nullspin.run(tables(sensors=sensors, duration_s=6000)).telemetry
    assert np.degrees(telemetry["fsw.gyro_bias_rad_s"][-2]) * 3600 == pytest.approx([20, -10, 5], abs=0.4)
    # A random walk of variance q a step, measured with variance r: P = (√(q² + 4 q r) − q) / 2.
    q, r = np.radians(0.05 / 60) ** 2 * 0.1, np.radians(60 / 3600) ** 2
    missed_rad = (telemetry["fsw.error_rad"] - np.radians(telemetry["euler_error_deg"]))[300:-1]
    assert missed_rad.var() == pytest.approx((np.sqrt(q * q + 4 * q * r) - q) / 2, rel=0.1)


@pytest.mark.parametrize("count", [3, 5, 16])
@pytest.mark.parametrize("allocation", ["pinv", "minimax"])
def test_any_array_points(count, allocation):
    wheels = {"axes": np.random.default_rng(count).normal(size=(count, 3)).tolist(), "coulomb_nm": 1e-4}
    table = tables(
        wheels=wheels, initial={"error_deg": [20, -30, 40]}, duration_s=120, fsw={"allocation": allocation}
    )
    assert nullspin.run(table).summary["pointing_error_deg"]["final"] < 0.01


def test_a_wheel_at_its_speed_limit_hands_its_torque_to_the_others():
    wheels = {"initial_speed_rpm": [5900, -3000, 0, 0]}
    push = {"target": "body", "kind": "torque", "torque_nm": [0.01, 0.01, 0.01], "at_s": 0}
    table = tables(wheels=wheels, faults=[push], fsw={"bandwidth_rad_s": 1})
    limited, free = (nullspin.run(table, set={"wheels.max_speed_rpm": rpm}).summary for rpm in (6000, 9000))
    assert limited["wheels"]["peak_speed_rpm"][0] < 6000 < free["wheels"]["peak_speed_rpm"][0]
    assert limited["pointing_error_deg"] == pytest.approx(free["pointing_error_deg"], rel=1e-6)
