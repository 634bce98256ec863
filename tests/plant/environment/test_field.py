import datetime as dt

import erfa
import numpy as np
import ppigrf
import pytest
from scipy.spatial.transform import Rotation

from plant.environment.fields import igrf_t
from tests.craft import fly, open_loop

NEW_YEAR = dt.datetime(2025, 1, 1, tzinfo=dt.UTC)
RADIUS_M = 6871e3


def up_south_east(colatitude_rad, longitude_rad):
    return Rotation.from_euler("ZY", [longitude_rad, colatitude_rad]).as_matrix().T[[2, 0, 1]]


def to_earth(moment):
    """With the full IAU 2006 series and a true TT, neither of which the plant uses."""
    utc = erfa.dtf2d("UTC", *moment.timetuple()[:6])
    return erfa.c2t06a(*erfa.taitt(*erfa.utctai(*utc)), *utc, 0, 0)


@pytest.mark.parametrize(
    ("colatitude_deg", "longitude_deg", "expected_nt"),
    [(45, 135, (-36571, -19834, -3157)), (90, 0, (10875, -21622, -1689))],
)
def test_igrf_gives_the_published_components(colatitude_deg, longitude_deg, expected_nt):
    axes = up_south_east(*np.radians([colatitude_deg, longitude_deg]))
    assert axes @ igrf_t(RADIUS_M * axes[:1], NEW_YEAR)[0] * 1e9 == pytest.approx(expected_nt, abs=5)


@pytest.mark.parametrize("side", [1, -1])
def test_the_field_is_finite_and_continuous_on_the_poles(side):
    on, *beside = igrf_t(np.array([[0, 0, 1], [1e-6, 0, 1], [0, -1e-6, 1]]) * side * RADIUS_M, NEW_YEAR) * 1e9
    assert np.abs(beside - on).max() < 0.5
    assert side == -1 or on[2] == pytest.approx(-46031, abs=5)


def over(position_m, **changes):
    across = np.cross([0, 0, 1], position_m)
    state = {"position_m": list(position_m), "velocity_m_s": list(7616 * across / np.linalg.norm(across))}
    world = open_loop(orbit={"epoch": NEW_YEAR} | state, **changes)
    world.sense()
    return np.array(world.sensors.mag_B_t)


def test_the_field_reaches_the_sensor_in_tesla_and_in_body_axes():
    axes = up_south_east(*np.radians([45, 135])) @ to_earth(NEW_YEAR)
    level = over(RADIUS_M * axes[0], environment={"field": "igrf"})
    assert np.linalg.norm(level) == pytest.approx(4.172e-5, abs=5e-9)
    assert axes @ level * 1e9 == pytest.approx((-36571, -19834, -3157), abs=5)
    yawed = over(RADIUS_M * axes[0], environment={"field": "igrf"}, initial={"error_deg": [0, 0, 90]})
    assert yawed == pytest.approx([level[1], -level[0], level[2]], abs=1e-15)


def test_the_magnetometer_agrees_with_ppigrf_over_both_poles_and_across_new_year():
    """Through ppigrf's geodetic door, so that a mix-up of the two latitudes, 0.19° at 45°, would show."""
    start = NEW_YEAR - dt.timedelta(seconds=2000)
    world = open_loop(
        duration_s=5800,
        rate_hz=1,
        orbit={"epoch": start, "altitude_km": 400, "inclination_deg": 90, "j2": True},
        environment={"field": "igrf"},
        initial={"rate_deg_s": [0.3, -0.2, 0.5]},
    )
    places, fields = [], []
    while world.t_s < 5700:
        world.sense()
        turn = to_earth(start + dt.timedelta(seconds=world.t_s))
        places.append(turn @ world.sensors.r_N_m)
        fields.append(
            turn @ Rotation.from_quat(world.sensors.q_BN, scalar_first=True).apply(world.sensors.mag_B_t)
        )
        fly(world, 7)
    longitude, latitude, height_m = erfa.gc2gd(erfa.WGS84, np.array(places))
    assert np.degrees([latitude.min(), latitude.max()]) == pytest.approx([-90, 90], abs=0.4)
    place = np.degrees(longitude), np.degrees(latitude), height_m / 1e3
    (east,), (north,), (up,) = ppigrf.igrf(*place, NEW_YEAR.replace(tzinfo=None))
    ours_nt = [
        up_south_east(np.pi / 2 - a, b) @ f * 1e9 for a, b, f in zip(latitude, longitude, fields, strict=True)
    ]
    assert np.linalg.norm(ours_nt - np.column_stack([up, -north, east]), axis=1).max() < 2
