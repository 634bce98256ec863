"""The simulated world with real wheels and rods in it.

A command goes to its device at once, but the step is flown only at its end, when the device has shown what
it did. Frame k is the instant `k / rate_hz` after the first command, however late the plant gets to it.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

from fsw.interface import NO_COMMAND, Event, Order
from fsw.math.vectors import add_scaled
from fsw.vehicle import Wheels
from hil.bench.client import Bench, BenchStoppedError, Sample, Sent
from hil.bench.entry import Entry
from plant.faults.base import Effect
from plant.world import World

OLDEST_CYCLES = 2.0  # An older speed is no reading.
UNTOLD_CYCLES = 0.05  # at the torque limit: the most by which late commands may differ from the asked, untold


def _clip(value: float, limit: float) -> float:
    return max(-limit, min(limit, value))


def _spells(sent: Sequence[Sent], start_s: float, end_s: float) -> list[tuple[float | None, float]]:
    """Each effort that was in force between two times, and for how long."""
    ends = [*(each.t for each in sent[1:]), math.inf]
    spells = [
        (each.effort, min(until, end_s) - max(each.t, start_s))
        for each, until in zip(sent, ends, strict=False)
    ]
    return [(effort, seconds) for effort, seconds in spells if seconds > 0]


def _impulse(sent: Sequence[Sent], start_s: float, end_s: float) -> float:
    return sum((effort or 0.0) * seconds for effort, seconds in _spells(sent, start_s, end_s))


class _RealWheel:
    def __init__(self, world: World, bench: Bench, entry: Entry, told: Wheels) -> None:
        self.name, self.index = entry.name, entry.index
        self._world, self._bench, self._entry, self._told = world, bench, entry, told
        self._rotor = world.plant.body.rotors[entry.index]
        self._tach = world.plant.instruments.tachometers[entry.index]
        self._most_nm, self._period_s = bench.settings.max_torque_nm or 0.0, bench.layout.period_s
        self._rotor.max_torque_nm = self._most_nm
        self._sample = Sample(-math.inf, self._rotor.speed_rad_s, math.nan, None, 0.0)
        self._age_s = math.inf
        self._reading_rad_s = self._tach.reading_rad_s
        self._wish_nm: float | None = None
        self._faulted = self._changed = False
        self._untold_nms = 0.0

    def start(self) -> None:
        """Take on the speed that arming gave, without passing the difference to the body."""
        self._sample, self._age_s = self._bench.history(self.name)[0][-1], 0.0
        body, rotor = self._world.plant.body, self._rotor
        change_nms = rotor.inertia_kg_m2 * (self._sample.value - rotor.speed_rad_s)
        body.H_B_nms, rotor.speed_rad_s = (
            add_scaled(body.H_B_nms, change_nms, rotor.axis_B),
            self._sample.value,
        )

    def wish(self) -> float | None:
        """The flight software's command, after any injected fault. None is off."""
        commands, effect, i = self._world.commands, self._world.wheel_effect(self.index), self.index
        self._faulted, self._wish_nm = effect != Effect(), None
        if commands.seq == NO_COMMAND or not commands.power[i] or not (effect.gain or effect.offset):
            return None
        command_nm = _clip(commands.torque_nm[i], self._most_nm) if self._faulted else commands.torque_nm[i]
        motor_nm, speed = effect.gain * command_nm + effect.offset, self._rotor.speed_rad_s
        dry_nm = effect.forward_drag_nm if speed > 0 else effect.backward_drag_nm
        if self._entry.holds_speed:  # Such a wheel takes the net torque, and commands are motor torques.
            dry_nm += self._told.coulomb_nm[i] + self._told.viscous_nm_s[i] * abs(speed)
        # Like friction, this brings the rotor to rest and never turns it back.
        resting_nm = motor_nm + self._rotor.inertia_kg_m2 * speed / (4 * self._period_s)
        self._wish_nm = motor_nm - _clip(resting_nm, dry_nm)
        return self._wish_nm

    def follow(self, end_s: float) -> None:
        """Make the simulated rotor end this step where the real one did."""
        samples, sent = self._bench.history(self.name)
        newest = next((sample for sample in reversed(samples) if sample.t <= end_s), self._sample)
        self._age_s = end_s - newest.t if newest.t > self._sample.t else math.inf
        self._sample = newest
        self._world.drive_wheel(self.index, self._carried_rad_s(sent, end_s))
        start_s, wish_nm = end_s - self._period_s, self._wish_nm or 0.0
        passed = _spells(sent, start_s, end_s)
        self._changed = bool(passed) and (passed[-1][0] or 0.0) != wish_nm and not self._faulted
        self._untold_nms += _impulse(sent, start_s, end_s) - wish_nm * self._period_s
        if self._faulted:  # The flight software is to find that out by itself.
            self._untold_nms = 0.0

    def report(self) -> float | None:
        """Put the reading in the sensors. Returns the step's torque, if it was not the one commanded."""
        sensors, tach, i = self._world.sensors, self._tach, self.index
        fresh = tach.fitted and self._age_s <= OLDEST_CYCLES * self._period_s
        if fresh:
            speed = abs(self._sample.value) if tach.unsigned else self._sample.value
            self._reading_rad_s = tach.gain * speed + tach.offset_rad_s
        tach.reading_rad_s = self._reading_rad_s
        sensors.speed_rad_s[i], sensors.age_s[i] = (
            (self._reading_rad_s, self._age_s) if fresh else (math.nan, 0.0)
        )

        command_nm = self._world.commands.torque_nm[i]
        late = abs(self._untold_nms) > UNTOLD_CYCLES * self._most_nm * self._period_s
        if sensors.applied_seq == NO_COMMAND or not (
            self._changed or late or abs(command_nm) > self._most_nm
        ):
            return None
        acted_nm = _clip(command_nm + self._untold_nms / self._period_s, self._most_nm)
        rest_nms = self._untold_nms - (acted_nm - command_nm) * self._period_s
        self._untold_nms = _clip(rest_nms, UNTOLD_CYCLES * self._most_nm * self._period_s)
        return acted_nm

    def _carried_rad_s(self, sent: Sequence[Sent], end_s: float) -> float:
        """The newest speed, carried over the time since it was read. The next reading undoes any error."""
        true, i, speed = self._world.settings.vehicle.wheels, self.index, self._sample.value
        for effort, seconds in _spells(sent, self._sample.t - true.delay_s[i], end_s - true.delay_s[i]):
            per_nm = seconds / true.inertia_kg_m2[i]
            speed += true.torque_gain[i] * (effort or 0.0) * per_nm
            if effort is None or not self._entry.holds_speed:
                speed -= _clip(speed, (true.coulomb_nm[i] + true.viscous_nm_s[i] * abs(speed)) * per_nm)
        return speed


