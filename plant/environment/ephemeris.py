"""The Sun's direction and the Earth's rotation, from ERFA.

UTC stands in for TT and UT1, which moves the Sun by 3 arcseconds and the Earth by under 14.
"""

import datetime as dt

import erfa
import numpy as np

_J2000 = dt.datetime(2000, 1, 1, 12, tzinfo=dt.UTC)
_SUN_STEP_S = 3600.0


def julian_date(epoch: dt.datetime, t_s: np.ndarray) -> tuple[float, np.ndarray]:
    """In ERFA's two parts."""
    return erfa.DJ00, ((epoch - _J2000).total_seconds() + t_s) / erfa.DAYSEC


def earth_angle_rad(epoch: dt.datetime, t_s: np.ndarray) -> np.ndarray:
    return erfa.era00(*julian_date(epoch, t_s))


def sun_direction(epoch: dt.datetime, t_s: np.ndarray) -> np.ndarray:
    """Unit vectors from the Earth. The ephemeris is dear and the Sun slow, so it is read hourly."""
    hours = np.arange(np.floor(t_s.min() / _SUN_STEP_S), np.ceil(t_s.max() / _SUN_STEP_S) + 1) * _SUN_STEP_S
    earth_from_sun, _, _ = erfa.ufunc.epv00(*julian_date(epoch, hours))
    sun = np.column_stack([np.interp(t_s, hours, -part) for part in earth_from_sun["p"].T])
    return sun / np.linalg.norm(sun, axis=1, keepdims=True)
