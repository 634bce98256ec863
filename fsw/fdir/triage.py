"""The first look after a wheel's monitor trips. Only what cannot wait for a test is settled here."""

from collections.abc import Generator

import numpy as np

from fsw.fdir.desk import Desk
from fsw.fdir.evidence import Finding
from fsw.fdir.history import Window

_LOOK_S, _LONGEST_LOOK_S = 0.3, 10.0
_BEFORE_CYCLES = 2
_LINK_CYCLES = 2  # In real time, a command takes this long to reach a device and show in its reading.
_HARMFUL_SHARE = 0.05  # of full torque


def triage(desk: Desk, index: int) -> Generator[int, None, Finding]:
    """A finding that is not settled calls for a test."""
    wheel, mark = desk.wheels[index], desk.history.mark(_BEFORE_CYCLES)
    tripped_nms, bound_nms = abs(wheel.monitor.residual_nms), wheel.monitor.bound_nms
    looked_cycles = yield from _look(desk, index, mark)
    window = desk.history.since(mark)
    excess = _excess_nms(desk, window, index)
    unexplained = window.unexplained_nms @ desk.axes[index]
    excess_nms, unfelt_nms = excess[-2:].mean(), unexplained[-2:].mean() - unexplained[:2].mean()
    evidence = {"excess_nms": excess_nms, "felt_nms": excess_nms - unfelt_nms, "over_s": window.t_s[-1]}
    faded = abs(excess).max() > max(3 * abs(excess[-1]), tripped_nms / 2)
    if faded and abs(wheel.monitor.residual_nms) < bound_nms:
        return Finding(index, True, evidence=evidence)

    sigmas = abs(excess_nms) / desk.body_nms
    steady = abs(excess[-1] - excess[-2]) < abs(excess_nms)
    plain = abs(excess_nms) > 10 * desk.body_nms + tolerated_nms(desk, window, index)
    if plain and steady and abs(unfelt_nms - excess_nms) < 0.35 * abs(excess_nms):
        at_zero = abs(window.speed_rad_s[-1, index]) < 4 * desk.noise.tach_rad_s[index]
        cause = "reads zero" if at_zero else "wrong reading"
        return Finding(index, True, cause, (f"tach {index + 1}",), evidence)

    # Where the body is too noisy to bear the tachometer out, the excess must go on, and be more than a lost sign.
    felt = abs(unfelt_nms) < abs(excess_nms) / 2 and sigmas > 10
    denied = abs(unfelt_nms) > abs(excess_nms) / 2 + 3 * desk.body_nms
    starts, least_gain = ((0,), 0.0) if felt else ((0, len(excess) // 2), -1.0)
    if denied or not all(_is_harmful(desk, window, index, excess, start, least_gain) for start in starts):
        return Finding(index, False)
    was_rad_s, excess_nm = window.speed_rad_s[0, index], excess_nms / window.t_s[-1]
    cause = yield from _name_with_power_off(desk, index, was_rad_s, excess_nm, looked_cycles)
    return Finding(index, True, cause, (f"wheel {index + 1}",), evidence)


def _look(desk: Desk, index: int, mark: int) -> Generator[int, None, int]:
    """A coarse tachometer needs longer to show a harmful torque. Returns how many cycles it took."""
    step, sigma_nms = desk.cycles(_LOOK_S, 3), desk.noise.wheel_nms[index]
    looked_cycles = 0
    while looked_cycles < desk.cycles(_LONGEST_LOOK_S):
        yield step
        looked_cycles += step
        window = desk.history.since(mark)
        excess_nms = abs(_excess_nms(desk, window, index)[-2:].mean())
        if not harmful_nm(desk, index) * window.t_s[-1] - 4 * sigma_nms < excess_nms < 30 * sigma_nms:
            break
    return looked_cycles


def _excess_nms(desk: Desk, window: Window, index: int) -> np.ndarray:
    """What the rotor gained, by its tachometer, beyond what the motor was told to give."""
    spin_rad_s = window.speed_rad_s[:, index] + window.gyro_rad_s @ desk.axes[index]
    wheel, speed = desk.wheels[index], window.speed_rad_s[:, index]
    friction_nm = np.sign(speed) * (wheel.coulomb_nm + wheel.drag_nm) + wheel.viscous_nm_s * speed
    gained_nms = wheel.inertia_kg_m2 * (spin_rad_s - spin_rad_s[0])
    return gained_nms + window.summed(friction_nm) - window.impulse_nms[:, index]


def tolerated_nms(desk: Desk, window: Window, index: int) -> float:
    """What a healthy wheel could gain, and the body seem not to feel, within the tolerances. Slews make it large."""
    tolerance, turned_rad_s = desk.tolerance, window.gyro_rad_s[-1] - window.gyro_rad_s[0]
    told_nm = desk.resistance_nm(index, window.speed_rad_s[0, index])
    wheel_nms = tolerance.torque_gain * abs(window.impulse_nms[-1, index])
    wheel_nms += tolerance.friction * told_nm * window.t_s[-1]
    return float(wheel_nms + tolerance.inertia * desk.noise.most_kg_m2 * np.linalg.norm(turned_rad_s))


def harmful_nm(desk: Desk, index: int) -> float:
    return max(_HARMFUL_SHARE * desk.max_torque_nm[index], 2 * desk.noise.friction_limit_nm[index])


def _is_harmful(
    desk: Desk, window: Window, index: int, excess: np.ndarray, start: int, least_gain: float
) -> bool:
    """True for a large torque that no loss of gain and no late command can explain."""
    steps = np.diff(window.impulse_nms[start:, index])
    way = np.sign(excess[-1] - excess[start])
    explained_nms = (1 - least_gain) * np.maximum(0.0, -way * steps).sum()
    explained_nms += desk.tolerance.torque_gain * abs(steps).sum()
    explained_nms += desk.answer_cycles * abs(np.diff(steps)).max(initial=0.0)
    span_s = window.t_s[-1] - window.t_s[start]
    # In frames that were lost, any recent command may have acted, or none.
    lost_s = span_s - len(steps) * desk.flight.period_s
    explained_nms += 2 * lost_s * desk.history.largest_sent_nm(index, window.t_s[-1])
    least_nms = harmful_nm(desk, index) * span_s + 8 * desk.noise.wheel_nms[index]
    return bool(abs(excess[-1] - excess[start]) > explained_nms + least_nms)


def _name_with_power_off(
    desk: Desk, index: int, was_rad_s: float, excess_nm: float, cycles: int
) -> Generator[int, None, str]:
    """A runaway ends with the power; friction does not."""
    wheel = desk.wheels[index]
    wheel.cut_off = True
    yield desk.answer_cycles + _LINK_CYCLES
    mark, from_rad_s = desk.history.mark(), wheel.speed_rad_s
    yield cycles
    wheel.cut_off = False
    if excess_nm * was_rad_s > 0 or from_rad_s * was_rad_s < 0 < abs(from_rad_s) - wheel.rest_rad_s:
        return "runaway"
    if abs(wheel.speed_rad_s) < wheel.rest_rad_s:
        return "seized"
    slowed_nms = wheel.inertia_kg_m2 * (abs(from_rad_s) - abs(wheel.speed_rad_s))
    drag_nm = slowed_nms / desk.history.since(mark).t_s[-1] - wheel.coulomb_nm
    if drag_nm > desk.max_torque_nm[index]:
        return "seized"
    return "friction" if drag_nm > max(harmful_nm(desk, index), abs(excess_nm)) / 2 else "runaway"
