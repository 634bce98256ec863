"""One RK4 step of a gyrostat whose rotors may be free, stuck, on their speed limit or driven from outside.

    Ḣ = T − ω × H        ω = J⁻¹ (H − h)        q̇ = q ⊗ (0, ω) / 2

J leaves out the spin inertia of the free rotors. h sums their inertial spin momentum, and the momentum relative
to the body of those whose speed is prescribed. It is known in closed form through the step.
"""

from math import copysign, exp

from fsw.math.kernels import kernel
from fsw.math.quaternions import add_quat, doubled_rate, normalised, to_body
from fsw.math.records import Quat, Vec3
from fsw.math.vectors import (
    ZERO,
    add,
    add_outer,
    add_scaled,
    cross,
    dot,
    scale,
    sub,
    symmetric_inverse,
    times,
)
from plant.environment.interpolation import surroundings_at
from plant.state import Body, Rotor, Track

Surroundings = tuple[Vec3, Vec3]  # the track's gradient and field, in inertial axes

# Within these, the midpoint rule gives the outside torque's impulse to a part in a million.
_SMALL_TURN_RAD, _SMALL_BEND_RAD, _SMALL_STEP_S = 5e-4, 5e-6, 0.25


@kernel
def _rotor_drive(rotor: Rotor, inertial_nm: float, dt_s: float) -> tuple[bool, float]:
    """(True, speed at the end of the step) if the speed is prescribed, otherwise (False, net torque)."""
    if rotor.driven:
        return True, rotor.driven_speed_rad_s
    speed = rotor.speed_rad_s
    push_nm = rotor.motor_nm - inertial_nm
    forward = speed > 0.0 if speed != 0.0 else push_nm > 0.0
    way = 1.0 if forward else -1.0
    drag_nm = rotor.forward_drag_nm if forward else rotor.backward_drag_nm
    if speed == 0.0 and abs(push_nm) <= drag_nm + rotor.stiction_nm and drag_nm + rotor.stiction_nm > 0.0:
        return True, 0.0
    if abs(speed) < 6.0 * rotor.stribeck_rad_s:
        ratio = speed / rotor.stribeck_rad_s
        drag_nm += rotor.stiction_nm * exp(-ratio * ratio)
    net_nm = rotor.motor_nm - rotor.viscous_nm_s * speed - way * drag_nm
    end = speed + (net_nm - inertial_nm) * rotor.span_s * rotor.per_inertia
    if way * end < 0.0:
        opposite_nm = rotor.backward_drag_nm if forward else rotor.forward_drag_nm
        if -way * push_nm <= opposite_nm + rotor.stiction_nm:
            return True, 0.0
        # Friction turns round for the part of the step that is left after the crossing.
        change_nm = way * (drag_nm + opposite_nm) * end / (end - speed)
        net_nm += change_nm
        end += change_nm * dt_s * rotor.per_inertia
    if abs(end) > rotor.max_speed_rad_s and rotor.motor_nm * end > 0.0:
        coasting = end - rotor.motor_nm * rotor.span_s * rotor.per_inertia
        if coasting * copysign(1.0, end) <= rotor.max_speed_rad_s:
            return True, copysign(rotor.max_speed_rad_s, end)
        net_nm -= rotor.motor_nm
    return False, net_nm


@kernel
def _plan_rotors(body: Body, dt_s: float) -> tuple[Vec3, Vec3, Vec3]:
    """h at the start, the middle and the end of the step."""
    start = middle = end = body.carried_B_nms
    for i in range(body.wheel_count):
        rotor = body.rotors[i]
        axis, j = rotor.axis_B, rotor.inertia_kg_m2
        held, drive = _rotor_drive(rotor, j * dot(axis, body.omega_dot_B_rad_s2), dt_s)
        if held:
            start_nms, end_nms = j * rotor.speed_rad_s, j * drive
            middle_nms = 0.5 * (start_nms + end_nms)
            rotor.speed_rad_s = drive
        else:
            start_nms = j * (rotor.speed_rad_s + dot(axis, body.omega_BN_B_rad_s))
            middle_nms, end_nms = start_nms + drive * rotor.half_span_s, start_nms + drive * rotor.span_s
        if held != rotor.held:
            rotor.held, body.inertia_changed = held, True
        rotor.end_nms = end_nms
        start = add_scaled(start, start_nms, axis)
        middle = add_scaled(middle, middle_nms, axis)
        end = add_scaled(end, end_nms, axis)
    return start, middle, end


