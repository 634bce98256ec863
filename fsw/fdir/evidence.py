"""Weigh the fits of one or more tests, and say what they show of a wheel."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations
from math import hypot, log

import numpy as np

from fsw.fdir.desk import Desk
from fsw.fdir.fits import BodyFit, TachFit

SIGMAS = 4.0  # by which a value must be outside its tolerance
_DECISIVE = 14.0  # in −2 ln(likelihood): odds of a thousand to one
_NO_TORQUE = 0.2  # A smaller gain is called none.
_PLAIN = 0.5  # A smaller gain needs no second test.
_SHARP = 0.06  # A gain is known once its sigma is below this.


@dataclass(frozen=True)
class Finding:
    """With `cause`, a fault in `candidates`: one part, or all that fit. Without, nothing is wrong so far."""

    wheel: int
    settled: bool
    cause: str | None = None
    candidates: tuple[str, ...] = ()
    evidence: dict[str, float] = field(default_factory=dict)

    @property
    def by_the_body(self) -> bool:
        return "tach_gain" not in self.evidence


class Evidence:
    def __init__(self, desk: Desk, fits: list[tuple[TachFit, BodyFit]]) -> None:
        self._desk, self._fits, self._tolerance = desk, fits, desk.tolerance.torque_gain
        self.measured = np.all([body.measured for _, body in fits], axis=0)
        self.gain, self.gain_sigma = _mean([(tach.gain, tach.gain_sigma) for tach, _ in fits], 1.0)
        self.gain_sigma = np.maximum(self.gain_sigma, np.min([tach.gain_bias for tach, _ in fits], axis=0))
        drags = [(tach.drag_nm, tach.drag_sigma_nm) for tach, _ in fits]
        self.drag_nm, self.drag_sigma_nm = _mean(drags, 0.0)
        unaided = [(tach, body.unaided) for tach, body in fits if body.unaided]
        self._unaided = Evidence(desk, unaided) if unaided else None
        # How far a healthy wheel's e may be from zero: it has all of its gain's spread if no tachometer shows that.
        unseen_spread = np.where(self.measured, 0.0, self._tolerance / 2)
        self._spread = np.hypot(unseen_spread, desk.flight.tolerance.tilt_rad)

    def doubtful(self) -> list[int]:
        """The wheels that deserve a test of their own."""
        changed = np.minimum(abs(self.gain - 1), abs(self.gain - self._desk.used_gain()))
        strange = changed - self._tolerance > 3 * self.gain_sigma
        strange |= abs(self.drag_nm) - [w.most_drag_nm for w in self._desk.wheels] > 3 * self.drag_sigma_nm
        felt = self._unseen_faults(3.0) + (self._unaided._unseen_faults(3.0) if self._unaided else [])
        return [*np.flatnonzero(strange & self.measured).tolist(), *felt[:1]]

    def judge(self, wheel: int) -> Finding:
        """A test on a wheel with no tachometer may end with another one named."""
        finding = self._with_tachometer(wheel) if self.measured[wheel] else self._by_the_body(wheel)
        if self._unaided and not (finding.settled and finding.cause):
            # The body may bear out a loss that a coarse tachometer allows. It does not overrule the tachometer.
            felt = self._unaided.judge(wheel)
            gain, sigma = felt.evidence["body_gain"], felt.evidence["body_gain_sigma"]
            allowed = abs(gain - self.gain[wheel]) < SIGMAS * hypot(sigma, self.gain_sigma[wheel])
            if felt.cause and felt.wheel == wheel and gain < 1 and allowed:
                return felt
        return finding

    def tachometer_agrees(self, wheel: int) -> bool:
        sigma = self.gain_sigma[wheel]
        return bool(sigma < _SHARP and abs(self.gain[wheel] - 1) < self._tolerance + sigma)

    def _is_proven_healthy(self, gain: float, sigma: float) -> bool:
        return sigma < _SHARP and abs(gain - 1) < self._tolerance + 2 * sigma

    def _with_tachometer(self, wheel: int) -> Finding:
        gain, sigma, drag_nm = self.gain[wheel], self.gain_sigma[wheel], self.drag_nm[wheel]
        error, error_sigma = self._error(wheel)
        error_sigma = hypot(error_sigma, self._spread[wheel], self._desk.tolerance.inertia * (1 - gain) / 2)
        evidence = {"tach_gain": gain, "tach_gain_sigma": sigma, "body_gain": gain + error}
        evidence |= {"body_gain_sigma": error_sigma, "drag_nm": drag_nm, "tests": len(self._fits)}
        latest, twice = self._fits[-1][0], len(self._fits) > 1
        names = f"wheel {wheel + 1}", f"tach {wheel + 1}"
        limit_nm = self._desk.noise.friction_limit_nm[wheel]
        if abs(gain - 1) - self._tolerance > SIGMAS * sigma:
            again = twice and abs(latest.gain[wheel] - 1) - self._tolerance > 2 * latest.gain_sigma[wheel]
            # Either the reading is right and the motor is not, or the motor is healthy and the reading is wrong.
            healthy_sigma = hypot(error_sigma, sigma, self._tolerance / 2)
            for_wheel = _surprise(gain + error - 1, healthy_sigma) - _surprise(error, error_sigma)
            if abs(for_wheel) < _DECISIVE * (1 if twice else 2):
                return Finding(wheel, False, "gain", names, evidence)
            settled = again or gain + SIGMAS * sigma < _PLAIN
            if for_wheel < 0:
                cause = "no response" if abs(gain) < _NO_TORQUE else "wrong scale"
                return Finding(wheel, settled, cause, names[1:], evidence)
            driven = abs(drag_nm) > limit_nm + SIGMAS * self.drag_sigma_nm[wheel]
            cause = "runaway" if driven and gain < _NO_TORQUE else _motor_cause(gain)
            return Finding(wheel, settled, cause, names[:1], evidence)
        if abs(drag_nm) - limit_nm > SIGMAS * self.drag_sigma_nm[wheel]:
            again = twice and abs(latest.drag_nm[wheel]) - limit_nm > 2 * latest.drag_sigma_nm[wheel]
            return Finding(wheel, again, "friction" if drag_nm > 0 else "runaway", names[:1], evidence)
        return Finding(wheel, self._is_proven_healthy(gain, sigma), evidence=evidence)

    def _by_the_body(self, wheel: int) -> Finding:
        faults = self._unseen_faults(SIGMAS)
        wheel = faults[0] if faults else wheel
        gain, sigma = self._unseen_gain(wheel)
        evidence = {"body_gain": gain, "body_gain_sigma": sigma, "tests": len(self._fits)}
        if not faults:
            return Finding(wheel, self._is_proven_healthy(gain, sigma), evidence=evidence)
        unseen = np.flatnonzero(~self.measured).tolist()
        scores = {other: self._score((other,)) for other in unseen}
        rivals = [other for other in unseen if scores[other] > scores[wheel] - _DECISIVE]
        # Two faults at once can look like a third.
        pairs = {pair: self._score(pair) for pair in combinations(unseen, 2)}
        best = max(pairs.values(), default=0.0)
        if best > scores[wheel] + 2 * _DECISIVE:
            likely = [set(pair) for pair, score in pairs.items() if score > best - _DECISIVE]
            certain = set.intersection(*likely)
            wheel = max(certain, key=scores.__getitem__, default=wheel)
            rivals = [wheel] if certain else sorted(set.union(*likely))
        settled = len(rivals) == 1 and (len(self._fits) > 1 or gain + SIGMAS * sigma < _PLAIN)
        return Finding(wheel, settled, _motor_cause(gain), tuple(f"wheel {i + 1}" for i in rivals), evidence)

    @cached_property
    def _normal(self) -> tuple[np.ndarray, np.ndarray]:
        """M and z, the normal equations for faults on top of the healthy spread."""
        F, b = sum(body.F for _, body in self._fits), sum(body.b for _, body in self._fits)
        solved = np.linalg.solve(np.eye(len(self.gain)) + F * self._spread**2, np.column_stack([F, b]))
        return solved[:, :-1] + 1e-6 * np.eye(len(solved)), solved[:, -1]

    def _error(self, wheel: int) -> tuple[float, float]:
        """This wheel's e and its sigma, if the others are healthy."""
        M, z = self._normal
        variance = 1 / M[wheel, wheel]
        return z[wheel] * variance, max(variance - self._spread[wheel] ** 2, 0.0) ** 0.5

    def _unseen_gain(self, wheel: int) -> tuple[float, float]:
        error, sigma = self._error(wheel)
        floor = hypot(self._desk.flight.tolerance.tilt_rad, self._desk.tolerance.inertia * error / 2)
        return self._desk.used_gain()[wheel] + error, hypot(sigma, floor)

    def _unseen_faults(self, sigmas: float) -> list[int]:
        """The wheels with no tachometer that could be the one at fault, the likeliest first."""
        gains = {wheel: self._unseen_gain(wheel) for wheel in np.flatnonzero(~self.measured).tolist()}
        faults = [
            wheel
            for wheel, (gain, sigma) in gains.items()
            if abs(gain - 1) - self._tolerance > sigmas * sigma
        ]
        return sorted(faults, key=lambda wheel: -self._score((wheel,)))

    def _score(self, wheels: tuple[int, ...]) -> float:
        """How much of χ² is explained by faults in these wheels."""
        M, z = self._normal
        return float(z[list(wheels)] @ np.linalg.solve(M[np.ix_(wheels, wheels)], z[list(wheels)]))


def _mean(samples: list[tuple[np.ndarray, np.ndarray]], unknown: float) -> tuple[np.ndarray, np.ndarray]:
    values, sigmas = np.array(samples).transpose(1, 0, 2)
    weights = sigmas**-2.0
    total = weights.sum(axis=0) + 1e-12
    return unknown + (weights * (values - unknown)).sum(axis=0) / total, total**-0.5


def _surprise(value: float, sigma: float) -> float:
    return (value / sigma) ** 2 + 2 * log(sigma)


def _motor_cause(gain: float) -> str:
    if gain < _NO_TORQUE:
        return "reversed" if gain < -_PLAIN else "no torque"
    return "weak" if gain < 1 else "strong"
