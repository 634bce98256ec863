"""Two-line element sets: their checks, and SGP4 through the library of Vallado and others (2006)."""

import datetime as dt
from typing import Any

import numpy as np

from fsw.math.units import KM

REACH_DAYS = 366  # from the set's own epoch. By then it tells only what kind of orbit this is.
_LINE_LENGTH = 69
_J2000_JD, _J2000 = 2451545.0, dt.datetime(2000, 1, 1, 12, tzinfo=dt.UTC)

Lines = tuple[str, str]


class OrbitLost(ValueError):
    """The orbit's model cannot go on."""


def two_lines(value: Any) -> Lines:
    """From a list of lines or one text, with or without a line that names the satellite."""
    parts = [value] if isinstance(value, str) else value
    if not isinstance(parts, list | tuple) or not all(isinstance(part, str) for part in parts):
        raise ValueError("must be the two lines of an element set, as a list of two texts")
    lines = [
        line.strip() for part in parts for line in part.replace("\xa0", " ").splitlines() if line.strip()
    ]
    if len(lines) not in (2, 3):
        raise ValueError(f"has {len(lines)} lines; give the two lines of one element set")
    first, second = lines[-2:]
    for number, line in enumerate((first, second), 1):
        if len(line) != _LINE_LENGTH or not line.isascii() or not line.startswith(f"{number} "):
            raise ValueError(
                f'line {number} must start with "{number} " and have {_LINE_LENGTH} characters, '
                f"and has {len(line)}: copy it again with every space"
            )
        if str(sum(int(c) if c.isdigit() else c == "-" for c in line[:-1]) % 10) != line[-1]:
            raise ValueError(f"line {number} fails its checksum: copy it again")
    if first[2:7] != second[2:7]:
        raise ValueError("has lines of two different satellites")
    teme_states((first, second), epoch_of((first, second)), np.zeros(1))
    return first, second


def _satellite(lines: Lines) -> Any:
    from sgp4.api import Satrec

    return Satrec.twoline2rv(*lines)


def epoch_of(lines: Lines) -> dt.datetime:
    satellite = _satellite(lines)
    days = satellite.jdsatepoch - _J2000_JD + satellite.jdsatepochF
    if not abs(days) < 36525:
        raise ValueError("has no readable epoch in columns 19 to 32 of line 1")
    return _J2000 + dt.timedelta(days=days)


def teme_states(lines: Lines, epoch: dt.datetime, t_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Position and velocity in SGP4's own frame."""
    from sgp4.api import SGP4_ERRORS

    whole_days, rest = divmod(epoch - _J2000, dt.timedelta(days=1))
    days = np.full(len(t_s), _J2000_JD + whole_days), (rest.total_seconds() + t_s) / 86400
    errors, r_km, v_km_s = _satellite(lines).sgp4_array(*days)
    if len(failed := np.flatnonzero((errors != 0) | ~np.isfinite(r_km).all(axis=1))):
        when = epoch + dt.timedelta(seconds=float(t_s[failed[0]]))
        cause = SGP4_ERRORS.get(int(errors[failed[0]]), "the elements cannot be read")
        raise OrbitLost(f"SGP4 fails at {when:%Y-%m-%d %H:%M} UTC: {cause}")
    return r_km * KM, v_km_s * KM
