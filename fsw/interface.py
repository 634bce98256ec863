"""What the flight software reads and what it writes. SI units; vectors in body axes unless named _N."""

from dataclasses import dataclass, field
from typing import Annotated, Any

from fsw.math.records import Quat, Record, Vec3, record

MAX_WHEELS = 16
MAX_RODS = 8
MAX_THRUSTERS = 12
NO_COMMAND = -1

PerWheel = Annotated[list[float], MAX_WHEELS]
PerRod = Annotated[list[float], MAX_RODS]


@record
class Sensors(Record):
    """The state at `seq / rate_hz`, as measured. A `has_` flag is false where a sensor has no reading."""

    seq: int
    t_s: float
    has_q: bool
    has_rate: bool
    has_orbit: bool
    has_mag: bool
    has_sun: bool
    has_limited: bool
    q_BN: Quat
    omega_BN_B_rad_s: Vec3
    r_N_m: Vec3
    v_N_m_s: Vec3
    mag_B_t: Vec3
    sun_B: Vec3  # unit vector towards the Sun
    applied_seq: int  # of the command that acted in the last step; NO_COMMAND if torques were zero
    speed_rad_s: PerWheel  # NaN where a wheel has no reading
    age_s: PerWheel  # how long before `t_s` each speed was read
    limited_nm: PerWheel  # the last step's torques, if a bench limit changed them


@record
class Commands(Record):
    seq: int  # of the sensors that it answers
    torque_nm: PerWheel
    dipole_am2: PerRod
    power: Annotated[list[int], MAX_WHEELS]  # 1 or 0: numba has no inline arrays of bool
    thrust: Annotated[list[float], MAX_THRUSTERS]  # the share of the cycle for which each thruster fires


@record
class Exchange(Record):
    """One cycle's traffic. In one process, the plant and the flight software share it."""

    sensors: Sensors
    commands: Commands


@dataclass(frozen=True)
class Event:
    t_s: float
    kind: str
    target: str | None = None
    cause: str | None = None
    details: dict[str, Any] = field(default_factory=dict)  # plain JSON values

    def as_map(self) -> dict[str, Any]:
        named = {"t_s": self.t_s, "kind": self.kind, "target": self.target, "cause": self.cause}
        return {key: value for key, value in named.items() if value is not None} | self.details


@dataclass(frozen=True)
class Order:
    """From an operator or the timeline: `null_test`, `restore` (with a target) or `mode`."""

    kind: str
    target: str | None = None
    details: dict[str, Any] = field(default_factory=dict)  # for `mode`: the keys of a timeline entry

    def as_map(self) -> dict[str, Any]:
        return {"kind": self.kind} | ({"target": self.target} if self.target else {}) | self.details
