"""The `spacecraft` table: its inertia, and the surfaces that air and sunlight push on."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from fsw.math.records import Mat3
from fsw.math.tables import Direction, NonNegative, Number, Positive, SettingError, Share, Table, Vector

MAX_PLATES = 200
MAX_ARRAYS = 4
_SQUARE = 1e-3  # Axes typed to three figures are this near to perpendicular.


def _as_matrix(value: Any) -> Any:
    if not isinstance(value, list | tuple) or len(value) != 3:
        raise ValueError("must be three numbers, or three rows of three")
    if any(isinstance(row, list | tuple) for row in value):
        return value
    return [[moment if i == k else 0.0 for k in range(3)] for i, moment in enumerate(value)]


def _of_a_body(solid: bool) -> AfterValidator:
    """One that is not solid may be a thin rod, or have no mass."""

    def check(matrix: Mat3) -> Mat3:
        tensor = np.array(matrix)
        if np.abs(tensor - tensor.T).max() > 1e-9 * np.abs(tensor).max():
            raise ValueError("must be symmetric: check the products of inertia")
        least, middle, most = np.linalg.eigvalsh(tensor)
        moments = f"its principal moments are {least:.4g}, {middle:.4g} and {most:.4g}"
        if solid and least <= 0:
            raise ValueError(f"is impossible: {moments}, and each must be above zero")
        if most > least + middle + 1e-9 * abs(most):
            raise ValueError(f"is impossible: {moments}, and none can exceed the sum of the other two")
        return matrix

    return AfterValidator(check)


Tensor = Annotated[tuple[Vector, Vector, Vector], BeforeValidator(_as_matrix)]


class Surface(Table):
    specular: Share = 0.0
    """The share of sunlight that is mirrored. What is not reflected is absorbed."""
    diffuse: Share = 0.0
    """The share of sunlight that is scattered."""
    tangential_accommodation: Share = 1.0
    """The share of the air's momentum along the surface that the surface takes."""
    normal_accommodation: Share = 1.0
    """The same across it. With both at 1, the drag coefficient is 2."""

    @model_validator(mode="after")
    def _reflects_no_more_than_all(self) -> Self:
        for side in ("", "back_"):
            if getattr(self, f"{side}specular", 0) + getattr(self, f"{side}diffuse", 0) > 1 + 1e-9:
                raise SettingError(f"{side}diffuse", f"and {side}specular must add up to at most 1")
        return self


class Plate(Surface):
    area_m2: Positive
    """Of its one side."""
    normal: Direction
    """Outward."""
    centre_m: Vector
    """From the same origin as `mass_centre_m`."""


class Bus(Surface):
    radius_m: Positive
    """Of a closed cylinder, which takes air and sunlight and casts its shadow on the arrays."""
    length_m: Positive
    """Along its axis."""
    axis: Direction = (0.0, 0.0, 1.0)
    """In body axes."""
    centre_m: Vector = (0.0, 0.0, 0.0)
    """From the same origin as `mass_centre_m`."""


class SolarArray(Surface):
    """A rectangle with two sides. Directions are in body axes, with both gimbal angles at zero."""

    area_m2: Positive
    """Of one side."""
    normal: Direction
    """Outward from the cells."""
    hinge_m: Vector
    """The point that the gimbals turn about, from the same origin as `mass_centre_m`."""
    arm_m: Vector = (0.0, 0.0, 0.0)
    """From the hinge to the array's centre. It turns with the array."""
    length_m: Positive | None = None
    """Along `arm_m`, or failing that along `first_axis`. Only the bus's shadow needs it. Default: a square."""
    back_specular: Share = 0.0
    """As `specular`, for the side without cells."""
    back_diffuse: Share = 0.0
    """As `diffuse`, for the side without cells."""
    first_axis: Direction | None = None
    """The inner gimbal, which turns without end. Default: a fixed array."""
    second_axis: Direction | None = None
    """The outer gimbal, perpendicular to `first_axis` and to `normal`. Default: none."""
    second_limit_deg: Annotated[NonNegative, Field(le=180)] = 180.0
    """The outer gimbal stops at plus or minus this angle."""
    feather_deg: Annotated[Number, Field(ge=-180, le=180)] = 0.0
    """The last gimbal is held this far from facing the Sun."""
    max_rate_deg_s: Annotated[Positive, Field(le=30)] = 0.5
    """Of each gimbal."""
    bandwidth_rad_s: Positive = 0.05
    """Of the critically damped servo with which each gimbal follows the Sun."""
    inertia_kg_m2: Annotated[Tensor, _of_a_body(solid=False)] = ((0.0, 0.0, 0.0),) * 3
    """The part of the craft's inertia that turns with the array, about the hinge."""

    @model_validator(mode="after")
    def _can_track(self) -> Self:
        if self.second_axis is None:
            if self.first_axis and abs(np.dot(self.first_axis, self.normal)) > 1 - _SQUARE:
                raise SettingError(
                    "first_axis", "lies along `normal`, so it cannot turn the cells to the Sun"
                )
        elif self.first_axis is None:
            raise SettingError("first_axis", "is needed with second_axis; for one gimbal, give it alone")
        elif np.abs(np.dot([self.first_axis, self.normal], self.second_axis)).max() > _SQUARE:
            raise SettingError("second_axis", "must be perpendicular to first_axis and to normal")
        return self


class Spacecraft(Table):
    inertia_kg_m2: Annotated[Tensor, _of_a_body(solid=True)]
    """The whole craft with the wheels locked and any gimbals at zero: three moments, or the 3×3 tensor."""
    residual_dipole_am2: Vector = (0.0, 0.0, 0.0)
    """The craft's own magnetic dipole."""
    mass_centre_m: Vector = (0.0, 0.0, 0.0)
    """In body axes, from the origin that plates, arrays, the bus and thrusters are placed from."""
    plates: Annotated[tuple[Plate, ...], Field(max_length=MAX_PLATES)] = ()
    """Flat surfaces that are fixed in the body. They do not shade each other."""
    arrays: Annotated[tuple[SolarArray, ...], Field(max_length=MAX_ARRAYS)] = ()
    """Solar arrays, which may track the Sun."""
    bus: Bus | None = None
    """A cylindrical body."""

    @property
    def tracking_arrays(self) -> tuple[SolarArray, ...]:
        return tuple(array for array in self.arrays if array.first_axis)

    @model_validator(mode="after")
    def _holds_its_arrays(self) -> Self:
        rest = np.array(self.inertia_kg_m2) - sum(np.array(array.inertia_kg_m2) for array in self.arrays)
        if np.linalg.eigvalsh(rest)[0] <= 0:
            raise SettingError("inertia_kg_m2", "must include the arrays' inertia, and is less than theirs")
        return self
