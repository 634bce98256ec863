import datetime as dt

import erfa
import numpy as np
import pymsis
import pytest
from scipy.spatial.transform import Rotation

from nullspin.scenario import load
from tests.craft import coast, fly, momentum_N_nms, open_loop, tables

FT = 0.3048
EQUINOX = "2000-03-20T07:35:00"  # The Sun is on +x, 0.996 au away.
HEAVY = {"inertia_kg_m2": [1e9, 1e9, 1e9]}  # It keeps its attitude with no control.
NADIR = {"pointing": "nadir"}


def with_plate(environment, orbit, duration_s=1, fsw=NADIR, **plate):
    plate = {"area_m2": 2, "normal": [1, 0, 0], "centre_m": [0, 0.7, 0]} | plate
    craft = HEAVY | {"plates": [plate], "mass_centre_m": [0, 0.2, 0]}
    return coast(
        duration_s=duration_s,
        rate_hz=1,
        max_step_s=1,
        spacecraft=craft,
        environment=environment,
        orbit=orbit,
        fsw=fsw,
    )


@pytest.mark.parametrize(("air_turns", "speed_m_s"), [(False, 7668.56), (True, 7668.56 - 494.27)])
def test_a_plate_across_the_flow_has_a_drag_coefficient_of_two(air_turns, speed_m_s):
    log = with_plate({"drag": True, "air_density_kg_m3": 3e-12, "air_turns": air_turns}, {"altitude_km": 400})
    expected_nm = [0, 0, 0.5 * 3e-12 * speed_m_s**2 * 2 * 2 * 0.5]
    assert log["outside_torque_nm"][0] == pytest.approx(expected_nm, rel=1e-5, abs=1e-12)


def test_the_density_along_the_orbit_is_that_of_nrlmsise():
    start = dt.datetime(2026, 5, 1)
    orbit = {"epoch": start, "altitude_km": 450, "eccentricity": 0.01, "inclination_deg": 70}
    log = with_plate({"drag": True, "f107_sfu": 200, "ap": 4}, orbit, 5000)
    for t_s in range(3, 5000, 701):
        moment = start + dt.timedelta(seconds=t_s)
        date = erfa.dtf2d("UTC", *moment.timetuple()[:6])
        longitude, latitude, height_m = erfa.gc2gd(
            1, erfa.c2t06a(*date, *date, 0, 0) @ log["position_m"][t_s]
        )
        place = np.degrees(longitude), np.degrees(latitude), height_m / 1e3
        theirs = pymsis.calculate(np.datetime64(moment), *place, 200, 200, [[4] * 7], version=0).ravel()[0]
        assert log["air_density_kg_m3"][t_s] / theirs == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("eclipses", [True, False])
def test_a_mirror_takes_twice_the_pressure_except_in_eclipse(eclipses):
    environment, orbit = (
        {"solar_pressure": True, "eclipses": eclipses},
        {"altitude_km": 500, "epoch": EQUINOX},
    )
    log = with_plate(environment, orbit, 3000, fsw={}, specular=1)
    lit_nm = 2 * 4.540e-6 / 0.996**2 * 2 * 0.5
    assert log["sunlit"][[0, 2838]].tolist() == [1, 0]
    assert log["solar_torque_nm"][[0, 2838], 2] == pytest.approx(
        [lit_nm, 0 if eclipses else lit_nm], rel=1e-3
    )


def test_harmonic_torques_add_up_to_their_integral():
    torques = [
        {"constant_nm": [1e-3, 0, 0], "frame": "inertial"},
        {"sine_nm": [0, 2e-3, 0], "cosine_nm": [0, 0, 3e-3], "period_s": 80, "frame": "inertial"},
    ]
    world = open_loop(environment={"torques": torques}, initial={"error_deg": [20, 50, -70]})
    fly(world, 20)
    assert momentum_N_nms(world) == pytest.approx([0.02, 2e-3 * 40 / np.pi, 3e-3 * 40 / np.pi], rel=2e-3)


def test_a_harmonic_counts_its_cycles_in_orbits():
    torques = [{"sine_nm": [1e-3, 0, 0], "per_orbit": 20}]
    log = coast(
        duration_s=150, spacecraft=HEAVY, orbit={"altitude_km": 470}, environment={"torques": torques}
    )
    expected_nm = 1e-3 * np.sin(20 * 2 * np.pi / 5639.7 * log["t_s"])
    assert log["outside_torque_nm"][:, 0] == pytest.approx(expected_nm, abs=2e-6)


