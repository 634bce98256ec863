"""A passive witness of each wheel: its commands against its tachometer."""

from math import copysign

from fsw.actuation import friction_nm, sent_at, told_friction_nm
from fsw.interface import NO_COMMAND, Sensors
from fsw.math.kernels import kernel
from fsw.math.vectors import clip, dot
from fsw.state import Flight, Wheel

WHEEL_MEMORY_S = 10.0
LONG_GAP_CYCLES = 3.5  # Between frames further apart, the plant may have dropped a command that grew old.
LEARNING_PER_S = 1 / (4 * WHEEL_MEMORY_S)  # critically damped
# The shares of a wheel's friction tolerance that are allowed for, before and after its friction is learnt. A smaller
# bound finds a dead wheel sooner, and a trip only starts a test.
_UNLEARNT_SHARE, _LEARNT_SHARE = 0.65, 0.2
_IDLE_SHARE = 0.6  # of the friction
_SPINNING_S = 60.0  # A wheel that would coast to rest sooner is left in peace.
_SEEN_WITHIN_S = 4.0


@kernel
def _acting_nm(flight: Flight, sensors: Sensors, index: int) -> float:
    """What a healthy motor gave in the last step, after its told delay and lag."""
    wheel, command_nm = flight.wheels[index], 0.0
    if sensors.applied_seq != NO_COMMAND:
        applied_nm = flight.sent_nm[sent_at(flight, sensors.applied_seq, index)]
        command_nm = sensors.limited_nm[index] if sensors.has_limited else applied_nm
        if wheel.timing_s > 0.0:
            seq = sensors.applied_seq - wheel.delay_cycles
            newer_nm = flight.sent_nm[sent_at(flight, seq, index)]
            older_nm = flight.sent_nm[sent_at(flight, seq - 1, index)]
            command_nm += newer_nm - applied_nm + wheel.delay_fraction * (older_nm - newer_nm)
    if wheel.lag_mean_remains > 0.0:
        behind_nm = wheel.lagged_nm - command_nm
        wheel.lagged_nm = command_nm + wheel.lag_remains * behind_nm
        command_nm += wheel.lag_mean_remains * behind_nm
    return wheel.gain * command_nm


@kernel
def watch_wheel(flight: Flight, sensors: Sensors, index: int) -> float:
    """Update one wheel's speed and residual. Returns the doubt in its torque, if no tachometer settles that."""
    wheel, dt_s, keep = flight.wheels[index], flight.dt_s, flight.wheel_keep
    monitor, j, before = wheel.monitor, wheel.inertia_kg_m2, wheel.speed_rad_s
    acting_nm = _acting_nm(flight, sensors, index)
    allowance_nms = monitor.allowance_nms
    if wheel.timing_s > 0.0 or dt_s > flight.period_s:
        # In frames that were lost, and within the doubt about the delay, either command may have acted.
        allowance_nms += abs(acting_nm - wheel.acting_nm) * (wheel.timing_s + (dt_s - flight.period_s))
        last_sent_nm = flight.sent_nm[sent_at(flight, flight.seq - 1, index)]
        allowance_nms += abs(acting_nm - wheel.gain * last_sent_nm) * max(0.0, dt_s - flight.period_s)
        if dt_s > LONG_GAP_CYCLES * flight.period_s:
            allowance_nms += max(abs(acting_nm), abs(wheel.acting_nm)) * dt_s
    wheel.acting_nm = acting_nm
    net_nm = acting_nm - friction_nm(wheel, before, acting_nm)
    monitor.impulse_nms += acting_nm * dt_s
    effort_nms, expected_nms = monitor.effort_nms + net_nm * dt_s, monitor.expected_nms + net_nm * dt_s
    carried_nms = j * dot(wheel.axis_B, flight.estimator.gyro_rad_s)

    speed = sensors.speed_rad_s[index]
    measured = wheel.trust_tach and speed == speed
    if not measured:
        speed = (expected_nms + monitor.residual_nms - carried_nms) / j
    elif sensors.age_s[index] > 0.0:
        speed += sensors.age_s[index] * net_nm / j
        allowance_nms += flight.tolerance.gain * abs(net_nm) * min(sensors.age_s[index], dt_s)
    wheel.speed_rad_s = speed
    monitor.near_rest = abs(before) < monitor.edge_rad_s or copysign(1.0, before) * speed < monitor.edge_rad_s
    doubt_nm = monitor.rest_doubt_nm if monitor.near_rest else monitor.doubt_nm
    allowance_nms += doubt_nm * dt_s
    if not measured:
        monitor.effort_nms, monitor.expected_nms = effort_nms, expected_nms
        monitor.allowance_nms = allowance_nms
        return doubt_nm + flight.tolerance.gain * abs(acting_nm)

    residual_nms = j * speed + (carried_nms - expected_nms)
    bound_nms = monitor.slack * (monitor.floor_nms + allowance_nms + flight.tolerance.gain * abs(effort_nms))
    excess_nms = abs(residual_nms) - bound_nms
    if excess_nms > monitor.shown_excess_nms:
        monitor.shown_residual_nms, monitor.shown_excess_nms = residual_nms, excess_nms
    if excess_nms > 0.0 and monitor.armed:
        monitor.tripped, monitor.armed, flight.alert = True, False, True
    monitor.residual_nms, monitor.bound_nms = keep * residual_nms, bound_nms
    monitor.expected_nms = expected_nms + (1.0 - keep) * residual_nms
    monitor.effort_nms, monitor.allowance_nms = keep * effort_nms, keep * allowance_nms
    return 0.0


