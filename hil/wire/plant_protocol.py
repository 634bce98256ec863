"""The plant's side of the protocol: whom it obeys, and which commands act. It has no port and no clock."""

import math
from collections import deque
from dataclasses import replace
from typing import Protocol

from fsw.interface import NO_COMMAND, Commands, Event, Order, Sensors
from hil.errors import RunError
from hil.wire import handshake, messages
from hil.wire.frames import Message, Rejected
from hil.wire.mailbox import Mailbox
from hil.wire.messages import Answer, BadMessage, Shape, printable, shown
from hil.wire.tally import Durations, Rejections

MAX_EVENTS = 100_000  # taken from the flight software in one run


class World(Protocol):
    """The simulated world, or anything that wraps it."""

    @property
    def sensors(self) -> Sensors: ...
    @property
    def commands(self) -> Commands: ...
    @property
    def seq(self) -> int: ...
    @property
    def done(self) -> bool: ...
    @property
    def powered(self) -> list[bool]: ...
    def sense(self) -> None: ...
    def advance(self) -> None: ...
    def take_orders(self) -> list[Order]: ...
    def note(self, event: Event) -> None: ...
    def note_telemetry(self, telemetry: dict[str, float | list[float]]) -> None: ...


def cycles_to_expiry(timeout_s: float, rate_hz: float) -> int:
    """The answer to frame k may act in steps k to k + this - 1."""
    return math.ceil(timeout_s * rate_hz - 1e-9)


