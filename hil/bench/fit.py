"""Fit a wheel to its commands and speeds.

    J dω/dt = gain · τ(t − delay) − coulomb± · sign(ω) − viscous · ω

Integrated over a stretch in which the wheel turns one way, this is linear in all but the delay, and no noisy
speed is differentiated. Each stretch has its own starting speed, so stiction at rest and gaps do no harm.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hil.errors import InputError

Floats = NDArray[np.float64]

OUTLIER_SIGMAS = 6.0
MIN_SAMPLES = 12
DELAY_STEPS = 20  # in each of three ever finer searches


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
    return problem.result(delay_s, outliers=int((stretch >= 0).sum() - problem.used.sum()))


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
        sizes = _sizes(columns)
        values = np.linalg.lstsq(columns / sizes, self._centred(self._speed), rcond=1e-7)[0] / sizes
        return values, self._centred(self._speed) - columns @ values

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

    def result(self, delay_s: float, outliers: int) -> Fit:
        columns = self.columns(delay_s)
        values, residual = self.solve(columns)
        per_delay = (self.columns(delay_s + 1e-4) - columns) @ values / 1e-4
        jacobian = np.column_stack([columns, per_delay])
        rms = math.sqrt(residual @ residual / (self._free - 5))
        noise = min(rms, math.sqrt(np.mean(np.diff(residual)[np.diff(self._group) == 0] ** 2) / 2))
        # Residuals that drift together hold fewer independent samples than their number.
        alike = min(0.99, 1 - (noise / rms) ** 2) if rms else 0.0
        spread = rms * math.sqrt((1 + alike) / (1 - alike))
        gain, *others = (
            Estimate(float(value), spread / own) if (own := _own_part(jacobian, k)) else None
            for k, value in enumerate([*values, delay_s])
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

    def _integral(self, held: Floats, t_s: Floats, before: float) -> Floats:
        starts = self.log.command_t_s
        totals = np.r_[0.0, np.cumsum(held[:-1] * np.diff(starts))]
        k = np.searchsorted(starts, t_s, side="right") - 1
        return np.where(k < 0, before * (t_s - starts[0]), totals[k] + held[k] * (t_s - starts[k]))

    def _centred(self, values: Floats) -> Floats:
        centred = values - (np.bincount(self._group, values) / np.bincount(self._group))[self._group]
        return centred if np.abs(centred).max() > 1e-9 * np.abs(values).max() else np.zeros(len(values))


def _sizes(columns: Floats) -> Floats:
    sizes = np.linalg.norm(columns, axis=0)
    return np.where(sizes > 0, sizes, 1.0)


def _own_part(jacobian: Floats, k: int) -> float:
    """The size of what only column k explains. Noise over this is its parameter's standard error."""
    unit = jacobian / (sizes := _sizes(jacobian))
    others = np.delete(unit, k, axis=1)
    own = float(np.linalg.norm(unit[:, k] - others @ np.linalg.lstsq(others, unit[:, k], rcond=1e-7)[0]))
    return own * float(sizes[k]) if own > 1e-6 else 0.0
