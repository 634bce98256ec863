"""The gimbal angles that turn a solar array's cells to the Sun, after Hablani (1993).

An array's attitude is R_first(θ₁) R_second(θ₂): right-handed turns about two perpendicular axes, both given as
they lie in the body while the angles are zero. `sun` is the unit vector towards the Sun, in body axes.
"""

from math import acos, atan2, cos, pi, remainder, sin, tau

from fsw.math.kernels import kernel
from fsw.math.records import Vec3
from fsw.math.vectors import add_scaled, clip, cross, dot, scale

_X, _Y, _Z = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)

# Hablani's arrays face +x at rest, so the second turn cannot be about x.
CELL_NORMAL: Vec3 = _X
ORDERS: dict[str, tuple[Vec3, Vec3]] = {"yz": (_Y, _Z), "zy": (_Z, _Y), "xy": (_X, _Y), "xz": (_X, _Z)}


@kernel
def turned(axis: Vec3, cosine: float, sine: float, a: Vec3) -> Vec3:
    """Rodrigues's formula."""
    along = scale((1.0 - cosine) * dot(axis, a), axis)
    return add_scaled(add_scaled(along, cosine, a), sine, cross(axis, a))


@kernel
def carried(first_axis: Vec3, second_axis: Vec3, angles_rad: tuple[float, float], a: Vec3) -> Vec3:
    """Where the gimbals take a vector that is fixed in the array."""
    first_rad, second_rad = angles_rad
    tilted = turned(second_axis, cos(second_rad), sin(second_rad), a)
    return turned(first_axis, cos(first_rad), sin(first_rad), tilted)


@kernel
def single_angle_rad(axis: Vec3, normal: Vec3, sun: Vec3) -> float:
    """The turn about one axis that brings the normal nearest to the Sun. Singular with the Sun on the axis."""
    return atan2(dot(axis, cross(normal, sun)), dot(normal, sun) - dot(axis, normal) * dot(axis, sun))


@kernel
def tracking_angles_rad(
    first_axis: Vec3, second_axis: Vec3, normal: Vec3, sun: Vec3, second_limit_rad: float
) -> tuple[float, float]:
    """The branch with the smaller second angle, which stops at ± its limit. `normal` ⟂ `second_axis`."""
    aligned_rad = atan2(dot(first_axis, cross(second_axis, normal)), dot(first_axis, normal))
    away_rad = acos(clip(dot(first_axis, sun), 1.0))
    second_rad = clip(aligned_rad + (-away_rad if aligned_rad > 0.0 else away_rad), second_limit_rad)
    tilted = turned(second_axis, cos(second_rad), sin(second_rad), normal)
    return single_angle_rad(first_axis, tilted, sun), second_rad


def gimbal_angles_rad(order: str, sun: Vec3, other_branch: bool = False) -> tuple[float, float]:
    """For Hablani's array in one of `ORDERS`. Each order is singular with the Sun on its first axis."""
    first_rad, second_rad = tracking_angles_rad(*ORDERS[order], CELL_NORMAL, sun, pi)
    if other_branch:
        second_rad = -second_rad if order[0] == "x" else pi - second_rad
        return remainder(first_rad + pi, tau), remainder(second_rad, tau)
    return first_rad, second_rad
