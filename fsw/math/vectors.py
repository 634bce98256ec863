"""Three-vectors and 3×3 matrices as tuples, so that compiled code keeps them in registers."""

from math import sqrt

from fsw.math.kernels import fma, kernel
from fsw.math.records import Mat3, Vec3

ZERO: Vec3 = (0.0, 0.0, 0.0)


@kernel
def clip(value: float, limit: float) -> float:
    """NaN passes through, so that it is seen downstream."""
    return limit if value > limit else -limit if value < -limit else value


@kernel
def add(a: Vec3, b: Vec3) -> Vec3:
    return (a[0] + b[0], a[1] + b[1], a[2] + b[2])


@kernel
def sub(a: Vec3, b: Vec3) -> Vec3:
    return (a[0] - b[0], a[1] - b[1], a[2] - b[2])


@kernel
def scale(k: float, a: Vec3) -> Vec3:
    return (k * a[0], k * a[1], k * a[2])


@kernel
def add_scaled(a: Vec3, k: float, b: Vec3) -> Vec3:
    """a + k b"""
    return (fma(k, b[0], a[0]), fma(k, b[1], a[1]), fma(k, b[2], a[2]))


@kernel
def dot(a: Vec3, b: Vec3) -> float:
    return fma(a[2], b[2], fma(a[1], b[1], a[0] * b[0]))


@kernel
def cross(a: Vec3, b: Vec3) -> Vec3:
    return (fma(a[1], b[2], -(a[2] * b[1])), fma(a[2], b[0], -(a[0] * b[2])), fma(a[0], b[1], -(a[1] * b[0])))


@kernel
def norm(a: Vec3) -> float:
    return sqrt(dot(a, a))


@kernel
def unit(a: Vec3) -> Vec3:
    return scale(1.0 / norm(a), a)


@kernel
def times(m: Mat3, a: Vec3) -> Vec3:
    """M a"""
    return (dot(m[0], a), dot(m[1], a), dot(m[2], a))


@kernel
def transposed_times(m: Mat3, a: Vec3) -> Vec3:
    """Mᵀ a"""
    return add_scaled(add_scaled(scale(a[0], m[0]), a[1], m[1]), a[2], m[2])


@kernel
def transposed(m: Mat3) -> Mat3:
    return ((m[0][0], m[1][0], m[2][0]), (m[0][1], m[1][1], m[2][1]), (m[0][2], m[1][2], m[2][2]))


@kernel
def product(m: Mat3, n: Mat3) -> Mat3:
    """M N"""
    return (transposed_times(n, m[0]), transposed_times(n, m[1]), transposed_times(n, m[2]))


@kernel
def scale_matrix(k: float, m: Mat3) -> Mat3:
    return (scale(k, m[0]), scale(k, m[1]), scale(k, m[2]))


@kernel
def add_matrix(m: Mat3, k: float, n: Mat3) -> Mat3:
    """M + k N"""
    return (add_scaled(m[0], k, n[0]), add_scaled(m[1], k, n[1]), add_scaled(m[2], k, n[2]))


@kernel
def add_outer(m: Mat3, k: float, a: Vec3) -> Mat3:
    """M + k a aᵀ"""
    return (add_scaled(m[0], k * a[0], a), add_scaled(m[1], k * a[1], a), add_scaled(m[2], k * a[2], a))


@kernel
def add_diagonal(m: Mat3, k: float) -> Mat3:
    """M + k I"""
    return ((m[0][0] + k, m[0][1], m[0][2]), (m[1][0], m[1][1] + k, m[1][2]), (m[2][0], m[2][1], m[2][2] + k))


@kernel
def symmetric(m: Mat3) -> Mat3:
    """The upper triangle, mirrored. It stops rounding from skewing a covariance, and spares a third of the work."""
    return (m[0], (m[0][1], m[1][1], m[1][2]), (m[0][2], m[1][2], m[2][2]))


@kernel
def symmetric_inverse(m: Mat3) -> Mat3:
    cofactors = symmetric((cross(m[1], m[2]), cross(m[2], m[0]), cross(m[0], m[1])))
    return scale_matrix(1.0 / dot(m[0], cofactors[0]), cofactors)
