"""The right part is named, in time, on any array and at any scale."""

import numpy as np
import pytest

import nullspin
from tests.craft import PYRAMID
from tests.flights import events, fault, flown, merged, named, on_axes, six_wheels

THREE_PLUS_ONE = [[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 1]]
IRREGULAR_FIVE = [[1, 0.1, 0.2], [-0.2, 1, 0.3], [0.3, -0.1, 1], [0.7, 0.6, -0.4], [-0.5, 0.7, -0.6]]
TWO_PER_AXIS = [[1, 0, 0], [0, 1, 0], [0, 0, 1]] * 2
NO_TACHOMETERS = {"tachometer": False}


@pytest.mark.parametrize(
    ("part", "kind", "keys", "cause", "within_s"),
    [
        ("wheel", "dead", {}, "no torque", 10),
        ("wheel", "seized", {}, "seized", 2),
        ("wheel", "runaway", {"torque_nm": 0.02}, "runaway", 2),
        ("wheel", "runaway", {"torque_nm": -0.1}, "runaway", 2),
        ("tach", "zero", {}, "reads zero", 2),
        ("wheel", "weak", {"gain": 0.75}, "weak", None),
        ("wheel", "friction", {"extra_nm": 0.004}, "friction", 10),
        ("tach", "frozen", {}, "no response", None),
        ("tach", "gain", {"gain": 1.15}, "wrong reading", 2),
    ],
)
def test_each_fault_is_named_in_time_on_every_wheel(part, kind, keys, cause, within_s):
    for seed in range(12):
        target, at_s = f"{part} {seed % 6 + 1}", 140 + 31.7 * seed
        summary = flown(fault(target, kind, at_s, **keys), seed=seed, duration_s=680)
        assert named(summary) == [(target, cause)]
        # The scheduled tests start at 600 s, and take 13 s.
        assert summary["faults"][0]["latency_s"] <= (within_s or 625 - at_s)
        assert summary["wheels"]["active"] == [n for n in range(1, 7) if n != seed % 6 + 1]
        assert summary["pointing_error_deg"]["final"] < 0.05


@pytest.mark.parametrize("at_s", [0, 4, 10, 16, 25, 599.9, 603, 611, 640])
def test_a_dead_wheel_is_found_during_the_first_slew_and_during_the_tests(at_s):
    for number in range(1, 7):
        assert flown(fault(f"wheel {number}", "dead", at_s), duration_s=at_s + 130)["verdict"] == "pass"


def test_a_dead_wheel_is_retired_only_after_a_test_that_the_body_felt():
    summary = flown(fault("wheel 3", "dead"))
    kinds = [event["kind"] for event in summary["events"]]
    assert kinds[:5] == ["fault_injected", "suspected", "null_test", "isolated", "switched"]
    test = events(summary, "null_test")[0]
    # A dead wheel leaves its pulse undone, so the body takes that much along the wheel's axis.
    half_angle, azimuth = np.radians([54.74, 120])
    axis = [np.cos(half_angle), np.sin(half_angle) * np.cos(azimuth), np.sin(half_angle) * np.sin(azimuth)]
    pulse_nms = test["torque_nm"][2] * test["pulse_s"]
    assert test["disturbed"]
    assert test["response_nms"] == pytest.approx(pulse_nms * np.array(axis), abs=0.25 * pulse_nms)


def scaled(table, factor):
    keys = {
        "spacecraft": ("inertia_kg_m2", "residual_dipole_am2"),
        "wheels": ("inertia_kg_m2", "max_torque_nm", "coulomb_nm", "viscous_nm_s"),
        "rods": ("max_dipole_am2",),
    }
    changes = {
        name: {key: np.multiply(table[name][key], factor).tolist() for key in keys[name]} for name in keys
    }
    true_nm = np.multiply(table["truth"]["wheels"]["coulomb_nm"], factor).tolist()
    return merged(table, changes | {"truth": {"wheels": {"coulomb_nm": true_nm}}})


@pytest.mark.parametrize(
    ("axes", "speeds_rpm", "failures"),
    [
        (None, None, (3, 1, 4)),
        (None, None, (1, 2, 3)),
        (None, None, (1, 5, 4)),
        *[(PYRAMID, [1000, -1000, 1000, -1000], (number,)) for number in range(1, 5)],
        *[(THREE_PLUS_ONE, [700, 700, 700, -1212], (number,)) for number in range(1, 5)],
        *[(IRREGULAR_FIVE, [900, -1200, 700, -600, 1400], (number,)) for number in range(1, 6)],
    ],
)
def test_failures_are_isolated_and_pointing_recovers_at_any_scale(axes, speeds_rpm, failures):
    faults = [fault(f"wheel {number}", "dead", 200 + 250 * k) for k, number in enumerate(failures)]
    table = on_axes(axes, speeds_rpm, *faults) if axes else six_wheels(*faults)
    summaries = [nullspin.run(scaled(table, factor)).summary for factor in (1, 1e-3, 1e3)]
    for summary in summaries:
        assert summary["verdict"] == "pass"
        assert named(summary) == [(f"wheel {number}", "no torque") for number in failures]
        assert summary["pointing_error_deg"]["final"] < 0.15
        assert summary["faults"] == summaries[0]["faults"]


