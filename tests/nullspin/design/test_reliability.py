from itertools import product

import numpy as np
import pytest

from fsw.math import layouts
from nullspin.design import reliability
from nullspin.design.reliability import Redundancy
from tests.arrays import array_of

LIVES = np.array([0.1, 0.5, 2.0])


def test_parallel_wheels_against_every_pattern_of_failure():
    array = array_of([(1, 0, 0), (1, 0, 0), (0, 1, 0), (1, 1, 0), (0, 0, 1), (1, 2, 3), (0, 1, 1)])
    alive, expected = np.exp(-LIVES), 0
    for pattern in product((0, 1), repeat=6):
        if np.linalg.matrix_rank(array.matrix[:, :6] * pattern) == 3:
            expected += alive ** sum(pattern) * (1 - alive) ** (6 - sum(pattern))
    assert Redundancy(array.axes).parallel(out=(6,)).at(LIVES) == pytest.approx(expected)


@pytest.mark.parametrize("policy", ["simple", "defensive"])
@pytest.mark.parametrize("out", [0, 5])
def test_standby_pairs_after_a_running_wheel_or_a_spare_has_failed(policy, out):
    survival = Redundancy(tuple(layouts.two_per_axis())).standby(policy, (out,))
    assert survival.exact
    assert survival.at(LIVES) == pytest.approx(np.exp(-3 * LIVES) * (1 + LIVES) ** 2)


def test_a_sampled_chain_says_so_and_stays_near_the_closed_form(monkeypatch):
    monkeypatch.setattr(reliability, "MAX_STATES", 10)
    survival = Redundancy(tuple(layouts.orthogonal() * 4)).standby("simple")
    one_axis = np.exp(-LIVES) * (1 + LIVES + LIVES**2 / 2 + LIVES**3 / 6)
    assert not survival.exact
    assert survival.at(LIVES) == pytest.approx(one_axis**3, abs=0.03)


def test_an_array_that_never_served_has_no_life():
    flat = Redundancy(array_of([(1, 0, 0), (0, 1, 0), (1, 1, 0), (1, 2, 0)]).axes)
    for survival in (flat.parallel(), flat.standby("defensive")):
        assert (survival.at(0.0), survival.lives_until(0.9)) == (0, 0)
