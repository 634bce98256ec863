"""Run the faults' scripts, and carry their combined effect into the plant's record."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import reduce
from math import inf

from fsw.interface import Event
from fsw.math.units import DEG_H, RPM
from fsw.math.vectors import add_scaled
from plant.assembly import gyro_sigma_rad_s
from plant.faults.base import FOR_EVER, Effect, Fault, Script, Stage, Wait, split_target
from plant.noise import stream
from plant.settings import PlantSettings
from plant.state import Plant


@dataclass
class Injection:
    """One fault's course."""

    fault: Fault
    script: Script = field(init=False)
    effect: Effect = field(default_factory=Effect)
    watched: int = -1  # the wheel whose speed a `Wait` is about
    wait: Wait = FOR_EVER
    wake_seq: float = 0
    end_seq: float = inf
    awaiting_event: bool = False
    acted_s: float | None = None
    over: bool = False


class Injector:
    def __init__(self, plant: Plant, settings: PlantSettings, record: Callable[[Event], None]) -> None:
        self._plant, self._settings, self._record = plant, settings, record
        self.injections: list[Injection] = []
        for fault in settings.faults:
            self.add(fault)

    def add(self, fault: Fault) -> None:
        twins = sum((i.fault.target, i.fault.kind) == (fault.target, fault.kind) for i in self.injections)
        injection = Injection(fault)
        injection.script = self._course(injection, f"{fault.target} {fault.kind} {twins}")
        self.injections.append(injection)

    def lift(self, target: str) -> None:
        for injection in self.injections:
            if injection.fault.target == target and injection.acted_s is not None:
                injection.end_seq = 0

    def hear(self, event: Event) -> None:
        for injection in self.injections:
            when = injection.fault.when
            if (
                injection.awaiting_event
                and when
                and when.event == event.kind
                and when.target in (None, event.target)
            ):
                injection.awaiting_event, injection.wake_seq = False, 0

    def effect_on(self, target: str) -> Effect:
        effects = (i.effect for i in self.injections if i.fault.target == target and not i.over)
        return reduce(Effect.then, effects, Effect())

    def run(self) -> float:
        """Resume every script that is due. Returns the frame at which the next one will be."""
        if not self.injections:
            return inf
        # One fault's event can start another in the same frame.
        resumed: set[int] = set()
        while due := [i for i in self.injections if id(i) not in resumed and self._is_due(i)]:
            for injection in due:
                resumed.add(id(injection))
                self._resume(injection)
        waiting = [injection for injection in self.injections if not injection.over]
        for index in {injection.watched for injection in self.injections} - {-1}:
            waits = [injection.wait for injection in waiting if injection.watched == index] or [FOR_EVER]
            self._plant.body.rotors[index].assign(
                wake_below_rad_s=max(wait.below_rad_s for wait in waits),
                wake_above_rad_s=min(wait.above_rad_s for wait in waits),
            )
        soonest = min((min(i.wake_seq, i.end_seq) for i in waiting), default=inf)
        return max(soonest, self._plant.seq + 1)

    def _now_s(self) -> float:
        return self._plant.seq / self._plant.rate_hz

    def _is_due(self, injection: Injection) -> bool:
        if injection.over:
            return False
        if self._plant.seq >= min(injection.wake_seq, injection.end_seq):
            return True
        speed = abs(self._plant.body.rotors[injection.watched].speed_rad_s)
        return not injection.wait.below_rad_s <= speed <= injection.wait.above_rad_s

    def _resume(self, injection: Injection) -> None:
        fault, seq = injection.fault, self._plant.seq
        wait = next(injection.script, None) if seq < injection.end_seq else None
        if wait is None:
            injection.over = True
            if injection.acted_s is not None:
                self._record(Event(self._now_s(), "fault_lifted", fault.target, fault.kind))
        else:
            injection.wait = wait
            injection.wake_seq = (
                inf if wait.seconds == inf else seq + max(1, self._settings.seq_at(wait.seconds))
            )
            if injection.effect != Effect():
                self._announce(injection)
        self._apply(fault.target)

    def _announce(self, injection: Injection) -> None:
        if injection.acted_s is None:
            injection.acted_s, fault = self._now_s(), injection.fault
            details = {"expect": "isolate" if fault.must_isolate else "tolerate"}
            self._record(Event(self._now_s(), "fault_injected", fault.target, fault.kind, details))

    def _course(self, injection: Injection, name: str) -> Script:
        fault, when, plant = injection.fault, injection.fault.when, self._plant
        if self._settings.seq_at(fault.at_s or 0.0) > plant.seq:
            yield Wait((fault.at_s or 0.0) - self._now_s())
        if when and when.wheel:
            injection.watched = when.wheel - 1
            wait = Wait(inf, (when.below_rpm or 0.0) * RPM, (when.above_rpm or inf) * RPM)
            if wait.below_rad_s <= abs(plant.body.rotors[injection.watched].speed_rad_s) <= wait.above_rad_s:
                yield wait
            plant.body.rotors[injection.watched].assign(wake_below_rad_s=0.0, wake_above_rad_s=inf)
        elif when:
            injection.awaiting_event = True
            yield FOR_EVER
        if when and when.delay_s:
            yield Wait(when.delay_s)
        if fault.for_s:
            injection.end_seq = plant.seq + max(1, self._settings.seq_at(fault.for_s))
        part, index = split_target(fault.target)
        injection.watched = index if part in ("wheel", "tach") else -1
        if fault.external:
            self._announce(injection)
            yield FOR_EVER
            return
        rotor, tach = plant.body.rotors[injection.watched], plant.instruments.tachometers[injection.watched]
        yield from fault.script(
            Stage(
                injection.effect,
                stream(self._settings.seed, name),
                now_s=self._now_s,
                speed_rad_s=lambda: rotor.speed_rad_s,
                reading_rad_s=lambda: tach.reading_rad_s,
                commanded_nm=lambda: rotor.command_nm * rotor.powered,
                inertia_kg_m2=rotor.inertia_kg_m2,
                max_torque_nm=rotor.max_torque_nm,
            )
        )

    def _apply(self, target: str) -> None:
        plant, vehicle, effect = self._plant, self._settings.vehicle, self.effect_on(target)
        match split_target(target):
            case "wheel", i:
                plant.body.rotors[i].assign(
                    gain=vehicle.wheels.torque_gain[i] * effect.gain,
                    stray_nm=effect.offset,
                    forward_drag_nm=vehicle.wheels.coulomb_nm[i] + effect.forward_drag_nm,
                    backward_drag_nm=vehicle.wheels.coulomb_nm[i] + effect.backward_drag_nm,
                )
            case "tach", i:
                tach = plant.instruments.tachometers[i]
                tach.assign(gain=effect.gain, offset_rad_s=effect.offset, unsigned=effect.unsigned)
            case "rod", i:
                plant.rods[i].assign(gain=effect.gain, stray_am2=effect.offset)
            case "gyro", _:
                plant.instruments.gyro_bias_rad_s = add_scaled(
                    effect.vector, DEG_H, vehicle.sensors.gyro_bias_deg_h
                )
                plant.instruments.gyro_sigma_rad_s = gyro_sigma_rad_s(self._settings) * effect.noise_factor
            case "star tracker", _:
                plant.instruments.tracker_out = effect.gain == 0
            case "body", _:
                plant.fault_torque_B_nm = effect.vector
