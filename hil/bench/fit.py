"""Fit a wheel to its commands and speeds.

    J dω/dt = gain · τ(t − delay) − coulomb± · sign(ω) − viscous · ω

Integrated over a stretch in which the wheel turns one way, this is linear in all but the delay, and no noisy
speed is differentiated. Each stretch has its own starting speed, so stiction at rest and gaps do no harm.
"""

import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cholesky_banded, solve_banded

from hil.errors import InputError

Floats = NDArray[np.float64]

OUTLIER_SIGMAS = 6.0
MIN_SAMPLES = 12
DELAY_STEPS = 20  # in each of three ever finer searches
WANDERS = (0.0, 1e-4, 1e-3, 1e-2, 0.1, 1.0, 10.0)  # variance in a step, over that of the tachometer


class Estimate(NamedTuple):
    value: float
    sigma: float


@dataclass(frozen=True)
class Log:
    t_s: Floats
    speed_rad_s: Floats
    command_t_s: Floats  # Each command holds until the next.
    torque_nm: Floats  # NaN while the drive is off
    inertia_kg_m2: float
    holds_speed: bool = False  # Friction shows only while the drive is off.
    max_gap_s: float = math.inf  # Across a longer gap between speeds, the commands are unknown too.


@dataclass(frozen=True)
class Fit:
    """An estimate is None where the log cannot tell."""

    torque_gain: Estimate
    coulomb_forward_nm: Estimate | None
    coulomb_reverse_nm: Estimate | None
    viscous_nm_s: Estimate | None
    delay_s: Estimate | None
    noise_rad_s: Estimate
    residual_rad_s: float  # rms. Well above the noise, the wheel does something that the model does not.
    outliers: int
    model_rad_s: Floats  # at each sample; NaN at those that were not used


def fit(log: Log, max_delay_s: float = 0.5, viscous: bool = True) -> Fit:
    stretch = _stretches(log)
    used = stretch >= 0
    for _ in range(3):  # A spike pulls the first fit, and the second may show more.
        problem = _Problem(log, stretch, used, viscous)
        delay_s = problem.best_delay_s(max_delay_s)
        residual = problem.solve(problem.columns(delay_s))[1]
        # Within a stretch, a spike shifts every residual. The median takes that out again.
        spread = np.abs(residual - problem.medians(residual))
        limit = OUTLIER_SIGMAS * max(1.4826 * float(np.median(spread)), 0.2 * float(residual.std()), 1e-9)
        if spread.max() <= limit:
            break
        used = used.copy()
        used[np.flatnonzero(used)[spread > limit]] = False
    return problem.result(delay_s, max_delay_s, outliers=int((stretch >= 0).sum() - problem.used.sum()))


def _stretches(log: Log) -> NDArray[np.int64]:
    """For each sample, the number of its stretch, or -1 if the wheel is too near rest."""
    speed = log.speed_rad_s
    if len(speed) < MIN_SAMPLES:
        raise InputError(f"{len(speed)} speeds are too few to fit: {MIN_SAMPLES} are needed")
    noise = 1.4826 * np.median(np.abs(np.diff(speed, 3))) / math.sqrt(20)
    top = np.percentile(np.abs(speed), 95)
    way = np.sign(speed) * (np.abs(speed) > np.clip(4 * noise, 0.02 * top, 0.2 * top))
    number = np.cumsum(np.r_[0, (np.diff(way) != 0) | (np.diff(log.t_s) > log.max_gap_s)])
    return np.where((way != 0) & (np.bincount(number)[number] >= 2), number, -1)


