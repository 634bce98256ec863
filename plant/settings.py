"""The settings that the plant reads."""

from dataclasses import dataclass
from math import ceil
from typing import Annotated, Self

from pydantic import model_validator

from fsw.math.tables import Attitude, NonNegative, SettingError, Table, Vector, one_of
from fsw.vehicle import Mode, Vehicle
from plant.environment.settings import Environment, Orbit
from plant.faults.base import NUMBERED, Fault, Target, split_target

ORDERS = ("mode", "null_test", "restore")


class Initial(Table):
    error_deg: Vector | None = None
    """Roll, pitch and yaw away from the target."""
    quaternion: Attitude | None = None
    """Body to inertial, scalar first, in place of `error_deg`."""
    rate_rad_s: Vector | None = None
    """Relative to inertial, in body axes. Default: turning with the target."""
    rate_deg_s: Vector | None = None
    """In place of `rate_rad_s`."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        for first, second in (("error_deg", "quaternion"), ("rate_rad_s", "rate_deg_s")):
            if getattr(self, first) is not None and getattr(self, second) is not None:
                raise SettingError(second, f"cannot stand beside {first}: keep one of them")
        return self


class TimedOrder(Mode):
    at_s: NonNegative
    """When the order is sent."""
    order: Annotated[str, one_of(ORDERS)] = "mode"
    """A change of "mode", a "null_test", or "restore" with a `target`."""
    target: Target | None = None
    """The part to restore, such as "wheel 3"."""
    settle_s: NonNegative = 0.0
    """After a change of mode, the pointing figures pause for this long."""

    @model_validator(mode="after")
    def _fits_the_order(self) -> Self:
        if (self.order == "restore") != (self.target is not None):
            raise SettingError("target", 'goes with order = "restore", and only with that')
        if self.target and split_target(self.target)[0] not in NUMBERED:
            raise SettingError("target", "must be a wheel, a tach or a rod: nothing else is ever retired")
        if self.order != "mode" and (any(self.target_deg) or any(self.target_quaternion[1:])):
            raise SettingError(
                "order", f'"{self.order}" turns nothing; give the attitude an entry of its own'
            )
        return self


@dataclass(frozen=True)
class PlantSettings:
    vehicle: Vehicle  # as it truly is
    duration_s: float
    rate_hz: float
    log_every: int
    max_step_s: float
    seed: int
    settle_s: float
    orbit: Orbit | None
    environment: Environment
    initial: Initial
    mode: Mode
    timeline: tuple[TimedOrder, ...]
    faults: tuple[Fault, ...]

    def seq_at(self, t_s: float) -> int:
        """The first frame at or after this time."""
        return ceil(t_s * self.rate_hz - 1e-6)
