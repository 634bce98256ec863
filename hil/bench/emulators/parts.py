"""The rotor and the coil behind an emulated controller, and the faults that can be set in them."""

import math
import random
from collections import deque
from typing import NamedTuple

from hil.bench.entry import RPM, Hidden

STEP_S = 0.002
SPEED_LOOP_S = 0.03
COIL_S = 0.01  # L/R
SEIZE_S = 0.3


class Drive(NamedTuple):
    """A motor's torque is `effort - slope × speed`: current control, a voltage and a speed loop all fit."""

    effort: float  # N m, or for a coil A m²
    slope_nm_s: float = 0.0
    regulated: bool = False  # A loop inside the device makes up for friction.


class Part:
    """Follows the drive that it was last given, after a delay. A drive of None is off."""

    def __init__(self, hidden: Hidden, seed: str) -> None:
        self.hidden, self.temperature_c = hidden, hidden.temperature_c
        self.fault: str | None = None
        self.fault_size = 0.0
        self.ordered: Drive | None = None
        self.changed_s = -math.inf  # when it last went on or off
        self.peak_effort = 0.0  # the most that it was ever told to give
        self._gain = 1.0 if hidden.torque_gain is None else hidden.torque_gain
        self._acting: Drive | None = None
        self._coming: deque[tuple[float, Drive | None]] = deque()
        self._now_s: float | None = None
        self._random = random.Random(seed)

    def order(self, drive: Drive | None, now_s: float) -> None:
        self.advance(now_s)
        if (drive is None) != (self.ordered is None):
            self.changed_s = now_s
        self.ordered = drive
        self.peak_effort = max(self.peak_effort, abs(self._asked(drive)) if drive else 0.0)
        self._coming.append((now_s + (self.hidden.delay_s or 0.0), drive))

    def advance(self, now_s: float) -> None:
        at_s = now_s if self._now_s is None else self._now_s
        while at_s < now_s:
            while self._coming and self._coming[0][0] <= at_s:
                self._acting = self._coming.popleft()[1]
            until_s = min(now_s, at_s + STEP_S, self._coming[0][0] if self._coming else math.inf)
            self._step(until_s - at_s)
            at_s = until_s
        self._now_s = at_s

    def _asked(self, drive: Drive) -> float:
        return drive.effort

    def _step(self, dt_s: float) -> None:
        raise NotImplementedError


class Coil(Part):
    dipole_am2 = 0.0

    def _step(self, dt_s: float) -> None:
        gain = {"dead": 0.0, "reversed": -self._gain}.get(self.fault or "", self._gain)
        wanted_am2 = gain * self._acting.effort if self._acting else 0.0
        self.dipole_am2 += (wanted_am2 - self.dipole_am2) * -math.expm1(-dt_s / COIL_S)


class Rotor(Part):
    speed_rad_s = 0.0
    peak_speed_rad_s = 0.0
    limit_rad_s = math.inf  # the device's own
    tach_fault: str | None = None
    _last_tach_rad_s = 0.0

    @property
    def inertia_kg_m2(self) -> float:
        return self.hidden.inertia_kg_m2 or 1e-3

    def speed_loop(self, target_rad_s: float) -> Drive:
        slope = self.inertia_kg_m2 / SPEED_LOOP_S
        return Drive(slope * target_rad_s, slope, regulated=True)

    def tach_rad_s(self) -> float:
        if self.tach_fault != "frozen":
            noise = self._random.gauss(0.0, (self.hidden.tach_noise_rpm or 0.0) * RPM)
            self._last_tach_rad_s = self.hidden.tach_gain * self.speed_rad_s + noise
        return 0.0 if self.tach_fault == "zero" else self._last_tach_rad_s

    def _asked(self, drive: Drive) -> float:
        return drive.effort - drive.slope_nm_s * self.speed_rad_s

    def _step(self, dt_s: float) -> None:
        hidden, speed, drive = self.hidden, self.speed_rad_s, self._acting
        motor_nm, made_up = 0.0, False
        if drive and self.fault not in ("dead", "seized"):
            share = self.fault_size if self.fault == "weak" else 1.0
            motor_nm = self.fault_size if self.fault == "runaway" else share * self._gain * self._asked(drive)
            made_up = drive.regulated and self.fault != "runaway"
            if abs(speed) >= self.limit_rad_s and motor_nm * speed > 0:
                motor_nm = 0.0
        sense = math.copysign(1.0, speed or motor_nm)
        coulomb_nm = (
            hidden.coulomb_nm if sense > 0 or hidden.coulomb_reverse_nm is None else hidden.coulomb_reverse_nm
        )
        drag_nm = 0.0 if made_up else (coulomb_nm or 0.0) + (hidden.viscous_nm_s or 0.0) * abs(speed)
        if self.fault == "friction":
            drag_nm += self.fault_size
        elif self.fault == "seized":
            drag_nm += self.inertia_kg_m2 * (abs(speed) / SEIZE_S + 10.0)
        speed += (motor_nm - sense * drag_nm) / self.inertia_kg_m2 * dt_s
        # Friction brings a rotor to rest, and never turns it back.
        self.speed_rad_s = 0.0 if speed * sense < 0 and abs(motor_nm) <= drag_nm else speed
        self.peak_speed_rad_s = max(self.peak_speed_rad_s, abs(self.speed_rad_s))
