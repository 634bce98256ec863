"""Quaternion feedback with gyroscopic decoupling, after Wie, Weiss and Arapostathis (1989).

    τ = J 2ζωₙ (ω_wanted − ω_error) + ω × H + J ω̇_target − τ_rods,    ω_wanted = −(ωₙ / 2ζ) (e + k ∫e dt)

That is a PID loop, written so that the rate of a large slew can be limited.
"""

from math import inf, sqrt

import numpy as np

from fsw.geometry import WheelArray
from fsw.laws.base import Law
from fsw.math.kernels import Plug
from fsw.math.records import Record, Vec3, record
from fsw.math.units import DEG, RPM
from fsw.math.vectors import add, add_scaled, cross, dot, norm, scale, sub, times
from fsw.settings import FlightSettings
from fsw.state import Flight
from fsw.vehicle import Vehicle

# A slew plans on these shares of the torque and momentum that the array has in every direction.
_BRAKING_SHARE, _STORAGE_SHARE = 0.8, 0.7
_UNDERACTUATED_RAD_S = 1.0 * DEG  # A faster turn on two wheels feeds a tumble about the third axis.


@record
class Feedback(Record):
    angle_gain_per_s: float
    rate_gain_per_s: float
    integral_gain_per_s: float
    decoupling: bool
    max_rate_rad_s: float
    braking_rad_s2: float
    free_rad2: float  # Below this squared error, neither limit can bind.
    integral_rad: Vec3


def feed_back(law: Feedback, flight: Flight) -> None:
    error, omega = flight.error_rad, flight.omega_B_rad_s
    wanted = scale(-law.angle_gain_per_s, add(error, law.integral_rad))
    if dot(error, error) > law.free_rad2:
        most = min(law.max_rate_rad_s, sqrt(2.0 * law.braking_rad_s2 * norm(error)))
        wanted = scale(min(1.0, most / norm(wanted)), wanted)
    elif not flight.saturated:
        law.integral_rad = add_scaled(law.integral_rad, law.integral_gain_per_s * flight.dt_s, error)
    acceleration = scale(law.rate_gain_per_s, sub(wanted, sub(omega, flight.target_rate_B_rad_s)))
    if law.decoupling:
        acceleration = sub(acceleration, cross(omega, flight.target_rate_B_rad_s))
        gyroscopic_nm = cross(omega, add(times(flight.J_B_kg_m2, omega), flight.wheel_momentum_B_nms))
        flight.torque_B_nm = add(
            times(flight.J_B_kg_m2, acceleration), sub(gyroscopic_nm, flight.unloading_B_nm)
        )
    else:
        flight.torque_B_nm = times(flight.J_B_kg_m2, acceleration)


def build(vehicle: Vehicle, settings: FlightSettings) -> Law:
    law = Feedback(
        angle_gain_per_s=settings.bandwidth_rad_s / (2 * settings.damping),
        rate_gain_per_s=2 * settings.damping * settings.bandwidth_rad_s,
        integral_gain_per_s=settings.integral_gain_per_s,
        decoupling=settings.decoupling,
    )
    wheels, most_kg_m2 = vehicle.wheels, np.linalg.eigvalsh(vehicle.spacecraft.inertia_kg_m2)[-1]

    def limit_slews(array: WheelArray) -> None:
        stored_rad_s = law.braking_rad_s2 = inf
        if settings.saturation == "scale" and array.rank == 3:
            capacity_nms = np.multiply(wheels.inertia_kg_m2, wheels.max_speed_rpm) * RPM
            stored_rad_s = _STORAGE_SHARE * array.radius(capacity_nms) / most_kg_m2
            law.braking_rad_s2 = _BRAKING_SHARE * array.radius(wheels.max_torque_nm) / most_kg_m2
        law.max_rate_rad_s = settings.max_rate_deg_s * DEG if settings.max_rate_deg_s else stored_rad_s
        if array.rank < 3:
            law.max_rate_rad_s = min(law.max_rate_rad_s, _UNDERACTUATED_RAD_S)
        gain = law.angle_gain_per_s
        law.free_rad2 = min(law.max_rate_rad_s / gain, 2 * law.braking_rad_s2 / gain**2) ** 2

    return Law(Plug(feed_back, law), limit_slews)
