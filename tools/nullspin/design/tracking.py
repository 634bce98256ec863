"""Sun-tracking commands for a solar array on one or two drives, after Hablani (1993).

The cells face +x while the angles are zero. An order names the axes of the drives, the inner one first.
"""

from dataclasses import dataclass
from math import pi

import numpy as np

from fsw.math import gimbals
from fsw.math.tables import suggestion
from fsw.math.units import DEG
from hil.errors import InputError

ORDERS = ("y", "z", *gimbals.ORDERS)
_AXES = {"x": (1.0, 0.0, 0.0), "y": (0.0, 1.0, 0.0), "z": (0.0, 0.0, 1.0)}


@dataclass(frozen=True)
class Commands:
    """One row for each time, and in the angles one column for each drive."""

    angles_deg: np.ndarray  # continuous, so they may pass ±180°
    power_share: np.ndarray  # the cosine of the Sun's incidence
    from_singularity_deg: np.ndarray  # of the Sun from the first drive's axis, where its angle is undefined


def commands(sun: np.ndarray, order: str, feather_deg: float = 0.0, other_branch: bool = False) -> Commands:
    """`sun` holds unit vectors in body axes. Feathering is added to the last drive's angle."""
    if order in ("x", "yx", "zx"):
        raise InputError(f'order: "{order}" cannot track: its last turn is about the cells\' normal, +x')
    if order not in ORDERS:
        raise InputError(f'order: "{str(order)[:60]}" is not known; {suggestion(str(order), ORDERS)}')
    first, last, normal = _AXES[order[0]], _AXES[order[-1]], gimbals.CELL_NORMAL
    suns = [(x, y, z) for x, y, z in sun.tolist()]
    if len(order) == 1:
        angles = np.array([(0.0, gimbals.single_angle_rad(first, normal, each)) for each in suns])
    else:
        angles = np.array([gimbals.gimbal_angles_rad(order, each, other_branch) for each in suns])
    angles[:, 1] += feather_deg * DEG
    normals = [gimbals.carried(first, last, (inner, outer), normal) for inner, outer in angles.tolist()]
    return Commands(
        np.unwrap(angles[:, -len(order) :], axis=0) / DEG,
        np.clip((sun * normals).sum(axis=1), 0, 1),
        np.arccos(np.clip(np.abs(sun @ first), 0, 1)) / DEG,
    )


def first_rate_deg_s(sun: np.ndarray, t_s: np.ndarray, order: str) -> float:
    """The first drive's peak rate. It follows great circles between samples, so a near miss is not stepped over."""
    axis = np.array(_AXES[order[0]])
    start, step = (part - np.outer(part @ axis, axis) for part in (sun[:-1], np.diff(sun, axis=0)))
    nearest = np.clip(-(start * step).sum(axis=1) / ((step**2).sum(axis=1) + 1e-300), 0, 1)
    squares = ((start + nearest[:, None] * step) ** 2).sum(axis=1)
    if squares.min() < 1e-18:
        return float("inf")
    return float((np.abs(np.cross(start, step) @ axis) / squares / np.diff(t_s)).max() * 180 / pi)
