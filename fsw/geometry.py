"""What an array of wheels can do, and what its null space can tell (Cummings and others, 1971)."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from fsw.math.records import Vec3

FLAT = 1e-9  # A unit axis this near a plane or a line lies in it.
# Axes typed to three or four figures miss their plane by this much. Such a direction has no useful authority.
_WEAKEST_DIRECTION = 1e-3


@dataclass(frozen=True)
class WheelArray:
    """Wheels are indices from 0. Arrays span all wheels, with zeros for those out of service."""

    axes: tuple[Vec3, ...]
    active: tuple[int, ...]

    @staticmethod
    def of(axes: Sequence[Vec3], active: Iterable[int] | None = None) -> "WheelArray":
        """Equal arrays are one object, so that what is derived from them is computed once."""
        return _shared(tuple(axes), tuple(range(len(axes)) if active is None else sorted(active)))

    def without(self, *wheels: int) -> "WheelArray":
        return WheelArray.of(self.axes, set(self.active) - set(wheels))

    def including(self, *wheels: int) -> "WheelArray":
        return WheelArray.of(self.axes, {*self.active, *wheels})

    @cached_property
    def mask(self) -> np.ndarray:
        return np.array([i in self.active for i in range(len(self.axes))], dtype=bool)

    @cached_property
    def matrix(self) -> np.ndarray:
        """C, with one axis in each column."""
        return np.reshape(self.axes, (-1, 3)).T * self.mask

    @cached_property
    def _directions(self) -> tuple[np.ndarray, np.ndarray]:
        """The eigenvalues and eigenvectors of C Cᵀ that have authority."""
        values, vectors = np.linalg.eigh(self.matrix @ self.matrix.T)
        usable = values > _WEAKEST_DIRECTION**2
        return values[usable], vectors[:, usable]

    @property
    def rank(self) -> int:
        return len(self._directions[0])

    @cached_property
    def pinv(self) -> np.ndarray:
        """C⁺ = Cᵀ (C Cᵀ)⁻¹, with one row for each wheel."""
        values, vectors = self._directions
        return self.matrix.T @ (vectors / values) @ vectors.T

    @cached_property
    def projector(self) -> np.ndarray:
        """P = 1 − C⁺ C, onto the torques that the body does not feel."""
        return np.diag(self.mask.astype(float)) - self.pinv @ self.matrix

    def radius(self, limits: Sequence[float] | np.ndarray | float = 1.0) -> float:
        """What the pseudo-inverse gives in every direction, with these limits on the wheels."""
        return float(1 / (np.linalg.norm(self.pinv, axis=1) / limits).max()) if self.rank == 3 else 0.0

    @cached_property
    def face_normals(self) -> np.ndarray:
        """A unit normal for each pair of axes that are not parallel."""
        first, second = (self.matrix.T[wheels] for wheels in np.triu_indices(len(self.axes), 1))
        # Taking out the common part first keeps the normal square to both of two nearly parallel axes.
        normals = np.cross(first, second - (first * second).sum(axis=1, keepdims=True) * first)
        sizes = np.linalg.norm(normals, axis=1)
        return normals[sizes > FLAT] / sizes[sizes > FLAT, None]

    @cached_property
    def detectable(self) -> tuple[int, ...]:
        """The wheels that some null test drives."""
        return tuple(i for i in self.active if self.projector[i, i] > _WEAKEST_DIRECTION**2)

    @cached_property
    def groups(self) -> tuple[tuple[int, ...], ...]:
        """The detectable wheels, in groups within which pass/fail tests cannot tell one from another."""
        P, groups = self.projector, list[list[int]]()
        for i in self.detectable:
            twins = (g for g in groups if P[i, i] * P[g[0], g[0]] - P[i, g[0]] ** 2 < _WEAKEST_DIRECTION**2)
            if (group := next(twins, None)) is None:
                groups.append([i])
            else:
                group.append(i)
        return tuple(map(tuple, groups))


_shared = lru_cache(maxsize=1024)(WheelArray)
