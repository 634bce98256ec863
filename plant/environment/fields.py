"""The Earth's magnetic field in GCRS, in tesla."""

import datetime as dt

import numpy as np

from fsw.math.units import NT
from plant.environment.constants import FIELD_RADIUS_M
from plant.environment.ephemeris import earth_angle_rad
from plant.environment.settings import Environment


def field_t(environment: Environment, epoch: dt.datetime, t_s: np.ndarray, r_m: np.ndarray) -> np.ndarray:
    if environment.field == "none":
        return np.zeros_like(r_m)
    return _dipole(environment, epoch, t_s, r_m)


def _dipole(environment: Environment, epoch: dt.datetime, t_s: np.ndarray, r_m: np.ndarray) -> np.ndarray:
    """B = (R/r)³ (3 (g·n) n − g)"""
    g11, h11, g10 = np.multiply(environment.dipole_nt, NT)
    angle = earth_angle_rad(epoch, t_s) if environment.dipole_turns else np.zeros_like(t_s)
    cos, sin = np.cos(angle), np.sin(angle)
    g = np.column_stack([g11 * cos - h11 * sin, g11 * sin + h11 * cos, np.full_like(cos, g10)])
    radius = np.linalg.norm(r_m, axis=1, keepdims=True)
    n = r_m / radius
    return (FIELD_RADIUS_M / radius) ** 3 * (3 * (g * n).sum(axis=1, keepdims=True) * n - g)
