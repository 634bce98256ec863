"""Standby operation: which three wheels run, and which spare follows a failure (Cummings and others, 1971)."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import combinations

import numpy as np

from fsw.geometry import WheelArray
from fsw.math.records import Vec3

_FORESIGHT = 5  # With more spares than this, no choice yet decides which three are left at the end.

Axes = tuple[Vec3, ...]
Wheels = frozenset[int]


def first_set(axes: Sequence[Vec3], among: Iterable[int] | None = None) -> tuple[int, ...]:
    """The three wheels with the most torque in their weakest direction; on a tie, the lowest numbers."""
    wheels = sorted(range(len(axes)) if among is None else among)
    triples = combinations(wheels, min(3, len(wheels)))
    return max(triples, key=lambda triple: _merit(tuple(axes), frozenset(triple)))


def choose_spare(
    axes: Sequence[Vec3], running: Iterable[int], spares: Iterable[int], failed: int, policy: str
) -> int | None:
    """The spare that replaces `failed`, or None if there is none.

    "simple" takes the nearest. "defensive" takes the one that leaves the best three after the worst run of
    further failures. Both first avoid a set that cannot turn the craft about every axis.
    """
    axes, left, spares = tuple(axes), frozenset(running) - {failed}, frozenset(spares)

    def preference(spare: int) -> tuple[float, ...]:
        rank, radius = _merit(axes, left | {spare})
        if policy == "simple":
            first = round(float(np.dot(axes[spare], axes[failed])), 6)
        else:
            first = _last_radius(axes, left | {spare}, spares - {spare}) if len(spares) <= _FORESIGHT else 0.0
        return rank, first, radius, -((spare - failed) % len(axes))

    return max(sorted(spares), key=preference, default=None)


@lru_cache(maxsize=4096)
def _merit(axes: Axes, wheels: Wheels) -> tuple[int, float]:
    array = WheelArray.of(axes, wheels)
    return array.rank, round(array.radius(), 6)


@lru_cache(maxsize=65536)
def _last_radius(axes: Axes, running: Wheels, spares: Wheels) -> float:
    """What the last three wheels give, if the failures are the worst and the choices the best."""
    rank, radius = _merit(axes, running)
    if not spares or rank < 3:
        return radius
    return min(
        max(_last_radius(axes, running - {failed} | {spare}, spares - {spare}) for spare in spares)
        for failed in running
    )
