import numpy as np
import pytest
from scipy.special import ellipe

import nullspin
from nullspin.design import solar
from nullspin.scenario import load
from tests.nullspin.design.winged import PRESSURE_PA, RATE_RAD_S, array, craft


@pytest.mark.parametrize(
    "scenario",
    [
        craft([array(1), array(-1, feather_deg=20)]),
        craft([array(1, second_limit_deg=15), array(-1, second_axis=None)], centre_m=(0.8, 0.3, 0.5)),
    ],
)
def test_the_closed_form_build_up_agrees_with_an_orbit_in_the_plant(scenario):
    flown = nullspin.run(scenario).telemetry
    start_rad, elevation_rad = np.radians(nullspin.track_sun(scenario)["angles_deg"][0])
    torque = solar.solar_torque(solar.wings_of(load(scenario).spacecraft), PRESSURE_PA, elevation_rad)
    expected = torque.momentum(RATE_RAD_S, flown["t_s"], start_rad)
    assert np.abs(expected).max(axis=0).min() > 0.2
    # The Sun moves by 0.07° in the orbit, and the closed form holds it still.
    assert np.abs(flown["wheel_momentum_body_nms"] - expected).max() < 0.003 * np.abs(expected).max()
    surveyed = nullspin.size(scenario)["figures"]["secular_torque_nm"]["value"]
    assert surveyed == pytest.approx(abs(torque.a), rel=0.02)


def test_size_gives_the_papers_forms_for_two_arrays_that_face_the_sun():
    figures = nullspin.size(craft([array(1), array(-1)], raan_deg=180))["figures"]
    force_n, highest_rad = 2 * PRESSURE_PA * 18 * 1.25, np.radians(20 + 23.44)
    expected = {
        "solar_secular_nm": force_n * 0.3,
        "solar_pitch_nm": force_n * 2.7,
        "solar_roll_nm": force_n * 2.7 * np.sin(highest_rad),
        "solar_year_nms": 365 * 86400 * force_n * 0.3 * 2 / np.pi * ellipe(np.sin(highest_rad) ** 2),
    }
    assert {key: figures[key]["value"] for key in expected} == pytest.approx(expected, rel=1e-6)


def test_drive_rates_and_singularities_follow_the_suns_elevation():
    # At the June solstice, with the node at 180°, the Sun stands i + 23.44° from the orbit's plane.
    found = nullspin.size(craft([array(1)], raan_deg=180))["sun_tracking"]
    elevation_rad, rate_deg_s = np.radians(43.44), np.degrees(RATE_RAD_S)
    assert found["y"]["mean_power_share"] == pytest.approx(np.cos(elevation_rad), rel=1e-3)
    assert list(found["yz"].values()) == pytest.approx([1, 90 - 43.44, rate_deg_s], rel=2e-3)
    for order in ("zy", "xy", "xz"):
        assert list(found[order].values()) == pytest.approx(
            [1, 43.44, rate_deg_s / np.tan(elevation_rad)], rel=2e-3
        )


def test_a_near_singularity_is_not_stepped_over():
    found = nullspin.size(craft([array(1)], raan_deg=0, inclination_deg=23.94))["sun_tracking"]
    assert found["zy"]["peak_first_rate_deg_s"] == pytest.approx(
        np.degrees(RATE_RAD_S) / np.radians(0.5), rel=0.03
    )


@pytest.mark.parametrize("order", ["yz", "zy", "xy", "xz"])
def test_feathering_costs_its_cosine_on_either_branch(order):
    usual, other = (
        nullspin.track_sun("firesat", order, feather_deg=60, other_branch=b) for b in (False, True)
    )
    assert np.allclose([usual["power_share"], other["power_share"]], 0.5)
    assert np.allclose((usual["angles_deg"] - other["angles_deg"])[:, 0] % 360, 180)


def test_an_order_that_ends_about_the_normal_is_refused():
    with pytest.raises(nullspin.InputError, match="cannot track"):
        nullspin.track_sun("firesat", "yx")
