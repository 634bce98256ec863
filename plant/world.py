"""The simulated world, a cycle at a time. Compiled kernels do the arithmetic; this class does what is rare."""

from collections import deque
from importlib import import_module
from math import hypot, isfinite, sqrt
from typing import Any

from fsw.interface import Event, Exchange, Order
from fsw.math.kernels import bind
from fsw.math.units import DEG, RPM
from fsw.vehicle import Mode
from plant import assembly, cycle
from plant.environment import grid
from plant.environment.interpolation import move_to
from plant.environment.tle import OrbitLost
from plant.faults.base import Effect, Fault
from plant.faults.injector import Injector
from plant.logbook import Logbook, Sink
from plant.models import MODELS
from plant.models.base import Model, Site
from plant.noise import BLOCK_CYCLES, Noise
from plant.scoring import score_pointing
from plant.settings import PlantSettings
from plant.state import Plant

MAX_EVENTS = 100_000


class Diverged(RuntimeError):
    """The state is no longer a number."""


class World:
    """Call `sense`, fill `commands`, call `advance`, until `done`; then `close`."""

    def __init__(self, settings: PlantSettings, sink: Sink | None = None) -> None:
        self.settings = settings
        self.rate_hz = settings.rate_hz
        self.cycles = max(1, settings.seq_at(settings.duration_s))
        self.events: list[Event] = []
        self.on_event: list[Any] = []  # callables that are told of each event as it happens
        self._noise = Noise(settings.seed)
        self.plant: Plant = assembly.assemble(settings, self._noise)
        self.wheel_count, self.rod_count = self.plant.body.wheel_count, self.plant.rod_count
        self._rotors = self.plant.body.rotors[: self.wheel_count]
        self.exchange = Exchange()
        self.sensors, self.commands = self.exchange.sensors, self.exchange.commands
        self.commands.power[: self.wheel_count] = [1] * self.wheel_count
        self.injector = Injector(self.plant, settings, self._record)
        self._timeline = deque(sorted(settings.timeline, key=lambda entry: entry.at_s))
        self._orders: list[Order] = []
        self._models: list[Model] = []
        site = Site(settings, self.plant, self._noise)
        for module, is_used in MODELS.items():
            if is_used(settings):
                self.add_model(import_module(module).build(site))
        self.logbook = Logbook(self.plant, sink, site.shown)
        self.thruster_count = self.plant.thruster_count
        self._noise_end = self._track_end = self._due_seq = 0
        self._lay_track()
        assembly.aim(self.plant, settings, settings.mode)
        assembly.release(self.plant, settings)
        for model in self._models:
            if model.on_release:
                model.on_release()
        assembly.sum_momentum(self.plant)
        score_pointing(self.plant)
        self._sense = bind(cycle.sense, self.plant, self.exchange)
        self._advance = bind(cycle.advance, self.plant, self.exchange)

    @property
    def seq(self) -> int:
        return self.plant.seq

    @property
    def t_s(self) -> float:
        return self.plant.seq / self.rate_hz

    @property
    def done(self) -> bool:
        return self.plant.seq >= self.cycles

    @property
    def powered(self) -> list[bool]:
        return [rotor.powered for rotor in self._rotors]

    def sense(self) -> None:
        self.prepare()
        self._sense()

    def advance(self) -> None:
        self._advance()
        if self.plant.alert:
            self.check_state()

    def prepare(self) -> int:
        """Do whatever is due before this frame. The kernels may then run alone up to the frame returned."""
        plant = self.plant
        if plant.seq < self._due_seq and not plant.alert:
            return self._due_seq
        plant.alert = False
        if plant.seq >= self._noise_end:
            self._noise_end = min(plant.seq + BLOCK_CYCLES, self.cycles)
            self._noise.refill(self._noise_end - plant.seq)
            plant.instruments.noise_start = plant.seq
        if plant.seq >= self._track_end:
            self._lay_track()
        if plant.seq >= self.logbook.full_at_seq:
            self.logbook.flush()
        while self._timeline and self.settings.seq_at(self._timeline[0].at_s) <= plant.seq:
            entry = self._timeline.popleft()
            details = (
                entry.model_dump(mode="json", include=set(Mode.model_fields)) if entry.order == "mode" else {}
            )
            self.order(Order(entry.order, entry.target, details), entry.settle_s)
        next_order = self.settings.seq_at(self._timeline[0].at_s) if self._timeline else self.cycles
        next_fault = self.injector.run()
        self._due_seq = int(
            min(self._noise_end, self._track_end, self.logbook.full_at_seq, next_order, next_fault)
        )
        return self._due_seq

    def check_state(self) -> None:
        body = self.plant.body
        if hypot(*body.omega_BN_B_rad_s) < cycle.MAX_RATE_RAD_S:
            return
        signals = {f"the torque of wheel {i + 1}": body.rotors[i].motor_nm for i in range(self.wheel_count)}
        signals |= {
            f"the dipole of rod {i + 1}": self.plant.rods[i].dipole_am2 for i in range(self.rod_count)
        }
        culprit = next((name for name, value in signals.items() if not isfinite(value)), None)
        raise Diverged(
            f"the run diverged at t = {self.t_s:g} s: "
            + (
                f"{culprit} is not a number"
                if culprit
                else "the body rate ran away; try a smaller max_step_s"
            )
        )

    def close(self) -> None:
        self.logbook.close(self.commands)

    def note(self, event: Event) -> None:
        """Take an event from the flight software or the link. A fault may be waiting for it."""
        self._record(event)
        self._due_seq = 0

    def note_telemetry(self, telemetry: dict[str, Any]) -> None:
        """Call it between `sense` and `advance`."""
        self.logbook.note(telemetry)

    def order(self, order: Order, settle_s: float = 0.0) -> None:
        """Queue an order for the flight software. A change of mode also moves the target that is scored."""
        if order.kind == "mode":
            assembly.aim(self.plant, self.settings, Mode.model_validate(order.details), settle_s)
        self._orders.append(order)

    def take_orders(self) -> list[Order]:
        orders, self._orders = self._orders, []
        return orders

    def inject(self, fault: Fault) -> None:
        """Add a fault to the scenario's. It starts with the next frame unless it says otherwise."""
        self.injector.add(fault)
        self._due_seq = 0

    def lift(self, target: str) -> None:
        """End every fault that is acting on this part."""
        self.injector.lift(target)
        self._due_seq = 0

    def drive_wheel(self, index: int, speed_rad_s: float) -> None:
        """Make a wheel reach this speed in the next step, trading momentum with the body, and then keep it."""
        self.plant.body.rotors[index].assign(driven=True, driven_speed_rad_s=speed_rad_s)

    def drive_rod(self, index: int, dipole_am2: float) -> None:
        self.plant.rods[index].assign(driven=True, dipole_am2=dipole_am2)

    def wheel_effect(self, index: int) -> Effect:
        return self.injector.effect_on(f"wheel {index + 1}")

    def rod_effect(self, index: int) -> Effect:
        return self.injector.effect_on(f"rod {index + 1}")

    def add_model(self, model: Model) -> None:
        plant = self.plant
        self._models.append(model)
        if model.before_sense:
            plant.sense_models[plant.sense_model_count] = model.before_sense.hook
            plant.sense_model_count += 1
        if model.before_step:
            plant.step_models[plant.step_model_count] = model.before_step.hook
            plant.step_model_count += 1

    def figures(self) -> dict[str, Any]:
        """The summary's true figures so far. Those of the pointing are None until `settle_s` has passed."""
        score, rotors = self.plant.score, self._rotors
        figures = {
            "pointing_error_deg": {
                "max": sqrt(score.most_rad2) / DEG if score.samples else None,
                "rms": sqrt(score.sum_rad2 / score.samples) / DEG if score.samples else None,
                "final": sqrt(score.square_rad2) / DEG,
            },
            "wheels": {
                "final_speed_rpm": [rotor.speed_rad_s / RPM for rotor in rotors],
                "peak_speed_rpm": [rotor.peak_speed_rad_s / RPM for rotor in rotors],
                "peak_momentum_nms": [rotor.peak_speed_rad_s * rotor.inertia_kg_m2 for rotor in rotors],
                "final_body_momentum_nms": list(assembly.wheel_momentum_B_nms(self.plant)),
            },
        }
        for model in self._models:
            figures |= model.figures() if model.figures else {}
        return figures

    def _record(self, event: Event) -> None:
        if len(self.events) < MAX_EVENTS:
            self.events.append(event)
        self.injector.hear(event)
        for listener in self.on_event:
            listener(event)

    def _lay_track(self) -> None:
        settings, track = self.settings, self.plant.track
        self._track_end = self.cycles
        if settings.orbit is None:
            return
        # The chunk reaches one cycle past its last frame, for the step that leaves it.
        start_s = self.t_s // grid.STEP_S * grid.STEP_S
        self._track_end = min(self.cycles, max(self.seq + 1, settings.seq_at(start_s + grid.CHUNK_S)))
        span_s = (self._track_end + 0.5) / self.rate_hz - start_s
        try:
            chunk = grid.chunk(settings.orbit, settings.environment, start_s, span_s)
        except OrbitLost as error:
            raise Diverged(f"orbit.tle: {error}") from None
        track.assign(in_orbit=True, start_s=start_s, per_step=1 / grid.STEP_S)
        track.assign(position=chunk.position, gradient=chunk.gradient, field=chunk.field, sun=chunk.sun)
        move_to(track, self.t_s)
        for model in self._models:
            if model.on_chunk:
                model.on_chunk(chunk)
