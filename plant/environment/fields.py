"""The Earth's magnetic field in GCRS, in tesla."""

import datetime as dt

import erfa
import numpy as np

from fsw.math.units import KM, NT
from plant.environment.constants import FIELD_RADIUS_M
from plant.environment.ephemeris import earth_angle_rad, to_earth_fixed
from plant.environment.settings import Environment


def field_t(environment: Environment, epoch: dt.datetime, t_s: np.ndarray, r_m: np.ndarray) -> np.ndarray:
    if environment.field == "none":
        return np.zeros_like(r_m)
    if environment.field == "igrf":
        to_fixed = to_earth_fixed(epoch, t_s)
        # The coefficients move by under 0.1 nT in the hours that one call spans.
        date = epoch + dt.timedelta(seconds=max(0.0, float(t_s[0])))
        return erfa.trxp(to_fixed, igrf_t(erfa.rxp(to_fixed, r_m), date))
    return _dipole(environment, epoch, t_s, r_m)


def igrf_t(r_m: np.ndarray, date: dt.datetime) -> np.ndarray:
    """Positions and fields in Earth-fixed axes."""
    import ppigrf

    radius, longitude = np.linalg.norm(r_m, axis=1), np.arctan2(r_m[:, 1], r_m[:, 0])
    # On the axis itself, ppigrf's eastward part is 0/0.
    colatitude = np.arctan2(np.hypot(r_m[:, 0], r_m[:, 1]), r_m[:, 2]).clip(1e-8, np.pi - 1e-8)
    place = radius / KM, np.degrees(colatitude), np.degrees(longitude)
    (up,), (south,), (east,) = ppigrf.igrf_gc(*place, date.replace(tzinfo=None))
    out, north = (
        up * np.sin(colatitude) + south * np.cos(colatitude),
        up * np.cos(colatitude) - south * np.sin(colatitude),
    )
    cos, sin = np.cos(longitude), np.sin(longitude)
    return NT * np.column_stack([out * cos - east * sin, out * sin + east * cos, north])


def _dipole(environment: Environment, epoch: dt.datetime, t_s: np.ndarray, r_m: np.ndarray) -> np.ndarray:
    """B = (R/r)³ (3 (g·n) n − g)"""
    g11, h11, g10 = np.multiply(environment.dipole_nt, NT)
    angle = earth_angle_rad(epoch, t_s) if environment.dipole_turns else np.zeros_like(t_s)
    cos, sin = np.cos(angle), np.sin(angle)
    g = np.column_stack([g11 * cos - h11 * sin, g11 * sin + h11 * cos, np.full_like(cos, g10)])
    radius = np.linalg.norm(r_m, axis=1, keepdims=True)
    n = r_m / radius
    return (FIELD_RADIUS_M / radius) ** 3 * (3 * (g * n).sum(axis=1, keepdims=True) * n - g)