class _Problem:
    def __init__(self, log: Log, stretch: NDArray[np.int64], used: NDArray[np.bool_], viscous: bool) -> None:
        self.log, self.used, self._viscous = log, used, viscous
        self._t, self._speed = log.t_s[used], log.speed_rad_s[used]
        self._group = np.unique(stretch[used], return_inverse=True)[1]
        self._free = len(self._t) - len(np.bincount(self._group))
        if self._free < MIN_SAMPLES - 2:
            raise InputError("the wheel hardly turns, so there is nothing to fit")
        self._torque = np.nan_to_num(log.torque_nm)
        self._rubs = np.isnan(log.torque_nm) * 1.0 if log.holds_speed else np.ones(len(log.torque_nm))

    def columns(self, delay_s: float) -> Floats:
        """The change of speed for one unit of gain, forward and reverse friction, and viscous friction."""
        t, speed = self._t - delay_s, self._speed
        rubbed_s = self._integral(self._rubs, t, before=1.0)
        turned_rad = np.r_[0.0, np.cumsum(np.diff(rubbed_s) * (speed[1:] + speed[:-1]) / 2)] * self._viscous
        impulse_nms = self._integral(self._torque, t, before=0.0)
        columns = [impulse_nms, -rubbed_s * (speed > 0), rubbed_s * (speed < 0), -turned_rad]
        return np.column_stack([self._centred(column) for column in columns]) / self.log.inertia_kg_m2

    def solve(self, columns: Floats) -> tuple[Floats, Floats]:
        return _least_squares(columns, self._centred(self._speed))

    def best_delay_s(self, most_s: float) -> float:
        low_s, high_s = 0.0, most_s
        for _ in range(3):
            trials, step_s = np.linspace(low_s, high_s, DELAY_STEPS + 1, retstep=True)
            best_s = min(trials, key=lambda delay_s: self.solve(self.columns(delay_s))[1].std())
            low_s, high_s = max(0.0, best_s - step_s), min(most_s, best_s + step_s)
        return float(best_s)

    def medians(self, values: Floats) -> Floats:
        parts = np.split(values, np.flatnonzero(np.diff(self._group)) + 1)
        return np.array([np.median(part) for part in parts])[self._group]

    def result(self, delay_s: float, most_s: float, outliers: int) -> Fit:
        columns = self.columns(delay_s)
        per_delay = (self.columns(delay_s + 1e-4) - columns) @ self.solve(columns)[0] / 1e-4
        *jacobian, speeds = self._whitened(np.column_stack([columns, per_delay, self._speed]), delay_s).T
        steps = np.column_stack(jacobian)
        values, misses = _least_squares(steps, speeds)
        if not 0.0 <= delay_s + values[-1] <= most_s or delay_s == 0.0:
            values, misses = _least_squares(steps[:, :-1], speeds)
            values = np.r_[values, 0.0]
        noise = math.sqrt(misses @ misses / (self._free - 5))
        residual = self._centred(self._speed) - np.column_stack([columns, per_delay]) @ values
        rms = math.sqrt(residual @ residual / (self._free - 5))
        gain, *others = (
            Estimate(float(value), noise / own) if (own := _own_part(steps, k)) else None
            for k, value in enumerate([*values[:-1], delay_s + values[-1]])
        )
        if gain is None:
            raise InputError(
                "torque cannot be told from friction: the command must change while the wheel turns"
            )
        forward, reverse, viscous, delay = others
        model = np.full(len(self.used), np.nan)
        model[self.used] = self._speed - residual
        noise_estimate = Estimate(noise, noise * math.sqrt(0.75 / self._free))
        return Fit(gain, forward, reverse, viscous, delay, noise_estimate, rms, outliers, model)

    def _whitened(self, table: Floats, delay_s: float) -> Floats:
        """The table's steps from row to row, weighted so that their errors are independent, and each as large as
        the tachometer's noise. Its last column is the speed.

        Beside that noise, the speed itself wanders: friction varies, and each change of command comes a little
        early or late. Of the mixes of these three, the likeliest is taken.
        """
        within = np.diff(self._group) == 0
        steps, neighbours = np.diff(table, axis=0)[within], np.diff(np.flatnonzero(within)) == 1
        jolts = np.r_[0.0, np.cumsum(np.diff(self._torque, prepend=0.0) ** 2)]
        jolts = np.diff(jolts[np.searchsorted(self.log.command_t_s, self._t - delay_s)])[within]
        spans = np.diff(self._t)[within]
        jolts, spans = jolts / (jolts.mean() or 1.0), spans / spans.mean()

        def trial(mix: tuple[float, float]) -> tuple[float, Floats]:
            band = np.array([2 + mix[0] * spans + mix[1] * jolts, np.r_[-1.0 * neighbours, 0.0]])
            root = cholesky_banded(band, lower=True)
            white = solve_banded((1, 0), root, steps)
            misses = _least_squares(white[:, :-1], white[:, -1])[1]
            cost = len(misses) * math.log(misses @ misses + 1e-300) + 2 * np.log(root[0]).sum()
            return cost, white

        return trial(min(itertools.product(WANDERS, WANDERS), key=lambda mix: trial(mix)[0]))[1]

    def _integral(self, held: Floats, t_s: Floats, before: float) -> Floats:
        starts = self.log.command_t_s
        totals = np.r_[0.0, np.cumsum(held[:-1] * np.diff(starts))]
        k = np.searchsorted(starts, t_s, side="right") - 1
        return np.where(k < 0, before * (t_s - starts[0]), totals[k] + held[k] * (t_s - starts[k]))

    def _centred(self, values: Floats) -> Floats:
        centred = values - (np.bincount(self._group, values) / np.bincount(self._group))[self._group]
        return centred if np.abs(centred).max() > 1e-9 * np.abs(values).max() else np.zeros(len(values))


def _least_squares(columns: Floats, target: Floats) -> tuple[Floats, Floats]:
    sizes = _sizes(columns)
    values = np.linalg.lstsq(columns / sizes, target, rcond=1e-7)[0] / sizes
    return values, target - columns @ values


def _sizes(columns: Floats) -> Floats:
    sizes = np.linalg.norm(columns, axis=0)
    return np.where(sizes > 0, sizes, 1.0)


def _own_part(jacobian: Floats, k: int) -> float:
    """The size of what only column k explains. Noise over this is its parameter's standard error."""
    unit = jacobian / (sizes := _sizes(jacobian))
    others = np.delete(unit, k, axis=1)
    own = float(np.linalg.norm(unit[:, k] - others @ np.linalg.lstsq(others, unit[:, k], rcond=1e-7)[0]))
    return own * float(sizes[k]) if own > 1e-6 else 0.0
