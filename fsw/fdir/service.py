"""Which wheels are in service, and all that follows from a switch: allocation, bias speeds and safe mode."""

from collections.abc import Callable, Sequence

import numpy as np

from fsw.fdir import standby
from fsw.fdir.bias import bias_speeds
from fsw.fdir.desk import Desk
from fsw.geometry import WheelArray
from fsw.math.units import RPM
from fsw.modes import Modes


class Service:
    def __init__(self, desk: Desk, modes: Modes, on_switch: Callable[[WheelArray], None]) -> None:
        self._desk, self._modes, self._on_switch = desk, modes, on_switch
        told = desk.vehicle.wheels
        self._standby = desk.settings.redundancy == "standby"
        self._whole = WheelArray.of(told.axes)
        self.told_bias_rad_s = np.multiply(desk.settings.bias_speed_rpm or told.initial_speed_rpm, RPM)
        self.healthy = self._whole  # in service, or spare
        self.running = self._whole
        self._switch(self._fresh_set(), announce=self._standby)

    def adopt(self, powered: Sequence[bool]) -> None:
        """Only a spare may be off and still trusted, and a spare is off only while three others run."""
        on = WheelArray.of(self._whole.axes, np.flatnonzero(powered).tolist())
        if on == self._whole:
            return
        self._desk.events.clear()
        if not self._standby or on.rank < self._whole.rank:
            self.healthy = on
        self._switch(WheelArray.of(on.axes, standby.first_set(on.axes, on.active)) if self._standby else on)

    def can_spare(self, wheel: int) -> bool:
        return self.healthy.without(wheel).rank == self.healthy.rank

    def retire(self, wheel: int) -> None:
        self.healthy, running = self.healthy.without(wheel), self.running.without(wheel)
        if self._standby and wheel in self.running.active:
            spares = set(self.healthy.active) - set(running.active)
            spare = standby.choose_spare(
                running.axes, running.active, spares, wheel, self._desk.settings.switching
            )
            running = running if spare is None else running.including(spare)
        self._switch(running, announce=running != self.running)

    def restore(self, wheel: int) -> None:
        """In standby it becomes a spare, unless it is needed."""
        self.healthy = self.healthy.including(wheel)
        needed = not self._standby or self.running.rank < self.healthy.rank
        self._switch(self._fresh_set() if needed else self.running, announce=needed)

    def power_down_the_rest(self) -> None:
        for wheel in self._desk.wheels:
            wheel.assign(powered=wheel.in_service, compensated=wheel.in_service, test_nm=0.0)

    def _fresh_set(self) -> WheelArray:
        if not self._standby:
            return self.healthy
        return WheelArray.of(self._whole.axes, standby.first_set(self._whole.axes, self.healthy.active))

    def _switch(self, running: WheelArray, announce: bool = True) -> None:
        desk, changed, self.running = self._desk, running != self.running, running
        if changed or not desk.flight.started:
            for index, (wheel, bias) in enumerate(zip(desk.wheels, self._bias_rad_s(), strict=True)):
                was_in_service = wheel.in_service
                wheel.assign(
                    in_service=running.mask[index],
                    pinv_row=running.pinv[index],
                    null_part=running.projector[index, index],
                    bias_rad_s=bias,
                    exercise_nm=0.0,
                )
                if wheel.in_service != was_in_service and desk.flight.started:
                    desk.rearm(index)
                wheel.monitor.armed = wheel.in_service and index not in desk.suspects
            desk.flight.steer_seq = 0
            self._on_switch(running)
        self.power_down_the_rest()
        desk.agenda.interrupt()
        if announce:
            desk.announce("switched", active=[index + 1 for index in running.active])
        safe = running.rank < self._whole.rank
        if safe != self._modes.safe:
            self._modes.set_safe(safe)
            if safe:
                desk.announce("safe_mode", cause=f"the wheels in service span {running.rank} of 3 axes")
            else:
                desk.announce("mode", cause="safe mode is over")

    def _bias_rad_s(self) -> np.ndarray:
        if self.running == self._whole:
            return self.told_bias_rad_s
        desk = self._desk
        speeds, top = np.array([(wheel.speed_rad_s, wheel.max_speed_rad_s) for wheel in desk.wheels]).T
        return bias_speeds(self.running, abs(self.told_bias_rad_s).mean(), speeds, desk.inertia_kg_m2, top)
