"""The chance that an array still turns the craft about three axes (Cummings and others, 1971).

Running wheels fail at random at one rate, idle ones do not fail, and every failure is found. Time is counted in
mean lives of one wheel. A set of wheels serves while it holds a triple whose radius is at least `least_radius`.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import combinations
from math import comb, factorial

import numpy as np
from numpy.typing import ArrayLike

from fsw.fdir.standby import choose_spare, first_set
from fsw.geometry import WheelArray
from fsw.math.records import Vec3

MAX_STATES = 200  # after each failure in standby. More are sampled down to this many.

Wheels = tuple[int, ...]
State = tuple[Wheels, Wheels]  # those that run, and the spares


@dataclass(frozen=True)
class Survival:
    """`shares[i]` is the chance of outliving i failures: the paper's kᵢ."""

    shares: tuple[float, ...]
    parallel_count: int | None = None  # the wheels that run at the start; None in standby
    exact: bool = True

    def at(self, lives: ArrayLike) -> np.ndarray:
        x, n = np.asarray(lives, dtype=float), self.parallel_count
        total = np.zeros_like(x)
        for i, share in enumerate(self.shares):
            if n is None:
                total = total + share * (3 * x) ** i * np.exp(-3 * x) / factorial(i)
            else:
                total = total + share * comb(n, i) * (-np.expm1(-x)) ** i * np.exp(-(n - i) * x)
        return total

    def lives_until(self, reliability: float) -> float:
        """By bisection: importing scipy's would take longer than the whole analysis."""
        low, high = 0.0, 32.0
        for _ in range(8):
            grid = np.linspace(low, high, 33)
            last = max(0, int((self.at(grid) >= reliability).sum()) - 1)
            low, high = grid[last], grid[min(last + 1, 32)]
        return float(low)


class Redundancy:
    def __init__(self, axes: tuple[Vec3, ...], least_radius: float = 0.0) -> None:
        self._axes, count = axes, len(axes)
        radii = {triple: WheelArray(axes, triple).radius() for triple in combinations(range(count), 3)}
        self._poor = {triple for triple, radius in radii.items() if radius <= 0 or radius < least_radius}
        self._sound = [_bits(triple) for triple in radii.keys() - self._poor]
        self._spare = cache(lambda *state: choose_spare(axes, *state))

    @cached_property
    def _serving(self) -> np.ndarray:
        """Every set of wheels that serves, as bits."""
        serves = np.zeros(1 << len(self._axes), dtype=bool)
        serves[self._sound] = True
        for wheel in range(len(self._axes)):
            halves = serves.reshape(-1, 2, 1 << wheel)
            halves[:, 1] |= halves[:, 0]
        return np.flatnonzero(serves)

    def parallel(self, out: Wheels = ()) -> Survival:
        count = len(self._axes) - len(out)
        sizes = np.bitwise_count(self._serving[self._serving & _bits(out) == 0])
        serving = np.bincount(sizes, minlength=count + 1).tolist()
        return Survival(tuple(serving[count - i] / comb(count, i) for i in range(count - 2)), count)

    def is_plain(self, out: Wheels = ()) -> bool:
        """Whether any three of the other wheels serve, so that the choice of spares does not matter."""
        return all(set(triple) & set(out) for triple in self._poor)

    def standby(self, policy: str, out: Wheels = ()) -> Survival:
        """The flight software picks each spare. `out` have failed already, in that order."""
        steps = len(self._axes) - len(out) - 2
        if self.is_plain(out) or not any(self.parallel(out).shares):
            return Survival((float(self.is_plain(out)),) * max(steps, 0))
        running = tuple(sorted(first_set(self._axes)))
        state: State | None = (running, tuple(i for i in range(len(self._axes)) if i not in running))
        for wheel in out:
            state = state and self._after(state, wheel, policy)
        chances, shares, exact = {state: 1.0} if state else {}, [], True
        for _ in range(steps):
            chances = {state: chance for state, chance in chances.items() if self._serves(state)}
            shares.append(sum(chances.values(), 0.0))
            if len(chances) > MAX_STATES:
                chances, exact = _sampled(chances), False
            chances = self._after_one_more(chances, policy)
        return Survival(tuple(shares), exact=exact)

    def _serves(self, state: State) -> bool:
        wheels = _bits(state[0] + state[1])
        return any(triple & wheels == triple for triple in self._sound)

    def _after(self, state: State, failed: int, policy: str) -> State | None:
        running, spares = (tuple(i for i in wheels if i != failed) for wheels in state)
        if len(running) == 3:
            return running, spares
        spare = self._spare(running, spares, failed, policy) if spares else None
        if spare is None:
            return None
        return tuple(sorted((*running, spare))), tuple(i for i in spares if i != spare)

    def _after_one_more(self, chances: dict[State, float], policy: str) -> dict[State, float]:
        later = defaultdict[State, float](float)
        for state, chance in chances.items():
            for failed in state[0]:
                if after := self._after(state, failed, policy):
                    later[after] += chance / 3
        return later


def _bits(wheels: Iterable[int]) -> int:
    return sum(1 << wheel for wheel in wheels)


def _sampled(chances: dict[State, float]) -> dict[State, float]:
    """Systematic resampling, which keeps the total and needs no random number."""
    states, running_sum = list(chances), np.cumsum(list(chances.values()))
    each = running_sum[-1] / MAX_STATES
    picks = np.bincount(np.searchsorted(running_sum, (np.arange(MAX_STATES) + 0.5) * each))
    return {states[k]: float(picks[k] * each) for k in np.flatnonzero(picks)}
