"""Fill the flight software's record from what it is told. This is where typed units become SI."""

from math import exp, hypot, inf, sqrt

import numpy as np

from fsw.fdir.body_monitor import BODY_MEMORY_S
from fsw.fdir.monitors import ADAPT_EVERY_S
from fsw.fdir.wheel_monitor import LEARNING_PER_S, WHEEL_MEMORY_S
from fsw.math.quaternions import IDENTITY
from fsw.math.units import ARCSEC, DEG, DEG_H, DEG_H_RT_H, DEG_RT_H, RPM
from fsw.math.vectors import ZERO, add_diagonal
from fsw.noise import SIGMAS, Noise
from fsw.settings import FlightSettings
from fsw.state import Flight
from fsw.vehicle import Vehicle

_NULL_GAIN_PER_S = 0.02
_SPEED_SHARE = 0.99  # The wheel's own limiter never has to act, which a monitor would take for a fault.
_IDLE_SPAN_S = 1.5
_LINK_S = 5.0  # Commands are remembered for this long, beyond the wheels' delay.


def assemble(
    vehicle: Vehicle, settings: FlightSettings, noise: Noise, rate_hz: float, log_every: int
) -> Flight:
    tolerance, period_s = settings.tolerance, 1 / rate_hz
    flight = Flight(
        period_s=period_s,
        log_every=log_every,
        J_B_kg_m2=vehicle.spacecraft.inertia_kg_m2,
        residual_dipole_B_am2=vehicle.spacecraft.residual_dipole_am2,
        clipping=settings.saturation == "clip",
        null_gain_per_s=min(_NULL_GAIN_PER_S, 0.2 * rate_hz),
        wheel_keep=exp(-period_s / WHEEL_MEMORY_S),
        adapt_every=max(1, round(ADAPT_EVERY_S * rate_hz)),
        idle_span_s=_IDLE_SPAN_S if settings.exercise_idle_wheels else inf,
        learning_per_s=LEARNING_PER_S,
        wheel_count=len(vehicle.wheels),
        rod_count=len(vehicle.rods),
        thruster_count=len(vehicle.thrusters),
    )
    flight.tolerance.assign(
        friction=tolerance.friction,
        gain=tolerance.torque_gain,
        inertia=tolerance.inertia * noise.most_kg_m2 / noise.least_kg_m2,
        inertia_kg_m2=tolerance.inertia * noise.most_kg_m2,
        dipole=tolerance.dipole,
        tilt_rad=max(tolerance.misalignment_deg, *vehicle.wheels.misalignment_deg) * DEG,
    )
    flight.body.assign(
        armed=True,
        keep=exp(-period_s / BODY_MEMORY_S),
        # Three axes, and a sum that starts on one noisy sample.
        floor_nms=1.5 * SIGMAS * noise.body_nms,
        steady_nm=vehicle.disturbance_nm + 2e-5 * min(vehicle.wheels.max_torque_nm),
        spread_kg_m2=noise.most_kg_m2 * (1 + tolerance.inertia) - noise.least_kg_m2 * (1 - tolerance.inertia),
    )
    for rod, axis, most in zip(flight.rods, vehicle.rods.axes, vehicle.rods.max_dipole_am2, strict=False):
        rod.assign(axis_B=axis, max_dipole_am2=most, polarity=1.0)
    _allow_for_arrays(flight, vehicle)
    _fit_estimator(flight, vehicle)
    _fit_wheels(flight, vehicle, noise)
    return flight


def _allow_for_arrays(flight: Flight, vehicle: Vehicle) -> None:
    """No gimbal is read, so the body's monitor bounds what the arrays do to the inertia and the momentum."""
    body, tolerance = flight.body, flight.tolerance
    for array in vehicle.spacecraft.tracking_arrays:
        least, _, most = np.linalg.eigvalsh(array.inertia_kg_m2)
        body.carried_nms += most * array.max_rate_deg_s * DEG * (sqrt(2) if array.second_axis else 1.0)
        body.spread_kg_m2 += 2 * (most - least)
        tolerance.inertia_kg_m2 += most - least
        tolerance.inertia += (most - least) / np.linalg.eigvalsh(vehicle.spacecraft.inertia_kg_m2)[0]
    body.floor_nms += 2 * body.carried_nms


