"""The scenario's `mission` table. Only `nullspin size` reads it."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from fsw.math.tables import Count, NonNegative, Positive, SettingError, Table, one_of

BODY_AXES = ("roll", "pitch", "yaw")
_Time = Annotated[Positive, Field(ge=1e-3)]
_Factor = Annotated[Positive, Field(ge=1, le=1000)]
_Sizeable = Annotated[Positive, Field(ge=1e-6)]


class Mission(Table):
    life_years: Positive = 5.0
    """Years of 365 days."""
    margin: _Factor = 1.5
    """Sized wheels and thrusters give this many times what is needed."""
    failed_wheels: Annotated[Count, Field(le=2)] | None = None
    """The wheels are sized with the worst so many out. Default: 1, or 0 for three wheels."""
    pointing_accuracy_deg: _Sizeable | None = None
    """Sizes the bias momentum, and is the sized scenario's pointing requirement."""
    disturbance_nm: NonNegative | None = None
    """The worst outside torque. Default: the sum of the worst of each kind."""
    field_nt: _Sizeable | None = None
    """The field in which the rods work. Default: the strongest that the orbit meets."""
    rod_factor: _Factor = 5.0
    """Sized rods have this many times the dipole that matches the disturbance in that field."""
    slew_deg: Annotated[NonNegative, Field(le=180)] = 0.0
    """The largest slew, from rest to rest."""
    slew_s: _Time | None = None
    """The time that it may take on wheels."""
    slew_axis: Annotated[str, one_of(BODY_AXES)] = "roll"
    """The axis of the slew that the sized scenario flies. The wheels are sized for any axis."""
    dumps_per_day: _Sizeable = 1.0
    """How often thrusters empty the wheels."""
    thruster_arm_m: _Sizeable | None = None
    """From the mass centre to a thruster's line. Without it, no thruster is sized."""
    isp_s: _Sizeable = 200.0
    """Specific impulse."""
    rated_pulses: Positive | None = None
    """The pulses that a thruster is good for."""
    dump_nms: Positive | None = None
    """What one pulse takes from one axis. Default: what a sized wheel holds."""
    dump_pulse_s: _Time = 1.0
    """The length of that pulse."""
    thruster_slew_s: _Time | None = None
    """The time that the slew may take on thrusters. Default: thrusters do not slew."""
    thruster_burn_share: Annotated[_Sizeable, Field(le=0.5)] = 0.05
    """The share of that time spent speeding up, and again slowing down."""
    slews_per_year: NonNegative = 12.0
    """On thrusters."""
    axes_per_slew: Annotated[Count, Field(ge=1, le=3)] = 2
    """Each of them takes a pulse to start and a pulse to stop."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.slew_deg and self.slew_s is None:
            raise SettingError("slew_s", "is needed with slew_deg: give the time that the slew may take")
        if self.thruster_slew_s and self.thruster_arm_m is None:
            raise SettingError("thruster_arm_m", "is needed with thruster_slew_s; add it")
        return self
