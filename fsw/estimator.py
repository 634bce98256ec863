"""A multiplicative Kalman filter for attitude and gyro bias (Lefferts, Markley and Shuster, 1982)."""

from fsw.interface import Sensors
from fsw.math.kernels import kernel
from fsw.math.quaternions import from_rotation_vector, multiply, normalised, relative, small_angles
from fsw.math.records import Mat3, Quat, Vec3
from fsw.math.vectors import (
    ZERO,
    add,
    add_diagonal,
    add_matrix,
    add_scaled,
    dot,
    product,
    scale,
    scale_matrix,
    sub,
    symmetric,
    symmetric_inverse,
    times,
    transposed,
    transposed_times,
)
from fsw.state import Estimator

_LINEAR_RAD2 = 0.1**2  # A larger innovation restarts the filter.
_NOTICEABLE_RAD2 = 1e-3**2  # The covariance is turned with the body in steps of this size.
_DRIFT_SIGMAS2 = 7.5**2  # on three axes: one false trip in 10¹¹ samples


@kernel
def _turned(step: Vec3, m: Mat3) -> Mat3:
    """(1 − [step×]) M"""
    x, y, z = step
    return (
        add_scaled(add_scaled(m[0], z, m[1]), -y, m[2]),
        add_scaled(add_scaled(m[1], x, m[2]), -z, m[0]),
        add_scaled(add_scaled(m[2], y, m[0]), -x, m[1]),
    )


@kernel
def _propagate(state: Estimator, gyro_rad_s: Vec3, dt_s: float, unseen: float) -> None:
    step_rad = scale(dt_s, sub(scale(0.5, add(gyro_rad_s, state.gyro_rad_s)), state.bias_rad_s))
    state.q_BN = multiply(state.q_BN, from_rotation_vector(step_rad))
    # The trapezoid rule misses any bend of the rate inside the step.
    change = sub(gyro_rad_s, state.gyro_rad_s)
    noise_rad2 = dt_s * (state.angle_walk_rad2_s + unseen * dt_s * dot(change, change))
    turn_rad = add(state.unturned_rad, step_rad)
    state.unturned_rad = turn_rad
    if dot(turn_rad, turn_rad) > _NOTICEABLE_RAD2:
        state.cross_block, state.unturned_rad = _turned(turn_rad, state.cross_block), ZERO
        state.attitude_block = _turned(turn_rad, transposed(_turned(turn_rad, state.attitude_block)))
    cross_block = add_matrix(state.cross_block, -dt_s, state.bias_block)
    attitude = add_matrix(
        add_matrix(state.attitude_block, -dt_s, cross_block), -dt_s, transposed(state.cross_block)
    )
    state.attitude_block = symmetric(add_diagonal(attitude, noise_rad2))
    state.cross_block = cross_block
    state.bias_block = add_diagonal(state.bias_block, state.bias_walk_rad2_s3 * dt_s)


@kernel
def _correct(state: Estimator, measured: Quat) -> None:
    innovation = small_angles(relative(state.q_BN, measured))
    R = state.tracker_rad2
    if not state.has_fix or dot(innovation, innovation) > _LINEAR_RAD2:
        state.has_fix, state.q_BN = True, measured
        state.attitude_block, state.cross_block = add_diagonal((ZERO, ZERO, ZERO), R), (ZERO, ZERO, ZERO)
        return
    S = add_diagonal(state.attitude_block, R)
    S_inverse = symmetric_inverse(S)
    gain = symmetric(product(state.attitude_block, S_inverse))
    bias_gain_T = product(S_inverse, state.cross_block)
    half_turn = scale(0.5, times(gain, innovation))
    state.q_BN = multiply(state.q_BN, (1.0, half_turn[0], half_turn[1], half_turn[2]))
    state.bias_rad_s = add(state.bias_rad_s, transposed_times(bias_gain_T, innovation))
    state.bias_block = symmetric(
        add_matrix(state.bias_block, -1.0, product(transposed(state.cross_block), bias_gain_T))
    )
    state.attitude_block, state.cross_block = scale_matrix(R, gain), scale_matrix(R, bias_gain_T)

    # Innovations are white while the gyro is as stated. A jump in its bias makes them add up.
    keep = state.drift_keep
    state.drift_rad = add_scaled(innovation, keep, state.drift_rad)
    state.drift_rad2 = keep * keep * state.drift_rad2 + (S[0][0] + S[1][1] + S[2][2]) * (1.0 / 3.0)
    if dot(state.drift_rad, state.drift_rad) > _DRIFT_SIGMAS2 * state.drift_rad2:
        state.tripped = True


@kernel
def estimate(state: Estimator, sensors: Sensors, dt_s: float, skipped: bool) -> Vec3:
    """Returns the body rate. With no gyro reading, the last one stands."""
    gyro_rad_s = sensors.omega_BN_B_rad_s if sensors.has_rate else state.gyro_rad_s
    _propagate(state, gyro_rad_s, dt_s, 0.25 if skipped or not sensors.has_rate else 0.01)
    state.gyro_rad_s = gyro_rad_s
    if sensors.has_q:
        _correct(state, sensors.q_BN)
    state.blind_cycles = 0 if sensors.has_q else state.blind_cycles + 1
    state.q_BN = normalised(state.q_BN)
    return sub(gyro_rad_s, state.bias_rad_s)
