"""The `orbit` and `environment` tables."""

import datetime as dt
import math
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from fsw.math.tables import NonNegative, Number, SettingError, Table, Vector, one_of
from fsw.math.units import KM
from plant.environment.constants import EARTH_RADIUS_M, MU_M3_S2

FIELDS = ("dipole", "none")
LOWEST_PERIGEE_KM = 100.0
HIGHEST_APOGEE_KM = 1.5e6  # The Earth holds nothing beyond its Hill sphere.
_ELEMENTS = (
    "altitude_km",
    "eccentricity",
    "inclination_deg",
    "raan_deg",
    "arg_perigee_deg",
    "true_anomaly_deg",
)


def _a_date(value: Any) -> Any:
    if isinstance(value, str):
        try:
            return dt.datetime.fromisoformat(value.strip().upper().removesuffix(" UTC"))
        except ValueError:
            value = None
    if not isinstance(value, dt.date):
        raise ValueError("must be a date with the year first, such as 2026-03-20T00:00:00Z")
    return value


def _in_utc(moment: dt.datetime) -> dt.datetime:
    if not 1900 <= moment.year < 2100:
        raise ValueError("must lie from 1900 to 2099, the range of the Sun's ephemeris")
    return moment.astimezone(dt.UTC) if moment.tzinfo else moment.replace(tzinfo=dt.UTC)


Epoch = Annotated[dt.datetime, BeforeValidator(_a_date), AfterValidator(_in_utc)]


class Orbit(Table):
    epoch: Epoch = dt.datetime(2026, 1, 1, tzinfo=dt.UTC)
    """The time at which the run starts, in UTC unless it says otherwise."""
    altitude_km: Number | None = None
    """The semi-major axis less the Earth's equatorial radius."""
    eccentricity: Annotated[NonNegative, Field(lt=1)] | None = None
    """Default 0."""
    inclination_deg: Annotated[NonNegative, Field(le=180)] | None = None
    """Default 0."""
    raan_deg: Number | None = None
    """Right ascension of the ascending node. Default 0."""
    arg_perigee_deg: Number | None = None
    """Default 0."""
    true_anomaly_deg: Number | None = None
    """Default 0."""
    position_m: Vector | None = None
    """In GCRS, with `velocity_m_s`, in place of the elements."""
    velocity_m_s: Vector | None = None
    """In GCRS."""

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.position_m is None and self.velocity_m_s is None:
            if self.altitude_km is None:
                raise SettingError("altitude_km", "is needed, unless position_m and velocity_m_s are given")
            _check_heights("altitude_km", EARTH_RADIUS_M + self.altitude_km * KM, self.eccentricity or 0.0)
            return self
        for key in _ELEMENTS:
            if getattr(self, key) is not None:
                raise SettingError(key, "cannot stand beside position_m and velocity_m_s: keep one form")
        if self.position_m is None or self.velocity_m_s is None:
            missing = "position_m" if self.position_m is None else "velocity_m_s"
            raise SettingError(missing, "is needed too: give both the position and the velocity")
        r, v = np.array(self.position_m), np.array(self.velocity_m_s)
        if np.linalg.norm(r) < EARTH_RADIUS_M:
            raise SettingError("position_m", "lies inside the Earth: give metres from its centre")
        energy = v @ v / 2 - MU_M3_S2 / np.linalg.norm(r)
        if energy >= 0:
            raise SettingError(
                "velocity_m_s", "escapes the Earth: lower it, or leave out [orbit] for deep space"
            )
        axis_m, momentum = -MU_M3_S2 / (2 * energy), np.cross(r, v)
        _check_heights(
            "velocity_m_s", axis_m, math.sqrt(max(0, 1 - momentum @ momentum / (MU_M3_S2 * axis_m)))
        )
        return self


def _check_heights(key: str, semi_major_axis_m: float, eccentricity: float) -> None:
    perigee_km, apogee_km = (
        (semi_major_axis_m * (1 + way * eccentricity) - EARTH_RADIUS_M) / KM for way in (-1, 1)
    )
    if perigee_km < LOWEST_PERIGEE_KM:
        raise SettingError(
            key, f"puts the perigee at {perigee_km:.0f} km; keep it above {LOWEST_PERIGEE_KM:.0f} km"
        )
    if apogee_km > HIGHEST_APOGEE_KM:
        raise SettingError(key, f"puts the apogee at {apogee_km:.3g} km; leave out [orbit] for deep space")


class Environment(Table):
    gravity_gradient: bool = False
    """Whether the gravity-gradient torque acts."""
    field: Annotated[str, one_of(FIELDS)] | None = None
    """The Earth's magnetic field. Default: "dipole" in orbit."""
    dipole_nt: Vector = (-1410.3, 4545.5, -29350.0)
    """g11, h11 and g10 of the "dipole" field. Default: IGRF-14 at 2025."""
    dipole_turns: bool = True
    """False fixes the dipole in inertial axes."""
