"""Position and velocity in GCRS at given times."""

import erfa
import numpy as np

from fsw.math.quaternions import from_euler, multiply, to_inertial
from fsw.math.units import DEG, KM
from plant.environment import oblateness
from plant.environment.constants import EARTH_RADIUS_M, MU_M3_S2
from plant.environment.ephemeris import julian_date, to_earth_fixed
from plant.environment.settings import Orbit
from plant.environment.tle import teme_states


def states(orbit: Orbit, t_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    if orbit.tle:
        # Sidereal time takes SGP4's frame to the Earth's.
        teme_to_fixed = erfa.rz(erfa.gmst82(*julian_date(orbit.epoch, t_s)), np.eye(3))
        to_gcrs = erfa.rxr(erfa.tr(to_earth_fixed(orbit.epoch, t_s)), teme_to_fixed)
        r, v = teme_states(orbit.tle, orbit.epoch, t_s)
        return erfa.rxp(to_gcrs, r), erfa.rxp(to_gcrs, v)
    r, v = initial_state(orbit)
    return oblateness.states(tuple(r), tuple(v), t_s) if orbit.j2 else _kepler(r, v, t_s)


def semi_major_axis_m(orbit: Orbit) -> float:
    """At the start."""
    r, v = initial_state(orbit)
    return float(1 / (2 / np.linalg.norm(r) - v @ v / MU_M3_S2))


def period_s(orbit: Orbit) -> float:
    return 2 * np.pi * (semi_major_axis_m(orbit) ** 3 / MU_M3_S2) ** 0.5


def initial_state(orbit: Orbit) -> tuple[np.ndarray, np.ndarray]:
    if orbit.tle:
        (r,), (v,) = states(orbit, np.zeros(1))
        return r, v
    if orbit.altitude_km is None:
        return np.array(orbit.position_m), np.array(orbit.velocity_m_s)
    e = orbit.eccentricity or 0.0
    angles = orbit.inclination_deg, orbit.raan_deg, orbit.arg_perigee_deg, orbit.true_anomaly_deg
    inclination, node, perigee, anomaly = ((angle or 0.0) * DEG for angle in angles)
    semi_latus_m = (EARTH_RADIUS_M + orbit.altitude_km * KM) * (1 - e * e)
    perifocal = multiply(from_euler(inclination, 0.0, node), from_euler(0.0, 0.0, perigee))
    cos, sin = np.cos(anomaly), np.sin(anomaly)
    r = np.array(to_inertial(perifocal, (cos, sin, 0.0))) * semi_latus_m / (1 + e * cos)
    v = np.array(to_inertial(perifocal, (-sin, e + cos, 0.0))) * np.sqrt(MU_M3_S2 / semi_latus_m)
    return r, v


def _kepler(r0: np.ndarray, v0: np.ndarray, t_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Lagrange's f and g in the change of eccentric anomaly, which has no singularity on a circular orbit."""
    radius0 = np.linalg.norm(r0)
    a = 1 / (2 / radius0 - v0 @ v0 / MU_M3_S2)
    mean_motion = np.sqrt(MU_M3_S2 / a**3)
    e_cos, e_sin = 1 - radius0 / a, r0 @ v0 / np.sqrt(MU_M3_S2 * a)
    e, start = np.hypot(e_cos, e_sin), np.arctan2(e_sin, e_cos)
    mean = (start - e_sin + mean_motion * t_s) % (2 * np.pi)
    anomaly = mean if e < 0.5 else np.full_like(mean, np.pi)  # From π, Newton converges for every e.
    for _ in range(50):
        change = (anomaly - e * np.sin(anomaly) - mean) / (1 - e * np.cos(anomaly))
        anomaly = anomaly - change
        if np.abs(change).max() < 1e-12:
            break
    versine, sine = 1 - np.cos(anomaly - start), np.sin(anomaly - start)
    radius = a * (1 - e * np.cos(anomaly))
    f, g = 1 - a / radius0 * versine, (radius0 / a * sine + e_sin * versine) / mean_motion
    f_dot, g_dot = -np.sqrt(MU_M3_S2 * a) * sine / (radius * radius0), 1 - a / radius * versine
    return np.outer(f, r0) + np.outer(g, v0), np.outer(f_dot, r0) + np.outer(g_dot, v0)
