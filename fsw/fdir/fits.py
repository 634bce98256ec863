"""Least-squares fits of one test: a wheel's gain and drag by its tachometer, what the body felt, a rod's gain."""

from dataclasses import dataclass, replace
from math import hypot

import numpy as np

from fsw.fdir.desk import Desk
from fsw.fdir.history import Window
from fsw.fdir.wheel_monitor import LONG_GAP_CYCLES

_GAIN_FLOOR = 0.004  # one sigma, for what the model of a wheel leaves out
_BODY_SIGMAS = 4.5
_COARSE_SIGMA = 0.03  # A tachometer that gives a gain no better than this may hide what the body felt.


@dataclass(frozen=True)
class TachFit:
    """One value for each wheel. A sigma is infinite where there were no readings."""

    gain: np.ndarray  # over the one told
    gain_sigma: np.ndarray
    gain_bias: np.ndarray  # the part of that sigma which a repeat of the test would share
    drag_nm: np.ndarray  # beyond the told friction
    drag_sigma_nm: np.ndarray


@dataclass(frozen=True)
class BodyFit:
    """The normal equations F e = b, where e is each wheel's true gain less the one that its speed was taken from."""

    F: np.ndarray
    b: np.ndarray
    measured: np.ndarray  # True where that was the tachometer, and not the model
    response_nms: np.ndarray  # to one pulse, with no help from any tachometer
    threshold_nms: float
    unaided: "BodyFit | None" = None  # the same with no reading used, if the tachometers are coarse


@dataclass(frozen=True)
class RodFit:
    gain: float
    gain_sigma: float
    steady_am2: float  # the dipole that it would have to give, unasked, to explain the steady torque


def misfit(residuals: np.ndarray, sigma: np.ndarray | float) -> np.ndarray:
    """The part of each column's rms that noise does not explain. It is not white, so it does not average out."""
    return np.sqrt(np.maximum(0.0, (residuals**2).mean(axis=0) - (1.5 * sigma) ** 2))


