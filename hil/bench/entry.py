"""One `[[bench.wheels]]` or `[[bench.rods]]` entry: the keys that every driver shares."""

import difflib
import math
from typing import Any, Literal, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    NonNegativeFloat,
    ValidationInfo,
    field_validator,
    model_validator,
)

RPM = math.pi / 30  # rad/s


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @field_validator("*", mode="before")
    @classmethod
    def _no_flag_for_a_number(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, bool) and cls.model_fields[info.field_name or ""].annotation is not bool:
            raise ValueError("must be a value, not true or false")
        return value


def refuse_unknown(keys: Any, known: Any, what: str) -> None:
    """Raise for the first of `keys` that is not `known`, and name the nearest that is."""
    for key in keys:
        if key not in known:
            near = difflib.get_close_matches(str(key).lower(), list(known), n=1)
            hint = f"did you mean {near[0]!r}?" if near else f"choose from {', '.join(sorted(known))}"
            raise ValueError(f"unknown {what} {key!r}: {hint}")


class Hidden(Table):
    """What an emulated device is really like. What is left out follows the scenario's plant."""

    inertia_kg_m2: float | None = Field(None, gt=0)
    """Of the rotor."""
    torque_gain: float | None = None
    """Torque or dipole delivered, per unit commanded."""
    coulomb_nm: NonNegativeFloat | None = None
    """Dry friction."""
    coulomb_reverse_nm: NonNegativeFloat | None = None
    """Dry friction at negative speeds. Default: the same."""
    viscous_nm_s: NonNegativeFloat | None = None
    """Friction per rad/s."""
    delay_s: float | None = Field(None, ge=0, le=1)
    """From a command's arrival to its torque."""
    tach_noise_rpm: NonNegativeFloat | None = None
    """One sigma."""
    tach_gain: float = 1.0
    """Speed reported, per unit of true speed."""
    temperature_c: float = Field(25.0, ge=-100, le=300)
    """What it reports."""
    reply_delay_s: float = Field(0.001, ge=0, le=1)
    """From a request to its reply, beside the time that the bytes take."""
    garbled: float = Field(0.0, ge=0, le=1)
    """The share of replies with a flipped bit."""
    late: float = Field(0.0, ge=0, le=1)
    """The share of replies that are held back."""
    late_s: float = Field(0.15, gt=0, le=10)
    """For how long they are held back."""

    @model_validator(mode="before")
    @classmethod
    def _known(cls, data: Any) -> Any:
        if isinstance(data, dict):
            refuse_unknown(data, cls.model_fields, "key")
        return data


class Entry(Table):
    """A real wheel or rod. A driver adds its own keys in a subclass."""

    driver: str
    """imtq, nsp, odrive, pololu-smc, roboclaw, vesc, wire, or one that another package adds."""
    port: str = Field(min_length=1)
    """A serial device, a pyserial URL, or for I2C a device such as /dev/i2c-1."""
    wheel: int | None = Field(None, ge=1, le=16)
    """Which of the scenario's wheels it is."""
    rod: int | None = Field(None, ge=1, le=8)
    """Which of the scenario's rods it is."""
    baud: int = Field(115200, ge=300, le=12_000_000)
    """Of a serial port."""
    reply_timeout_s: float = Field(0.05, gt=0, le=2)
    """A later reply is no reading."""
    identity: str | None = Field(None, min_length=1)
    """Text that the device's identity must contain."""
    command: Literal["torque", "speed"] = "torque"
    """"torque", or "speed" for a wheel that takes only speeds."""
    reversed: bool = False
    """Its positive sense is against the scenario's axis."""
    tach_reversed: bool = False
    """Its speed reading is against its own torque."""
    emulator: Hidden = Hidden()
    """What its emulator is really like. No effect on a real device."""

    @model_validator(mode="after")
    def _one_part(self) -> Self:
        if (self.wheel is None) == (self.rod is None):
            raise ValueError("give `wheel = N` under [[bench.wheels]], or `rod = N` under [[bench.rods]]")
        if self.rod and (self.command != "torque" or self.tach_reversed):
            raise ValueError("`command` and `tach_reversed` are for wheels")
        return self

    @property
    def name(self) -> str:
        return f"wheel {self.wheel}" if self.wheel else f"rod {self.rod}"

    @property
    def index(self) -> int:
        """Among the scenario's wheels or rods, from 0."""
        return (self.wheel or self.rod or 0) - 1

    @property
    def unit(self) -> int | None:
        """The device's address on its port. Entries that share one share a driver object."""
        return None

    @property
    def output(self) -> int | str | None:
        """Which of the device's outputs this is."""
        return None

    @property
    def deadband_nm(self) -> float:
        """The device ignores smaller torques."""
        return 0.0

    @property
    def holds_speed(self) -> bool:
        """Whether the device makes up for friction by itself while it is driven."""
        return self.command == "speed"

    @property
    def capacity(self) -> float:
        """The most torque or dipole that the device can be asked for."""
        return math.inf

    def require(self, *keys: str) -> None:
        if missing := [key for key in keys if getattr(self, key) is None]:
            raise ValueError(f"{self.name} on {self.driver!r} needs {' and '.join(missing)}")


class Bridged(Entry):
    """A coil or a brushed motor on an H-bridge, which sets voltage and not current."""

    full_duty_am2: float | None = Field(None, gt=0)
    """A rod's dipole at full duty."""
    stall_torque_nm: float | None = Field(None, gt=0)
    """A brushed wheel's torque at rest and full duty."""
    no_load_speed_rpm: float | None = Field(None, gt=0)
    """Its free speed at full duty."""

    @model_validator(mode="after")
    def _scaled(self) -> Self:
        if self.rod:
            self.require("full_duty_am2")
        elif self.command == "torque":
            self.require("stall_torque_nm", "no_load_speed_rpm")
        return self

    @property
    def capacity(self) -> float:
        return (self.full_duty_am2 if self.rod else self.stall_torque_nm) or math.inf

    def duty(self, effort: float, speed_rad_s: float) -> float:
        """From -1 to 1. A motor needs its back EMF on top of the share that makes the torque."""
        back_emf = speed_rad_s / (self.no_load_speed_rpm * RPM) if self.no_load_speed_rpm else 0.0
        return max(-1.0, min(1.0, effort / self.capacity + back_emf))
