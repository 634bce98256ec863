"""The flight software's side of the protocol. Messages and times go in, messages come out."""

import math
from collections import deque
from collections.abc import Callable
from typing import Protocol

from fsw.interface import NO_COMMAND, Commands, Event, Order, Sensors
from hil.errors import RunError
from hil.wire import handshake, messages
from hil.wire.frames import MAX_MESSAGE_BYTES, Message, Rejected, pack
from hil.wire.mailbox import Mailbox
from hil.wire.messages import BadMessage, Shape
from hil.wire.tally import Rejections

MAX_GAPS = 32


class Software(Protocol):
    @property
    def sensors(self) -> Sensors: ...
    @property
    def commands(self) -> Commands: ...
    def adopt(self, powered: list[bool]) -> None: ...
    def order(self, order: Order) -> None: ...
    def step(self) -> None: ...
    def take_events(self) -> list[Event]: ...
    def telemetry(self) -> dict[str, float | list[float]]: ...


class Pilot:
    """One flight software in one run: each new `sensors` message steps it once. A replay uses this too."""

    def __init__(self, software: Software, shape: Shape, run: int, telemetry: bool = True) -> None:
        self.run = run
        self.last_seq = NO_COMMAND
        self.new_events: list[Event] = []  # of the last step
        self._software, self._shape, self._with_telemetry = software, shape, telemetry
        self._sensors, self._commands = software.sensors, software.commands
        self._events = Mailbox()
        self._offered_seq = NO_COMMAND  # of the last answer with events
        self._order_ack: int | None = None
        self._gaps: deque[list[int]] = deque(maxlen=MAX_GAPS)

    def step(self, message: Message) -> Message:
        software, sensors, wheels = self._software, self._sensors, self._shape.wheels
        messages.read_sensors(message, wheels, self.last_seq, sensors)
        orders = [] if message.get("orders") is None else messages.read_orders(message)
        ack = None if message.get("event_ack") is None else messages.counter(message, "event_ack")
        if self.last_seq == NO_COMMAND:
            known = message.get("powered") is not None
            powered = messages.switches(message, "powered", wheels) if known else [1] * wheels
            software.adopt(list(map(bool, powered)))
        elif ack is not None:  # In a first frame it could only speak of an earlier boot's events.
            self._events.acknowledge(ack)
        for order_id, order in orders:
            if self._order_ack is None or order_id > self._order_ack:
                self._order_ack = order_id
                try:
                    software.order(order)
                except ValueError as error:  # Another maker's plant may send anything.
                    refusal = Event(sensors.t_s, "order_refused", order.target, messages.printable(error))
                    self._events.post(refusal.as_map())
        seq = sensors.seq
        self._track_gaps(seq, sensors.applied_seq)
        self.last_seq = seq
        software.step()
        return self._answer(seq, ack)

    def _track_gaps(self, seq: int, applied_seq: int) -> None:
        """The plant cannot tell a lost frame from a lost answer, and a replay must know which it was."""
        while self._gaps and self._gaps[0][1] < applied_seq:
            self._gaps.popleft()
        if seq > self.last_seq + 1:
            self._gaps.append([self.last_seq + 1, seq - 1])

    def _answer(self, seq: int, ack: int | None) -> Message:
        answer = messages.commands_message(self._commands, self._shape, self.run, seq)
        if not math.isfinite(sum(answer["torque"]) + sum(answer.get("dipole", ()))):
            t_s = self._sensors.t_s
            raise RunError(f"The flight software's torques or dipoles are not finite at {t_s:g} s.")
        self.new_events = self._software.take_events()
        for event in self.new_events:
            self._events.post(event.as_map())
        if self._events:
            if ack is None and self._sensors.applied_seq >= self._offered_seq:
                self._events.make_room()
            answer["events"], self._offered_seq = self._events.offer(), seq
        if self._order_ack is not None:
            answer["order_ack"] = self._order_ack
        if self._gaps:
            answer["gaps"] = list(self._gaps)
        if self._with_telemetry and (telemetry := self._software.telemetry()):
            answer["telemetry"] = telemetry = dict(telemetry)
            while telemetry and len(pack(answer)) > MAX_MESSAGE_BYTES - 16:  # 16 for `boot`
                telemetry.popitem()
        return answer


