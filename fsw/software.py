"""The flight software, a cycle at a time. Compiled kernels do the arithmetic; Python makes the rare decisions."""

from collections.abc import Mapping, Sequence
from importlib import import_module

from fsw import rod_timing
from fsw.assembly import assemble
from fsw.cycle import cycle
from fsw.fdir.manager import FaultManager
from fsw.geometry import WheelArray
from fsw.interface import Event, Exchange, Order
from fsw.laws import LAWS, user
from fsw.laws.base import Law
from fsw.math.kernels import bind
from fsw.modes import Modes
from fsw.noise import Noise
from fsw.settings import FlightSettings
from fsw.telemetry import Telemetry
from fsw.vehicle import Mode, Vehicle


class FlightSoftware:
    """Fill `sensors`, call `step`, read `commands`. Building it compiles all that it will ever run."""

    def __init__(
        self,
        vehicle: Vehicle,
        settings: FlightSettings,
        rate_hz: float,
        log_every: int,
        user_laws: Mapping[str, user.UserLaw] | None = None,
    ) -> None:
        noise = Noise.of(vehicle, settings.tolerance, rate_hz)
        self.flight = assemble(vehicle, settings, noise, rate_hz, log_every)
        self.exchange = Exchange()
        self.sensors, self.commands = self.exchange.sensors, self.exchange.commands
        self.log = Telemetry(self.flight)
        self._failures: list[BaseException] = []
        self._laws: list[Law] = []
        for role, modules in LAWS.items():
            if user_laws and role in user_laws:
                self._laws.append(user.plug_in(role, user_laws[role], self.flight, self._failures))
            elif module := modules[getattr(settings, role)]:
                self._laws.append(import_module(module).build(vehicle, settings))
            else:
                continue
            law = self._laws[-1]
            setattr(self.flight, "after_control" if law.after_control else role, law.plug.hook)
        # Kept, since the flight record holds only its address.
        self._rod_timing = rod_timing.plug_in(self.flight, vehicle, settings)
        self.wheel_count, self.rod_count = self.flight.wheel_count, self.flight.rod_count
        self.thruster_count = self.flight.thruster_count
        self.modes = Modes(self.flight, vehicle, settings)
        self.manager = FaultManager(self.flight, vehicle, settings, noise, self.modes, self._tell_laws)
        self._cycle = bind(cycle, self.flight, self.exchange)

    def adopt(self, powered: Sequence[bool]) -> None:
        """Before the first step: leave off any wheel that is off already."""
        self.manager.adopt(powered)

    def order(self, order: Order) -> None:
        """An order that makes no sense is answered with an event, since it may come from anyone's plant."""
        if order.kind != "mode":
            self.manager.order(order)
            return
        try:
            mode = Mode.model_validate(order.details)
        except ValueError:
            self.manager.announce("order_refused", cause="not a mode")
            return
        if refusal := self.modes.refusal(mode):
            self.manager.announce("order_refused", cause=refusal)
        else:
            self.modes.order(mode)
            self.manager.announce("mode", cause=mode.pointing)

    def step(self) -> None:
        self._cycle()
        if self.flight.alert:
            self.decide()

    def decide(self) -> None:
        """Answer an alert. What is decided acts from the next cycle."""
        self.flight.alert = False
        if self._failures:
            raise self._failures.pop()
        self.manager.run()

    def take_events(self) -> list[Event]:
        return self.manager.take_events()

    def telemetry(self) -> dict[str, float | list[float]]:
        return self.log.latest()

    def _tell_laws(self, array: WheelArray) -> None:
        for law in self._laws:
            if law.on_switch:
                law.on_switch(array)
