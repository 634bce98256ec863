"""A solar array on its gimbals: where they should point, and what they do to the craft's inertia."""

from math import cos, sin
from typing import TYPE_CHECKING

from fsw.math.gimbals import single_angle_rad, tracking_angles_rad, turned
from fsw.math.kernels import kernel
from fsw.math.records import Mat3, Record, Vec3, record
from fsw.math.units import DEG
from fsw.math.vectors import ZERO, add_matrix, clip, product, symmetric, transposed

if TYPE_CHECKING:
    from fsw.structure import SolarArray

Angles = tuple[float, float]


@record
class Mount(Record):
    gimbals: int
    first_axis: Vec3
    second_axis: Vec3
    normal: Vec3
    limit_rad: float
    feather_rad: float
    inertia_kg_m2: Mat3


def mount_of(array: "SolarArray") -> Mount:
    return Mount(
        gimbals=(array.first_axis is not None) + (array.second_axis is not None),
        first_axis=array.first_axis or ZERO,
        second_axis=array.second_axis or ZERO,
        normal=array.normal,
        limit_rad=array.second_limit_deg * DEG,
        feather_rad=array.feather_deg * DEG,
        inertia_kg_m2=array.inertia_kg_m2,
    )


@kernel
def wanted_rad(mount: Mount, sun_B: Vec3) -> Angles:
    if mount.gimbals == 0:
        return 0.0, 0.0
    if mount.gimbals == 1:
        return single_angle_rad(mount.first_axis, mount.normal, sun_B) + mount.feather_rad, 0.0
    first, second = tracking_angles_rad(
        mount.first_axis, mount.second_axis, mount.normal, sun_B, mount.limit_rad
    )
    return first, clip(second + mount.feather_rad, mount.limit_rad)


@kernel
def _turned_rows(axis: Vec3, angle_rad: float, rows: Mat3) -> Mat3:
    c, s = cos(angle_rad), sin(angle_rad)
    return (turned(axis, c, s, rows[0]), turned(axis, c, s, rows[1]), turned(axis, c, s, rows[2]))


@kernel
def axes_B(mount: Mount, angles_rad: Angles) -> Mat3:
    """The array's own axes as rows. They are the body's while both angles are zero."""
    rows = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))
    return _turned_rows(mount.first_axis, angles_rad[0], _turned_rows(mount.second_axis, angles_rad[1], rows))


@kernel
def turned_inertia_kg_m2(mount: Mount, axes: Mat3) -> Mat3:
    return symmetric(product(transposed(axes), product(mount.inertia_kg_m2, axes)))


@kernel
def with_turned(J_kg_m2: Mat3, mount: Mount, turned_kg_m2: Mat3) -> Mat3:
    """The craft's inertia, with this array taken from its place at zero and put where it is now."""
    return add_matrix(add_matrix(J_kg_m2, -1.0, mount.inertia_kg_m2), 1.0, turned_kg_m2)
