"""The spacecraft as the flight software is told it is. The plant reads the same tables, with the truth in them."""

import inspect
from dataclasses import dataclass
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from fsw.interface import MAX_RODS, MAX_WHEELS
from fsw.math.layouts import LAYOUT_KEYS, LAYOUTS, orthogonal
from fsw.math.tables import (
    Attitude,
    Direction,
    Each,
    NonNegative,
    Number,
    Positive,
    SettingError,
    Table,
    Vector,
    one_of,
    per_part_keys,
    spelling,
    spread,
    suggestion,
)
from fsw.structure import Spacecraft

POINTING = ("inertial", "nadir", "sun")


class Wheels(Table):
    axes: Annotated[tuple[Direction, ...], Field(max_length=MAX_WHEELS)]
    """Spin axes, normalised on load. Or give `layout` and its keys."""
    inertia_kg_m2: Annotated[tuple[Positive, ...], Each()]
    """Of the rotor, about its axis."""
    max_torque_nm: Annotated[tuple[Positive, ...], Each()]
    """The largest motor torque that can be commanded."""
    max_speed_rpm: Annotated[tuple[Positive, ...], Each()]
    """The motor does not drive the rotor past this speed."""
    initial_speed_rpm: Annotated[tuple[Number, ...], Each(0.0)]
    """Relative to the body."""
    coulomb_nm: Annotated[tuple[NonNegative, ...], Each(0.0)]
    """Dry friction. A rotor at rest sticks until the motor overcomes it."""
    viscous_nm_s: Annotated[tuple[NonNegative, ...], Each(0.0)]
    """Friction per rad/s."""
    stiction_nm: Annotated[tuple[NonNegative, ...], Each(0.0)]
    """What breakaway takes beyond `coulomb_nm`."""
    stribeck_speed_rpm: Annotated[tuple[NonNegative, ...], Each(0.0)]
    """The stiction fades as exp(−(speed / this)²). At 0 it acts only at rest."""
    torque_gain: Annotated[tuple[Positive, ...], Each(1.0)]
    """Torque delivered per torque commanded."""
    misalignment_deg: Annotated[tuple[Annotated[NonNegative, Field(le=90)], ...], Each(0.0)]
    """Each true axis is tilted this far, in a direction drawn from the seed."""
    delay_s: Annotated[tuple[Annotated[NonNegative, Field(le=2)], ...], Each(0.0)]
    """From a command to its effect."""
    lag_s: Annotated[tuple[Annotated[NonNegative, Field(le=5)], ...], Each(0.0)]
    """Time constant of the motor torque."""
    tachometer: Annotated[tuple[bool, ...], Each(True)]
    """False for a wheel that reports no speed."""
    tach_noise_rpm: Annotated[tuple[NonNegative, ...], Each(0.0)]
    """One sigma."""
    tach_step_rpm: Annotated[tuple[NonNegative, ...], Each(0.0)]
    """Readings are rounded to multiples of this."""

    @model_validator(mode="before")
    @classmethod
    def _spread(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        table = _with_layout_axes(table)
        if not isinstance(table.get("axes"), list | tuple):
            raise SettingError("axes", 'is needed: give a list of spin axes, or a layout such as "pyramid"')
        required = {} if table["axes"] else dict.fromkeys(per_part_keys(cls), ())
        return spread(required | table, per_part_keys(cls), len(table["axes"]), "wheel")

    @model_validator(mode="after")
    def _start_within_limits(self) -> Self:
        for number, (start, most) in enumerate(
            zip(self.initial_speed_rpm, self.max_speed_rpm, strict=True), 1
        ):
            if abs(start) > most:
                problem = f"wheel {number} starts at {start:g} rpm; keep it within max_speed_rpm, {most:g}"
                raise SettingError("initial_speed_rpm", problem)
        return self

    def __len__(self) -> int:
        return len(self.axes)


def _with_layout_axes(table: dict[str, Any]) -> dict[str, Any]:
    given = {key: table[key] for key in LAYOUT_KEYS if key in table}
    if "layout" not in table:
        if given:
            raise SettingError(next(iter(given)), "belongs to a layout: give `layout` too, or remove it")
        return table
    if "axes" in table:
        raise SettingError("layout", "cannot stand beside `axes`: keep one of them")
    name = spelling(str(table["layout"]))
    if name not in LAYOUTS:
        raise SettingError("layout", f'"{name[:60]}" is not known; {suggestion(name, LAYOUTS)}')
    keys = inspect.signature(LAYOUTS[name]).parameters
    for key, value in given.items():
        if key not in keys:
            raise SettingError(
                key, f"is no key of the {name} layout, which takes {', '.join(keys) or 'none'}"
            )
        if type(value) not in (int, float) or not abs(value) <= 360:
            raise SettingError(key, "must be a number between -360 and 360")
        if key == "count" and value not in range(1, MAX_WHEELS + 1):
            raise SettingError(key, f"must be a whole number from 1 to {MAX_WHEELS}")
    try:
        axes = LAYOUTS[name](**{key: int(value) if key == "count" else value for key, value in given.items()})
    except ValueError as error:
        raise SettingError("count", str(error)) from None
    return {key: value for key, value in table.items() if key != "layout" and key not in given} | {
        "axes": axes
    }


class Rods(Table):
    axes: Annotated[tuple[Direction, ...], Field(max_length=MAX_RODS)]
    """Default: the body axes."""
    max_dipole_am2: Annotated[tuple[Positive, ...], Each()]
    """The largest dipole of each rod."""

    @model_validator(mode="before")
    @classmethod
    def _spread(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        table = {"axes": orthogonal()} | table
        if not isinstance(table["axes"], list | tuple):
            raise SettingError("axes", "must be a list of directions")
        required = {} if table["axes"] else dict.fromkeys(per_part_keys(cls), ())
        return spread(required | table, per_part_keys(cls), len(table["axes"]), "rod")

    def __len__(self) -> int:
        return len(self.axes)


class SensorSuite(Table):
    gyro_arw_deg_rt_h: NonNegative = 0.0
    """Angle random walk."""
    gyro_bias_deg_h: Vector = (0.0, 0.0, 0.0)
    """The flight software takes only its size from here, and estimates it."""
    star_tracker_noise_arcsec: NonNegative = 0.0
    """One sigma per axis."""
    magnetometer_noise_nt: NonNegative = 0.0
    """One sigma per axis."""


class Mode(Table):
    """Where to point. The flight software flies it, and the plant scores the true attitude against it."""

    pointing: Annotated[str, one_of(POINTING)] = "inertial"
    """The frame to hold: "inertial", "nadir", or "sun" (`sun_axis` towards the Sun)."""
    target_quaternion: Attitude = (1.0, 0.0, 0.0, 0.0)
    """The attitude to hold, relative to the inertial or the nadir frame."""
    target_deg: Vector = (0.0, 0.0, 0.0)
    """A further roll, pitch and yaw."""
    sun_axis: Direction = (0.0, 0.0, -1.0)
    """The body axis that faces the Sun, in Sun pointing and in safe mode."""


@dataclass(frozen=True)
class Vehicle:
    spacecraft: Spacecraft
    wheels: Wheels
    rods: Rods
    sensors: SensorSuite
    disturbance_nm: float = 0.0  # the most outside torque to expect, apart from gravity gradient and dipoles