@pytest.mark.parametrize(
    ("number", "quiet"), [(1, [3, 5]), (2, [4, 6]), (3, [1, 5]), (4, [2, 6]), (5, [1, 3]), (6, [2, 4])]
)
def test_with_no_tachometers_a_dead_wheel_leaves_the_published_tests_quiet(number, quiet):
    summary = flown(fault(f"wheel {number}", "dead", 590), wheels=NO_TACHOMETERS, duration_s=700)
    scheduled = [test for test in events(summary, "null_test") if test["cause"] == "schedule"]
    assert [test["test"] for test in scheduled if not test["disturbed"]] == quiet
    assert named(summary) == [(f"wheel {number}", "no torque")]


@pytest.mark.parametrize("number", range(1, 5))
@pytest.mark.parametrize(("kind", "keys"), [("weak", {"gain": 0.7}), ("dead", {}), ("seized", {})])
def test_with_no_tachometers_the_direction_of_the_response_names_one_of_four(number, kind, keys):
    broken = fault(f"wheel {number}", kind, 590, **keys)
    table = on_axes(PYRAMID, [1000, -1000, 1000, -1000], broken, wheels=NO_TACHOMETERS, duration_s=700)
    assert nullspin.run(table).summary["isolations"]["named"] == [f"wheel {number}"]


def test_twins_with_no_tachometers_are_ambiguous_unless_the_attitude_loop_tells_them_apart():
    """A null test sees only the difference of their gains. The loop's answer to it drives both the same way."""
    weak, outcomes = fault("wheel 2", "weak", 590, gain=0.7), []
    table = on_axes(TWO_PER_AXIS, [900] * 3 + [-900] * 3, weak, wheels=NO_TACHOMETERS, duration_s=900)
    for bandwidth_rad_s in (0.4, 0.05):
        summary = nullspin.run(table, set={"fsw.bandwidth_rad_s": bandwidth_rad_s}).summary
        outcomes.append((named(summary), [event["candidates"] for event in events(summary, "ambiguous")]))
    assert outcomes == [([("wheel 2", "weak")], []), ([], [["wheel 2", "wheel 5"]])]


def test_a_gain_just_past_the_tolerance_could_be_the_motors_or_the_tachometers():
    summary = flown(fault("wheel 3", "weak", gain=0.89))
    assert [event["candidates"] for event in events(summary, "ambiguous")] == [["wheel 3", "tach 3"]]
    assert (summary["faults"][0]["outcome"], len(summary["wheels"]["active"])) == ("ambiguous", 6)


def test_two_wheels_with_no_tachometers_that_fail_together_do_not_frame_a_third():
    both = fault("wheel 1", "dead", 590), fault("wheel 3", "dead", 590)
    summary = flown(*both, wheels=NO_TACHOMETERS, duration_s=1300)
    assert sorted(summary["isolations"]["named"]) == ["wheel 1", "wheel 3"]


def test_a_scale_that_was_wrong_from_the_start_is_the_tachometers_and_not_the_wheels():
    summary = flown(fault("tach 4", "gain", 0, gain=0.8), duration_s=700)
    assert named(summary) == [("tach 4", "wrong scale")]
    assert events(summary, "isolated")[0]["evidence"]["tach_gain"] == pytest.approx(0.8 * 1.03, abs=0.02)


@pytest.mark.parametrize("number", [1, 2, 3])
@pytest.mark.parametrize(("kind", "keys"), [("dead", {}), ("reversed", {}), ("stuck", {"dipole_am2": 8})])
def test_a_rod_is_named_and_no_wheel(number, kind, keys):
    assert named(flown(fault(f"rod {number}", kind, **keys))) == [(f"rod {number}", kind)]


def test_a_reversed_rod_is_flown_with_its_sign_turned():
    healthy, reversed_ = (
        nullspin.run(six_wheels(*faults, duration_s=3000, initial={"rate_deg_s": [2, 2, 2]})).summary
        for faults in ([], [fault(f"rod {number}", "reversed", 0) for number in (1, 2, 3)])
    )
    sizes = [np.linalg.norm(summary["wheels"]["final_body_momentum_nms"]) for summary in (healthy, reversed_)]
    assert len(named(reversed_)) == 3
    assert sizes[0] < sizes[1] < 4.3 * np.radians(2) * np.sqrt(3)  # less than it started with


def test_with_no_noise_stated_a_fault_is_still_found():
    table = six_wheels(fault("wheel 2", "dead"), wheels={"tach_noise_rpm": 0})
    assert nullspin.run({key: table[key] for key in table if key != "sensors"}).summary["verdict"] == "pass"


@pytest.mark.parametrize("rate_hz", [2, 50])
def test_other_rates_need_no_tuning(rate_hz):
    summary = flown(
        fault("wheel 2", "dead", 200), fault("tach 5", "zero", 400), rate_hz=rate_hz, duration_s=700
    )
    assert summary["isolations"]["named"] == ["wheel 2", "tach 5"]
