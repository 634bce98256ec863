"""The error from the target, and the target's own rate."""

from fsw.math.frames import nadir_attitude, nadir_rate_N_rad_s
from fsw.math.kernels import kernel
from fsw.math.quaternions import multiply, relative, shortest_arc, small_angles, to_body
from fsw.math.vectors import ZERO, dot
from fsw.state import INERTIAL, NADIR, SUN, Flight


@kernel
def guide(flight: Flight) -> None:
    """While the target or the attitude is unknown, the error is zero, so the loop only damps the rate."""
    q_BN, known = flight.estimator.q_BN, flight.estimator.has_fix
    error, rate = ZERO, ZERO
    if flight.pointing == NADIR and known and dot(flight.r_N_m, flight.r_N_m) > 0.0:
        error = small_angles(
            relative(multiply(nadir_attitude(flight.r_N_m, flight.v_N_m_s), flight.offset), q_BN)
        )
        rate = to_body(q_BN, nadir_rate_N_rad_s(flight.r_N_m, flight.v_N_m_s))
    elif flight.pointing == INERTIAL and known:
        error = small_angles(relative(flight.offset, q_BN))
    elif flight.pointing == SUN and dot(flight.sun_N, flight.sun_N) > 0.0:
        error = small_angles(shortest_arc(to_body(q_BN, flight.sun_N), flight.sun_axis_B))
    flight.error_rad, flight.target_rate_B_rad_s = error, rate
