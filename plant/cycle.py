"""The plant's compiled work in each cycle: read the sensors, then fly one step under the commands."""

from math import nan, sqrt

import numpy as np

from fsw.interface import Exchange
from fsw.math.kernels import call, kernel
from fsw.math.quaternions import from_rotation_vector, multiply, to_body
from fsw.math.vectors import add, add_scaled, clip, dot, scale, unit
from plant.dynamics import step
from plant.environment.interpolation import move_to
from plant.logbook import write_row
from plant.scoring import score_pointing
from plant.state import Plant, Tachometer

MAX_RATE_RAD_S = 1e3  # Past this, the integration has blown up.


@kernel
def _read_tachometer(tach: Tachometer, speed_rad_s: float, sample: int) -> float:
    if not tach.fitted:
        return nan
    if tach.sigma_rad_s > 0.0:
        speed_rad_s += tach.sigma_rad_s * tach.noise[sample]
    if tach.step_rad_s > 0.0:
        speed_rad_s = np.rint(speed_rad_s / tach.step_rad_s) * tach.step_rad_s
    return tach.gain * (abs(speed_rad_s) if tach.unsigned else speed_rad_s) + tach.offset_rad_s


def sense(plant: Plant, exchange: Exchange) -> None:
    for i in range(plant.sense_model_count):
        call(plant.sense_models[i], plant)
    sensors, body, track, instruments = exchange.sensors, plant.body, plant.track, plant.instruments
    sample = plant.seq - instruments.noise_start
    sensors.seq, sensors.t_s, sensors.applied_seq = plant.seq, plant.seq / plant.rate_hz, plant.applied_seq

    rate = add(body.omega_BN_B_rad_s, add(instruments.gyro_bias_rad_s, instruments.gyro_walk_rad_s))
    if instruments.gyro_sigma_rad_s > 0.0:
        rate = add_scaled(rate, instruments.gyro_sigma_rad_s, instruments.gyro_noise[sample])
    sensors.has_rate, sensors.omega_BN_B_rad_s = True, rate

    q = body.q_BN
    if instruments.tracker_sigma_rad > 0.0:
        error_rad = scale(instruments.tracker_sigma_rad, instruments.tracker_noise[sample])
        q = multiply(q, from_rotation_vector(error_rad))
    sensors.has_q, sensors.q_BN = not (instruments.tracker_out or instruments.tracker_blind), q

    for i in range(body.wheel_count):
        tach = instruments.tachometers[i]
        tach.reading_rad_s = _read_tachometer(tach, body.rotors[i].speed_rad_s, sample)
        sensors.speed_rad_s[i] = tach.reading_rad_s

    sensors.has_orbit, sensors.has_mag = track.in_orbit, track.in_orbit
    sensors.has_sun = track.sunlit and not instruments.sun_blind
    if track.in_orbit:
        sensors.r_N_m, sensors.v_N_m_s = track.r_N_m, track.v_N_m_s
        field = add(to_body(body.q_BN, track.field_N_t), instruments.mag_offset_B_t)
        if instruments.mag_sigma_t > 0.0:
            field = add_scaled(field, instruments.mag_sigma_t, instruments.mag_noise[sample])
        sensors.mag_B_t = field
        sensors.sun_B = to_body(body.q_BN, track.sun_N)
        if dot(instruments.sun_error_B, instruments.sun_error_B) > 0.0:
            sensors.sun_B = unit(add(sensors.sun_B, instruments.sun_error_B))


@kernel
def _actuate(plant: Plant, exchange: Exchange) -> None:
    commands, body = exchange.commands, plant.body
    plant.applied_seq = commands.seq
    for i in range(body.wheel_count):
        rotor = body.rotors[i]
        rotor.powered, rotor.command_nm = commands.power[i] != 0, commands.torque_nm[i]
    for i in range(plant.rod_count):
        plant.rods[i].command_am2 = commands.dipole_am2[i]
    for i in range(plant.thruster_count):
        plant.thrust[i] = commands.thrust[i]
    body.torque_B_nm = plant.fault_torque_B_nm
    for i in range(plant.step_model_count):
        call(plant.step_models[i], plant)
    for i in range(body.wheel_count):
        rotor = body.rotors[i]
        motor_nm = rotor.gain * clip(rotor.command_nm, rotor.max_torque_nm) + rotor.stray_nm
        rotor.motor_nm = motor_nm if rotor.powered else 0.0
    dipole = plant.residual_dipole_B_am2
    for i in range(plant.rod_count):
        rod = plant.rods[i]
        if not rod.driven:
            rod.dipole_am2 = rod.gain * clip(rod.command_am2, rod.max_dipole_am2) + rod.stray_am2
        dipole = add_scaled(dipole, rod.dipole_am2, rod.axis_B)
    body.dipole_B_am2 = dipole


def advance(plant: Plant, exchange: Exchange) -> None:
    body, track = plant.body, plant.track
    _actuate(plant, exchange)
    if plant.seq == plant.next_log_seq:
        write_row(plant, exchange.commands)
        plant.next_log_seq += plant.log_every

    dt_s = 1.0 / (plant.rate_hz * plant.substeps)
    for k in range(plant.substeps):
        step(body, track, (plant.seq * plant.substeps + k) * dt_s, dt_s)
    plant.seq += 1
    move_to(track, plant.seq * plant.substeps * dt_s)
    score_pointing(plant)

    for i in range(body.wheel_count):
        rotor = body.rotors[i]
        speed = abs(rotor.speed_rad_s)
        if not speed <= rotor.peak_speed_rad_s:
            rotor.peak_speed_rad_s = speed
        if not rotor.wake_below_rad_s <= speed <= rotor.wake_above_rad_s:
            plant.alert = True
    if not sqrt(dot(body.omega_BN_B_rad_s, body.omega_BN_B_rad_s)) < MAX_RATE_RAD_S:
        plant.alert = True
