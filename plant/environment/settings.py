"""The `orbit` and `environment` tables."""

import datetime as dt
import math
from contextlib import suppress
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from fsw.math.tables import NonNegative, Number, Positive, SettingError, Table, Vector, one_of
from fsw.math.units import KM
from plant.environment.constants import EARTH_RADIUS_M, MU_M3_S2
from plant.environment.tle import Lines, epoch_of, two_lines

FIELDS = ("igrf", "dipole", "none")
IGRF_END = dt.datetime(2030, 1, 1, tzinfo=dt.UTC)
EPHEMERIS_END = dt.datetime(2100, 1, 1, tzinfo=dt.UTC)
MAX_TORQUES = 16
LOWEST_PERIGEE_KM = 100.0
HIGHEST_APOGEE_KM = 1.5e6  # The Earth holds nothing beyond its Hill sphere.
ELEMENTS = (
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
    """The time at which the run starts, in UTC unless it says otherwise. With `tle`, the default is the set's."""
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
    tle: Annotated[Lines, BeforeValidator(two_lines)] | None = None
    """The two lines of an element set, flown with SGP4, in place of the elements."""
    j2: bool = False
    """Whether the Earth's oblateness acts. The elements are then the osculating ones at the start."""

    @model_validator(mode="before")
    @classmethod
    def _start_with_the_set(cls, table: Any) -> Any:
        if isinstance(table, dict) and table.get("tle") is not None and "epoch" not in table:
            with suppress(ValueError):  # The key's own check reports it.
                return table | {"epoch": epoch_of(two_lines(table["tle"]))}
        return table

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.tle:
            for key in (*ELEMENTS, "position_m", "velocity_m_s"):
                if getattr(self, key) is not None:
                    raise SettingError(key, "cannot stand beside tle: keep one form")
            return self
        if self.position_m is None and self.velocity_m_s is None:
            if self.altitude_km is None:
                raise SettingError(
                    "altitude_km", "is needed, unless tle, or position_m and velocity_m_s, are given"
                )
            _check_heights("altitude_km", EARTH_RADIUS_M + self.altitude_km * KM, self.eccentricity or 0.0)
            return self
        for key in ELEMENTS:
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


class HarmonicTorque(Table):
    """constant + sine × sin ωt + cosine × cos ωt, with t from the start of the run."""

    constant_nm: Vector = (0.0, 0.0, 0.0)
    """The steady part."""
    sine_nm: Vector = (0.0, 0.0, 0.0)
    """The amplitude of sin ωt."""
    cosine_nm: Vector = (0.0, 0.0, 0.0)
    """The amplitude of cos ωt."""
    per_orbit: Positive | None = None
    """Cycles in each orbit. Default: 1."""
    period_s: Positive | None = None
    """In place of `per_orbit`."""
    frame: Annotated[str, one_of(("body", "inertial"))] = "body"
    """The axes in which it is given: "body" or "inertial"."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if self.per_orbit and self.period_s:
            raise SettingError("period_s", "cannot stand beside per_orbit: keep one of them")
        return self


class Environment(Table):
    gravity_gradient: bool = False
    """Whether the gravity-gradient torque acts."""
    field: Annotated[str, one_of(FIELDS)] | None = None
    """The Earth's magnetic field: "igrf" (IGRF-14), "dipole" or "none". Default: "dipole" in orbit."""
    dipole_nt: Vector = (-1410.3, 4545.5, -29350.0)
    """g11, h11 and g10 of the "dipole" field. Default: IGRF-14 at 2025."""
    dipole_turns: bool = True
    """False fixes the dipole in inertial axes."""
    drag: bool = False
    """Whether air pushes on the spacecraft's plates, arrays and bus."""
    f107_sfu: Annotated[Number, Field(ge=60, le=300)] = 150.0
    """The solar radio flux for NRLMSISE-00, both daily and as the 81-day mean."""
    ap: Annotated[NonNegative, Field(le=400)] = 15.0
    """The daily geomagnetic index for NRLMSISE-00."""
    air_density_kg_m3: Annotated[Positive, Field(le=1e-5)] | None = None
    """A fixed density, in place of NRLMSISE-00."""
    air_turns: bool = True
    """Whether the air turns with the Earth."""
    solar_pressure: bool = False
    """Whether sunlight pushes on the spacecraft's plates, arrays and bus."""
    solar_pressure_pa: Annotated[Positive, Field(le=1)] | None = None
    """A fixed pressure. Default: 4.54e-6 at one astronomical unit, scaled with the Sun's distance."""
    eclipses: bool = True
    """False lets sunlight push in the Earth's shadow too, as closed forms often assume."""
    torques: Annotated[tuple[HarmonicTorque, ...], Field(max_length=MAX_TORQUES)] = ()
    """Further disturbances."""