class BenchWorld:
    """Stands in for `world` on a link. `on_start` is called just before the first command."""

    def __init__(
        self, world: World, bench: Bench, told: Wheels, on_start: Callable[[], None] = lambda: None
    ) -> None:
        self.sensors, self.commands = world.sensors, world.commands
        self._world, self._bench, self._on_start = world, bench, on_start
        self._wheels = [_RealWheel(world, bench, entry, told) for entry in bench.settings.wheels]
        self._period_s = bench.layout.period_s
        self._zero_s = math.inf
        self._commanded = False  # and the step not yet flown
        self._heard = (NO_COMMAND, 0)  # the newest command, and the frame at which it came
        self._complaints: dict[str, str | None] = {}

    @property
    def seq(self) -> int:
        return self._world.seq + self._commanded

    @property
    def done(self) -> bool:
        return self.seq >= self._world.cycles

    @property
    def powered(self) -> list[bool]:
        return self._world.powered

    def take_orders(self) -> list[Order]:
        return self._world.take_orders()

    def note(self, event: Event) -> None:
        self._world.note(event)

    def note_telemetry(self, telemetry: dict[str, Any]) -> None:
        self._world.note_telemetry(telemetry)

    def sense(self) -> None:
        if self.seq == 0:
            for wheel in self._wheels:
                wheel.start()
        self.finish_step()
        self._world.sense()
        acted_nm = {wheel.index: nm for wheel in self._wheels if (nm := wheel.report()) is not None}
        self.sensors.has_limited = bool(acted_nm)
        for i in range(self._world.wheel_count):
            self.sensors.limited_nm[i] = acted_nm.get(i, self.commands.torque_nm[i])

    def advance(self) -> None:
        bench, seq = self._bench, self._world.seq
        if seq == 0:
            self._on_start()
            self._zero_s = bench.clock.monotonic()
        if self.commands.seq > self._heard[0]:
            self._heard = self.commands.seq, seq
        elif (seq - self._heard[1]) * self._period_s > bench.settings.timeout_s - 1e-9:
            bench.stop(reason := f"the flight software fell silent for {bench.settings.timeout_s:g} s")
            raise BenchStoppedError(f"the bench stopped: {bench.reason or reason}")
        efforts = {wheel.name: wheel.wish() for wheel in self._wheels}
        efforts |= {entry.name: self._dipole_am2(entry.index) for entry in bench.settings.rods}
        bench.command(efforts, self._zero_s + (seq + 1) * self._period_s)
        self._commanded = True

    def finish_step(self) -> None:
        if not self._commanded:
            return
        # Frames are never early, so the earliest of them shows when the first was due.
        self._zero_s = min(self._zero_s, self._bench.clock.monotonic() - self.seq * self._period_s)
        end_s = self._zero_s + self.seq * self._period_s
        for wheel in self._wheels:
            wheel.follow(end_s)
        for entry in self._bench.settings.rods:
            self._world.drive_rod(entry.index, self._applied_am2(entry.name, end_s))
        self._commanded = False
        self._world.advance()
        self._pass_on_complaints()

    def _dipole_am2(self, index: int) -> float | None:
        if self.commands.seq == NO_COMMAND:
            return None
        effect, most_am2 = self._world.rod_effect(index), self._bench.settings.max_dipole_am2 or 0.0
        return effect.gain * _clip(self.commands.dipole_am2[index], most_am2) + effect.offset

    def _applied_am2(self, name: str, end_s: float) -> float:
        """What the device reported in this step or, failing that, what it was sent."""
        (samples, sent), start_s = self._bench.history(name), end_s - self._period_s
        reported = [s.value for s in samples if start_s < s.t <= end_s and math.isfinite(s.value)]
        return reported[-1] if reported else _impulse(sent, start_s, end_s) / self._period_s

    def _pass_on_complaints(self) -> None:
        for name, samples in self._bench.samples.items():
            complaint = samples[-1].fault if samples else None
            if complaint and complaint != self._complaints.get(name):
                self._world.note(Event(self._world.t_s, "device_fault", name, complaint))
            self._complaints[name] = complaint
