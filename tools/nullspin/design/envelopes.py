"""What an array gives within its wheels' limits, under the flight software's two allocations.

Either envelope is a polyhedron, |g·T| ≤ 1 for each row g of its gauges. So the largest wheel torque for a set of
demands is the largest g·T over the set. The same holds for momentum.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fsw.geometry import WheelArray
from fsw.laws import minimax

ALLOCATIONS = ("pinv", "minimax")
_CORNERS = np.array([[1, 1, 1], [1, 1, -1], [1, -1, 1], [1, -1, -1]], dtype=float)  # and their opposites


def gauges(array: WheelArray, allocation: str, limits: ArrayLike = 1.0) -> np.ndarray:
    """The array must have rank 3."""
    return minimax.gauges(array, limits) if allocation == "minimax" else (array.pinv.T / limits).T


def radius(array: WheelArray, allocation: str, limits: ArrayLike = 1.0) -> float:
    """What the array gives in every direction."""
    if array.rank < 3:
        return 0.0
    return float(1 / np.linalg.norm(gauges(array, allocation, limits), axis=1).max())


def box_peak(array: WheelArray, allocation: str, half_sides: ArrayLike = (1.0, 1.0, 1.0)) -> float:
    """The wheel rating that serves all corners of a box."""
    return float((np.abs(gauges(array, allocation)) @ np.abs(half_sides)).max())


def cylinder_peak(array: WheelArray, allocation: str, across: float, along: float, axis: int = 1) -> float:
    """The wheel rating that serves a cylinder about a body axis, of this radius and half-height."""
    height, *plane = np.roll(gauges(array, allocation).T, -axis, axis=0)
    return float((across * np.hypot(*plane) + along * np.abs(height)).max())


def minimax_gain(array: WheelArray) -> float:
    """The most that minimax gains over the pseudo-inverse in any one direction."""
    return float(np.abs(array.pinv @ array.matrix).sum(axis=1).max())


def allocate(array: WheelArray, allocation: str, torques: ArrayLike) -> np.ndarray:
    """A row of wheel values for each row of `torques`, for wheels of equal rating."""
    torques = np.atleast_2d(np.asarray(torques, dtype=float))
    if allocation == "pinv":
        return torques @ array.pinv.T
    envelope, shares = minimax.Envelope(), []
    minimax.describe(envelope, array, 1.0)
    for x, y, z in torques.tolist():
        minimax.solve(envelope, (x, y, z))
        shares.append([wheel.share_nm for wheel in envelope.wheels[: len(array.axes)]])
    return np.array(shares)


class Power(NamedTuple):
    """Hablani (1993): from a common speed ω, wheels of inertia I draw |ω| Σ|u| + (t / I) Σu²."""

    peak: float
    sum_of_squares: float
    sum_of_sizes: float


def power(shares: np.ndarray) -> Power:
    """Each measure is the worst of the rows."""
    sizes = np.abs(shares)
    return Power(
        float(sizes.max(initial=0)), float((sizes**2).sum(axis=-1).max()), float(sizes.sum(axis=-1).max())
    )


def box_power(array: WheelArray, allocation: str) -> Power:
    return power(allocate(array, allocation, _CORNERS))


def lost_directions(array: WheelArray) -> np.ndarray:
    """A unit row for each direction about which the array gives no torque."""
    lost = np.linalg.eigh(array.matrix @ array.pinv)[1].T[: 3 - array.rank]
    return np.array([row * np.sign(row[np.abs(row).argmax()]) for row in lost]).reshape(-1, 3).round(12) + 0.0
