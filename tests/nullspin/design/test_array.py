import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import nullspin
from nullspin.design.arrays import worst_case
from tests.craft import PYRAMID


def test_the_four_wheel_pyramid_with_a_wheel_off():
    found = nullspin.analyse_array({"wheels": {"axes": PYRAMID}}, without=[4], torque=(1, 0, 0))
    assert (found["rank"], found["undetectable"], found["ambiguity_groups"]) == (3, [1, 2, 3], [])
    assert (found["radius_pinv"], found["radius_minimax"]) == pytest.approx(((2 / 3) ** 0.5,) * 2)
    for allocation in ("pinv", "minimax"):
        assert found[allocation] == pytest.approx([3**0.5 / 2, -(3**0.5) / 2, 0, 0])
    assert [case["without"] for case in found["failures"][:4]] == [[1, 4], [2, 4], [3, 4], [1, 2, 4]]


def test_envelopes_take_each_wheels_own_rating():
    wheels = {"layout": "two-per-axis", "max_torque_nm": [1, 3, 5, 5, 5, 5], "inertia_kg_m2": 0.01}
    found = nullspin.analyse_array({"wheels": wheels | {"max_speed_rpm": 3000}})
    assert (found["torque_nm_pinv"], found["torque_nm_minimax"]) == pytest.approx((2, 4))
    assert found["momentum_nms_pinv"] == pytest.approx(2 * np.pi)
    assert [case["torque_nm_minimax"] for case in found["failures"][:2]] == pytest.approx([3, 1])


@pytest.mark.parametrize(
    ("line", "undetectable", "groups"),
    [
        ("orthogonal", [1, 2, 3], []),
        ("three-plus-one", [], [[1, 2, 3, 4]]),
        ("Two_Per_Axis", [], [[1, 2], [3, 4], [5, 6]]),
        ("two-per-axis --without 2,5", [1, 6], [[3, 4]]),
        ("pyramid:count=3", [1, 2, 3], []),
        ("hexagon:cant_deg=30,second_cant_deg=50", [], []),
        ("cone --set wheels.count=5", [], []),
        ("six-wheel-failure --without 2 --without 5", [], [[1, 3, 4, 6]]),
    ],
)
def test_what_null_tests_can_tell_in_each_layout(answer, line, undetectable, groups):
    found = answer(f"array {line} --json")
    assert (found["undetectable"], found["ambiguity_groups"]) == (undetectable, groups)
    for case in (found, *found["failures"]):
        for test in case["null_tests"]:
            assert np.dot(test, found["axes"]) == pytest.approx([0, 0, 0], abs=1e-9)
            assert not any(test[number - 1] for number in case["without"])


def test_a_rank_below_three_is_named_with_the_direction_that_is_lost(answer):
    flat = "array cone:half_angle_deg=90 --torque"
    assert "rank 2: no torque about (1, 0, 0)" in answer(f"{flat} 1,0,0")
    beyond, within = answer(f"{flat} 1,0,0 --json"), answer(f"{flat} 0,4,0 --json")
    assert (beyond["radius_minimax"], beyond["pinv"], beyond["minimax"]) == (0, None, None)
    assert within["minimax"] == pytest.approx([1, 1, -1, -1, -1, 1])


@pytest.mark.parametrize("count", [0, 1, 2])
def test_too_few_wheels_still_get_an_answer(answer, count):
    Path("few.toml").write_text(f"[wheels]\naxes = {PYRAMID[:count]}")
    assert f"rank {count}" in answer("array few.toml --torque 1,1,1 --report few.html")


def test_an_empty_file_is_not_taken_for_an_array_of_no_wheels(answer):
    Path("empty.toml").touch()
    assert "empty.toml: wheels: is needed" in answer("array empty.toml", status=2)


def test_reliability_in_years_with_adjacent_wheels_ruled_out(answer):
    found = answer("array cone:half_angle_deg=75 --least-radius 0.3 --mtbf-years 10 --json")
    at_five_years = [each["at_times"][found["time_years"].index(5)] for each in found["reliability"].values()]
    assert at_five_years == pytest.approx([0.7482, 0.9344, 0.8786], abs=1e-4)


def test_sixteen_wheels_with_all_double_failures_compile_nothing():
    program = """
import nullspin, fsw.math.kernels as kernels
found = nullspin.analyse_array("cone:count=16", torque=(1, 2, 3))
print(len(found["failures"]), kernels.native.cache_info().misses)
"""
    ran = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    assert ran.stdout.split() == ["136", "0"]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("pyramid --without 5", "there is no wheel 5"),
        ("pyramid --without 0", "counted from 1"),
        ("pyramid --without two", "such as 2,5"),
        ("pyramid --torque 1,2", "three numbers"),
        ("pyramid --torque 1,2,nan", "torque: must be a number"),
        ("pyramid --mtbf-years 0", "mtbf_years"),
        ("pyramid --report craft.toml", "ends in .html"),
        ("pyramid --report nowhere/a.html", "cannot be written"),
        ("hexagn", 'did you mean "hexagon"'),
        ("cone:8", "cone:count=8"),
        ("cone:count=17", "from 1 to 16"),
        ("cone:cant_deg=30", "no key of the cone layout"),
    ],
)
def test_bad_input_is_refused_by_name(answer, line, words):
    assert words in answer(f"array {line}", status=2)


def test_the_report_draws_arrays_side_by_side(answer, show):
    Path("odd.toml").write_text('name = "<script>alert(1)</script>[red]"\n[wheels]\nlayout = "pyramid"')
    assert "[red]" in answer("array odd.toml six-wheel-failure --report both.html")
    page = show(Path("both.html"))
    assert page.locator("h1").inner_text() == "<script>alert(1)</script>[red], six-wheel-failure"
    assert page.locator("section > .grid svg").count() == 8
    # Three wheels' envelope is a box, which shows three faces under each allocation.
    assert page.get_by_role("img", name="Wheel ").first.locator("polygon").count() == 6
    assert page.locator("figure canvas").count() >= 10


def test_the_worst_failure_is_judged_by_each_wheels_own_rating():
    wheels = {"layout": "two-per-axis", "max_torque_nm": [5, 5, 5, 5, 1, 3]}
    worst = worst_case(nullspin.analyse_array({"wheels": wheels}), 1)
    assert (worst["failed"], worst["torque_nm_pinv"]) == ([6], pytest.approx(1))


@pytest.mark.parametrize("without", [2, iter([2]), np.array([2])])
def test_without_takes_a_number_or_any_run_of_them(without):
    assert nullspin.analyse_array("pyramid", without=without)["without"] == [2]
