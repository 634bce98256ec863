"""The safety gate: the only source of what a device is told. It has no port and no clock.

It starts closed, opens once, and closes for good. Several threads use it, so opening and closing are two
separate facts, each set once: no order of events can open a gate that has closed.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from hil.bench.entry import RPM, Entry
from hil.bench.protocol import OFF, Demand, Mode, Reading
from hil.bench.settings import BenchSettings

OVERSPEED = 1.05  # The gate steers to the limit itself. A wheel this far past it is not obeying.
REST = 0.01  # of the speed limit: where a ramp ends
RAMP_PATIENCE_S = 1.0  # A ramp that has not slowed its wheel for this long is given up.
DEVICE_DELAY_S = 0.05  # allowed between a command and its torque


class Passed(NamedTuple):
    demand: Demand  # in the device's own sense
    effort: float | None  # the torque or dipole that it stands for, in the scenario's sense; None if off


SHUT = Passed(OFF, None)


@dataclass
class _Channel:
    entry: Entry
    inertia_kg_m2: float
    wish: float | None = None
    speed_rad_s: float = math.nan
    heard_s: float = -math.inf
    was_beyond: bool = False
    target_rad_s: float | None = None  # of a wheel that takes speeds
    target_s: float = 0.0
    slowest_rad_s: float = math.inf  # in a ramp
    slowest_s: float = math.inf
    ramped: bool = False


def _clip(value: float, limit: float) -> float:
    return max(-limit, min(limit, value))


class Gate:
    def __init__(self, bench: BenchSettings, inertias_kg_m2: Mapping[str, float], period_s: float) -> None:
        self._bench, self._period_s = bench, period_s
        self._max_rad_s = (bench.max_speed_rpm or 0.0) * RPM
        self._max_nm = bench.max_torque_nm or 0.0
        self._channels = {e.name: _Channel(e, inertias_kg_m2.get(e.name, 0.0)) for e in bench.entries}
        self._armed_s: float | None = None
        self._wished_s = -math.inf
        self._cut = bench.stop == "coast"
        self.reason: str | None = None  # why it closed

    def arm(self, now_s: float) -> None:
        if self._armed_s is None:
            self._armed_s = now_s

    def close(self, reason: str, *, cut: bool = False) -> None:
        """Stop for good. `cut` removes the drive at once, even in the middle of a ramp."""
        self._cut |= cut
        self.reason = self.reason or reason

    @property
    def open(self) -> bool:
        return self._armed_s is not None and self.reason is None

    def wish(self, efforts: Mapping[str, float | None], now_s: float) -> None:
        """Torques and dipoles, in the scenario's sense. What is None or left out is switched off."""
        self.watch(now_s)  # A plant that thaws must find the gate closed.
        self._wished_s = now_s
        for name, channel in self._channels.items():
            channel.wish = efforts.get(name) if self.open else None

    def watch(self, now_s: float) -> None:
        if self._armed_s is None:
            return
        timeout_s = self._bench.timeout_s
        if now_s - max(self._wished_s, self._armed_s) > timeout_s:
            self.close(f"the plant fell silent for {timeout_s:g} s")
        for name, channel in self._channels.items():
            if now_s - max(channel.heard_s, self._armed_s) > timeout_s:
                self.close(f"{name} on {channel.entry.port} gave no valid reading for {timeout_s:g} s")

    def observe(self, name: str, reading: Reading, at_s: float) -> float | None:
        """Take in a reading. Returns its value in the scenario's sense, or None if it is no reading."""
        channel = self._channels[name]
        entry = channel.entry
        if entry.wheel and not math.isfinite(reading.value):
            return None
        value = -reading.value if entry.reversed != entry.tach_reversed else reading.value
        channel.speed_rad_s, channel.heard_s = value if entry.wheel else 0.0, at_s
        beyond = None
        if abs(channel.speed_rad_s) > OVERSPEED * self._max_rad_s:
            beyond = f"{name} turns at {value / RPM:.0f} rpm, beyond bench.max_speed_rpm"
        elif reading.temperature_c > self._bench.max_temperature_c:
            beyond = f"{name} is at {reading.temperature_c:.0f} °C, beyond bench.max_temperature_c"
        if beyond and channel.was_beyond and self._armed_s is not None:  # Real tachometers spike once.
            self.close(beyond, cut=True)
        channel.was_beyond = beyond is not None
        return value

    def ramping(self, name: str) -> bool:
        channel = self._channels[name]
        stopping = self._armed_s is not None and self.reason is not None
        return stopping and channel.entry.wheel is not None and not self._cut and not channel.ramped

    def vet(self, name: str, now_s: float) -> Passed:
        """What this device may be told now."""
        self.watch(now_s)
        channel = self._channels[name]
        wish = channel.wish if self.open else self._braking(channel, now_s) if self.ramping(name) else None
        if wish is None or now_s - channel.heard_s > self._bench.timeout_s:
            channel.target_rad_s = None
            return SHUT
        wish = wish if math.isfinite(wish) else 0.0
        sense = -1.0 if channel.entry.reversed else 1.0
        if channel.entry.rod:
            dipole_am2 = _clip(wish, self._bench.max_dipole_am2 or 0.0)
            return Passed(Demand(Mode.DIPOLE, sense * dipole_am2), dipole_am2)
        # The torque must not carry the wheel to the limit in the time for which nobody sees or changes it.
        blind_s = max(0.0, now_s - channel.heard_s) + 2 * self._period_s + DEVICE_DELAY_S
        room_rad_s = max(0.0, self._max_rad_s - math.copysign(1.0, wish) * channel.speed_rad_s)
        torque_nm = _clip(wish, min(self._max_nm, channel.inertia_kg_m2 * room_rad_s / blind_s))
        if abs(torque_nm) < channel.entry.deadband_nm:
            torque_nm = 0.0
        if channel.entry.command == "speed":
            target_rad_s = self._target(channel, torque_nm, blind_s, now_s)
            return Passed(Demand(Mode.SPEED, sense * target_rad_s), torque_nm)
        return Passed(Demand(Mode.TORQUE, sense * torque_nm, sense * channel.speed_rad_s), torque_nm)

    def _target(self, channel: _Channel, torque_nm: float, blind_s: float, now_s: float) -> float:
        """For a wheel that takes only speeds: the integral of the torque, kept near the true speed."""
        if channel.target_rad_s is None:
            channel.target_rad_s, channel.target_s = channel.speed_rad_s, now_s - self._period_s
        step_s = min(now_s - channel.target_s, 2 * self._period_s)
        lead_rad_s = channel.target_rad_s + torque_nm / channel.inertia_kg_m2 * step_s - channel.speed_rad_s
        # A stalled wheel that comes free must not find a distant target, and leap for it.
        lead_rad_s = _clip(lead_rad_s, self._max_nm / channel.inertia_kg_m2 * blind_s)
        channel.target_rad_s, channel.target_s = (
            _clip(channel.speed_rad_s + lead_rad_s, self._max_rad_s),
            now_s,
        )
        return channel.target_rad_s

    def _braking(self, channel: _Channel, now_s: float) -> float | None:
        speed_rad_s, rest_rad_s = abs(channel.speed_rad_s), REST * self._max_rad_s
        step_rad_s = min(rest_rad_s, 0.1 * self._max_nm / channel.inertia_kg_m2 * RAMP_PATIENCE_S)
        if speed_rad_s < channel.slowest_rad_s - step_rad_s:
            channel.slowest_rad_s, channel.slowest_s = speed_rad_s, now_s
        # Before braking bites, the last torque runs on. More than that, and the wheel has the wrong sign.
        overrun_rad_s = rest_rad_s + self._max_nm / channel.inertia_kg_m2 * (
            2 * self._period_s + DEVICE_DELAY_S
        )
        slowing = rest_rad_s < speed_rad_s < channel.slowest_rad_s + overrun_rad_s
        if not slowing or now_s - channel.slowest_s > RAMP_PATIENCE_S:
            channel.ramped = True
            return None
        return -channel.inertia_kg_m2 * channel.speed_rad_s / (4 * self._period_s + 2 * DEVICE_DELAY_S)
