"""Turn the environment into cubics on a coarse grid, a chunk at a time."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from plant.environment.constants import MU_M3_S2
from plant.environment.ephemeris import sun_direction
from plant.environment.fields import field_t
from plant.environment.orbits import states
from plant.environment.settings import Environment, Orbit

STEP_S = 10.0  # Cubics on this grid place a low orbit to a millimetre.
CHUNK_S = 2048 * STEP_S
_IGRF_EVERY = 3  # nodes. It is the dearest model, and cubics over 30 s keep it to a nanotesla.


@dataclass(frozen=True)
class Chunk:
    """The arrays of cubics have the shape (interval, power, axis)."""

    start_s: float
    nodes_s: np.ndarray  # one before the first interval, and one after the last
    r_m: np.ndarray  # at the nodes
    position: np.ndarray
    gradient: np.ndarray
    field: np.ndarray
    sun: np.ndarray


@lru_cache(maxsize=2)  # Runs on one orbit share the work.
def chunk(orbit: Orbit, environment: Environment, start_s: float, span_s: float) -> Chunk:
    t_s = start_s + STEP_S * np.arange(-1, span_s // STEP_S + 3)
    r, v = states(orbit, t_s)
    radius = np.linalg.norm(r, axis=1, keepdims=True)
    return Chunk(
        start_s,
        t_s,
        r,
        position=_hermite(r[1:-1], v[1:-1] * STEP_S),
        gradient=through_four_nodes(np.sqrt(3 * MU_M3_S2 / radius**5) * r * environment.gravity_gradient),
        field=through_four_nodes(_field_t(orbit, environment, t_s, r)),
        sun=through_four_nodes(sun_direction(orbit.epoch, t_s)),
    )


def _field_t(orbit: Orbit, environment: Environment, t_s: np.ndarray, r_m: np.ndarray) -> np.ndarray:
    if environment.field != "igrf":
        return field_t(environment, orbit.epoch, t_s, r_m)
    coarse_s = t_s[0] + _IGRF_EVERY * STEP_S * np.arange(-1, len(t_s) // _IGRF_EVERY + 3)
    cubics = through_four_nodes(field_t(environment, orbit.epoch, coarse_s, states(orbit, coarse_s)[0]))
    powers = np.vander(np.arange(_IGRF_EVERY) / _IGRF_EVERY, 4, increasing=True)
    return np.einsum("sp,ipk->isk", powers, cubics).reshape(-1, 3)[: len(t_s)]


def _hermite(value: np.ndarray, slope: np.ndarray) -> np.ndarray:
    rise, start, end = np.diff(value, axis=0), slope[:-1], slope[1:]
    return np.stack([value[:-1], start, 3 * rise - 2 * start - end, start + end - 2 * rise], axis=1)


def through_four_nodes(value: np.ndarray) -> np.ndarray:
    """For each inner interval, the cubic through its own ends and their two neighbours."""
    before, start, end, after = value[:-3], value[1:-2], value[2:-1], value[3:]
    square = (before + end) / 2 - start
    cube = (after - before) / 6 + (start - end) / 2
    return np.stack([start, end - start - square - cube, square, cube], axis=1)
