"""The cant angles at which Hablani's (1993) layouts draw the least power, Σu², for a torque about each axis."""

from math import acos, atan2, degrees, hypot, sqrt

from fsw.math.records import Vec3


def best_cant_deg(torque: Vec3) -> float:
    """tan⁴η = T_y² / 2 (T_x² + T_z²), for a pyramid or a hexagon. The paper prints it without the 2."""
    x, y, z = torque
    return degrees(atan2(sqrt(abs(y)), sqrt(sqrt(2) * hypot(x, z))))


def best_two_cants_deg(torque: Vec3) -> tuple[float, float]:
    """For the hexagon. The paper's closed form holds only where both squared cosines lie from 0 to 1."""
    x, y, z = map(abs, torque)
    first, second = 2 * z / (x + y + z), (3 * x - z) / (x + y + z)
    if not (first <= 1 and 0 <= second <= 1):
        first, second = _on_the_boundary(x / (x + y + z), y / (x + y + z), z / (x + y + z))
    return degrees(acos(sqrt(first))), degrees(acos(sqrt(second)))


def _on_the_boundary(x: float, y: float, z: float) -> tuple[float, float]:
    from scipy.optimize import minimize_scalar

    def squares(first: float, second: float) -> float:
        return x * x / (first + 2 * second) + y * y / (6 - 4 * first - 2 * second) + z * z / (3 * first)

    # The sum is convex in the squared cosines, so its least value lies on one of these edges.
    edges = (lambda t: (1.0, t), lambda t: (t, 0.0), lambda t: (t, 1.0))
    search = {"bounds": (0, 1), "method": "bounded", "options": {"xatol": 1e-10}}
    found = [edge(minimize_scalar(lambda t, edge=edge: squares(*edge(t)), **search).x) for edge in edges]
    return min(found, key=lambda cosines: squares(*cosines))
