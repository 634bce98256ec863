"""Standby, switching, bias speeds, safe mode and orders."""

from itertools import product

import numpy as np
import pytest

import nullspin
from tests.flights import events, fault, flown, named, on_axes, six_wheels

ORTHOGONAL = [[1, 0, 0], [0, 1, 0], [0, 0, 1]]


def are_adjacent(numbers):
    return any({(first + k) % 6 + 1 for k in range(3)} == set(numbers) for first in range(6))


@pytest.mark.parametrize(("switching", "published"), [("simple", 15), ("defensive", 27)])
def test_the_27_sequences_of_three_failures_leave_the_published_survivors(switching, published):
    """Cummings and others (1971): the mission is lost if the last three wheels are neighbours."""
    flights = {}

    def running_after(failed):
        if failed not in flights:
            faults = [
                fault(f"wheel {n}", "runaway", 10 + 10 * k, torque_nm=0.03) for k, n in enumerate(failed)
            ]
            fsw = {"redundancy": "standby", "switching": switching}
            summary = flown(*faults, fsw=fsw, wheels={"half_angle_deg": 75}, duration_s=39, settle_s=0)
            assert summary["isolations"]["named"] == [f"wheel {number}" for number in failed]
            flights[failed] = summary["wheels"]["active"]
        return flights[failed]

    survivals = 0
    for places in product(range(3), repeat=3):
        failed = ()
        for place in places:
            failed += (running_after(failed)[place],)
        survivals += not are_adjacent(running_after(failed))
    assert survivals == published


def test_in_standby_the_spares_rest_but_for_the_tests_and_one_is_spun_up_when_needed():
    wheels = {"initial_speed_rpm": [800, 0, -500, 0, 600, 0]}
    result = nullspin.run(
        six_wheels(fault("wheel 3", "dead", 700), wheels=wheels, fsw={"redundancy": "standby"})
    )
    t_s, powered, speeds = (result.telemetry[key] for key in ("t_s", "wheel_powered", "wheel_speed_rpm"))
    assert (powered[(t_s > 0) & (t_s < 600)] == [1, 0, 1, 0, 1, 0]).all()
    assert powered[(t_s > 600) & (t_s < 613)].any(axis=0).all()
    assert result.summary["wheels"]["active"] == [1, 5, 6]
    assert abs(speeds[t_s == 699, 5]) < 1 < 100 < abs(speeds[-1, 5])
    assert result.summary["verdict"] == "pass"


def test_a_spare_that_died_at_rest_is_found_by_the_schedule_and_never_switched_in():
    faults = fault("wheel 6", "dead", 100), fault("wheel 3", "seized", 800)
    summary = flown(
        *faults, wheels={"initial_speed_rpm": [800, 0, -500, 0, 600, 0]}, fsw={"redundancy": "standby"}
    )
    assert summary["isolations"]["named"] == ["wheel 6", "wheel 3"]
    assert all(6 not in event["active"] for event in events(summary, "switched"))


def test_after_a_switch_the_rest_keep_off_zero_with_no_net_momentum():
    """With wheels 1 and 4 out, the null space is (1, −1, 1, −1) on the others, and the old bias has no part in it."""
    summary = flown(fault("wheel 1", "dead", 150), fault("wheel 4", "dead", 200), duration_s=4000)
    speeds = np.array(summary["wheels"]["final_speed_rpm"])
    assert speeds * np.sign(speeds[1]) == pytest.approx([0, 1000, -1000, 0, 1000, -1000], abs=150)


def test_with_three_wheels_a_loss_is_announced_as_safe_mode_and_a_recovery_ends_it():
    summary = nullspin.run(on_axes(ORTHOGONAL, [900, -900, 900], fault("wheel 2", "dead", for_s=20))).summary
    kinds = [event["kind"] for event in summary["events"] if not event["kind"].endswith("_test")]
    assert kinds[2:5] == ["isolated", "switched", "safe_mode"]
    assert kinds[-3:] == ["restored", "switched", "mode"]
    assert summary["pointing_error_deg"]["final"] < 0.1


@pytest.mark.parametrize("number", [1, 2, 3])
def test_safe_mode_on_two_wheels_adds_no_tumble_of_its_own(number):
    table = on_axes(ORTHOGONAL, [900, -900, 900], fault(f"wheel {number}", "dead"), duration_s=6000)
    rates = np.linalg.norm(nullspin.run(table).telemetry["rate_rad_s"][300:], axis=1)
    assert rates.max() < 0.002 * 900 * np.pi / 30 * np.sqrt(3) / 4.2  # all that the wheels held


@pytest.mark.parametrize(
    "broken",
    [
        fault("tach 2", "zero"),
        fault("wheel 2", "weak", gain=0.5),
        fault("wheel 2", "friction", extra_nm=0.003),
    ],
)
def test_a_wheel_that_cannot_be_spared_is_named_and_flown_on(broken):
    summary = nullspin.run(on_axes(ORTHOGONAL, [2000, -2000, 2000], broken)).summary
    assert [(e["target"], e["in_service"]) for e in events(summary, "isolated")] == [(broken["target"], True)]
    assert events(summary, "safe_mode") == []
    assert summary["wheels"]["active"] == [1, 2, 3]
    assert summary["pointing_error_deg"]["final"] < 0.15


def test_orders_test_and_restore():
    timeline = [{"at_s": 150, "order": "null_test"}, {"at_s": 400, "order": "restore", "target": "wheel 3"}]
    runaway = fault("wheel 3", "runaway", 200, torque_nm=0.02, for_s=150)
    summary = flown(runaway, timeline=timeline, duration_s=500, fsw={"retest_after_s": 1000})
    assert [test["test"] for test in events(summary, "null_test") if test["cause"] == "order"] == [
        1,
        2,
        3,
        4,
        5,
        6,
    ]
    assert named(summary, "restored") == [("wheel 3", "order")]
    assert summary["wheels"]["active"] == [1, 2, 3, 4, 5, 6]


def test_a_fault_can_wait_for_an_event():
    second = {"target": "wheel 5", "kind": "dead", "when": {"event": "isolated", "delay_s": 20}}
    summary = flown(fault("wheel 3", "dead"), second)
    assert summary["faults"][1]["at_s"] == pytest.approx(events(summary, "isolated")[0]["t_s"] + 20, abs=0.11)
    assert summary["verdict"] == "pass"
