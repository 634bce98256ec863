from itertools import product

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.spatial import ConvexHull

from fsw.math import layouts
from nullspin.design import drawing, envelopes
from nullspin.design.cants import best_cant_deg, best_two_cants_deg
from tests.arrays import array_of, least_peak

RNG = np.random.default_rng(3)
AXES = [
    *(RNG.normal(size=(count, 3)) for count in (3, 4, 5, 6, 8, 10)),
    [(1, 0, 0), (-1, 0, 0), (0, 1, 0), (0, 0, 1), (0, 0, 1)],  # parallel
    [(1, 0, 0), (0, 1, 0), (1, 1, 0), (1, -2, 0), (0, 1, 1)],  # coplanar
]
CASES = [(array_of(axes), RNG.uniform(0.3, 2, len(axes))) for axes in AXES]
DIRECTIONS = RNG.normal(size=(200_000, 3))
DIRECTIONS /= np.linalg.norm(DIRECTIONS, axis=1, keepdims=True)


def hull_of_all_extremes(array, limits):
    return ConvexHull(np.array(list(product((-1, 1), repeat=len(limits)))) * limits @ array.matrix.T)


@pytest.mark.parametrize(("array", "limits"), CASES)
def test_radii_agree_with_a_brute_force_search(array, limits):
    nearest_face = -hull_of_all_extremes(array, limits).equations[:, 3].max()
    assert envelopes.radius(array, "minimax", limits) == pytest.approx(nearest_face, rel=1e-9)
    searched = 1 / np.abs(DIRECTIONS @ np.linalg.pinv(array.matrix).T / limits).max()
    assert envelopes.radius(array, "pinv", limits) == pytest.approx(searched, rel=1e-4)


@pytest.mark.parametrize(("array", "limits"), CASES)
def test_the_drawn_faces_enclose_the_envelope(array, limits):
    volume = 0
    for _, corners in drawing.faces(envelopes.gauges(array, "minimax", limits)):
        volume += (np.cross(corners, np.roll(corners, -1, axis=0)) @ corners[0]).sum() / 6
    assert volume == pytest.approx(hull_of_all_extremes(array, limits).volume, rel=1e-5)


@pytest.mark.parametrize("array", [array for array, _ in CASES[3:]])
def test_the_box_needs_what_its_worst_corner_needs(array):
    corners = np.array(list(product((-1, 1), repeat=3))) * (1, 2, 0.5)
    worst = max(least_peak(array.matrix, 1, corner) for corner in corners)
    assert envelopes.box_peak(array, "minimax", (1, 2, 0.5)) == pytest.approx(worst)


@pytest.mark.parametrize("torque", [(1, 2, 1.5), (2, 1, 1), (1, 1, 5), (0.2, 3, 1), (5, 0.2, 0.3)])
def test_no_cants_draw_less_power_than_the_best(torque):
    def squares(cants):
        return (np.linalg.lstsq(np.array(layouts.hexagon(*cants)).T, torque)[0] ** 2).sum()

    for best in ([best_cant_deg(torque)], best_two_cants_deg(torque)):
        searched = minimize(squares, [30] * len(best), method="Nelder-Mead", options={"xatol": 1e-7})
        assert squares(best) == pytest.approx(searched.fun, rel=1e-7)
