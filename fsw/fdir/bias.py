"""Bias speeds for the wheels that are left after a switch."""

import numpy as np

from fsw.fdir.design import even_null_vectors
from fsw.geometry import WheelArray

_MOST_OF_TOP_SPEED = 0.5


def bias_speeds(
    array: WheelArray, size_rad_s: float, speeds: np.ndarray, inertia_kg_m2: np.ndarray, top_rad_s: np.ndarray
) -> np.ndarray:
    """Speeds of about this size that hold no net momentum, keep well off zero, and reverse the fewest wheels."""
    driven = list(array.detectable)
    if not driven:
        return np.zeros(len(speeds))
    choices = even_null_vectors(array) / inertia_kg_m2
    best = choices[np.argmax(np.sign(choices) @ (speeds * array.mask))]
    wanted = size_rad_s / abs(best[driven]).mean()
    allowed = _MOST_OF_TOP_SPEED / (abs(best) / top_rad_s).max()
    return best * min(wanted, allowed)
