"""Feeds recorded sensors to the flight software, and finds the first command that differs."""

import struct
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from fsw.interface import Event
from hil.wire.frames import Message
from hil.wire.fsw_protocol import Pilot, Software
from hil.wire.messages import Shape, counter, read_commands
from hil.wire.recording import Frame

MAX_UNANSWERED = 50_000  # frames kept in case the flight software stepped on them

_PARTS = {"torque": "wheel", "dipole": "rod", "thrust": "thruster", "power": "wheel"}


@dataclass(frozen=True)
class Difference:
    seq: int
    t_s: float
    key: str
    target: str
    recorded: float
    replayed: float


@dataclass
class Outcome:
    compared: int = 0
    differing: int = 0
    until_s: float = 0.0
    first: Difference | None = None
    stopped_at_gap: bool = False
    events: list[Event] = field(default_factory=list)  # as the replayed flight software raised them


def replay(
    frames: Iterable[Frame],
    build: Callable[[], Software],
    shape: Shape,
    float32: bool = False,
    tolerance: float = 0.0,
) -> Outcome:
    """Each boot in the recording gets new flight software, which steps on just the frames that boot got."""
    outcome = Outcome()
    unanswered: dict[int, Message] = {}
    pilot: Pilot | None = None
    boot: Any = None
    for topic, _, message in frames:
        if topic == "/link/gap":
            outcome.stopped_at_gap = True
            break
        if topic == "/fsw/hello" and message.get("boot") != boot:
            pilot, boot = None, message.get("boot")
        elif topic == "/plant/sensors":
            unanswered[counter(message, "seq")] = message
            if len(unanswered) > MAX_UNANSWERED:
                del unanswered[next(iter(unanswered))]
        elif topic == "/fsw/commands" and (seq := counter(message, "seq")) in unanswered:
            pilot = pilot or Pilot(build(), shape, run=0, telemetry=False)
            outcome.until_s = unanswered[seq]["t"]
            gaps = message.get("gaps") or []
            for earlier in [earlier for earlier in unanswered if earlier <= seq]:
                sensors = unanswered.pop(earlier)
                if earlier == seq or not any(first <= earlier <= last for first, last in gaps):
                    answer = pilot.step(sensors)
                    outcome.events += pilot.new_events
            difference = _compare(message, answer, shape, outcome.until_s, float32, tolerance)
            outcome.compared += 1
            outcome.differing += difference is not None
            outcome.first = outcome.first or difference
    return outcome


def _compare(
    recorded: Message, replayed: Message, shape: Shape, t_s: float, float32: bool, tolerance: float
) -> Difference | None:
    if all(recorded.get(key) == replayed.get(key) for key in _PARTS):
        return None
    then, now = read_commands(recorded, shape), read_commands(replayed, shape)
    columns = {
        "power": (then.power or now.power, now.power),  # A switch explains the torques that differ with it.
        "torque": (then.torque_nm, now.torque_nm),
        "dipole": (then.dipole_am2, now.dipole_am2),
        "thrust": (then.thrust, now.thrust),
    }
    for key, (before, after) in columns.items():
        for number, (old, new) in enumerate(zip(before or [], after or [], strict=True), start=1):
            allowed = 0 if key == "power" else tolerance
            if abs(old - new) > allowed and not (float32 and old == _single(new)):
                return Difference(then.seq, t_s, key, f"{_PARTS[key]} {number}", old, new)
    return None


def _single(value: float) -> float:
    return struct.unpack("f", struct.pack("f", value))[0]
