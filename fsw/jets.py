"""Which thrusters to fire, and for how long, for an impulse along each body axis."""

from itertools import combinations

import numpy as np

NAMES = ("+x", "-x", "+y", "-y", "+z", "-z")
DIRECTIONS = np.kron(np.eye(3), [[1], [-1]])


def on_times_s(torques: np.ndarray) -> np.ndarray:
    """For one N m s along each of `DIRECTIONS`, the on-times with the least sum. NaN where there are none.

    The best point of a linear programme is a vertex, so it is enough to try every three thrusters.
    """
    best = np.full((len(DIRECTIONS), len(torques)), np.nan)
    for three in map(list, combinations(range(len(torques)), 3)):
        matrix = torques[three].T
        if abs(np.linalg.det(matrix)) <= 1e-6 * np.linalg.norm(matrix, axis=0).prod():
            continue
        for row, times in zip(best, np.linalg.solve(matrix, DIRECTIONS.T).T, strict=True):
            if times.min() >= -1e-9 * times.max() and not times.sum() >= row.sum():
                row[:], row[three] = 0.0, times.clip(0.0)
    return best
