"""A passive witness of the body: its momentum against the wheels'."""

from math import sqrt

from fsw.math.kernels import kernel
from fsw.math.records import Vec3
from fsw.math.vectors import add, add_scaled, cross, dot, norm, sub, times
from fsw.state import Flight

BODY_MEMORY_S = 60.0
_MU_M3_S2 = 3.986e14


@kernel
def bound_gravity_gradient(flight: Flight) -> None:
    radius2 = dot(flight.r_N_m, flight.r_N_m)
    if radius2 > 0.0:
        flight.body.gradient_nm = 1.5 * _MU_M3_S2 * flight.body.spread_kg_m2 / (radius2 * sqrt(radius2))


@kernel
def _taxicab(a: Vec3) -> float:
    """At least the length, and much cheaper."""
    return abs(a[0]) + abs(a[1]) + abs(a[2])


@kernel
def watch_body(flight: Flight, doubt_nm: float, stored_nms: float) -> None:
    """Gravity gradient is bounded, not modelled. `unloading_B_nm` still holds the last step's torque."""
    body, tolerance, dt_s, omega = flight.body, flight.tolerance, flight.dt_s, flight.omega_B_rad_s
    hub_nms = times(flight.J_B_kg_m2, flight.estimator.gyro_rad_s)  # A steady bias drops out of its changes.
    H = add(hub_nms, flight.wheel_momentum_B_nms)
    turning_nm = cross(omega, H)
    magnetic_nm = add(flight.unloading_B_nm, cross(flight.residual_dipole_B_am2, flight.field_B_t))
    if flight.started:
        expected_nm = add_scaled(magnetic_nm, -0.5, add(turning_nm, body.turning_nm))
        unexplained_nms = add_scaled(sub(H, body.H_B_nms), -dt_s, expected_nm)
        body.unexplained_nms = add(body.unexplained_nms, unexplained_nms)
        body.residual_nms = add_scaled(unexplained_nms, body.keep, body.residual_nms)
        body.hub_change_nms = add_scaled(sub(hub_nms, body.hub_nms), body.keep, body.hub_change_nms)
    body.H_B_nms, body.hub_nms, body.turning_nm = H, hub_nms, turning_nm

    rate = _taxicab(omega)
    doubt_nm += body.steady_nm + body.gradient_nm + body.outside_nm + tolerance.dipole * _taxicab(magnetic_nm)
    doubt_nm += rate * (tolerance.inertia_kg_m2 * rate + tolerance.tilt_rad * stored_nms + body.carried_nms)
    body.allowance_nms = body.keep * body.allowance_nms + doubt_nm * dt_s
    size_nms = norm(body.residual_nms)
    bound_nms = body.floor_nms + body.allowance_nms + tolerance.inertia * _taxicab(body.hub_change_nms)
    body.size_nms, body.bound_nms = size_nms, bound_nms
    if size_nms - bound_nms > body.shown_size_nms - body.shown_bound_nms:
        body.shown_size_nms, body.shown_bound_nms = size_nms, bound_nms
    if size_nms > bound_nms and body.armed:
        body.tripped, body.armed, flight.alert = True, False, True
