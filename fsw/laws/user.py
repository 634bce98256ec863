"""A user's own law, in plain Python, called from inside the compiled loop."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fsw.laws.base import Law
from fsw.math.kernels import PythonPlug
from fsw.state import Flight


@dataclass(frozen=True)
class LawInput:
    """What the flight software knows in this cycle. SI units, body axes; per-wheel arrays start with wheel 1."""

    t_s: float
    dt_s: float
    quaternion: np.ndarray
    rate_rad_s: np.ndarray
    error_rad: np.ndarray  # twice the vector part of the turn from the target
    rate_error_rad_s: np.ndarray
    inertia_kg_m2: np.ndarray
    field_t: np.ndarray
    wheel_momentum_nms: np.ndarray
    wheel_axes: np.ndarray  # one row for each wheel
    wheel_speed_rad_s: np.ndarray
    wheel_max_torque_nm: np.ndarray
    in_service: np.ndarray
    demand_nm: np.ndarray  # for an allocation law: what Σ torque × axis should be


UserLaw = Callable[[LawInput], Any]


class LawError(RuntimeError):
    """A user's law raised, or gave something that cannot be flown."""


def plug_in(role: str, function: UserLaw, flight: Flight, failures: list[BaseException]) -> Law:
    """No exception can cross compiled code, so one is put in `failures` and the loop is asked to return."""
    size = flight.wheel_count if role == "allocation" else 3

    def run() -> None:
        try:
            result = np.asarray(function(_gather(flight)), dtype=float)
            if result.shape != (size,) or not np.isfinite(result).all():
                raise ValueError(f"it must return {size} finite numbers, and returned {result}")
            _scatter(role, result, flight)
        except BaseException as error:
            message = f"the {role} law failed at t = {flight.t_s:g} s: {type(error).__name__}: {error}"
            failures.append(LawError(message) if isinstance(error, Exception) else error)
            _scatter(role, np.zeros(size), flight)
            flight.alert = True

    return Law(PythonPlug(run))


def _gather(flight: Flight) -> LawInput:
    wheels = flight.wheels[: flight.wheel_count]
    return LawInput(
        t_s=flight.t_s,
        dt_s=flight.dt_s,
        quaternion=np.array(flight.estimator.q_BN),
        rate_rad_s=np.array(flight.omega_B_rad_s),
        error_rad=np.array(flight.error_rad),
        rate_error_rad_s=np.subtract(flight.omega_B_rad_s, flight.target_rate_B_rad_s),
        inertia_kg_m2=np.array(flight.J_B_kg_m2),
        field_t=np.array(flight.field_B_t),
        wheel_momentum_nms=np.array(flight.wheel_momentum_B_nms),
        wheel_axes=np.array([wheel.axis_B for wheel in wheels]),
        wheel_speed_rad_s=np.array([wheel.speed_rad_s for wheel in wheels]),
        wheel_max_torque_nm=np.array([wheel.max_torque_nm for wheel in wheels]),
        in_service=np.array([wheel.in_service for wheel in wheels]),
        demand_nm=np.array(flight.demand_B_nm),
    )


def _scatter(role: str, result: np.ndarray, flight: Flight) -> None:
    if role == "allocation":
        for wheel, share_nm in zip(flight.wheels, result, strict=False):
            wheel.share_nm = share_nm if wheel.in_service else 0.0
    else:
        setattr(flight, "torque_B_nm" if role == "control" else "dipole_B_am2", result)
