import numpy as np
import pytest

from plant.environment.surfaces import (
    Cylinder,
    air_force_n,
    cylinder_facets,
    is_shaded,
    lit_part,
    solar_force_n,
)

X, Y, Z = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)
BUS = Cylinder((0.0, 0.0, 1.0), Z, 1.0, 4.0)


@pytest.mark.parametrize(("specular", "diffuse", "factor"), [(0, 0, 1), (1, 0, 2), (0, 1, 5 / 3)])
def test_black_mirror_and_matt_plates_facing_the_sun(specular, diffuse, factor):
    assert solar_force_n(2.0, X, 3.0, X, specular, diffuse) == pytest.approx((-6 * factor, 0, 0))
    assert solar_force_n(2.0, X, 3.0, (-1.0, 0.0, 0.0), specular, diffuse) == (0, 0, 0)


def test_a_mirror_is_pushed_along_its_normal_and_a_sticky_plate_along_the_flow():
    slant = (0.6, 0.8, 0.0)
    assert solar_force_n(1.0, slant, 1.0, X, 1.0, 0.0) == pytest.approx((-2 * 0.36, 0, 0))
    assert air_force_n(1.0, slant, 1.0, X, 0.0, 0.0) == pytest.approx((-2 * 0.36, 0, 0))
    assert air_force_n(1.0, slant, 1.0, X, 1.0, 1.0) == pytest.approx((-0.36, -0.48, 0))


@pytest.mark.parametrize(("specular", "diffuse", "factor"), [(0, 0, 1), (1, 0, 4 / 3), (0, 1, 1 + np.pi / 6)])
def test_a_cylinder_lit_from_the_side(specular, diffuse, factor):
    force = sum(
        np.array(solar_force_n(1.0, X, facet.area_m2, facet.normal, specular, diffuse))
        for facet in cylinder_facets(BUS)
    )
    assert force == pytest.approx((-8 * factor, 0, 0), rel=0.01, abs=1e-12)


def test_the_shadow_has_the_area_of_the_cylinders_outline():
    sun = (0.0, 0.6, 0.8)
    share, _ = lit_part(BUS, sun, (0.0, -6.0, -7.0), (3.0, 0.0, 0.0), (0.0, 4.0, -3.0), (120, 200))
    assert (1 - share) * 15 == pytest.approx(8 * 0.6 + np.pi * 0.8, rel=0.01)


def test_a_half_shaded_array_is_pushed_at_the_middle_of_its_lit_half():
    edges = (2.0, 0.0, 0.0), (0.0, 0.0, 1.0)
    assert lit_part(BUS, Y, (1.0, -3.0, 0.0), *edges, (8, 4)) == (0.5, pytest.approx((1.5, -3, 0)))
    assert lit_part(BUS, Y, (1.0, 3.0, 0.0), *edges, (8, 4)) == (1.0, (1, 3, 0))


def test_the_shadow_with_the_sun_on_the_axis():
    points = (0.5, 0.0, -2.0), (0.5, 0.0, 4.0), (1.5, 0.0, -2.0)
    assert [is_shaded(BUS, point, Z) for point in points] == [True, False, False]
