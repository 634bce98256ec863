"""The spacecraft as the flight software is told it is. The plant reads the same tables, with the truth in them."""

import inspect
from dataclasses import dataclass, field
from math import hypot
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from fsw.interface import MAX_RODS, MAX_THRUSTERS, MAX_WHEELS
from fsw.math.layouts import LAYOUT_KEYS, LAYOUTS, orthogonal
from fsw.math.records import Vec3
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

POINTING = ("inertial", "nadir", "sun", "detumble")
MAX_SUN_SENSORS = 12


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
    torque_step_nm: Annotated[tuple[NonNegative, ...], Each(0.0)]
    """Commands are rounded to multiples of this."""
    idle_power_w: Annotated[tuple[NonNegative, ...], Each(0.0)]
    """What a powered wheel draws at no torque. With this or the next key, the run reports the wheels' power."""
    motor_constant_nm_rt_w: Annotated[tuple[NonNegative, ...], Each(0.0)]
    """The windings lose (torque / this)² watts. At 0 they lose nothing."""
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
    lag_s: Annotated[tuple[Annotated[NonNegative, Field(le=5)], ...], Each(0.0)]
    """Time constant of the dipole."""
    coupling_nt_am2: tuple[Vector, ...]
    """The field at the magnetometer for one A m²: a vector for each rod, or a number for one along the rod.
    Default: none."""

    @model_validator(mode="before")
    @classmethod
    def _spread(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        table = {"axes": orthogonal()} | table
        if not isinstance(table["axes"], list | tuple):
            raise SettingError("axes", "must be a list of directions")
        required = {} if table["axes"] else dict.fromkeys(per_part_keys(cls), ())
        table = spread(
            required | table, per_part_keys(cls) | {"coupling_nt_am2": 0.0}, len(table["axes"]), "rod"
        )
        return table | {"coupling_nt_am2": list(map(_along, table["axes"], table["coupling_nt_am2"]))}

    def __len__(self) -> int:
        return len(self.axes)


def _along(axis: Any, size: Any) -> Any:
    """A number stands for a vector along the axis. Anything else is left to the keys' own checks."""
    try:
        return [size * part / hypot(*axis) for part in axis] if type(size) in (int, float) else size
    except (TypeError, ZeroDivisionError, OverflowError):
        return (0.0, 0.0, 0.0)


class Thrusters(Table):
    directions: Annotated[tuple[Direction, ...], Field(max_length=MAX_THRUSTERS)]
    """Of each thruster's force on the craft."""
    positions_m: tuple[Vector, ...]
    """From the same origin as `spacecraft.mass_centre_m`."""
    thrust_n: Annotated[tuple[Positive, ...], Each()]
    """While the valve is open."""
    min_on_s: Annotated[tuple[Annotated[NonNegative, Field(le=5)], ...], Each(0.0)]
    """A shorter pulse does not open the valve."""
    isp_s: Annotated[tuple[Positive, ...], Each(200.0)]
    """Specific impulse, for the propellant in the summary."""

    @model_validator(mode="before")
    @classmethod
    def _spread(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        if not isinstance(table.get("directions"), list | tuple):
            raise SettingError(
                "directions", "is needed: give a list with the direction of each thruster's force"
            )
        keys = per_part_keys(cls) | {"positions_m": None}
        required = {} if table["directions"] else dict.fromkeys(keys, ())
        return spread(required | table, keys, len(table["directions"]), "thruster")

    def torques_nm(self, mass_centre_m: Vec3) -> np.ndarray:
        """One row for each thruster."""
        levers_m, directions = (
            np.reshape(self.positions_m, (-1, 3)) - mass_centre_m,
            np.reshape(self.directions, (-1, 3)),
        )
        return np.cross(levers_m, directions) * np.array(self.thrust_n)[:, None]

    def __len__(self) -> int:
        return len(self.directions)


def no_thrusters() -> Thrusters:
    return Thrusters.model_validate({"directions": []})


class SensorSuite(Table):
    gyro_arw_deg_rt_h: NonNegative = 0.0
    """Angle random walk."""
    gyro_bias_deg_h: Vector = (0.0, 0.0, 0.0)
    """The flight software takes only its size from here, and estimates it."""
    gyro_bias_walk_deg_h_rt_h: NonNegative = 0.0
    """Rate random walk: one sigma of the change of bias in an hour."""
    star_tracker_noise_arcsec: NonNegative = 0.0
    """One sigma per axis."""
    star_tracker_max_rate_deg_s: Positive | None = None
    """It gives no reading while the craft turns faster than this."""
    magnetometer_noise_nt: NonNegative = 0.0
    """One sigma per axis."""
    sun_sensor_axes: Annotated[tuple[Direction, ...], Field(max_length=MAX_SUN_SENSORS)] = ()
    """Where each Sun sensor looks. Default: the Sun is seen from every side."""
    sun_sensor_half_angle_deg: Annotated[Positive, Field(le=180)] = 60.0
    """Of each one's field of view."""
    sun_sensor_noise_deg: Annotated[NonNegative, Field(le=10)] = 0.0
    """One sigma per axis."""


class Mode(Table):
    """Where to point. The flight software flies it, and the plant scores the true attitude against it."""

    pointing: Annotated[str, one_of(POINTING)] = "inertial"
    """The frame to hold: "inertial", "nadir" or "sun" (`sun_axis` towards the Sun); or "detumble" with the rods.
    A timeline entry's default is that of the entry above it, or `fsw`'s."""
    target_quaternion: Attitude = (1.0, 0.0, 0.0, 0.0)
    """The attitude to hold, relative to the inertial or the nadir frame."""
    target_deg: Vector = (0.0, 0.0, 0.0)
    """A further roll, pitch and yaw."""
    sun_axis: Direction = (0.0, 0.0, -1.0)
    """The body axis that faces the Sun, in Sun pointing and in safe mode. An order's default is `fsw`'s."""

    def sun_axis_or(self, usual: "Mode") -> Vec3:
        return self.sun_axis if "sun_axis" in self.model_fields_set else usual.sun_axis


@dataclass(frozen=True)
class Vehicle:
    spacecraft: Spacecraft
    wheels: Wheels
    rods: Rods
    sensors: SensorSuite
    disturbance_nm: float = 0.0  # the most outside torque to expect, apart from gravity gradient and dipoles
    thrusters: Thrusters = field(default_factory=no_thrusters)
