"""What a driver is: a protocol with no port and no clock in it.

Each of its jobs is a generator that yields an `Ask` and is sent the reply. The caller does the waiting,
and abandons the job if no reply comes.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

from hil.bench.entry import Entry

T = TypeVar("T")
E = TypeVar("E", bound=Entry)


class DeviceError(Exception):
    """No valid reply came, or the reply says no. The message is for the user."""


@dataclass(frozen=True)
class Ask:
    """Bytes to send. `find` is given all that has come back since, and returns None until the reply is in it.

    A reply to an earlier request can come at any time, so successive readings must be asked for in ways
    that `find` can tell apart.
    """

    request: bytes
    find: Callable[[bytes], Any] | None = None  # None: the device does not answer
    reply_bytes: int = 0  # the usual length; an I2C bus reads exactly this many
    pause_s: float = 0.0  # keep the line quiet for this long after the request
    patience_s: float = 0.0  # a slow job: wait this much longer than the entry's `reply_timeout_s`
    stamps: bool = False  # the job's result dates from this request, not from its first
    optional: bool = False  # silence gives None, and the job goes on


Talk = Generator[Ask, Any, T]


class Mode(Enum):
    OFF = "off"
    TORQUE = "torque"  # N m
    SPEED = "speed"  # rad/s
    DIPOLE = "dipole"  # A m²


class Demand(NamedTuple):
    """For one output, in the device's own positive sense. It has passed the gate."""

    mode: Mode
    value: float = 0.0
    speed_rad_s: float = 0.0  # as last measured


OFF = Demand(Mode.OFF)


DRIVEN = "it is still being driven"  # a complaint: by a command that was not ours


class Reading(NamedTuple):
    value: float  # a wheel's speed in rad/s, or a rod's applied dipole in A m²; NaN if not reported
    temperature_c: float = math.nan
    fault: str | None = None  # the device's own complaint


class Limits(NamedTuple):
    """For the device's own protections, which stand behind the gate."""

    speed_rad_s: float
    watchdog_s: float


class Driver(ABC, Generic[E]):
    """One device, which serves `entries`. Demands and readings are lists in their order."""

    settings: ClassVar[type[Entry]] = Entry
    serves: ClassVar[tuple[str, ...]] = ("wheel",)
    takes_speed: ClassVar[bool] = False
    bus: ClassVar[str] = "serial"  # or "i2c"
    emulator: ClassVar[str | None] = None  # "module:Class"

    def __init__(self, entries: Sequence[E]) -> None:
        self.entries = list(entries)
        self.entry = entries[0]
        self._turn = 0

    def next_of(self, choices: Sequence[T]) -> T:
        """Each of `choices` in turn: a tag for protocols that have no sequence number."""
        self._turn += 1
        return choices[self._turn % len(choices)]

    @abstractmethod
    def identify(self) -> Talk[str]:
        """Find the device and make it readable. Runs unarmed, so it must drive nothing."""

    @abstractmethod
    def read(self) -> Talk[list[Reading]]:
        """Runs unarmed too."""

    def prepare(self, limits: Limits) -> Talk[float | None]:
        """Set the device's protections. Returns its watchdog time as read back, or None if it has none."""
        yield from ()
        return None

    def enable(self) -> Talk[None]:
        """The last step of arming: make the device obey commands."""
        yield from ()

    @abstractmethod
    def command(self, demands: Sequence[Demand]) -> Talk[None]: ...

    @abstractmethod
    def stop(self) -> Talk[None]:
        """Remove all drive, and return only on the device's word that it is off. Works without `identify`."""