def less_trend(t_s: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Remove what any steady torque does."""
    time = t_s - t_s.mean()
    return columns - columns.mean(axis=0) - np.outer(time, time @ columns / (time @ time))


def _friction_doubt_nms(desk: Desk, window: Window, unseen: np.ndarray) -> float:
    """What the friction of these wheels could add to a response. It is steady, unless one passes through rest."""
    gain_share, resting_nm = desk.tolerance.torque_gain, []
    for index in np.flatnonzero(unseen):
        wheel, speed_rad_s = desk.wheels[index], window.speed_rad_s[:, index]
        # A modelled speed is taken to be off by half of the most that the tolerances allow.
        drift_nms = (wheel.monitor.allowance_nms + gain_share * abs(wheel.monitor.effort_nms)) / 2
        drift_rad_s = 0.0 if wheel.trust_tach else drift_nms / wheel.inertia_kg_m2
        if wheel.powered and speed_rad_s.min() <= drift_rad_s and speed_rad_s.max() >= -drift_rad_s:
            resting_nm.append(desk.breakaway_nm[index])
    return hypot(*resting_nm) * float(window.t_s[-1]) / 8


def _variance(desk: Desk, window: Window, left: np.ndarray, sigma_nms: float, unseen: np.ndarray) -> float:
    """Of one sample of the body's momentum. What a fit has `left`, and unseen friction, do not average out."""
    doubt_nms = hypot(misfit(left, sigma_nms).max(), _friction_doubt_nms(desk, window, unseen))
    return sigma_nms**2 + len(window.t_s) * doubt_nms**2


def _gain_bias(desk: Desk, window: Window, torque_nm: np.ndarray, speed_rad_s: np.ndarray) -> np.ndarray:
    """One sigma, for what the fit cannot model: commands in long gaps, and friction where a wheel is near rest."""
    steps_s, period_s = np.diff(window.t_s), desk.flight.period_s
    unknown_share = steps_s[steps_s > LONG_GAP_CYCLES * period_s].sum() / max(window.t_s[-1], period_s)
    resting_nm = desk.breakaway_nm * (speed_rad_s.min(axis=0) * speed_rad_s.max(axis=0) <= 0)
    pulse_nm = np.maximum(abs(torque_nm).mean(axis=0), 1e-9 * desk.max_torque_nm)
    return unknown_share / 2 + resting_nm / (4 * pulse_nm)


def fit_tachometers(desk: Desk, window: Window) -> TachFit:
    """j Δ(speed + a·ω) + ∫ told friction = gain ∫u − drag ∫sign(speed) − timing u"""
    told, noise, period_s = desk.vehicle.wheels, desk.noise, desk.flight.period_s
    seen = np.isfinite(window.reading_rad_s)
    trusted = np.array([wheel.trust_tach for wheel in desk.wheels])
    speed = np.where(seen & ~trusted, window.reading_rad_s, window.speed_rad_s)
    impulse = window.impulse_nms / desk.used_gain()
    torque, before = window.rate(impulse), np.vstack([speed[:1], speed[:-1]])
    swing = abs(speed) + abs(before)
    # Across zero, this is the share of the step on each side. At rest, friction cancels a small push.
    way = np.where(
        swing > 6 * noise.tach_rad_s,
        (speed + before) / np.maximum(swing, noise.tach_rad_s),
        np.clip(torque / np.maximum(desk.breakaway_nm, 1e-9 * desk.max_torque_nm), -1, 1),
    )
    friction = window.summed(way * told.coulomb_nm + (speed + before) / 2 * told.viscous_nm_s)
    y = desk.inertia_kg_m2 * (speed - speed[0] + window.gyro_rad_s @ desk.axes.T) + friction - impulse

    # Each unknown is in units of its prior sigma, and y in units of the noise.
    timing_s = period_s + np.array([wheel.timing_s for wheel in desk.wheels])
    columns = [10 * impulse, -noise.friction_limit_nm * window.summed(way), -timing_s * torque, y]
    counts = np.maximum(seen.sum(axis=0), 1)
    rows = np.stack(columns, axis=2) * (seen / noise.wheel_nms)[:, :, None]
    rows = (rows - seen[:, :, None] * rows.sum(axis=0) / counts[:, None]).transpose(1, 0, 2)
    X, y = rows[:, :, :3], rows[:, :, 3:]
    covariance = np.linalg.inv(X.transpose(0, 2, 1) @ X + np.eye(3))
    solution = covariance @ (X.transpose(0, 2, 1) @ y)
    widening = np.sqrt(1 + counts * misfit((y - X @ solution)[:, :, 0].T, 1.0) ** 2)
    sigma = np.sqrt(covariance[:, (0, 1), (0, 1)]) * np.where(counts > 5, widening, np.inf)[:, None]
    bias = _gain_bias(desk, window, torque, speed)
    return TachFit(
        gain=1 + 10 * solution[:, 0, 0],
        gain_sigma=np.hypot(10 * sigma[:, 0], _GAIN_FLOOR + bias),
        gain_bias=bias,
        drag_nm=noise.friction_limit_nm * solution[:, 1, 0],
        drag_sigma_nm=noise.friction_limit_nm * sigma[:, 1],
    )


def fit_body(desk: Desk, window: Window, test: np.ndarray, pulse_nms: float) -> BodyFit:
    """Momentum that a wheel took unseen is missing from the sum: unexplained = −Σ e a ∫u."""
    axes, t_s = desk.axes, window.t_s
    impulse = less_trend(t_s, window.impulse_nms / desk.used_gain())
    unexplained = less_trend(t_s, window.unexplained_nms)
    wave = impulse @ test / (test @ test)
    shapes = np.column_stack([wave, impulse @ axes])

    def normal_equations(missing: np.ndarray, sigma_nms: float, unseen: np.ndarray) -> list[np.ndarray]:
        left = missing - shapes @ np.linalg.lstsq(shapes, missing, rcond=1e-6)[0]
        variance = _variance(desk, window, left, sigma_nms, unseen)
        F = (impulse.T @ impulse) * (axes @ axes.T) / variance
        return [F, -(impulse * (missing @ axes.T)).sum(axis=0) / variance]

    # This takes the readings out again, and leaves the hub's momentum and what the wheels were told.
    felt = unexplained - (less_trend(t_s, window.speed_rad_s) * desk.inertia_kg_m2 - impulse) @ axes
    per_pulse = pulse_nms / max(wave @ wave, (1e-3 * pulse_nms) ** 2)
    leak_nms = desk.tolerance.torque_gain * pulse_nms * np.linalg.norm(test) * 1.25
    noise_nms = _BODY_SIGMAS * desk.body_nms * np.sqrt(per_pulse * pulse_nms)
    measured = np.isfinite(window.reading_rad_s).mean(axis=0) * [w.trust_tach for w in desk.wheels] > 0.5
    F, b = normal_equations(unexplained, desk.body_nms, ~measured)
    fit = BodyFit(F, b, measured, wave @ felt * per_pulse, float(np.hypot(leak_nms, noise_nms)))
    if not (desk.noise.wheel_nms[measured] ** 2 > _COARSE_SIGMA**2 * (wave @ wave)).any():
        return fit

    hub_nms = np.sqrt(max(desk.body_nms**2 - desk.noise.rotors_nms2, 1e-4 * desk.noise.rotors_nms2))
    F, b = normal_equations(felt + (impulse * (desk.used_gain() - 1)) @ axes, hub_nms, np.ones_like(measured))
    return replace(fit, unaided=replace(fit, F=F, b=b, measured=np.zeros_like(measured)))


def fit_rod(desk: Desk, window: Window, index: int) -> RodFit | None:
    """unexplained = (gain − 1) ∫ m a × B, beside any torque that is steady or drifts. None if the rod never acted."""
    t_s, lever = window.t_s, np.cross(desk.rods[index].axis_B, window.field_t)
    meant_nms = window.summed(window.dipole_am2[:, index, None] * lever)
    bend = less_trend(t_s, (t_s[:, None] - t_s.mean()) ** 2)
    x, y = (less_trend(t_s, sums) for sums in (meant_nms, window.unexplained_nms))
    x, y = (column - bend @ (bend.T @ column) / (bend**2).sum() for column in (x, y))
    if not (square := (x * x).sum()):
        return None
    error = (x * y).sum() / square
    unseen = np.array([not wheel.trust_tach for wheel in desk.wheels])
    variance = _variance(desk, window, y - error * x, desk.body_nms, unseen)
    per_am2 = window.summed(lever)[-1]
    steady_am2 = (window.unexplained_nms - error * meant_nms)[-1] @ per_am2 / (per_am2 @ per_am2)
    return RodFit(1 + error, (variance / square) ** 0.5, steady_am2)
