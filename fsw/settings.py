"""The scenario's `fsw` table."""

import re
from collections.abc import Iterable
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from fsw.laws import LAWS
from fsw.math.records import Vec3
from fsw.math.tables import (
    LARGEST,
    Each,
    NonNegative,
    Number,
    Positive,
    SettingError,
    Share,
    Table,
    Vector,
    one_of,
)
from fsw.vehicle import Mode

_USER_LAW = re.compile(r".+:[A-Za-z_]\w*")


def is_user_law(name: str) -> bool:
    return _USER_LAW.fullmatch(name) is not None


def _law(names: Iterable[str]) -> AfterValidator:
    built_in: Any = one_of(names).func
    return AfterValidator(lambda name: name if is_user_law(name) else built_in(name))


def _one_or_three(value: Any) -> Any:
    is_list = isinstance(value, list | tuple)
    try:
        x, y, z = (float(str(part)) for part in (value if is_list else [value] * 3))
        if all(0 <= gain <= LARGEST for gain in (x, y, z)):
            return (x, y, z) if is_list else x
    except ValueError:
        pass
    raise ValueError("must be one number, or three for the body axes, and none below zero")


AxisGains = Annotated[float | tuple[float, float, float], BeforeValidator(_one_or_three)]


def per_axis(gains: float | Vec3) -> Vec3:
    return gains if isinstance(gains, tuple) else (gains, gains, gains)


class JanChiou(Table):
    gain_am2_t_nms: Positive = 1.2e6
    """K_mag: the dipole for each tesla and N m s. "stickler-alfriend" takes this key alone."""
    integral_gain_per_s: NonNegative = 5e-5
    """K_ol. Without the roll estimate, an integral makes the loop diverge."""
    roll_estimate: bool = True
    """Count the roll momentum that a yaw error stands for."""
    feed_forward: bool = True
    """Cancel the roll torque of the gravity gradient, from the inertia with the arrays facing the Sun."""
    feed_forward_phase_deg: Number = 0.0
    """Added to the arrays' first angle in that inertia. The paper prints a sine for a cosine, which is −90."""


class Desaturation(Table):
    start_nms: Positive | None = None
    """The excess momentum at which thrusters start. Default: 0.6 of what the wheels store in every direction."""
    run_down_gain_per_s: Positive = 0.01
    """How fast "run-down" drives the wheels to their bias."""


class Detumble(Table):
    gain_per_s: Positive = 0.004
    """The rate across the field decays about this fast, while the rods can keep up."""
    sample_s: Positive = 1.0
    """The field's change is taken over this time. The craft must turn less than a quarter turn in it."""


class Tolerance(Table):
    friction: NonNegative = 0.5
    """How far a wheel's friction may be from what is told, as a share."""
    torque_gain: Annotated[Share, Field(lt=0.5)] = 0.08
    """How far its torque gain may be, as a share."""
    inertia: Share = 0.1
    """How far the craft's inertia may be, as a share."""
    dipole: Annotated[Share, Field(lt=0.5)] = 0.2
    """How far a rod's dipole, the residual dipole and a thruster's torque may be, as a share."""
    misalignment_deg: Annotated[NonNegative, Field(le=30)] = 0.5
    """How far a spin axis may be tilted."""
    drag_spike: NonNegative = 3.0
    """Further drag to put up with, in multiples of `coulomb_nm`. A wheel with more is retired."""


class FlightSettings(Mode):
    control: Annotated[str, _law(LAWS["control"])] = "quaternion-feedback"
    """The attitude law: "quaternion-feedback", "momentum-bias", or your own as "file.py:name"."""
    bandwidth_rad_s: Annotated[Positive, Field(ge=1e-6)] = 0.2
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
    """Momentum unloading: "none", "cross-product", "pi", "jan-chiou", "stickler-alfriend", "timed-pulse", "run-down",
    or your own law."""
    unloading_gain_per_s: AxisGains = 0.001
    """The proportional gain of "cross-product" and "pi": one number, or one for each body axis."""
    unloading_integral_gain_per_s2: AxisGains | None = None
    """The integral gain of "pi", in the same way. Default: a quarter of the square of the proportional gain."""
    jan_chiou: JanChiou = Field(default_factory=JanChiou)
    desaturation: Desaturation = Field(default_factory=Desaturation)
    detumble: Detumble | None = None
    """B-dot. It is there if this table is given, or if a mode in the scenario is "detumble"."""
    sun_search_deg_s: Positive = 1.0
    """In Sun pointing, the craft turns this fast until a Sun sensor first sees the Sun."""
    rod_off_s: NonNegative | None = None
    """The rods pause for this long before the field is read. Default: what their coupling and lag call for."""
    rod_period_s: Positive | None = None
    """From one such pause to the next. Default: 1 s, or four pauses if that is longer."""
    momentum_bias_nms: Vector = (0.0, 0.0, 0.0)
    """The wheels' net momentum, in body axes, that unloading steers towards."""
    bias_speed_rpm: Annotated[tuple[Number, ...] | None, Each()] = None
    """Per wheel: where the null motion steers the speeds. Only the part with no net momentum can be reached, so
    give signs that cancel, such as [1000, -1000, 1000, -1000] on a pyramid. Default: the initial speeds."""
    redundancy: Annotated[str, one_of(("parallel", "standby"))] = "parallel"
    """In "parallel" every healthy wheel runs; in "standby" three do."""
    switching: Annotated[str, one_of(("defensive", "simple"))] = "defensive"
    """How standby picks a spare: "defensive" or "simple"."""
    null_test_every_s: Positive | None = None
    """The period of the scheduled tests. Default: only on suspicion."""
    exercise_idle_wheels: bool = True
    """Give small null-space pulses while a motor is asked for next to nothing, so that a dead one shows."""
    retest_after_s: Positive = 30.0
    """A retired part is tested again after this long, and after twice as long each further time."""
    tolerance: Tolerance = Field(default_factory=Tolerance)

    @model_validator(mode="after")
    def _rods_get_their_turn(self) -> Self:
        if self.rod_off_s and self.rod_period_s and self.rod_period_s <= self.rod_off_s:
            raise SettingError("rod_period_s", f"must be longer than rod_off_s, {self.rod_off_s:g}")
        return self
