"""From the laws' torque and dipole to commands within the limits.

At a limit the order is: friction is made up for first, then the attitude gets its torque, and the null motion
and any test get what is left.
"""

from math import copysign

from fsw.interface import Commands
from fsw.math.kernels import call, kernel
from fsw.math.vectors import ZERO, add_scaled, clip, cross, dot, scale
from fsw.state import Flight, Wheel

NULL_SHARE = 0.02  # of full torque. More would leak into the attitude through the errors of gain.
_SPEED_EASING_CYCLES = 5.0


@kernel
def friction_nm(wheel: Wheel, speed_rad_s: float, push_nm: float) -> float:
    """Against the motion; near rest, where the reading cannot tell which way that is, against the push."""
    dry_nm = wheel.coulomb_nm + wheel.drag_nm
    if abs(speed_rad_s) >= wheel.rest_rad_s:
        return copysign(1.0, speed_rad_s) * dry_nm + wheel.viscous_nm_s * speed_rad_s
    turning = speed_rad_s / wheel.rest_rad_s
    return turning * dry_nm + (1.0 - abs(turning)) * clip(push_nm, abs(dry_nm))


@kernel
def told_friction_nm(wheel: Wheel) -> float:
    """Its size at the wheel's present speed, without what has been learnt."""
    return wheel.coulomb_nm + wheel.viscous_nm_s * abs(wheel.speed_rad_s)


@kernel
def sent_at(flight: Flight, seq: int, index: int) -> int:
    """Where `sent_nm` holds this wheel's answer to that frame."""
    return (seq & flight.sent_mask) * flight.wheel_count + index


@kernel
def command_rods(flight: Flight, commands: Commands) -> None:
    excess = 1.0
    for i in range(flight.rod_count):
        rod = flight.rods[i]
        rod.dipole_am2 = dot(rod.pinv_row, flight.dipole_B_am2) + rod.test_am2
        if abs(rod.dipole_am2) > excess * rod.max_dipole_am2 and not flight.clipping:
            excess = abs(rod.dipole_am2) / rod.max_dipole_am2
    total, share = ZERO, 1.0 / excess
    for i in range(flight.rod_count):
        rod = flight.rods[i]
        rod.dipole_am2 = clip(share * rod.dipole_am2, rod.max_dipole_am2)
        rod.command_am2 = rod.dipole_am2
        total = add_scaled(total, rod.dipole_am2, rod.axis_B)
    flight.rod_dipole_B_am2 = total
    flight.unloading_B_nm = add_scaled(flight.unloading_B_nm, 1.0, cross(total, flight.field_B_t))
    call(flight.after_rods, flight)
    for i in range(flight.rod_count):
        commands.dipole_am2[i] = flight.rods[i].polarity * flight.rods[i].command_am2


@kernel
def _beyond_speed_nm(wheel: Wheel, torque_nm: float, period_s: float) -> float:
    """The part of this net torque that would take the wheel past its speed limit."""
    room_rad_s = max(0.0, wheel.max_speed_rad_s - copysign(1.0, torque_nm) * wheel.speed_rad_s)
    room_nms, ease_s = wheel.inertia_kg_m2 * room_rad_s, _SPEED_EASING_CYCLES * period_s
    return 0.0 if abs(torque_nm) * ease_s <= room_nms else torque_nm - copysign(room_nms / ease_s, torque_nm)


@kernel
def _hand_over(flight: Flight, full: Wheel, torque_nm: float) -> None:
    """Move this torque from one wheel to the others, along the null space."""
    step_nm = torque_nm / full.null_part
    full.share_nm -= step_nm
    for i in range(flight.wheel_count):
        flight.wheels[i].share_nm += step_nm * dot(flight.wheels[i].pinv_row, full.axis_B)


@kernel
def _fitting(wheel: Wheel, used_nm: float, more_nm: float, so_far: float) -> float:
    """The share of `more_nm`, at most `so_far`, that the motor has room for."""
    room_nm = max(0.0, wheel.gain * wheel.max_torque_nm - copysign(1.0, more_nm) * used_nm)
    return room_nm / abs(more_nm) if so_far * abs(more_nm) > room_nm else so_far


@kernel
def _send(flight: Flight, commands: Commands, index: int, net_nm: float) -> None:
    wheel = flight.wheels[index]
    torque_nm = clip((net_nm + wheel.friction_nm) / wheel.gain, wheel.max_torque_nm)
    commands.torque_nm[index], commands.power[index] = (
        torque_nm,
        1 if wheel.powered and not wheel.cut_off else 0,
    )
    flight.sent_nm[sent_at(flight, flight.seq, index)] = torque_nm


