"""What an operator does to a run that is under way, and the scenario that does the same again."""

from collections import deque
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from fsw.interface import Event, Order
from fsw.vehicle import Mode
from hil.errors import InputError
from nullspin.scenario import Scenario, build
from nullspin.scenario.reading import Raw, tidy
from plant.faults.base import Fault, canonical_target

if TYPE_CHECKING:
    from plant.world import World

MAX_WAITING = 64
MAX_ACTIONS = 500  # in a run, so that the scenario as flown stays within a scenario's limits


class Operator:
    """Any thread may call `inject`, `lift` and `order`. Each raises InputError at once, or acts between cycles."""

    def __init__(self, scenario: Scenario) -> None:
        self.acted = 0
        self._scenario = scenario
        self._waiting: deque[Callable[[World], None]] = deque()
        self._faults = list(scenario.faults)  # as flown
        self._timeline: list[Raw] = []

    def inject(self, table: Mapping[str, Any]) -> None:
        """The keys of a `[[faults]]` entry, without `at_s`."""
        fault = self._checked("faults", table).faults[0]
        if not isinstance(fault, Fault):
            raise InputError("a link fault cannot be added in mid-run: put it in the scenario")

        def action(world: "World") -> None:
            self._faults.append(timed := fault.model_copy(update={"at_s": world.t_s}))
            world.note(Event(world.t_s, "operator", fault.target, f"inject {fault.kind}"))
            world.inject(timed)

        self._ask(action)

    def lift(self, target: str) -> None:
        """End every fault that is acting on this part."""
        try:
            part = canonical_target(target)
        except ValueError as error:
            raise InputError(str(error)) from None
        self._ask(lambda world: self._lift(world, part))

    def order(self, table: Mapping[str, Any]) -> None:
        """The keys of a `[[timeline]]` entry, without `at_s`."""
        entry = self._checked("timeline", table).timeline[0]
        mode = entry.model_dump(mode="json", include=set(Mode.model_fields)) if entry.order == "mode" else {}

        def action(world: "World") -> None:
            self._timeline.append(entry.model_dump(exclude_none=True) | {"at_s": world.t_s})
            world.note(Event(world.t_s, "operator", entry.target, f"order {entry.order}"))
            world.order(Order(entry.order, entry.target, mode), entry.settle_s)

        self._ask(action)

    def act(self, world: "World") -> None:
        """For the loop to call, between cycles."""
        while self._waiting and not world.done:
            self._waiting.popleft()(world)
            self.acted += 1

    def as_flown(self) -> Raw:
        """The scenario's tables, with the operator's actions among its faults and in its timeline."""
        table = self._scenario.resolved()
        table["faults"] = [fault.model_dump(exclude_none=True) for fault in self._faults]
        table["timeline"] = [*self._timeline, *table.get("timeline", ())]
        return table

    def _checked(self, key: str, entry: Mapping[str, Any]) -> Scenario:
        table = self._scenario.resolved() | {key: [dict(entry) | {"at_s": 0.0}]}
        return build(tidy(table, "operator"), "operator", to_fly=False)

    def _ask(self, action: Callable[["World"], None]) -> None:
        if len(self._waiting) >= MAX_WAITING or self.acted + len(self._waiting) >= MAX_ACTIONS:
            raise InputError(f"a run takes {MAX_ACTIONS} actions, and at most {MAX_WAITING} in one cycle")
        self._waiting.append(action)

    def _lift(self, world: "World", target: str) -> None:
        places = [place for place, fault in enumerate(self._faults) if isinstance(fault, Fault)]
        for place, injection in zip(places, world.injector.injections, strict=True):
            fault = injection.fault
            if fault.target == target and injection.acted_s is not None and not injection.over:
                start_seq = world.settings.seq_at(injection.acted_s if fault.when else fault.at_s or 0.0)
                ended = {"for_s": (world.seq - start_seq) / world.rate_hz}
                ended_as_scored = ended | {"expect": "isolate" if fault.must_isolate else "tolerate"}
                self._faults[place] = fault.model_copy(update=ended_as_scored)
        world.note(Event(world.t_s, "operator", target, "lift"))
        world.lift(target)
