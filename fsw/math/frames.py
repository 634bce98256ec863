"""The nadir frame: z down, y against the orbit normal, x along track."""

from fsw.math.kernels import kernel
from fsw.math.quaternions import from_axes, from_euler, multiply
from fsw.math.records import Quat, Vec3
from fsw.math.units import DEG
from fsw.math.vectors import cross, dot, scale, unit


@kernel
def nadir_attitude(r_N_m: Vec3, v_N_m_s: Vec3) -> Quat:
    z_N, y_N = unit(scale(-1.0, r_N_m)), unit(cross(v_N_m_s, r_N_m))
    return from_axes((cross(y_N, z_N), y_N, z_N))


@kernel
def nadir_rate_N_rad_s(r_N_m: Vec3, v_N_m_s: Vec3) -> Vec3:
    return scale(1.0 / dot(r_N_m, r_N_m), cross(r_N_m, v_N_m_s))


def target_offset(quaternion: Quat, euler_deg: Vec3) -> Quat:
    """An attitude, and then a roll, pitch and yaw."""
    return multiply(quaternion, from_euler(*scale(DEG, euler_deg)))
