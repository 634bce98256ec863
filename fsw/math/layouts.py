"""Named wheel layouts. Each function's arguments are the layout's scenario keys."""

import inspect
from collections.abc import Callable
from math import asin, cos, degrees, radians, sin, sqrt

from fsw.math.records import Vec3

Axes = list[Vec3]

# Equal authority about all three axes.
_EVEN_CANT_DEG = degrees(asin(1 / sqrt(3)))


def orthogonal() -> Axes:
    return [(1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)]


def three_plus_one() -> Axes:
    return [*orthogonal(), (1.0, 1.0, 1.0)]


def two_per_axis() -> Axes:
    return [axis for axis in orthogonal() for _ in range(2)]


def pyramid(count: int = 4, cant_deg: float = _EVEN_CANT_DEG, azimuth_deg: float | None = None) -> Axes:
    """The pyramids of Hablani (1993), numbered as he does. `azimuth_deg` places wheel 1."""
    if count not in (3, 4):
        raise ValueError("a pyramid has count = 3 or 4; for more wheels use the cone or the hexagon")
    first_deg, step_deg = (270.0, -120.0) if count == 3 else (45.0, 90.0)
    first_deg = first_deg if azimuth_deg is None else azimuth_deg
    return [_canted(cant_deg, first_deg + k * step_deg) for k in range(count)]


def hexagon(cant_deg: float = _EVEN_CANT_DEG, second_cant_deg: float | None = None) -> Axes:
    """Hablani (1993). Wheels 2 and 5 take the second cant."""
    second_deg = cant_deg if second_cant_deg is None else second_cant_deg
    return [_canted(second_deg if k % 3 == 1 else cant_deg, 30.0 + 60.0 * k) for k in range(6)]


def cone(count: int = 6, half_angle_deg: float = 90.0 - _EVEN_CANT_DEG) -> Axes:
    """Evenly spaced about +x, with wheel 1 towards +y: Cummings, Goodfellow and Vaughan (1971)."""
    half = radians(half_angle_deg)
    turns = [radians(360.0 * k / count) for k in range(count)]
    return [(cos(half), sin(half) * cos(turn), sin(half) * sin(turn)) for turn in turns]


def _canted(cant_deg: float, azimuth_deg: float) -> Vec3:
    """Tilted from the roll-yaw plane towards −y, at an azimuth that runs from +z to +x."""
    cant, azimuth = radians(cant_deg), radians(azimuth_deg)
    return (cos(cant) * sin(azimuth), -sin(cant), cos(cant) * cos(azimuth))


LAYOUTS: dict[str, Callable[..., Axes]] = {
    "orthogonal": orthogonal,
    "three-plus-one": three_plus_one,
    "two-per-axis": two_per_axis,
    "pyramid": pyramid,
    "hexagon": hexagon,
    "cone": cone,
}
LAYOUT_KEYS = sorted({key for layout in LAYOUTS.values() for key in inspect.signature(layout).parameters})
