"""What every procedure of fault management has at hand."""

from typing import Any

import numpy as np

from fsw.fdir.agenda import Agenda
from fsw.fdir.history import History
from fsw.interface import Event
from fsw.noise import Noise
from fsw.settings import FlightSettings
from fsw.state import Flight
from fsw.vehicle import Vehicle

LONGEST_PULSE_S = 15.0
_QUIET_S = 600.0  # A bound that was widened is as before after this long with no trip.
_REPEAT_S, _WIDENING = 60.0, 1.5


class Desk:
    def __init__(self, flight: Flight, vehicle: Vehicle, settings: FlightSettings, noise: Noise) -> None:
        self.flight, self.vehicle, self.settings, self.noise = flight, vehicle, settings, noise
        self.tolerance = settings.tolerance
        self.wheels = flight.wheels[: flight.wheel_count]
        self.rods = flight.rods[: flight.rod_count]
        told = vehicle.wheels
        self.axes = np.array(told.axes)
        self.inertia_kg_m2 = np.array(told.inertia_kg_m2)
        self.max_torque_nm = np.multiply(told.max_torque_nm, told.torque_gain)
        self.breakaway_nm = np.add(told.coulomb_nm, told.stiction_nm)
        # From a decision to the sample that shows all of its effect.
        answer_s = max(np.add(told.delay_s, np.multiply(told.lag_s, 2)))
        self.answer_cycles = 1 + round(answer_s / flight.period_s)
        self.body_nms = noise.body_nms  # raised if the gyro proves noisier than stated
        pulse_s = max(LONGEST_PULSE_S, 4 * self.answer_cycles * flight.period_s)
        self.history = History(flight, 4 * pulse_s + 20)
        self.agenda = Agenda(flight)
        self.events: list[Event] = []
        self.suspects: set[int] = set()
        self.disturbed_seq = -1  # the last cycle in which a wheel was under suspicion or was switched
        self._cleared_s: dict[int, float] = {}

    def cycles(self, seconds: float, at_least: int = 1) -> int:
        return max(at_least, round(seconds / self.flight.period_s))

    def announce(
        self, kind: str, target: str | None = None, cause: str | None = None, **details: Any
    ) -> None:
        self.events.append(Event(self.flight.t_s, kind, target, cause, _plain(details)))

    def used_gain(self) -> np.ndarray:
        """The gain that each wheel is commanded with, over the one told."""
        return np.divide([wheel.gain for wheel in self.wheels], self.vehicle.wheels.torque_gain)

    def resistance_nm(self, index: int, speed_rad_s: float) -> float:
        """The most friction that is told for this speed, with the stiction."""
        return self.breakaway_nm[index] + self.wheels[index].viscous_nm_s * abs(speed_rad_s)

    def suspect(self, index: int, cause: str, **evidence: float) -> None:
        self.suspects.add(index)
        self.wheels[index].monitor.assign(armed=False, tripped=False)
        self.announce("suspected", f"wheel {index + 1}", cause, evidence=evidence)

    def clear(self, index: int, cause: str) -> None:
        """A monitor that keeps tripping for nothing gets a wider bound for a while."""
        monitor, now_s = self.wheels[index].monitor, self.flight.t_s
        if now_s - self._cleared_s.get(index, -np.inf) < _REPEAT_S:
            monitor.slack *= _WIDENING
        self._cleared_s[index] = now_s
        self.announce("cleared", f"wheel {index + 1}", cause)
        self.rearm(index)

        def relax() -> Any:
            yield self.cycles(_QUIET_S)
            monitor.slack = 1.0

        self.agenda.watch(f"relax {index}", relax())

    def rearm(self, index: int) -> None:
        """End any suspicion, and start the wheel's model again from its present speed."""
        wheel = self.wheels[index]
        self.suspects.discard(index)
        self.disturbed_seq = self.flight.seq
        spin_rad_s = wheel.speed_rad_s + self.axes[index] @ self.flight.estimator.gyro_rad_s
        wheel.monitor.assign(
            armed=wheel.in_service,
            tripped=False,
            expected_nms=wheel.inertia_kg_m2 * spin_rad_s,
            residual_nms=0.0,
            effort_nms=0.0,
            allowance_nms=wheel.monitor.floor_nms / 2,  # for the noise in that speed
        )


def _plain(value: Any) -> Any:
    """Fit for JSON and msgpack, and short. What could not be measured is None."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return float(f"{value:.7g}") + 0.0 if abs(value) < np.inf else None
    return value
