"""The one-process loop: the plant's and the flight software's own kernels, joined in compiled code."""

from collections.abc import Callable
from typing import Any

from fsw.cycle import cycle
from fsw.interface import Exchange
from fsw.math.kernels import Plug, bind, call
from fsw.math.records import Hook, Record, record
from fsw.software import FlightSoftware
from fsw.state import Flight
from plant.cycle import advance, sense
from plant.state import Plant
from plant.world import World


@record
class Loop(Record):
    sense: Hook
    cycle: Hook
    advance: Hook
    stop_seq: int


def _run(loop: Loop, plant: Plant, flight: Flight, exchange: Exchange) -> None:
    while plant.seq < loop.stop_seq and not (plant.alert or flight.alert):
        call(loop.sense, exchange)
        call(loop.cycle, exchange)
        call(loop.advance, exchange)


def fly(world: World, software: FlightSoftware, between: Callable[[], None] = lambda: None) -> dict[str, Any]:
    """Fly to the end, and return the summary's `link` table. `between` is called whenever Python has control."""
    plant, flight = world.plant, software.flight
    loop = Loop(Plug(sense, plant).hook, Plug(cycle, flight).hook, Plug(advance, plant).hook)
    run = bind(_run, loop, plant, flight, world.exchange)
    share_log(world, software)
    while not world.done:
        loop.stop_seq = world.prepare()
        hand_over(world, software, loop, run)
        between()
    return {"frames": 2 * world.seq, "rejected": 0, "missed_deadlines": 0}


def share_log(world: World, software: FlightSoftware) -> None:
    world.logbook.sources.append(
        lambda first, count: {f"fsw.{name}": rows for name, rows in software.log.block(first, count).items()}
    )


def hand_over(world: World, software: FlightSoftware, loop: Any, run: Callable[[], None]) -> None:
    """Pass on the orders, let the compiled loop run until it needs Python, and do what it needs."""
    for order in world.take_orders():
        software.order(order)
        loop.stop_seq = world.seq + 1  # As on a wire, the plant hears the reply in this cycle.
    run()
    world.check_state()
    if software.flight.alert:
        software.decide()
    for event in software.take_events():
        world.note(event)
