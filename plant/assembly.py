"""Fill the plant's record from its settings. This is where typed units become SI."""

from math import ceil, expm1, inf, sqrt

import numpy as np

from fsw.math.frames import nadir_attitude, nadir_rate_N_rad_s, target_offset
from fsw.math.quaternions import from_rotation_vector, multiply, shortest_arc, to_body, to_inertial
from fsw.math.records import Vec3
from fsw.math.units import ARCSEC, DEG, DEG_H, DEG_RT_H, NT, RPM
from fsw.math.vectors import ZERO, add, add_scaled, cross, scale, times, unit
from fsw.vehicle import Mode
from plant.noise import Noise, stream
from plant.settings import PlantSettings
from plant.state import Plant

_NEVER = 2**62


def assemble(settings: PlantSettings, noise: Noise) -> Plant:
    vehicle = settings.vehicle
    plant = Plant(rate_hz=settings.rate_hz, log_every=settings.log_every, applied_seq=-1)
    plant.substeps = ceil(1 / (settings.rate_hz * settings.max_step_s) - 1e-9)
    plant.residual_dipole_B_am2 = vehicle.spacecraft.residual_dipole_am2
    plant.body.assign(J_B_kg_m2=vehicle.spacecraft.inertia_kg_m2, inertia_changed=True)
    plant.rod_count = len(vehicle.rods)
    for rod, axis, most in zip(plant.rods, vehicle.rods.axes, vehicle.rods.max_dipole_am2, strict=False):
        rod.assign(axis_B=axis, max_dipole_am2=most, gain=1.0)
    _fit_rotors(plant, settings)
    _fit_instruments(plant, settings, noise)
    return plant


def _fit_rotors(plant: Plant, settings: PlantSettings) -> None:
    wheels, dt_s = settings.vehicle.wheels, 1 / (settings.rate_hz * plant.substeps)
    plant.body.assign(wheel_count=len(wheels), has_viscous=any(wheels.viscous_nm_s))
    for i, rotor in enumerate(plant.body.rotors[: len(wheels)]):
        decay_per_s = wheels.viscous_nm_s[i] / wheels.inertia_kg_m2[i]
        rotor.assign(
            axis_B=_tilted(wheels.axes[i], wheels.misalignment_deg[i] * DEG, settings.seed, i),
            inertia_kg_m2=wheels.inertia_kg_m2[i],
            per_inertia=1 / wheels.inertia_kg_m2[i],
            max_torque_nm=wheels.max_torque_nm[i],
            max_speed_rad_s=wheels.max_speed_rpm[i] * RPM,
            gain=wheels.torque_gain[i],
            forward_drag_nm=wheels.coulomb_nm[i],
            backward_drag_nm=wheels.coulomb_nm[i],
            stiction_nm=wheels.stiction_nm[i],
            stribeck_rad_s=wheels.stribeck_speed_rpm[i] * RPM,
            viscous_nm_s=wheels.viscous_nm_s[i],
            half_span_s=-expm1(-decay_per_s * dt_s / 2) / decay_per_s if decay_per_s else dt_s / 2,
            span_s=-expm1(-decay_per_s * dt_s) / decay_per_s if decay_per_s else dt_s,
            powered=True,
            speed_rad_s=wheels.initial_speed_rpm[i] * RPM,
            peak_speed_rad_s=abs(wheels.initial_speed_rpm[i]) * RPM,
            wake_above_rad_s=inf,
        )


def _tilted(axis: Vec3, angle_rad: float, seed: int, index: int) -> Vec3:
    if not angle_rad:
        return axis
    x, y, z = stream(seed, f"misalignment {index + 1}").standard_normal(3).tolist()
    return to_inertial(from_rotation_vector(scale(angle_rad, unit(cross(axis, (x, y, z))))), axis)


def gyro_sigma_rad_s(settings: PlantSettings) -> float:
    return settings.vehicle.sensors.gyro_arw_deg_rt_h * DEG_RT_H * sqrt(settings.rate_hz)


def _fit_instruments(plant: Plant, settings: PlantSettings, noise: Noise) -> None:
    sensors, wheels, instruments = settings.vehicle.sensors, settings.vehicle.wheels, plant.instruments
    instruments.assign(
        gyro_sigma_rad_s=gyro_sigma_rad_s(settings),
        gyro_bias_rad_s=scale(DEG_H, sensors.gyro_bias_deg_h),
        tracker_sigma_rad=sensors.star_tracker_noise_arcsec * ARCSEC,
        mag_sigma_t=sensors.magnetometer_noise_nt * NT,
    )
    if instruments.gyro_sigma_rad_s:
        instruments.gyro_noise = noise.buffer("gyro", 3)
    if instruments.tracker_sigma_rad:
        instruments.tracker_noise = noise.buffer("star tracker", 3)
    if instruments.mag_sigma_t:
        instruments.mag_noise = noise.buffer("magnetometer", 3)
    for i, tach in enumerate(instruments.tachometers[: len(wheels)]):
        tach.assign(
            fitted=wheels.tachometer[i],
            gain=1.0,
            sigma_rad_s=wheels.tach_noise_rpm[i] * RPM,
            step_rad_s=wheels.tach_step_rpm[i] * RPM,
            reading_rad_s=wheels.initial_speed_rpm[i] * RPM if wheels.tachometer[i] else np.nan,
        )
        if tach.sigma_rad_s:
            tach.noise = noise.buffer(f"tach {i + 1}")


def aim(plant: Plant, settings: PlantSettings, mode: Mode, settle_s: float = 0.0) -> None:
    """Score the pointing against this mode, once it and the run have settled. Detumbling has no target."""
    from_seq = max(settings.seq_at(settings.settle_s), plant.seq + settings.seq_at(settle_s))
    plant.score.assign(
        nadir=mode.pointing == "nadir",
        sun=mode.pointing == "sun",
        targets_from_s=np.nan,
        offset=target_offset(mode.target_quaternion, mode.target_deg),
        sun_axis_B=mode.sun_axis_or(settings.mode),
        from_seq=_NEVER if mode.pointing == "detumble" else min(from_seq, _NEVER),
    )


def release(plant: Plant, settings: PlantSettings) -> None:
    """Set the initial attitude and rate. The track and the aim must be set first."""
    initial, body, track, score = settings.initial, plant.body, plant.track, plant.score
    target, rate_N = score.offset, ZERO
    if score.nadir:
        target = multiply(nadir_attitude(track.r_N_m, track.v_N_m_s), target)
        rate_N = nadir_rate_N_rad_s(track.r_N_m, track.v_N_m_s)
    elif score.sun:
        target = shortest_arc(score.sun_axis_B, track.sun_N)
    body.q_BN = initial.quaternion or target_offset(target, initial.error_deg or ZERO)
    if initial.rate_deg_s is not None:
        body.omega_BN_B_rad_s = scale(DEG, initial.rate_deg_s)
    else:
        body.omega_BN_B_rad_s = initial.rate_rad_s or to_body(body.q_BN, rate_N)


def sum_momentum(plant: Plant) -> None:
    body = plant.body
    relative_nms = add(wheel_momentum_B_nms(plant), body.carried_B_nms)
    body.H_B_nms = add(times(body.J_B_kg_m2, body.omega_BN_B_rad_s), relative_nms)


def wheel_momentum_B_nms(plant: Plant) -> Vec3:
    total = ZERO
    for rotor in plant.body.rotors[: plant.body.wheel_count]:
        total = add_scaled(total, rotor.inertia_kg_m2 * rotor.speed_rad_s, rotor.axis_B)
    return total