class PlantProtocol:
    def __init__(self, world: World, shape: Shape, run: int, lockstep: bool, timeout_s: float) -> None:
        self.replies: list[Message] = []  # for the caller to send and clear
        self.rejections = Rejections()
        self.round_trips = Durations()
        self.greeted = False
        self.seq = NO_COMMAND  # of the newest frame sent
        self.answered_seq = NO_COMMAND
        self.heard_s = -math.inf  # when the flight software that we obey last spoke
        self.answers = 0  # sound ones, with those that came again or too late
        self.restarts = 0
        self._world, self._shape, self._run = world, shape, run
        self._lockstep, self._timeout_s = lockstep, timeout_s
        self._timed = False
        self._sensors, self._commands = world.sensors, world.commands
        self._commands.power[: shape.wheels] = list(map(int, world.powered))
        self._sent_s: deque[float] = deque(maxlen=cycles_to_expiry(timeout_s, shape.rate_hz))
        self._reading: Message = {}
        self._held: Answer | None = None
        self._held_until_s = math.inf
        self._boot: object = None
        self._rival: Message | None = None
        self._orders = Mailbox()
        self._mode: Order | None = None
        self._event_ack: int | None = None
        self._recent_events: deque[tuple[int, Event]] = deque(maxlen=64)
        self._events_taken = 0

    def sense(self, now_s: float) -> Message:
        """Read the world for the next frame."""
        world = self._world
        world.sense()
        for order in world.take_orders():
            self._orders.post(order.as_map())
            self._mode = order if order.kind == "mode" else self._mode
        self._reading = messages.sensors_message(self._sensors, self._shape.wheels, self._run)
        self._reading["powered"] = world.powered
        self.seq = self._reading["seq"]
        self._sent_s.append(now_s)
        return self.frame()

    def frame(self) -> Message:
        """The newest frame. A repeat has the same readings, but may speak to a new boot."""
        if self._event_ack is None and not self._orders:
            return self._reading
        ack = {} if self._event_ack is None else {"event_ack": self._event_ack}
        return self._reading | ack | ({"orders": self._orders.offer()} if self._orders else {})

    def start_clock(self, now_s: float) -> None:
        """Commands expire from now on. Until then, as in the preflight, the rules are those of lockstep."""
        self._timed = True
        self._sent_s[-1] = now_s
        self._held_until_s = now_s + self._timeout_s

    def advance(self, now_s: float) -> bool:
        """Fly one step under the newest command, or under none if that is too old. True if one acted."""
        commands, shape, held = self._commands, self._shape, self._held
        if held is not None and self._timed:
            # A step may be flown as late as its end. The clock matters only if the plant itself stalled.
            stalled = now_s - 1 / shape.rate_hz > self._held_until_s
            if stalled or self.seq - held.seq >= len(self._sent_s):
                held = self._held = None
        commands.seq = held.seq if held else NO_COMMAND
        commands.torque_nm[: shape.wheels] = held.torque_nm if held else [0.0] * shape.wheels
        commands.dipole_am2[: shape.rods] = held.dipole_am2 if held else [0.0] * shape.rods
        if shape.thrusters:  # A pulse is fired once: holding it would multiply the impulse.
            commands.thrust[: shape.thrusters] = held.thrust if held else [0.0] * shape.thrusters
            self._held = held and held._replace(thrust=[0.0] * shape.thrusters)
        self._world.advance()
        return held is not None

    def goodbye(self, reason: str, failed: bool) -> list[Message]:
        end = {"type": "end", "from": "plant", "run": self._run, "reason": printable(reason)}
        return [end | ({"failed": True} if failed else {})] * handshake.END_REPEATS if self.greeted else []

    def receive(self, message: Message | Rejected, now_s: float) -> Rejected | None:
        """Take what arrived, and say why if it does not act. Raises RunError if the run cannot go on."""
        if isinstance(message, Rejected):
            return self.rejections.add(message)
        kind = message.get("type")
        try:
            if kind == "commands":
                self._on_commands(message, now_s)
            elif kind == "hello" and "lockstep" not in message:
                self._on_hello(message, now_s)
            elif kind == "end" and message.get("from") != "plant":
                self._check_sender(message)
                raise RunError(f"The flight software ended the run: {_reason(message)}.")
            elif kind == "refuse" and message.get("from") != "plant" and self.answered_seq == NO_COMMAND:
                raise RunError(f"The flight software refused the plant: {_reason(message)}.")
            elif message.get("from") != "plant":  # A broker shows us our own `refuse` and `end`.
                raise BadMessage(Rejected.FOREIGN, f"a message of type {shown(kind)}")
        except BadMessage as error:
            return self.rejections.add(error.reason, str(error))
        return None

    def _on_hello(self, message: Message, now_s: float) -> None:
        boot = message.get("boot")
        if reason := handshake.objection(message, self._shape, "the plant", "the flight software"):
            self._refuse(message, reason)
            if not self.greeted:
                raise RunError(f"The plant refused the flight software: {reason}.")
            raise BadMessage(Rejected.FOREIGN, reason)
        if boot is not None and (type(boot) not in (int, float) or not math.isfinite(boot)):
            raise BadMessage(Rejected.MALFORMED, f"`boot` must be a number, not {shown(boot)}")
        if self.greeted and boot != self._boot:
            if now_s - self.heard_s < self._timeout_s:
                # A quick reboot looks like a rival. It is refused only if the first boot speaks again.
                self._rival = message
                raise BadMessage(Rejected.FOREIGN, "a hello from a second flight software")
            self._welcome_restart()
        elif boot is None:
            self._event_ack = None  # With no `boot` to tell us, it may have restarted and count from 1 again.
        self.greeted, self._boot, self.heard_s = True, boot, now_s
        terms = {"lockstep": self._lockstep, "run": self._run, "timeout_s": self._timeout_s}
        self.replies.append(handshake.hello(self._shape) | terms | _addressed(message))

    def _welcome_restart(self) -> None:
        self._rival = self._event_ack = None
        self._recent_events.clear()
        if self.answered_seq != NO_COMMAND:
            self.restarts += 1
            self._world.note(Event(self.seq / self._shape.rate_hz, "fsw_restarted", "link"))
        if self._mode:  # It has forgotten what it was told to point at.
            self._orders.post(self._mode.as_map())

    def _refuse(self, hello: Message, reason: str) -> None:
        self.replies.append({"type": "refuse", "from": "plant", "reason": reason} | _addressed(hello))

    def _check_sender(self, message: Message) -> None:
        if message.get("run") != self._run or not self.greeted:
            raise BadMessage(Rejected.FOREIGN, f"`run` is {shown(message.get('run'))}, not {self._run}")
        if self._boot is not None and message.get("boot", self._boot) != self._boot:
            raise BadMessage(Rejected.FOREIGN, f"`boot` is {shown(message['boot'])}, not {self._boot}")

    def _on_commands(self, message: Message, now_s: float) -> None:
        self._check_sender(message)
        answer = messages.read_commands(message, self._shape)
        behind = self.seq - answer.seq
        if behind < 0:
            raise BadMessage(Rejected.EARLY, f"an answer to frame {answer.seq}, which has not been sent")
        self.heard_s = now_s
        self.answers += 1
        if self._rival is not None:
            self._refuse(self._rival, "`boot`: another flight software is flying this run")
            self._rival = None
        if answer.seq <= self.answered_seq:
            raise BadMessage(Rejected.STALE, f"an answer to frame {answer.seq} after {self.answered_seq}")
        sent_s = self._sent_s[-1 - behind] if behind < len(self._sent_s) else -math.inf
        if self._timed and now_s - sent_s >= self._timeout_s:
            raise BadMessage(Rejected.STALE, f"the answer to frame {answer.seq} took over `timeout_s`")
        self.round_trips.add(now_s - sent_s)
        self.answered_seq, self._held, self._held_until_s = answer.seq, answer, sent_s + self._timeout_s
        if answer.power is not None:
            self._commands.power[: self._shape.wheels] = answer.power
        if answer.order_ack is not None:
            self._orders.acknowledge(answer.order_ack)
        for numbered in answer.events:
            self._take_event(numbered)
        if answer.telemetry:
            self._world.note_telemetry(answer.telemetry)

    def _take_event(self, numbered: tuple[int, Event]) -> None:
        if self._event_ack is not None and numbered[0] <= self._event_ack:
            return
        self._event_ack = numbered[0]
        if numbered in self._recent_events:
            return
        self._recent_events.append(numbered)
        self._events_taken += 1
        if self._events_taken > MAX_EVENTS:
            raise RunError(f"The flight software sent over {MAX_EVENTS} events. Send one for each change.")
        event = numbered[1]
        self._world.note(replace(event, t_s=min(max(event.t_s, 0.0), self.seq / self._shape.rate_hz)))


def _addressed(hello: Message) -> Message:
    """Everyone on a broker's topic hears a reply, so it names the boot that it is for."""
    return {"to": hello["boot"]} if type(hello.get("boot")) in (int, float) else {}


def _reason(message: Message) -> str:
    return printable(message.get("reason", "no reason given")).rstrip(".")