@kernel
def _refresh_inertia(body: Body) -> None:
    J_free, viscous = body.J_B_kg_m2, (ZERO, ZERO, ZERO)
    for i in range(body.wheel_count):
        rotor = body.rotors[i]
        if not rotor.held:
            J_free = add_outer(J_free, -rotor.inertia_kg_m2, rotor.axis_B)
            viscous = add_outer(viscous, rotor.viscous_nm_s, rotor.axis_B)
    body.J_free_inverse, body.viscous_B_nm_s, body.inertia_changed = symmetric_inverse(J_free), viscous, False


@kernel
def gravity_gradient_nm(body: Body, gradient_B: Vec3) -> Vec3:
    return cross(gradient_B, times(body.J_B_kg_m2, gradient_B))


@kernel
def outside_torque_nm(body: Body, q_BN: Quat, around: Surroundings) -> Vec3:
    magnetic_nm = cross(body.dipole_B_am2, to_body(q_BN, around[1]))
    return add(add(body.torque_B_nm, magnetic_nm), gravity_gradient_nm(body, to_body(q_BN, around[0])))


@kernel
def _rates(body: Body, q_BN: Quat, H: Vec3, h: Vec3, outside_nm: Vec3) -> tuple[Quat, Vec3]:
    """2 q̇ and Ḣ"""
    omega = times(body.J_free_inverse, sub(H, h))
    return doubled_rate(q_BN, omega), sub(outside_nm, cross(omega, H))


@kernel
def step(body: Body, track: Track, t_s: float, dt_s: float) -> None:
    q, H, half_s = body.q_BN, body.H_B_nms, 0.5 * dt_s
    halfway = surroundings_at(track, t_s + half_s)
    q_halfway = add_quat(q, 0.5 * half_s, doubled_rate(q, body.omega_BN_B_rad_s))
    torque_nm = outside_torque_nm(body, q_halfway, halfway)
    h_start, h_middle, h_end = _plan_rotors(body, dt_s)
    if body.inertia_changed:
        _refresh_inertia(body)
    # While the body hardly turns in a step, the outside torque halfway serves all four stages.
    turn, bend = scale(dt_s, body.omega_BN_B_rad_s), scale(dt_s * dt_s, body.omega_dot_B_rad_s2)
    brisk = (
        dot(turn, turn) > _SMALL_TURN_RAD**2 or dot(bend, bend) > _SMALL_BEND_RAD**2 or dt_s > _SMALL_STEP_S
    )
    if brisk:
        torque_nm = outside_torque_nm(body, q, surroundings_at(track, t_s))
    dq1, dH1 = _rates(body, q, H, h_start, torque_nm)
    q2 = add_quat(q, 0.5 * half_s, dq1)
    if brisk:
        torque_nm = outside_torque_nm(body, q2, halfway)
    dq2, dH2 = _rates(body, q2, add_scaled(H, half_s, dH1), h_middle, torque_nm)
    q3 = add_quat(q, 0.5 * half_s, dq2)
    if brisk:
        torque_nm = outside_torque_nm(body, q3, halfway)
    dq3, dH3 = _rates(body, q3, add_scaled(H, half_s, dH2), h_middle, torque_nm)
    q4 = add_quat(q, half_s, dq3)
    if brisk:
        torque_nm = outside_torque_nm(body, q4, surroundings_at(track, t_s + dt_s))
    dq4, dH4 = _rates(body, q4, add_scaled(H, dt_s, dH3), h_end, torque_nm)
    dq = add_quat(add_quat(add_quat(dq1, 2.0, dq2), 2.0, dq3), 1.0, dq4)
    body.q_BN = normalised(add_quat(q, dt_s * (1.0 / 12.0), dq))
    body.H_B_nms = add_scaled(
        H, dt_s * (1.0 / 6.0), add(add_scaled(add_scaled(dH1, 2.0, dH2), 2.0, dH3), dH4)
    )

    omega = times(body.J_free_inverse, sub(body.H_B_nms, h_end))
    # The body's own change of rate alters the viscous drag in the step. It is tiny, so the trapezoid rule does.
    slip_rad = scale(half_s, sub(omega, body.omega_BN_B_rad_s))
    if body.has_viscous:
        omega = sub(omega, times(body.J_free_inverse, times(body.viscous_B_nm_s, slip_rad)))
    body.omega_dot_B_rad_s2 = scale(1.0 / dt_s, sub(omega, body.omega_BN_B_rad_s))
    body.omega_BN_B_rad_s = omega
    for i in range(body.wheel_count):
        rotor = body.rotors[i]
        if not rotor.held:
            spin_nms = rotor.end_nms + rotor.viscous_nm_s * dot(rotor.axis_B, slip_rad)
            rotor.speed_rad_s = spin_nms * rotor.per_inertia - dot(rotor.axis_B, omega)
