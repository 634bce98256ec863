import math
import re
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import nullspin
from tests.nullspin.design.winged import array, craft

DRAFT = {
    "spacecraft": {"inertia_kg_m2": [10, 12, 8]},
    "wheels": {"layout": "pyramid"},
    "mission": {"slew_deg": 90, "slew_s": 120, "slew_axis": "pitch", "pointing_accuracy_deg": 0.5},
    "duration_s": 600,
    "initial": {"error_deg": [0.2, 0.2, 0.2]},
    "fsw": {"bandwidth_rad_s": 0.5},
}


@cache
def firesat():
    return nullspin.size("firesat")


def values(result):
    return {key: figure["value"] for key, figure in result["figures"].items()}


@pytest.mark.parametrize("wheel", [1, 2, 3, 4])
def test_firesat_flies_its_slews_and_a_day_with_any_one_wheel_failed(wheel):
    sized = firesat()
    faults = [{"target": f"wheel {wheel}", "kind": "dead", "at_s": 1000}]
    result = nullspin.run(sized["scenario"], set={"faults": faults})
    summary, flown = result.summary, result.telemetry
    assert (result.verdict, summary["sim_s"], summary["faults"][0]["outcome"]) == ("pass", 86400, "isolated")
    assert summary["pointing_error_deg"]["max"] < 0.1
    assert [entry["settle_s"] for entry in sized["scenario"]["timeline"]] == [600, 600]
    assert np.count_nonzero(np.diff((flown["pointing_error_deg"] > 25).astype(int)) == 1) == 2
    # The margin is still in hand, and the sizing is no more than three times too cautious.
    needed_nms = values(sized)["wheel_momentum_nms"]
    assert needed_nms / 3 < max(summary["wheels"]["peak_momentum_nms"]) < needed_nms


def test_the_momentum_along_the_orbit_is_what_the_plant_builds_with_no_unloading():
    changes = {"fsw.unloading": "none", "mission.slew_deg": 0, "wheels.inertia_kg_m2": 0.002, "log_hz": 0.2}
    found = values(nullspin.size("firesat", set=changes))
    flown = nullspin.run("firesat", set=changes | {"duration_s": 15 * found["period_s"]}).telemetry
    inertial = Rotation.from_quat(flown["quaternion"], scalar_first=True).apply(
        flown["wheel_momentum_body_nms"]
    )
    ends = inertial[np.round(np.linspace(0, len(inertial) - 1, 16)).astype(int)]
    most_nms = np.linalg.norm(np.diff(ends, axis=0), axis=1).max()
    assert found["secular_torque_nm"] * found["period_s"] == pytest.approx(most_nms, rel=0.05)
    assert np.linalg.norm(inertial, axis=1).max() < found["storage_nms"]


@pytest.mark.parametrize(
    "changes", [{}, {"fsw.max_rate_deg_s": 1.0}, {"wheels.layout": "hexagon", "fsw.redundancy": "standby"}]
)
def test_a_draft_with_no_ratings_is_sized_and_makes_its_slew(changes):
    sized = nullspin.size(DRAFT, set=changes)
    assert sized["figures"]["wheel_torque_nm"]["margin_given"] is None
    assert 1.5 <= sized["figures"]["wheel_torque_nm"]["margin_sized"] < 1.65
    lame = sized["scenario"] | {"faults": [{"target": "wheel 1", "kind": "dead", "at_s": 1}]}
    assert nullspin.run(lame).verdict == "pass"
    feeble = {"wheels.max_torque_nm": sized["hardware"]["wheel_torque_nm"] / 4}
    assert nullspin.run(lame, set=feeble).verdict == "fail"


@pytest.mark.parametrize(("failed", "radius"), [(0, 2), (1, 1.3093), (2, 0.8192)])
def test_needs_pass_through_the_array_with_the_worst_wheels_out(failed, radius):
    found = values(nullspin.size(DRAFT, set={"wheels.layout": "hexagon", "mission.failed_wheels": failed}))
    assert found["wheel_torque_nm"] == pytest.approx(4 * (np.pi / 2) * 12 / 120**2 / radius, rel=1e-4)
    assert found["wheel_momentum_nms"] == pytest.approx(2 * (np.pi / 2) * 12 / 120 / radius, rel=1e-4)


def test_in_deep_space_all_of_the_torque_builds_up_between_dumps():
    found = values(nullspin.size(DRAFT, set={"mission": {"disturbance_nm": 1e-5, "dumps_per_day": 2}}))
    assert found["storage_nms"] == pytest.approx(0.432)