@kernel
def _make_up_for_friction(wheel: Wheel) -> None:
    """Any push that is meant gets the whole breakaway torque with it."""
    push_nm = 1e3 * (wheel.share_nm + wheel.null_nm)
    wheel.friction_nm = friction_nm(wheel, wheel.speed_rad_s, push_nm) if wheel.compensated else 0.0


@kernel
def _send_within_limits(flight: Flight, commands: Commands) -> None:
    count = flight.wheel_count
    for i in range(count):
        wheel = flight.wheels[i]
        beyond_nm = _beyond_speed_nm(wheel, wheel.share_nm, flight.period_s)
        if beyond_nm != 0.0 and wheel.null_part > 0.05:
            _hand_over(flight, wheel, beyond_nm)

    share = 1.0
    for i in range(count):
        wheel = flight.wheels[i]
        _make_up_for_friction(wheel)
        share = _fitting(wheel, wheel.friction_nm, wheel.share_nm, share)
    flight.saturated = share < 1.0
    share = 1.0 if flight.clipping else share

    null_share = 1.0
    for i in range(count):
        wheel = flight.wheels[i]
        null_share = _fitting(wheel, wheel.friction_nm + share * wheel.share_nm, wheel.null_nm, null_share)
        beyond_nm = _beyond_speed_nm(
            wheel, share * wheel.share_nm + null_share * wheel.null_nm, flight.period_s
        )
        if beyond_nm * wheel.null_nm > 0.0:
            null_share = max(0.0, null_share - beyond_nm / wheel.null_nm)

    for i in range(count):
        wheel = flight.wheels[i]
        net_nm = share * wheel.share_nm + null_share * wheel.null_nm
        beyond_nm = _beyond_speed_nm(wheel, net_nm, flight.period_s)
        flight.saturated = flight.saturated or abs(beyond_nm) > 1e-9 * wheel.max_torque_nm
        _send(flight, commands, i, net_nm - beyond_nm)


@kernel
def _steer(flight: Flight) -> None:
    """The null motion takes a minute, so it is not worked out in every cycle."""
    leak, flight.steer_seq = ZERO, flight.seq + flight.adapt_every
    for i in range(flight.wheel_count):
        wheel = flight.wheels[i]
        short_nms = wheel.inertia_kg_m2 * (wheel.bias_rad_s - wheel.speed_rad_s) if wheel.in_service else 0.0
        wheel.steer_nm = flight.null_gain_per_s * short_nms
        leak = add_scaled(leak, wheel.steer_nm, wheel.axis_B)
    excess = 1.0
    for i in range(flight.wheel_count):
        wheel = flight.wheels[i]
        wheel.steer_nm -= dot(wheel.pinv_row, leak)
        excess = max(excess, abs(wheel.steer_nm) / (NULL_SHARE * wheel.max_torque_nm))
    for i in range(flight.wheel_count):
        flight.wheels[i].steer_nm /= excess


@kernel
def command_wheels(flight: Flight, commands: Commands) -> None:
    count, demand = flight.wheel_count, scale(-1.0, flight.torque_B_nm)
    if flight.seq >= flight.steer_seq:
        _steer(flight)
    for i in range(count):
        wheel = flight.wheels[i]
        if not wheel.compensated:  # It coasts, and the others take over its momentum as it does.
            demand = add_scaled(demand, friction_nm(wheel, wheel.speed_rad_s, 0.0), wheel.axis_B)
    flight.demand_B_nm = demand
    call(flight.allocation, flight)

    flight.saturated, tight, ease_s = False, False, _SPEED_EASING_CYCLES * flight.period_s
    for i in range(count):
        wheel = flight.wheels[i]
        wheel.null_nm = wheel.steer_nm + wheel.test_nm + wheel.exercise_nm
        _make_up_for_friction(wheel)
        _send(flight, commands, i, wheel.share_nm + wheel.null_nm)
        most_nm = abs(wheel.share_nm) + abs(wheel.null_nm)
        tight |= most_nm + abs(wheel.friction_nm) > wheel.gain * wheel.max_torque_nm
        tight |= most_nm * ease_s > wheel.inertia_kg_m2 * (wheel.max_speed_rad_s - abs(wheel.speed_rad_s))
    if tight:
        _send_within_limits(flight, commands)
