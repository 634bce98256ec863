"""Quaternions: scalar first, Hamilton. q_BN turns body components into inertial ones."""

from math import cos, sin, sqrt

from fsw.math.kernels import fma, kernel
from fsw.math.records import Mat3, Quat, Vec3
from fsw.math.vectors import add, add_scaled, cross, dot, norm, scale

IDENTITY: Quat = (1.0, 0.0, 0.0, 0.0)


@kernel
def multiply(p: Quat, q: Quat) -> Quat:
    return add_quat(doubled_rate(p, (q[1], q[2], q[3])), q[0], p)


@kernel
def conjugate(q: Quat) -> Quat:
    return (q[0], -q[1], -q[2], -q[3])


@kernel
def scale_quat(k: float, q: Quat) -> Quat:
    return (k * q[0], k * q[1], k * q[2], k * q[3])


@kernel
def add_quat(p: Quat, k: float, q: Quat) -> Quat:
    """p + k q"""
    return (fma(k, q[0], p[0]), fma(k, q[1], p[1]), fma(k, q[2], p[2]), fma(k, q[3], p[3]))


@kernel
def normalised(q: Quat) -> Quat:
    square = (q[0] * q[0] + q[1] * q[1]) + (q[2] * q[2] + q[3] * q[3])
    # Near 1, one Newton step is exact to rounding and much quicker than a root and a division.
    return scale_quat(1.5 - 0.5 * square if abs(square - 1.0) < 1e-8 else 1.0 / sqrt(square), q)


@kernel
def relative(q_ref: Quat, q: Quat) -> Quat:
    """The turn from `q_ref` to `q`, the short way round."""
    turn = multiply(conjugate(q_ref), q)
    return turn if turn[0] >= 0.0 else scale_quat(-1.0, turn)


@kernel
def small_angles(q: Quat) -> Vec3:
    """Twice the vector part: the rotation vector, to second order."""
    return (2.0 * q[1], 2.0 * q[2], 2.0 * q[3])


@kernel
def from_rotation_vector(angle_rad: Vec3) -> Quat:
    square = dot(angle_rad, angle_rad)
    if square < 1e-6:  # The series is exact to rounding here.
        scalar, k = 1.0 - square * (1.0 / 8.0 - square * (1.0 / 384.0)), 0.5 - square * (1.0 / 48.0)
    else:
        size = sqrt(square)
        scalar, k = cos(0.5 * size), sin(0.5 * size) / size
    return (scalar, k * angle_rad[0], k * angle_rad[1], k * angle_rad[2])


@kernel
def doubled_rate(q: Quat, omega: Vec3) -> Quat:
    """q ⊗ (0, ω), which is 2 q̇."""
    s, x, y, z = q
    return add_quat(
        add_quat(scale_quat(omega[0], (-x, s, z, -y)), omega[1], (-y, -z, s, x)), omega[2], (-z, y, -x, s)
    )


@kernel
def to_body(q_BN: Quat, a_N: Vec3) -> Vec3:
    vector = (q_BN[1], q_BN[2], q_BN[3])
    swing = cross(add(a_N, a_N), vector)
    return add(add_scaled(a_N, q_BN[0], swing), cross(swing, vector))


@kernel
def to_inertial(q_BN: Quat, a_B: Vec3) -> Vec3:
    return to_body(conjugate(q_BN), a_B)


@kernel
def from_axes(axes_N: Mat3) -> Quat:
    """The attitude whose body axes are these rows, by the method of Shepperd (1978)."""
    x, y, z = axes_N
    trace = x[0] + y[1] + z[2]
    if trace > 0.0:
        q = (1.0 + trace, y[2] - z[1], z[0] - x[2], x[1] - y[0])
        largest = q[0]
    elif x[0] >= y[1] and x[0] >= z[2]:
        q = (y[2] - z[1], 1.0 + 2.0 * x[0] - trace, x[1] + y[0], z[0] + x[2])
        largest = q[1]
    elif y[1] >= z[2]:
        q = (z[0] - x[2], x[1] + y[0], 1.0 + 2.0 * y[1] - trace, y[2] + z[1])
        largest = q[2]
    else:
        q = (x[1] - y[0], z[0] + x[2], y[2] + z[1], 1.0 + 2.0 * z[2] - trace)
        largest = q[3]
    return scale_quat(0.5 / sqrt(largest), q)


@kernel
def shortest_arc(start: Vec3, end: Vec3) -> Quat:
    """The smallest turn that takes one unit vector to another."""
    axis, scalar = cross(start, end), 1.0 + dot(start, end)
    if scalar < 1e-12:  # Opposite: any perpendicular axis will do.
        axis = cross(start, (1.0, 0.0, 0.0) if abs(start[0]) < 0.9 else (0.0, 1.0, 0.0))
        axis, scalar = scale(1.0 / norm(axis), axis), 0.0
    return normalised((scalar, axis[0], axis[1], axis[2]))


def from_euler(roll_rad: float, pitch_rad: float, yaw_rad: float) -> Quat:
    """3-2-1: yaw, then pitch, then roll."""
    heading = multiply(from_rotation_vector((0.0, 0.0, yaw_rad)), from_rotation_vector((0.0, pitch_rad, 0.0)))
    return multiply(heading, from_rotation_vector((roll_rad, 0.0, 0.0)))
