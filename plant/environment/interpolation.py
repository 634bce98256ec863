"""Read the grid's cubics inside the loop."""

from fsw.math.kernels import kernel
from fsw.math.records import Vec3
from fsw.math.vectors import ZERO, add_scaled, dot, scale
from plant.environment.constants import EARTH_RADIUS_M
from plant.state import Cubic, Track


@kernel
def locate(track: Track, t_s: float) -> tuple[int, float]:
    """The interval that holds this time, and how far through it the time lies."""
    steps = (t_s - track.start_s) * track.per_step
    interval = int(steps)
    return interval, steps - interval


@kernel
def evaluate(cubic: Cubic, s: float) -> Vec3:
    return add_scaled(cubic[0], s, add_scaled(cubic[1], s, add_scaled(cubic[2], s, cubic[3])))


@kernel
def slope(cubic: Cubic, s: float) -> Vec3:
    return add_scaled(cubic[1], 2.0 * s, add_scaled(cubic[2], 1.5 * s, cubic[3]))


@kernel
def surroundings_at(track: Track, t_s: float) -> tuple[Vec3, Vec3]:
    if not track.in_orbit:
        return ZERO, ZERO
    interval, s = locate(track, t_s)
    return evaluate(track.gradient[interval], s), evaluate(track.field[interval], s)


@kernel
def move_to(track: Track, t_s: float) -> None:
    """Set the position, the velocity, the field and the Sun."""
    if not track.in_orbit:
        return
    interval, s = locate(track, t_s)
    cubic, track.interval, track.through = track.position[interval], interval, s
    r, sun = evaluate(cubic, s), evaluate(track.sun[interval], s)
    track.r_N_m, track.v_N_m_s, track.sun_N = r, scale(track.per_step, slope(cubic, s)), sun
    track.field_N_t = evaluate(track.field[interval], s)
    sunward_m = dot(r, sun)  # The shadow is a cylinder.
    track.sunlit = sunward_m > 0.0 or dot(r, r) - sunward_m * sunward_m > EARTH_RADIUS_M * EARTH_RADIUS_M
