"""Bias speeds for the wheels that are left after a switch."""

from functools import lru_cache

import numpy as np

from fsw.geometry import WheelArray

_NEARLY_BEST = 0.7
_MOST_OF_TOP_SPEED = 0.5


def bias_speeds(
    array: WheelArray, size_rad_s: float, speeds: np.ndarray, inertia_kg_m2: np.ndarray, top_rad_s: np.ndarray
) -> np.ndarray:
    """Speeds of about this size that hold no net momentum, keep well off zero, and reverse the fewest wheels."""
    driven = list(array.detectable)
    if not driven:
        return np.zeros(len(speeds))
    choices = _even_null_vectors(array) / inertia_kg_m2
    best = choices[np.argmax(np.sign(choices) @ (speeds * array.mask))]
    return best * min(
        size_rad_s / abs(best[driven]).mean(), _MOST_OF_TOP_SPEED / (abs(best) / top_rad_s).max()
    )


@lru_cache(maxsize=64)
def _even_null_vectors(array: WheelArray) -> np.ndarray:
    """The projections of those patterns of signs whose smallest part is nearly as large as any can be."""
    driven = list(array.detectable)
    signs = 1 - 2 * (np.arange(2 ** len(driven))[:, None] >> np.arange(len(driven)) & 1)
    vectors = signs @ array.projector[driven]
    sizes = abs(vectors[:, driven])
    evenness = sizes.min(axis=1) / (sizes.max(axis=1) + 1e-6)
    order = np.argsort(-evenness.round(6), kind="stable")
    return vectors[order[evenness[order] >= _NEARLY_BEST * evenness.max()]]
