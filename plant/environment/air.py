"""The density of the air, from NRLMSISE-00 (Picone and others, 2002)."""

import datetime as dt

import erfa
import numpy as np

from fsw.math.units import KM
from plant.environment.ephemeris import to_earth_fixed
from plant.environment.settings import Environment

_TOP_KM = 2500.0  # The model has no data up here, and drag is a millionth of the push of sunlight.


def density_kg_m3(
    environment: Environment, epoch: dt.datetime, t_s: np.ndarray, r_m: np.ndarray
) -> np.ndarray:
    if environment.air_density_kg_m3 is not None:
        return np.full(len(t_s), environment.air_density_kg_m3)
    import pymsis

    longitude, latitude, height_m = erfa.gc2gd(erfa.WGS84, erfa.rxp(to_earth_fixed(epoch, t_s), r_m))
    dates = np.datetime64(epoch.replace(tzinfo=None)) + (t_s * 1e3).astype("timedelta64[ms]")
    # With the indices given, pymsis downloads nothing.
    flux, ap = np.full(len(t_s), environment.f107_sfu), np.full((len(t_s), 7), environment.ap)
    place = np.degrees(longitude), np.degrees(latitude), np.minimum(height_m / KM, _TOP_KM)
    density = pymsis.calculate(dates, *place, flux, flux, ap, version=0)[..., 0].ravel()
    return np.where(height_m < _TOP_KM * KM, density.astype(float), 0.0)
