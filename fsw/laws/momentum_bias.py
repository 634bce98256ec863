"""Nadir pointing on a momentum bias along the pitch axis, with wheels that span only pitch and yaw.

Pitch has a PD loop. Yaw is held by the bias H alone. Roll answers a torque u about the yaw axis through nutation,

    φ⃛ + ωₙ² φ̇ = −H u / (Jx Jz),    ωₙ² = H² / (Jx Jz),    φ̈ = −(ω × h)ₓ / Jx

so feedback of φ, φ̇ and φ̈ places its three poles, at (s + w)(s² + 2ζws + w²). Jan and Chiou (2002) fly such a
craft and do not give its loop.
"""

from fsw.laws.base import Law
from fsw.math.kernels import Plug
from fsw.math.records import Record, Vec3, record
from fsw.math.vectors import ZERO, add, add_scaled, cross, sub, times
from fsw.settings import FlightSettings
from fsw.state import NADIR, Flight
from fsw.vehicle import Vehicle


@record
class MomentumBias(Record):
    pitch_gain_per_s2: float
    pitch_rate_gain_per_s: float
    roll_gain_per_s2: float  # These three give an acceleration about the yaw axis.
    roll_rate_gain_per_s: float
    roll_acceleration_gain: float
    integral_gain_per_s: float
    decoupling: bool
    integral_rad: Vec3


def hold(law: MomentumBias, flight: Flight) -> None:
    """In safe mode it only damps the rates: a craft with a bias cannot turn to the Sun."""
    error = flight.error_rad if flight.pointing == NADIR else ZERO
    if not flight.saturated:
        law.integral_rad = add_scaled(law.integral_rad, law.integral_gain_per_s * flight.dt_s, error)
    roll, pitch, _ = add(error, law.integral_rad)
    rate = sub(flight.omega_B_rad_s, flight.target_rate_B_rad_s)
    about_y = -law.pitch_gain_per_s2 * pitch - law.pitch_rate_gain_per_s * rate[1]
    roll_acceleration = -cross(flight.omega_B_rad_s, flight.wheel_momentum_B_nms)[0] / flight.J_B_kg_m2[0][0]
    about_z = (
        law.roll_gain_per_s2 * roll
        + law.roll_rate_gain_per_s * rate[0]
        + law.roll_acceleration_gain * roll_acceleration
    )
    torque_nm = times(flight.J_B_kg_m2, (0.0, about_y, about_z))
    if law.decoupling:
        torque_nm = sub(torque_nm, flight.unloading_B_nm)
    flight.torque_B_nm = (0.0, torque_nm[1], torque_nm[2])


def build(vehicle: Vehicle, settings: FlightSettings) -> Law:
    w, damping, J = settings.bandwidth_rad_s, settings.damping, vehicle.spacecraft.inertia_kg_m2
    lever_s = J[0][0] / -settings.momentum_bias_nms[1]
    nutation2 = settings.momentum_bias_nms[1] ** 2 / (J[0][0] * J[2][2])
    law = MomentumBias(
        pitch_gain_per_s2=w * w,
        pitch_rate_gain_per_s=2 * damping * w,
        roll_gain_per_s2=lever_s * w**3,
        # A nutation that is quicker than the loop is left so: to slow it would take an exact inertia.
        roll_rate_gain_per_s=lever_s * max(0.0, (1 + 2 * damping) * w * w - nutation2),
        roll_acceleration_gain=lever_s * (1 + 2 * damping) * w,
        integral_gain_per_s=settings.integral_gain_per_s,
        decoupling=settings.decoupling,
    )
    return Law(Plug(hold, law))
