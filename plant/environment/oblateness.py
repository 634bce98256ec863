"""An orbit under the Earth's J2, integrated with RK4. The pole is the z axis of GCRS."""

from functools import lru_cache
from math import sqrt

import numpy as np

from fsw.math.kernels import bind, kernel
from fsw.math.records import Buffer, Record, Vec3, record
from fsw.math.vectors import add, add_scaled, dot
from plant.environment.constants import EARTH_RADIUS_M, J2, MU_M3_S2

_STEP_S = 2.0  # A low orbit is then out by millimetres in a day.
_OVERLAP_S = 600.0  # The next request may start this much earlier and not have to go back to time zero.


@record
class Arc(Record):
    step: int  # The state is that at `step * _STEP_S`.
    r_m: Vec3
    v_m_s: Vec3
    count: int
    times_s: Buffer[float]
    positions_m: Buffer[Vec3]
    velocities_m_s: Buffer[Vec3]


@kernel
def _gravity_m_s2(r: Vec3) -> Vec3:
    per_r2 = 1.0 / dot(r, r)
    central, bulge = -MU_M3_S2 * per_r2 * sqrt(per_r2), 1.5 * J2 * EARTH_RADIUS_M * EARTH_RADIUS_M * per_r2
    level = central * (1.0 + bulge * (1.0 - 5.0 * r[2] * r[2] * per_r2))
    return (level * r[0], level * r[1], (level + 2.0 * central * bulge) * r[2])


@kernel
def _stepped(r: Vec3, v: Vec3, dt_s: float) -> tuple[Vec3, Vec3]:
    """Nyström's form, for a force that does not depend on velocity."""
    a1 = _gravity_m_s2(r)
    a2 = _gravity_m_s2(add_scaled(r, 0.5 * dt_s, add_scaled(v, 0.25 * dt_s, a1)))
    a3 = _gravity_m_s2(add_scaled(r, dt_s, add_scaled(v, 0.5 * dt_s, a2)))
    mean_v = add_scaled(v, dt_s / 6.0, add_scaled(a1, 2.0, a2))
    return add_scaled(r, dt_s, mean_v), add_scaled(v, dt_s / 6.0, add(add_scaled(a1, 4.0, a2), a3))


def _follow(arc: Arc) -> None:
    """Leaves the arc a little before the first of the times."""
    step, r, v = arc.step, arc.r_m, arc.v_m_s
    for i in range(arc.count):
        while (step + 1) * _STEP_S <= arc.times_s[i]:
            r, v = _stepped(r, v, _STEP_S)
            step += 1
            if (step * _STEP_S) <= arc.times_s[0] - _OVERLAP_S:
                arc.step, arc.r_m, arc.v_m_s = step, r, v
        arc.positions_m[i], arc.velocities_m_s[i] = _stepped(r, v, arc.times_s[i] - step * _STEP_S)


@lru_cache(maxsize=2)
def _latest(_r0_m: Vec3, _v0_m_s: Vec3) -> list[tuple[int, Vec3, Vec3]]:
    """Where this orbit was last left. Steps count from time zero, so going on from there changes no bit."""
    return [(0, _r0_m, _v0_m_s)]


def states(r0_m: Vec3, v0_m_s: Vec3, t_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """At rising times, of which none is more than a minute before zero."""
    latest, (r, v) = _latest(r0_m, v0_m_s), np.empty((2, len(t_s), 3))
    arc = Arc(*latest[0])
    if arc.step * _STEP_S > t_s[0]:
        arc = Arc(0, r0_m, v0_m_s)
    arc.assign(count=len(t_s), times_s=np.array(t_s, dtype=float), positions_m=r, velocities_m_s=v)
    bind(_follow, arc)()
    latest[0] = arc.step, arc.r_m, arc.v_m_s
    return r, v
