"""Tachometers that are coarse, stuck or absent lead to no wrong verdict, and hide no fault that the body feels."""

import pytest

from tests.flights import fault, flown, named

AT_REST = {"initial_speed_rpm": 0}


@pytest.mark.parametrize("number", [1, 4])
def test_coarse_tachometers_do_not_hide_a_weak_wheel(number):
    summary = flown(fault(f"wheel {number}", "weak", gain=0.75), wheels={"tach_noise_rpm": 50})
    assert named(summary) == [(f"wheel {number}", "weak")]


@pytest.mark.parametrize(
    ("wheels", "cause"), [({"tach_noise_rpm": 30}, "runaway"), ({"tachometer": False}, "no torque")]
)
def test_retests_do_not_wind_a_runaway_up(wheels, cause):
    for seed, number in enumerate((1, 3)):
        runaway = fault(f"wheel {number}", "runaway", torque_nm=0.05)
        summary = flown(runaway, seed=2 * seed, wheels=wheels, duration_s=3000)
        assert named(summary) == [(f"wheel {number}", cause)]
        assert max(summary["wheels"]["peak_speed_rpm"]) < 2400  # It starts at 1000, and gains 240 a second.


def test_the_friction_of_unseen_wheels_near_rest_is_not_blamed_on_a_rod():
    wheels, sensors = AT_REST | {"tachometer": False}, {"gyro_arw_deg_rt_h": 0.01}
    assert named(flown(wheels=wheels, fsw={"bias_speed_rpm": 0}, sensors=sensors, duration_s=3000)) == []


def test_a_frozen_tachometer_is_not_blamed_on_the_rods_whose_pulses_it_hides():
    frozen, wheels = fault("tach 4", "frozen", 620), AT_REST | {"inertia_kg_m2": 0.02}
    summary = flown(frozen, seed=3, wheels=wheels, fsw={"bias_speed_rpm": 0}, duration_s=1300)
    assert summary["isolations"]["named"] == ["tach 4"]