def test_each_formula_gives_its_figure_from_the_inputs_shown():
    names = vars(math) | {"deg": math.degrees, "π": math.pi}
    signs = str.maketrans({"·": "*", "−": "-", "²": "**2", "³": "**3", "√": "sqrt"})
    winged = craft([array(1), array(-1)]) | {"mission": {"thruster_arm_m": 1, "slew_deg": 9, "slew_s": 100}}
    changes = {"fsw.max_rate_deg_s": 0.1, "environment.gravity_gradient": True}
    checked = 0
    for figure in (*firesat()["figures"].values(), *nullspin.size(winged, set=changes)["figures"].values()):
        right = figure["formula"].partition(" = ")[2]
        if not re.search(r"\b(the|this|mission|fsw)\b", right):
            inputs = {name: quantity["value"] for name, quantity in figure["inputs"].items()}
            assert eval(right.translate(signs), names | inputs) == pytest.approx(figure["value"]), right
            checked += 1
    assert checked > 70


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("mission.slew_time=3", "mission.slew_time: is not a known key"),
        ("mission={slew_deg=30}", "mission.slew_s: is needed"),
        (
            "rods={} --set environment.field=none",
            "rods.max_dipole_am2: cannot be sized without a magnetic field",
        ),
        ("orbit.epoch=2029-12-31T12:00:00Z --set environment.field=igrf --set duration_s=9", "IGRF-14 ends"),
        ("mission.margin=0.2", "mission.margin: must be at least 1"),
        ("mission.failed_wheels=2", "with wheel 1 and 2 out the array has rank 2"),
        ("wheels.cant_deg=0", "the array has rank 2"),
        ("fsw.max_rate_deg_s=0.05", "raise it above 0.05"),
        ("wheels.initial_speed_rpm=6000", "wheels.initial_speed_rpm: leaves no room"),
    ],
)
def test_bad_input_is_refused_by_name_and_writes_nothing(answer, change, words):
    assert words in answer(f"size firesat --set {change}", status=2)
    assert not list(Path().iterdir())


def test_a_mission_that_asks_nothing_is_refused():
    with pytest.raises(nullspin.InputError, match="asks nothing"):
        nullspin.size(DRAFT | {"mission": {}})


def test_the_folder_can_be_sized_again_and_is_never_overwritten(answer, show):
    assert "SHORT" in answer("size firesat --out sized")
    again = answer("size sized --json")
    assert again["hardware"] == firesat()["hardware"]
    assert again["figures"]["wheel_momentum_nms"]["margin_given"] >= 1.5
    assert "never overwritten" in answer("size firesat --out sized", status=2)
    row = show(Path("sized/report.html")).get_by_role("row", name="Cyclic, by the handbook").inner_text()
    assert all(part in row for part in ("0.04714 N m s", "0.707 · T_D · P / 4", "P = 5926 s", "×"))


def test_sized_thrusters_keep_the_wheels_within_their_limit_for_a_day():
    sides = [(axis, sign) for axis in np.eye(3) for sign in (1, -1)]
    thrusters = {
        "directions": [sign * axis for axis, sign in sides],
        "positions_m": [0.5 * np.roll(axis, 1) for axis, _ in sides],
    }
    changes = {"thrusters": thrusters, "mission.thruster_arm_m": 0.5, "mission.dumps_per_day": 24}
    changes |= {"environment.torques": [{"constant_nm": [1e-4, 0, 0]}], "duration_s": 86400, "rate_hz": 4}
    sized = nullspin.size(DRAFT, set=changes | {"fsw.unloading": "timed-pulse", "log_hz": 0.01})
    assert sized["scenario"]["thrusters"]["thrust_n"] == sized["hardware"]["thrust_n"]
    assert nullspin.run(sized["scenario"]).verdict == "pass"
    assert nullspin.run(sized["scenario"], set={"fsw.unloading": "none"}).verdict == "fail"


def test_a_slew_too_quick_for_the_attitude_loop_gets_a_note_whose_advice_works():
    craft = {"duration_s": 120, "spacecraft": {"inertia_kg_m2": [10, 12, 8]}, "wheels": {"layout": "pyramid"}}
    craft["mission"] = {"slew_deg": 45, "slew_s": 20, "pointing_accuracy_deg": 0.1}
    slow, quick = nullspin.size(craft), nullspin.size(craft, set={"fsw.bandwidth_rad_s": 0.8})
    assert "raise fsw.bandwidth_rad_s to 0.8" in slow["notes"][0] and not quick["notes"]
    assert [nullspin.run(sized["scenario"]).verdict for sized in (slow, quick)] == ["fail", "pass"]
