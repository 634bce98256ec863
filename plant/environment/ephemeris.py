"""The Sun and the Earth's orientation, from ERFA.

UTC stands in for TT and UT1, which moves the Sun by 3 arcseconds and the Earth by under 14.
"""

import datetime as dt
from collections.abc import Callable

import erfa
import numpy as np

_J2000 = dt.datetime(2000, 1, 1, 12, tzinfo=dt.UTC)
_HOUR_S = 3600.0


def julian_date(epoch: dt.datetime, t_s: np.ndarray) -> tuple[float, np.ndarray]:
    """In ERFA's two parts."""
    return erfa.DJ00, ((epoch - _J2000).total_seconds() + t_s) / erfa.DAYSEC


def earth_angle_rad(epoch: dt.datetime, t_s: np.ndarray) -> np.ndarray:
    return erfa.era00(*julian_date(epoch, t_s))


def to_earth_fixed(epoch: dt.datetime, t_s: np.ndarray) -> np.ndarray:
    """Matrices that take GCRS components to Earth-fixed ones, without polar motion."""
    return erfa.rz(earth_angle_rad(epoch, t_s), _hourly(erfa.c2i00b, epoch, t_s))


def sun_au(epoch: dt.datetime, t_s: np.ndarray) -> np.ndarray:
    """From the Earth."""
    return -_hourly(lambda *date: erfa.ufunc.epv00(*date)[0]["p"], epoch, t_s)


def sun_direction(epoch: dt.datetime, t_s: np.ndarray) -> np.ndarray:
    sun = sun_au(epoch, t_s)
    return sun / np.linalg.norm(sun, axis=1, keepdims=True)


def _hourly(series: Callable[..., np.ndarray], epoch: dt.datetime, t_s: np.ndarray) -> np.ndarray:
    """The series are dear and what they give is slow, so they are read hourly."""
    hours = np.arange(np.floor(t_s.min() / _HOUR_S), np.ceil(t_s.max() / _HOUR_S) + 1) * _HOUR_S
    values = series(*julian_date(epoch, hours))
    parts = [np.interp(t_s, hours, part) for part in values.reshape(len(hours), -1).T]
    return np.column_stack(parts).reshape(len(t_s), *values.shape[1:])
