"""Link faults in the one-process loop: the rules of real time, at the speed of a campaign.

The flight software depends only on which frames reach it, and not on when. So it steps at once on each frame
that is not lost, and the whole of a delay is put on its answer.
"""

import ctypes
import math
from collections.abc import Callable, Sequence
from typing import Any, cast

import numpy as np

from fsw.cycle import cycle
from fsw.interface import MAX_RODS, MAX_THRUSTERS, MAX_WHEELS, NO_COMMAND, Commands, Event, Exchange
from fsw.math.kernels import Plug, bind, call, kernel
from fsw.math.records import Buffer, Hook, Record, record
from fsw.software import FlightSoftware
from fsw.state import Flight
from hil.direct import hand_over, share_log
from hil.wire.plant_protocol import cycles_to_expiry
from hil.wire.schedule import Schedule
from hil.wire.settings import Corrupt, Delay, LinkFault, Loss, Outage
from plant.cycle import advance, sense
from plant.noise import stream
from plant.state import Plant
from plant.world import World

DRAWN_CYCLES = 4096
_WORDS = ctypes.sizeof(Commands) // 8  # Commands are moved as words, the first of which is `seq`.


@record
class Line(Record):
    sense: Hook
    cycle: Hook
    advance: Hook
    stop_seq: int
    draws: Buffer[float]  # two for each cycle: the frame's and the answer's
    lost_below: float
    damaged_below: float
    lag: int  # whole cycles in a round trip
    expiry: int
    commands: Buffer[int]  # the exchange's
    computed: Buffer[int]  # as the flight software last left them
    in_flight: Buffer[int]  # a ring of `expiry` answers, each at the step in which it arrives
    held: Buffer[int]
    last_arrival_seq: int
    silent: bool
    answered: int
    on_time: int
    damaged: int
    stale: int
    struck: int


@kernel
def _copy(source: Buffer[int], source_at: int, target: Buffer[int], target_at: int) -> None:
    for word in range(_WORDS):
        target[target_at + word] = source[source_at + word]


@kernel
def _arrives(line: Line, draw: float) -> bool:
    line.struck += draw < line.damaged_below or line.lag > 0
    return draw >= line.damaged_below


@kernel
def _exchange(line: Line, exchange: Exchange) -> None:
    seq = exchange.sensors.seq
    draw_at = 2 * (seq % DRAWN_CYCLES)
    spared = seq == 0  # In real time the preflight has this frame answered before the clock starts.
    if not (spared or _arrives(line, line.draws[draw_at])):
        return
    _copy(line.computed, 0, line.commands, 0)
    call(line.cycle, exchange)
    _copy(line.commands, 0, line.computed, 0)
    if not (spared or _arrives(line, line.draws[draw_at + 1])):
        line.damaged += line.draws[draw_at + 1] >= line.lost_below
        return
    if not spared:  # No frame overtakes another.
        line.last_arrival_seq = max(seq + line.lag, line.last_arrival_seq)
    if line.last_arrival_seq - seq >= line.expiry:
        line.stale += 1
    else:
        line.answered += 1
        _copy(line.computed, 0, line.in_flight, line.last_arrival_seq % line.expiry * _WORDS)


@kernel
def _obey(line: Line, commands: Commands, seq: int) -> None:
    slot = seq % line.expiry * _WORDS
    fresh = line.in_flight[slot] > line.held[0]
    if fresh:
        _copy(line.in_flight, slot, line.held, 0)
    _copy(line.held, 0, line.commands, 0)
    line.on_time += commands.seq == seq
    line.silent = commands.seq == NO_COMMAND or seq - commands.seq >= line.expiry
    if line.silent:
        commands.seq = NO_COMMAND
        for i in range(MAX_WHEELS):
            commands.torque_nm[i] = 0.0
        for i in range(MAX_RODS):
            commands.dipole_am2[i] = 0.0
    if not fresh:  # A pulse is fired once.
        for i in range(MAX_THRUSTERS):
            commands.thrust[i] = 0.0


def _run(line: Line, plant: Plant, flight: Flight, exchange: Exchange) -> None:
    was_silent = line.silent
    while plant.seq < line.stop_seq and line.silent == was_silent and not (plant.alert or flight.alert):
        call(line.sense, exchange)
        _exchange(line, exchange)
        _obey(line, exchange.commands, plant.seq)
        call(line.advance, exchange)


def fly(
    world: World,
    software: FlightSoftware,
    faults: Sequence[LinkFault],
    timeout_s: float,
    between: Callable[[], None] = lambda: None,
) -> dict[str, Any]:
    """As `direct.fly`, on a link with these faults."""
    plant, flight, rate_hz = world.plant, software.flight, world.rate_hz
    line = Line(Plug(sense, plant).hook, Plug(cycle, flight).hook, Plug(advance, plant).hook)
    world.commands.seq = NO_COMMAND
    line.commands = words = np.frombuffer(memoryview(cast(Any, world.commands)), np.int64)
    line.expiry = cycles_to_expiry(timeout_s, rate_hz)
    line.computed, line.held, line.in_flight = _kept = words.copy(), words.copy(), np.tile(words, line.expiry)
    line.draws = draws = np.empty(2 * DRAWN_CYCLES)
    run = bind(_run, line, plant, flight, world.exchange)
    schedule, dice, drawn_to_seq = Schedule(faults, rate_hz), stream(world.settings.seed, "link"), 0
    share_log(world, software)
    while not world.done:
        if world.seq == drawn_to_seq:
            dice.random(out=draws)
            drawn_to_seq += DRAWN_CYCLES
        if world.seq == schedule.next_change_seq:
            _impair(line, list(schedule.change(world.seq, world.note).values()), rate_hz)
        line.stop_seq = int(min(world.prepare(), drawn_to_seq, schedule.next_change_seq))
        was_silent = line.silent
        hand_over(world, software, line, run)
        if line.silent != was_silent:
            change = ("link_lost", "link", f"no command for {timeout_s:g} s")
            world.note(
                Event((world.seq - 1) / rate_hz, *(change if line.silent else ("link_restored", "link")))
            )
        between()
    rejected = {reason: count for reason in ("damaged", "stale") if (count := getattr(line, reason))}
    return {
        "frames": world.seq + line.answered,
        "rejected": sum(rejected.values()),
        "rejected_by_reason": rejected,
        "missed_deadlines": world.seq - line.on_time,
        "excused_deadlines": world.seq - line.on_time,
        "struck_by_faults": line.struck,
    }


def _impair(line: Line, active: Sequence[LinkFault], rate_hz: float) -> None:
    faults = [fault for fault in active if not fault.external]
    kept = math.prod(1 - fault.fraction for fault in faults if isinstance(fault, Loss))
    kept *= not any(isinstance(fault, Outage) for fault in faults)
    whole = math.prod(1 - fault.fraction for fault in faults if isinstance(fault, Corrupt))
    one_way_s = sum(fault.delay_s for fault in faults if isinstance(fault, Delay))
    line.assign(lost_below=1 - kept, damaged_below=1 - kept * whole, lag=int(2 * one_way_s * rate_hz + 1e-6))