def initial_bias_rad_s(vehicle: Vehicle) -> float:
    """One sigma of the gyro bias before it is estimated."""
    return max(hypot(*vehicle.sensors.gyro_bias_deg_h), 10.0) * DEG_H


def _fit_estimator(flight: Flight, vehicle: Vehicle) -> None:
    """The floors keep the filter awake, and well conditioned, when no noise is stated."""
    angle_walk = max(vehicle.sensors.gyro_arw_deg_rt_h * DEG_RT_H, 1e-6)
    flight.estimator.assign(
        q_BN=IDENTITY,
        bias_block=add_diagonal((ZERO, ZERO, ZERO), initial_bias_rad_s(vehicle) ** 2),
        angle_walk_rad2_s=angle_walk**2,
        bias_walk_rad2_s3=max(angle_walk / 1000, vehicle.sensors.gyro_bias_walk_deg_h_rt_h * DEG_H_RT_H) ** 2,
        tracker_rad2=max(vehicle.sensors.star_tracker_noise_arcsec * ARCSEC, 1e-6) ** 2,
        drift_keep=exp(-flight.period_s / WHEEL_MEMORY_S),
        outage_cycles=max(3, round(5.0 / flight.period_s)),
    )


def _fit_wheels(flight: Flight, vehicle: Vehicle, noise: Noise) -> None:
    told, period_s = vehicle.wheels, flight.period_s
    depth = 1 << int((_LINK_S + max(told.delay_s)) / period_s + 2).bit_length()
    flight.sent_nm, flight.sent_mask = np.zeros(depth * len(told)), depth - 1
    for i, wheel in enumerate(flight.wheels[: len(told)]):
        delay_cycles, delay_fraction = divmod(told.delay_s[i] / period_s, 1.0)
        lag_remains = exp(-period_s / told.lag_s[i]) if told.lag_s[i] else 0.0
        wheel.assign(
            axis_B=told.axes[i],
            inertia_kg_m2=told.inertia_kg_m2[i],
            max_torque_nm=told.max_torque_nm[i],
            max_speed_rad_s=_SPEED_SHARE * told.max_speed_rpm[i] * RPM,
            gain=told.torque_gain[i],
            coulomb_nm=told.coulomb_nm[i],
            viscous_nm_s=told.viscous_nm_s[i],
            stiction_nm=told.stiction_nm[i],
            stribeck_rad_s=told.stribeck_speed_rpm[i] * RPM,
            rest_rad_s=4 * noise.tach_rad_s[i] + 2 * told.coulomb_nm[i] * period_s / told.inertia_kg_m2[i],
            delay_cycles=int(delay_cycles),
            delay_fraction=delay_fraction,
            lag_remains=lag_remains,
            lag_mean_remains=(1 - lag_remains) * told.lag_s[i] / period_s,
            timing_s=0.25 * (told.delay_s[i] + told.lag_s[i]),
            trust_tach=told.tachometer[i],
            most_drag_nm=noise.friction_limit_nm[i],
            speed_rad_s=told.initial_speed_rpm[i] * RPM,
        )
        floor_nms, floor_nm = (
            SIGMAS * noise.wheel_nms[i],
            5e-5 * told.max_torque_nm[i] + told.torque_step_nm[i] / 2,
        )
        wheel.monitor.assign(
            armed=True,
            slack=1.0,
            unlearnt=1.0,
            floor_nms=floor_nms,
            floor_nm=floor_nm,
            shown_excess_nms=-floor_nms,
            edge_rad_s=wheel.rest_rad_s + 2 * wheel.stribeck_rad_s,
        )
    flight.body.shown_bound_nms = flight.body.floor_nms
