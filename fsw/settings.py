"""The scenario's `fsw` table."""

import re
from collections.abc import Iterable
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from fsw.laws import LAWS
from fsw.math.tables import Each, NonNegative, Number, Positive, Share, Table, Vector, one_of
from fsw.vehicle import Mode

_USER_LAW = re.compile(r".+:[A-Za-z_]\w*")


def is_user_law(name: str) -> bool:
    return _USER_LAW.fullmatch(name) is not None


def _law(names: Iterable[str]) -> AfterValidator:
    built_in: Any = one_of(names).func
    return AfterValidator(lambda name: name if is_user_law(name) else built_in(name))


class Tolerance(Table):
    friction: NonNegative = 0.5
    """How far a wheel's friction may be from what is told, as a share."""
    torque_gain: Annotated[Share, Field(lt=0.5)] = 0.08
    """How far its torque gain may be, as a share."""
    inertia: Share = 0.1
    """How far the craft's inertia may be, as a share."""
    dipole: Annotated[Share, Field(lt=0.5)] = 0.2
    """How far a rod's dipole and the residual dipole may be, as a share."""
    misalignment_deg: Annotated[NonNegative, Field(le=30)] = 0.5
    """How far a spin axis may be tilted."""
    drag_spike: NonNegative = 3.0
    """Further drag to put up with, in multiples of `coulomb_nm`. A wheel with more is retired."""


class FlightSettings(Mode):
    control: Annotated[str, _law(LAWS["control"])] = "quaternion-feedback"
    """The attitude law, or your own as "file.py:name"."""
    bandwidth_rad_s: Positive = 0.2
    """Natural frequency of the attitude loop."""
    damping: Positive = 0.9
    """Its damping ratio."""
    integral_gain_per_s: NonNegative = 0.0
    """Its integral gain over its proportional gain."""
    max_rate_deg_s: Positive | None = None
    """The fastest slew. Default: what the wheels can store and brake."""
    decoupling: bool = True
    """Feed the gyroscopic torque and the rods' torque forward."""
    allocation: Annotated[str, _law(LAWS["allocation"])] = "pinv"
    """How wheels share a torque: "pinv", "minimax", or your own law."""
    saturation: Annotated[str, one_of(("scale", "clip"))] = "scale"
    """At a limit, "scale" keeps the direction of the torque or dipole; "clip" limits each actuator."""
    unloading: Annotated[str, _law(LAWS["unloading"])] = "none"
    """The momentum-unloading law, or your own."""
    unloading_gain_per_s: Positive = 0.001
    """Its proportional gain."""
    momentum_bias_nms: Vector = (0.0, 0.0, 0.0)
    """The wheels' net momentum, in body axes, that unloading steers towards."""
    bias_speed_rpm: Annotated[tuple[Number, ...] | None, Each()] = None
    """Per wheel: where the null motion steers the speeds. Default: the initial speeds."""
    redundancy: Annotated[str, one_of(("parallel", "standby"))] = "parallel"
    """In "parallel" every healthy wheel runs; in "standby" three do."""
    switching: Annotated[str, one_of(("defensive", "simple"))] = "defensive"
    """How standby picks a spare: "defensive" or "simple"."""
    null_test_every_s: Positive | None = None
    """The period of the scheduled tests. Default: only on suspicion."""
    retest_after_s: Positive = 30.0
    """A retired part is tested again after this long, and after twice as long each further time."""
    tolerance: Tolerance = Field(default_factory=Tolerance)