@kernel
def _is_watched(wheel: Wheel) -> bool:
    return wheel.monitor.armed and wheel.trust_tach and not wheel.monitor.near_rest


@kernel
def notice_idling(flight: Flight, wheel: Wheel, span_s: float) -> None:
    """A motor that is asked for next to nothing, as friction slows its wheel or a slew ends, could be dead unseen."""
    monitor, told_nm = wheel.monitor, told_friction_nm(wheel)
    asked_nms, monitor.noticed_nms = monitor.impulse_nms - monitor.noticed_nms, monitor.impulse_nms
    slewed = flight.tolerance.gain * abs(monitor.effort_nms) > 0.2 * monitor.bound_nms and told_nm > 0.0
    idle_nm = monitor.bound_nms / _SEEN_WITHIN_S if slewed else _IDLE_SHARE * (told_nm + wheel.drag_nm)
    spinning = wheel.inertia_kg_m2 * abs(wheel.speed_rad_s) > _SPINNING_S * told_nm
    if _is_watched(wheel) and spinning and abs(asked_nms) < idle_nm * span_s:
        flight.idling, flight.alert = True, True


@kernel
def learn_friction(flight: Flight, wheel: Wheel) -> None:
    monitor, tolerance = wheel.monitor, flight.tolerance
    steady_nms = monitor.floor_nms + monitor.allowance_nms
    if _is_watched(wheel) and tolerance.gain * abs(monitor.effort_nms) < steady_nms:
        step = flight.learning_per_s * flight.adapt_every * flight.period_s
        error_nm = clip(monitor.residual_nms, steady_nms) / copysign(WHEEL_MEMORY_S, wheel.speed_rad_s)
        wheel.drag_nm = clip(wheel.drag_nm - step * error_nm, wheel.most_drag_nm)
        monitor.unlearnt /= 1.0 + 0.7 * step
    told_nm = told_friction_nm(wheel)
    share = _LEARNT_SHARE + (_UNLEARNT_SHARE - _LEARNT_SHARE) * monitor.unlearnt if wheel.trust_tach else 1.0
    monitor.doubt_nm = monitor.floor_nm + share * tolerance.friction * told_nm
    # Near rest, friction may act either way, or hold the rotor still.
    dry_nm = wheel.coulomb_nm + abs(wheel.drag_nm) + wheel.stiction_nm
    monitor.rest_doubt_nm = monitor.floor_nm + (2.0 + tolerance.friction) * dry_nm


@kernel
def anchor(flight: Flight, sensors: Sensors) -> None:
    """Start each wheel's model from its first reading."""
    for i in range(flight.wheel_count):
        wheel, reading = flight.wheels[i], sensors.speed_rad_s[i]
        if wheel.trust_tach and reading == reading:
            wheel.speed_rad_s = reading
        spin_rad_s = wheel.speed_rad_s + dot(wheel.axis_B, sensors.omega_BN_B_rad_s)
        wheel.monitor.expected_nms = wheel.inertia_kg_m2 * spin_rad_s