def wing(**changes):
    return {"area_m2": 2.83, "normal": [0, 0, 1], "hinge_m": [0, 2, 0], "first_axis": [0, 1, 0]} | changes


def test_two_gimbals_follow_the_sun_to_their_stop_and_change_the_inertia_as_jan_and_chiou_have_it():
    array = wing(second_axis=[1, 0, 0], second_limit_deg=35, inertia_kg_m2=[103.23, 0, 103.23])
    orbit = {"altitude_km": 600, "inclination_deg": 35, "raan_deg": 180, "epoch": "2000-12-21T13:37:00"}
    world = open_loop(
        duration_s=2000, rate_hz=1, spacecraft=HEAVY | {"arrays": [array]}, orbit=orbit, fsw=NADIR
    )
    for _ in range(4):
        fly(world, 500)
        x, y, z = world.sensors.sun_B
        alpha, beta = np.arctan2(x, z), -np.sign(y) * np.radians(35)
        J = np.array(world.plant.body.J_B_kg_m2)
        expected = -103.23 * np.sin(beta) * np.cos(beta) * np.array([np.sin(alpha), np.cos(alpha)])
        assert [J[0, 1], J[1, 2]] == pytest.approx(expected, abs=0.01)


def test_one_gimbal_keeps_to_its_rate_limit_and_the_craft_keeps_its_momentum():
    craft = {
        "inertia_kg_m2": [4.2, 4.4, 3.6],
        "arrays": [wing(inertia_kg_m2=[1, 0.4, 1.3], max_rate_deg_s=1)],
    }
    log = coast(
        duration_s=400, spacecraft=craft, orbit={"altitude_km": 600}, initial={"rate_deg_s": [0.5, 3, 1]}
    )
    turned_deg = np.diff(np.unwrap(log["array_1_first_deg"], period=360))
    assert np.abs(turned_deg).max() == pytest.approx(1, abs=1e-6)
    # From the logged angles and rates alone, between two rows
    rows = np.arange(5, 390, 8)
    turns = Rotation.from_euler("y", log["array_1_first_deg"][rows, None], degrees=True).as_matrix()
    own = turns @ np.diag([1, 0.4, 1.3]) @ turns.transpose(0, 2, 1)
    spin = np.outer(np.radians(turned_deg[rows - 1] + turned_deg[rows]) / 2, [0, 1, 0])
    H_B = np.einsum("rij,rj->ri", own + np.diag([3.2, 4.0, 2.3]), log["rate_rad_s"][rows])
    H_B += np.einsum("rij,rj->ri", own, spin) + log["wheel_momentum_body_nms"][rows]
    H_N = Rotation.from_quat(log["quaternion"][rows], scalar_first=True).apply(H_B)
    assert np.ptp(H_N, axis=0).max() < 0.002 * np.linalg.norm(H_N[0])


def test_the_bus_shades_an_array_as_in_hablanis_case():
    arrays = [
        wing(area_m2=202.85 * FT**2, normal=[1, 0, 0], second_axis=[0, 0, 1], specular=0.2, diffuse=0.075)
        | {
            "hinge_m": [0, side * 13 * FT, -8.75 * FT],
            "arm_m": [0, side * 11.4 * FT, 0],
            "length_m": 22.8 * FT,
        }
        for side in (1, -1)
    ]
    changes = {
        "duration_s": 86400,
        "rate_hz": 0.02,
        "max_step_s": 50,
        "spacecraft": HEAVY
        | {"arrays": arrays, "bus": {"radius_m": 5 * FT, "length_m": 27 * FT, "centre_m": [0, 0, 1.5 * FT]}},
        "orbit": {
            "altitude_km": 35863,
            "inclination_deg": 20,
            "raan_deg": 180,
            "epoch": "2000-12-21T13:37:00",
        },
        "environment": {"solar_pressure": True},
        "fsw": NADIR,
    }
    log = coast(**changes)
    sunward, away = sorted((log[f"array_{k}_shaded_m2"] / FT**2 for k in (1, 2)), key=np.max)
    assert sunward.max() == 0
    assert away.max() == pytest.approx(88, rel=0.06)
    assert 24 * np.mean(away > 0) == pytest.approx(5.7, rel=0.06)
    bound_nm = load(tables(**changes), to_fly=False).vehicle.disturbance_nm
    assert bound_nm / 20 < np.linalg.norm(log["solar_torque_nm"], axis=1).max() < bound_nm
