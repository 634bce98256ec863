"""Size one null-space test, fly its four pulses, and fit what came back."""

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from math import ceil, sqrt

import numpy as np

from fsw.fdir.desk import LONGEST_PULSE_S, Desk
from fsw.fdir.fits import BodyFit, TachFit, fit_body, fit_tachometers
from fsw.fdir.service import Service
from fsw.fdir.wheel_monitor import LEARNING_PER_S
from fsw.math.units import DEG

Fits = tuple[TachFit, BodyFit]

BALANCED = (1, -1, -1, 1)  # returns both the speeds and the attitude
_PULSE_S = 0.5
_LEAST_SHARE, _SPARE_SHARE = 0.05, 0.5  # of full torque, and of the torque and momentum that are free
_TACH_SIGMA, _BODY_SIGMA = 0.005, 0.025  # what a test should give a gain to
_MOST_TURN_RAD = 0.015 * DEG  # with healthy wheels at the edge of their tolerance


@dataclass(frozen=True)
class Test:
    vector: np.ndarray
    cause: str
    number: int | None = None  # in a round of all the array's tests
    focus: int | None = None  # the wheel that it is about
    level: int = 0  # Each level doubles the pulses, once a fault is likely.
    signs: Sequence[float] = BALANCED
    for_the_body: bool = True  # False if the tachometer's word will do


def size(desk: Desk, test: Test) -> tuple[float, int]:
    """The torque and the cycles of one pulse. Noise asks for more; the attitude and the limits allow less."""
    period_s, noise, driven = desk.flight.period_s, desk.noise, np.flatnonzero(test.vector)
    parts, wheels = abs(test.vector[driven]), [desk.wheels[i] for i in driven]
    full_nm = (desk.max_torque_nm[driven] / parts).min()
    free_nm = (desk.max_torque_nm[driven] - [abs(w.share_nm + w.friction_nm) for w in wheels]) / parts
    free_nms = [w.inertia_kg_m2 * (w.max_speed_rad_s - abs(w.speed_rad_s)) for w in wheels] / parts
    most_nm = max(_SPARE_SHARE * free_nm.min(), _LEAST_SHARE * full_nm)

    # n cycles a pulse, at torque A, give a gain to σ / (0.92 A period n^1.5).
    wanted = max(noise.wheel_nms[driven].max() / _TACH_SIGMA, test.for_the_body * desk.body_nms / _BODY_SIGMA)
    wanted_nm = 2**test.level * wanted / (0.92 * period_s)
    gain_leak = desk.tolerance.torque_gain * 1.25 * np.linalg.norm(test.vector)
    leak = gain_leak + np.linalg.norm(test.vector @ desk.axes)
    # The most that A n² may be.
    turn_nm = 4**test.level * _MOST_TURN_RAD * noise.least_kg_m2 / (max(leak, 0.01) * period_s**2)

    shortest = 2 * desk.answer_cycles + 1
    usual = desk.cycles(_PULSE_S, shortest)
    cycles = min(max(usual, ceil((wanted_nm / most_nm) ** (2 / 3))), desk.cycles(LONGEST_PULSE_S))
    torque_nm = min(max(wanted_nm / cycles**1.5, 2**test.level * _LEAST_SHARE * full_nm), most_nm)
    if torque_nm * cycles**2 > turn_nm:  # For the same turn, a short hard pulse shows more.
        torque_nm = min(most_nm, max(torque_nm, wanted_nm**4 / turn_nm**3), turn_nm / shortest**2)
        cycles = max(shortest, int(sqrt(turn_nm / torque_nm)))
    torque_nm = min(torque_nm, max(_SPARE_SHARE * free_nms.min() / (cycles * period_s), 0.01 * full_nm))
    if test.focus is not None:
        wheel = desk.wheels[test.focus]
        if wheel.inertia_kg_m2 * abs(wheel.speed_rad_s) < 2 * torque_nm * cycles * period_s:
            # It will pass through rest, where a small push is lost in the friction.
            torque_nm = max(torque_nm, min(6 * desk.breakaway_nm[test.focus], most_nm))
    return float(torque_nm), cycles


def fly(
    desk: Desk, service: Service, test: Test, enough: Callable[[Fits], bool] | None = None
) -> Generator[int, None, Fits]:
    """`enough` is asked halfway whether the second half is needed. Spares are powered for the test."""
    torque_nm, cycles = size(desk, test)
    mark, start_s = desk.history.mark(), desk.flight.t_s

    def fit() -> Fits:
        window = desk.history.since(mark)
        pulse_nms = torque_nm * cycles * desk.flight.period_s
        return fit_tachometers(desk, window), fit_body(desk, window, test.vector, pulse_nms)

    desk.flight.learning_per_s = 0.0
    for index in np.flatnonzero(test.vector):
        desk.wheels[index].assign(powered=True, compensated=True)
    try:
        for count, sign in enumerate([*test.signs, 0], 1):
            for wheel, part in zip(desk.wheels, test.vector.tolist(), strict=True):
                wheel.test_nm = sign * torque_nm * part
            yield cycles if count <= len(test.signs) else desk.answer_cycles
            if count == 2 and enough and enough(fits := fit()):
                break
        else:
            fits = fit()
    finally:
        desk.flight.learning_per_s = LEARNING_PER_S
        service.power_down_the_rest()
    tach, body = fits
    known = (tach.gain_sigma < 1) & (test.vector != 0)
    desk.announce(
        "null_test",
        None if test.focus is None else f"wheel {test.focus + 1}",
        test.cause,
        **({"test": test.number} if test.number else {}),
        start_s=start_s,
        pulse_s=cycles * desk.flight.period_s,
        torque_nm=torque_nm * test.vector,
        response_nms=body.response_nms,
        threshold_nms=body.threshold_nms,
        disturbed=np.linalg.norm(body.response_nms) > body.threshold_nms,
        gain=np.where(known, tach.gain, np.nan),
        gain_sigma=np.where(known, tach.gain_sigma, np.nan),
    )
    return fits
