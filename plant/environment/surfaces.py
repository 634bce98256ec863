"""Sunlight and air on flat plates, and a cylindrical bus: its facets, and the shadow that it casts.

Normals point outward, `sun` is the unit vector towards the Sun, and a plate has one side. The laws are those of
Hablani (1993) and of Jan and Chiou (2002), who write them with inward normals.
"""

from math import cos, pi, sin, sqrt, tau
from typing import NamedTuple

from fsw.math.kernels import kernel
from fsw.math.records import Record, Vec3, record
from fsw.math.vectors import ZERO, add_scaled, cross, dot, norm, scale, sub, unit


@kernel
def solar_force_n(
    pressure_pa: float, sun: Vec3, area_m2: float, normal: Vec3, specular: float, diffuse: float
) -> Vec3:
    """F = −p A cos α ((1 − σₛ) s + 2 (σ_d / 3 + σₛ cos α) n). What is not reflected is absorbed."""
    cosine = dot(normal, sun)
    if cosine <= 0.0:
        return ZERO
    push = add_scaled(scale(1.0 - specular, sun), 2.0 * (diffuse * (1.0 / 3.0) + specular * cosine), normal)
    return scale(-pressure_pa * area_m2 * cosine, push)


@kernel
def air_force_n(
    density_kg_m3: float, velocity_m_s: Vec3, area_m2: float, normal: Vec3, tangential: float, square: float
) -> Vec3:
    """F = −ρ A (n·v) (f_t v + (2 − f_t − f_n) (n·v) n), with v the craft's velocity through the air.

    `tangential` and `square` are the accommodation coefficients f_t and f_n. At 1 and 1 the drag coefficient is 2.
    """
    closing_m_s = dot(normal, velocity_m_s)
    if closing_m_s <= 0.0:
        return ZERO
    push = add_scaled(scale(tangential, velocity_m_s), (2.0 - tangential - square) * closing_m_s, normal)
    return scale(-density_kg_m3 * area_m2 * closing_m_s, push)


@kernel
def torque_nm(force_n: Vec3, at_m: Vec3, mass_centre_m: Vec3) -> Vec3:
    return cross(sub(at_m, mass_centre_m), force_n)


@record
class Cylinder(Record):
    centre_m: Vec3
    axis: Vec3
    radius_m: float
    length_m: float


class Facet(NamedTuple):
    area_m2: float
    normal: Vec3
    centre_m: Vec3


def cylinder_facets(bus: Cylinder, sides: int = 24) -> list[Facet]:
    """The sides, then the two end discs. Twenty-four sides give the round wall's force within 1 %."""
    axis, centre_m = bus.axis, bus.centre_m
    across = unit(cross((0.0, 1.0, 0.0) if abs(axis[1]) < 0.9 else (1.0, 0.0, 0.0), axis))
    turns_rad = (tau * (k + 0.5) / sides for k in range(sides))
    normals = [add_scaled(scale(cos(turn), across), sin(turn), cross(axis, across)) for turn in turns_rad]
    side_m2, end_m2 = tau * bus.radius_m * bus.length_m / sides, pi * bus.radius_m**2
    return [Facet(side_m2, normal, add_scaled(centre_m, bus.radius_m, normal)) for normal in normals] + [
        Facet(end_m2, end, add_scaled(centre_m, bus.length_m / 2, end)) for end in (axis, scale(-1.0, axis))
    ]


@kernel
def is_shaded(bus: Cylinder, point_m: Vec3, sun: Vec3) -> bool:
    """Whether the ray from this point towards the Sun meets the cylinder."""
    offset_m, half_m = sub(point_m, bus.centre_m), 0.5 * bus.length_m
    height_m, climb = dot(offset_m, bus.axis), dot(sun, bus.axis)
    # The ray is within the radius between the roots of a λ² + 2 b λ + c.
    a, b = 1.0 - climb * climb, dot(offset_m, sun) - height_m * climb
    c = dot(offset_m, offset_m) - height_m * height_m - bus.radius_m * bus.radius_m
    if a < 1e-12:
        return c < 0.0 and height_m * climb < half_m
    if b * b <= a * c or (b > 0.0 and c > 0.0):
        return False
    root = sqrt(b * b - a * c)
    enter_m, leave_m = height_m + climb * max(0.0, -b - root) / a, height_m + climb * (root - b) / a
    return min(enter_m, leave_m) < half_m and max(enter_m, leave_m) > -half_m


@kernel
def lit_part(
    bus: Cylinder, sun: Vec3, centre_m: Vec3, length_m: Vec3, width_m: Vec3, cells: tuple[int, int]
) -> tuple[float, Vec3]:
    """The share of a rectangle that the bus leaves in sunlight, and the centroid of that part.

    `length_m` and `width_m` are its edges as vectors, and `cells` the number of samples along each.
    """
    offset_m = sub(centre_m, bus.centre_m)
    depth_m = max(0.0, -dot(offset_m, sun))
    reach_m = 0.5 * (norm(length_m) + norm(width_m) + bus.length_m) + bus.radius_m
    if norm(add_scaled(offset_m, depth_m, sun)) > reach_m:
        return 1.0, centre_m
    dark, moment_m = 0, ZERO
    for i in range(cells[0]):
        row_m = scale((i + 0.5) / cells[0] - 0.5, length_m)
        for k in range(cells[1]):
            cell_m = add_scaled(row_m, (k + 0.5) / cells[1] - 0.5, width_m)
            if is_shaded(bus, add_scaled(centre_m, 1.0, cell_m), sun):
                dark, moment_m = dark + 1, add_scaled(moment_m, 1.0, cell_m)
    lit = cells[0] * cells[1] - dark
    return lit / (lit + dark), add_scaled(centre_m, -1.0 / max(lit, 1), moment_m)
