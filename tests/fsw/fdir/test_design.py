"""The expected values are those of Cummings, Goodfellow and Vaughan (1971), and what follows from them by hand."""

import numpy as np
import pytest

from fsw.fdir.design import focused_test, null_tests, quiet_tests
from fsw.fdir.standby import choose_spare, first_set
from fsw.geometry import WheelArray
from fsw.math.layouts import cone

TWO_PER_AXIS = [(1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)] * 2


@pytest.mark.parametrize("half_angle_deg", [54.74, 75])
def test_six_on_a_cone_have_the_published_tests_and_table(half_angle_deg):
    array = WheelArray.of(cone(count=6, half_angle_deg=half_angle_deg))
    first = np.array([1 / 2, -1 / 3, 0, 1 / 6, 0, -1 / 3])
    assert null_tests(array) == pytest.approx(np.array([2 * np.roll(first, k) for k in range(6)]))
    table = {wheel + 1: [test + 1 for test in tests] for wheel, tests in quiet_tests(array).items()}
    assert table == {1: [3, 5], 2: [4, 6], 3: [1, 5], 4: [2, 6], 5: [1, 3], 6: [2, 4]}


def test_after_a_failure_each_test_spares_one_wheel():
    tests = null_tests(WheelArray.of(cone(count=6, half_angle_deg=75)).without(0))[:, 1:]
    by_hand = [(0, 1, -2, 2, -1), (1, 0, -2, 3, -2), (1, -1, 0, 1, -1), (2, -3, 2, 0, -1), (1, -2, 2, -1, 0)]
    for test, vector in zip(tests, by_hand, strict=True):
        assert abs(test @ vector) == pytest.approx(np.linalg.norm(test) * np.linalg.norm(vector))


@pytest.mark.parametrize("count", [5, 6, 7, 10, 16])
def test_on_random_arrays_no_test_is_felt_and_the_quiet_tests_name_each_wheel(count):
    axes = np.random.default_rng(count).normal(size=(count, 3))
    axes /= np.linalg.norm(axes, axis=1, keepdims=True)
    array = WheelArray.of([tuple(axis) for axis in axes])
    assert abs(null_tests(array) @ axes).max() < 2e-3
    assert len(set(quiet_tests(array).values())) == count


def test_twins_share_a_test_and_three_wheels_have_none():
    assert sorted(map(tuple, abs(null_tests(WheelArray.of(TWO_PER_AXIS))).round(9))) == [
        (0, 0, 1, 0, 0, 1),
        (0, 1, 0, 0, 1, 0),
        (1, 0, 0, 1, 0, 0),
    ]
    three = WheelArray.of(TWO_PER_AXIS[:3])
    assert len(null_tests(three)) == 0
    assert focused_test(three, 1).tolist() == [0, 1, 0]


@pytest.mark.parametrize(("policy", "backups"), [("simple", [2, 4, 6]), ("defensive", [4, 6, 2])])
def test_the_first_spare_is_the_published_one(policy, backups):
    axes = cone(count=6, half_angle_deg=75)
    assert first_set(axes) == (0, 2, 4)
    assert [choose_spare(axes, (0, 2, 4), (1, 3, 5), failed, policy) + 1 for failed in (0, 2, 4)] == backups