class FswProtocol:
    """Says hello, starts new flight software for each run, and answers each frame."""

    def __init__(
        self, build: Callable[[], Software], shape: Shape, boot: int, telemetry: bool = True
    ) -> None:
        self.pilot: Pilot | None = None
        self.rejections = Rejections()
        self.frames = 0
        self.heard_s = -math.inf
        self.ended: Message | None = None  # the plant's `end`
        self.refusal: str | None = None
        self._build, self._shape, self._boot, self._telemetry = build, shape, boot, telemetry
        self._spare: Software | None = build()  # Everything is compiled before the first hello.
        self._last_answer: Message | None = None
        self._quiet_s = handshake.HELLO_EVERY_S
        self._greeted_s = -math.inf

    @property
    def hello_due_s(self) -> float:
        return max(self.heard_s + self._quiet_s, self._greeted_s + handshake.HELLO_EVERY_S)

    def hello(self, now_s: float) -> Message:
        self._greeted_s = now_s
        needs = {"needs": ["thrusters"]} if self._shape.thrusters else {}
        return handshake.hello(self._shape) | {"boot": self._boot} | needs

    def goodbye(self, reason: str) -> list[Message]:
        if self.pilot is None:
            return []
        end = {"type": "end", "from": "fsw", "run": self.pilot.run, "boot": self._boot}
        return [end | {"reason": messages.printable(reason)}] * handshake.END_REPEATS

    def receive(self, message: Message | Rejected, now_s: float) -> Message | None:
        """Take what arrived, and return the reply if there is one."""
        if isinstance(message, Rejected):
            self.rejections.add(message)
            return None
        kind = message.get("type")
        try:
            if kind == "sensors":
                return self._on_sensors(message, now_s)
            if message.get("from") == "fsw" or message.get("to", self._boot) != self._boot:
                return None  # A broker shows us our own messages, and those for another boot.
            if kind == "hello" and "run" in message:
                return self._on_hello(message, now_s)
            if kind == "refuse" and (self.pilot is None or "to" in message):
                self.refusal = f"The plant refused this flight software: {_reason(message)}."
            elif kind == "end":
                self._check_run(message)
                self.ended = message | {"reason": _reason(message)}
            else:
                raise BadMessage(Rejected.FOREIGN, f"a message of type {messages.shown(kind)}")
        except BadMessage as error:
            self.rejections.add(error.reason, str(error))
        return None

    def _on_hello(self, message: Message, now_s: float) -> Message | None:
        run = messages.counter(message, "run")
        if reason := handshake.objection(message, self._shape, "the flight software", "the plant"):
            if self.pilot is None:
                self.refusal = f"The flight software refused the plant: {reason}."
            return {"type": "refuse", "from": "fsw", "reason": reason}
        if message.get("timeout_s") is not None:
            self._quiet_s = min(max(messages.number(message, "timeout_s"), handshake.HELLO_EVERY_S), 60.0)
        if self.pilot is None or run != self.pilot.run:
            self.pilot = Pilot(self._spare or self._build(), self._shape, run, self._telemetry)
            self._spare = self._last_answer = None
        self.heard_s = now_s
        return None

    def _on_sensors(self, message: Message, now_s: float) -> Message | None:
        pilot = self._check_run(message)
        seq = messages.counter(message, "seq")
        if seq < pilot.last_seq:
            raise BadMessage(Rejected.STALE, f"frame {seq} came after frame {pilot.last_seq}")
        if seq > pilot.last_seq:
            self._last_answer = pilot.step(message)
            self._last_answer["boot"] = self._boot
            self.frames += 1
        self.heard_s = now_s
        return self._last_answer

    def _check_run(self, message: Message) -> Pilot:
        if self.pilot is None or message.get("run") != self.pilot.run:
            raise BadMessage(Rejected.FOREIGN, f"a message of run {messages.shown(message.get('run'))}")
        return self.pilot


def _reason(message: Message) -> str:
    return messages.printable(message.get("reason", "no reason given")).rstrip(".")
