import datetime as dt

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from hil.errors import InputError
from nullspin.scenario import load
from plant.environment import ephemeris, orbits
from plant.environment.settings import Orbit
from tests.craft import fly, open_loop, tables

MU, RADIUS_M, J2 = 3.986004418e14, 6378137.0, 1.08263e-3
VANGUARD = [  # The example of Vallado and others (2006)
    "1 00005U 58002B   00179.78495062  .00000023  00000-0  28098-4 0  4753",
    "2 00005  34.2682 348.7242 1859667 331.7664  19.3264 10.82419157413667",
]
FALLING = [  # From their test cases: it comes down within the hour.
    "1 28872U 05037B   05333.02012661  .25992681  00000-0  24476-3 0  1534",
    "2 28872  96.4736 157.9986 0303955 244.0492 110.6523 16.46015938 10708",
]


def test_a_sun_synchronous_orbit_turns_its_node_with_the_sun():
    r, v = orbits.states(Orbit(altitude_km=809, inclination_deg=98.6, j2=True), np.array([0.0, 30 * 86400]))
    normal = np.cross(r, v)[1]  # The mean altitude is 800 km.
    assert np.degrees(np.arctan2(normal[0], -normal[1])) / 30 == pytest.approx(0.9856, rel=0.005)


def test_j2_follows_an_integration_of_the_potential():
    def potential(r):
        size = np.sqrt(r @ r)
        return -MU / size * (1 - J2 * (RADIUS_M / size) ** 2 * (1.5 * (r[2] / size) ** 2 - 0.5))

    def rates(_, y):  # The gradient by complex steps is exact.
        return [*y[3:], *(-potential(y[:3] + 1e-20j * step).imag / 1e-20 for step in np.eye(3))]

    orbit = Orbit(altitude_km=900, eccentricity=0.08, inclination_deg=51, j2=True)
    theirs = solve_ivp(
        rates, (0, 9001), np.ravel(orbits.initial_state(orbit)), "DOP853", rtol=1e-12, atol=1e-9
    )
    assert orbits.states(orbit, np.array([9001.0]))[0][0] == pytest.approx(theirs.y[:3, -1], abs=0.01)


def test_j2_gives_the_same_bits_whatever_was_asked_before():
    orbit = Orbit(altitude_km=501, inclination_deg=60, j2=True)
    first, _, again = (orbits.states(orbit, np.array([t_s]))[0] for t_s in (5e4, 9e4, 5e4))
    assert (first == again).all()


def test_an_element_set_is_flown_in_gcrs():
    """Three days on, they give (−9060.474, 4658.710, 813.687) km in TEME, and this in J2000."""
    world = open_loop(orbit={"tle": VANGUARD}, duration_s=3 * 86400 + 100, rate_hz=0.01, max_step_s=100)
    fly(world, 3 * 86400)
    assert np.divide(world.plant.track.r_N_m, 1e3) == pytest.approx(
        [-9059.9414, 4659.6972, 813.9588], abs=0.005
    )


def test_an_element_set_is_read_as_people_paste_it():
    clean = load(tables(orbit={"tle": VANGUARD}))
    assert load(tables(orbit={"tle": "\r\nVANGUARD 1  \r\n  " + " \r\n".join(VANGUARD)})).orbit == clean.orbit
    assert load(clean.resolved()) == clean
    assert clean.orbit.epoch.timetuple()[:6] == (2000, 6, 27, 18, 50, 19)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"orbit": {"altitude_km": 500, "epoch": "2029-12-31T23:59:30"}, "environment": {"field": "igrf"}},
            "orbit.epoch: .*IGRF-14 ends on 2030-01-01",
        ),
        ({"orbit": {"altitude_km": 500, "epoch": "2099-12-31T23:59:30"}}, "orbit.epoch: .*Sun's ephemeris"),
        ({"orbit": {"tle": VANGUARD, "epoch": "2026-01-01"}}, "orbit.epoch: .*SGP4 reaches 366 days"),
        ({"orbit": {"tle": FALLING}, "duration_s": 7200}, "orbit.tle: SGP4 fails at 2005-11-29 .*decayed"),
        (
            {"orbit": {"tle": [VANGUARD[0].replace("4753", "4763"), VANGUARD[1]]}},
            "orbit.tle: line 1 fails its checksum",
        ),
        ({"orbit": {"tle": [" ".join(line.split()) for line in VANGUARD]}}, "orbit.tle: .*every space"),
        ({"orbit": {"tle": [VANGUARD[0], FALLING[1]]}}, "two different satellites"),
        ({"orbit": {"tle": VANGUARD, "altitude_km": 500}}, "orbit.altitude_km: cannot stand beside tle"),
        ({"environment": {"drag": True}}, "environment.drag: needs an orbit"),
        (
            {"orbit": {"altitude_km": 500}, "environment": {"drag": True}},
            "environment.drag: has nothing to act on",
        ),
        ({"environment": {"torques": [{"sine_nm": [1, 0, 0]}]}}, "torques.1.period_s: is needed"),
    ],
)
def test_what_a_model_cannot_do_is_refused_by_name(changes, message):
    with pytest.raises(InputError, match=message):
        load(tables(**changes))


def test_the_sun_stands_over_the_tropic_at_the_solstice():
    sun = ephemeris.sun_direction(dt.datetime(2000, 6, 21, 1, 48, tzinfo=dt.UTC), np.zeros(1))[0]
    assert sun == pytest.approx([0, np.cos(np.radians(23.439)), np.sin(np.radians(23.439))], abs=3e-4)


def test_an_orbit_through_the_sun_line_is_eclipsed_for_the_earths_angular_width():
    world = open_loop(
        duration_s=6000, rate_hz=0.5, orbit={"altitude_km": 500, "epoch": "2000-03-20T07:35:00"}
    )
    dark_s = 0
    while world.t_s < 5677:
        fly(world, 2)
        dark_s += 2 * (not world.sensors.has_sun)
    assert dark_s == pytest.approx(5677 * np.arcsin(RADIUS_M / (RADIUS_M + 500e3)) / np.pi, abs=4)
