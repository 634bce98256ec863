"""A stand-in plant with which `conform` questions a client."""

import asyncio
import math
import secrets
from collections.abc import Callable

from hil.wire import handshake
from hil.wire.frames import Message, Rejected, frame
from hil.wire.link import Link
from hil.wire.messages import BadMessage, Shape, read_commands, shown
from hil.wire.mqtt_link import MqttLink
from hil.wire.serial_link import SerialLink

ACTUATORS = ("torque", "dipole", "thrust", "power")


class Broken(Exception):
    """The client broke the rule under test. The message says how."""


class NotApplicable(Exception):
    """The rule is about a key that this client leaves out, or about the other kind of link."""


class Rig:
    def __init__(self, link: Link, patience_s: float) -> None:
        self.link, self.patience_s = link, patience_s
        self.shape = Shape(0, 0, 1.0)
        self.client_hello: Message = {}
        self.run = 0
        self.hellos_s: list[float] = []
        self.unreadable: list[Rejected] = []
        self.clock = asyncio.get_running_loop().time

    async def hear(
        self, wanted: Callable[[Message], bool], patience_s: float | None = None
    ) -> Message | None:
        until_s = self.clock() + (patience_s or self.patience_s)
        while self.clock() < until_s:
            item = self.link.take()
            if item is None:
                await self.link.wait(until_s)
            elif isinstance(item, Rejected):
                self.unreadable = [*self.unreadable[-99:], item]
            elif item.get("from") != "plant":
                if item.get("type") == "hello":
                    self.hellos_s = [*self.hellos_s[-99:], self.clock()]
                if wanted(item):
                    return item
        return None

    async def hear_a(self, kind: str, patience_s: float | None = None) -> Message | None:
        return await self.hear(lambda message: message.get("type") == kind, patience_s)

    def hello(self) -> Message:
        return handshake.hello(self.shape) | {"lockstep": True, "run": self.run, "timeout_s": 0.3}

    def sensors(self, seq: int) -> Message:
        """A craft a few degrees from nadir, drifting, so that no two frames ask for the same commands."""
        t_s, wheels = seq / self.shape.rate_hz, self.shape.wheels
        half_rad = 0.03 + 0.001 * t_s
        return {
            **{"type": "sensors", "run": self.run, "seq": seq, "t": t_s},
            "q": [math.cos(half_rad), math.sin(half_rad), 0.0, 0.0],
            "rate": [0.002, 0.0, 0.0],
            "speed": [100.0 * (-1) ** wheel for wheel in range(wheels)],
            "pos": [7600.0 * t_s, 0.0, -6.9e6],
            "vel": [7600.0, 0.0, 0.0],
            "mag": [2e-5, 1e-5, -3e-5],
            "sun": [0.0, 0.6, -0.8],
            "powered": [True] * wheels,
        }

    async def begin_run(self, **first_frame: object) -> Message:
        """Start a new run, and return the answer to its first frame."""
        self.run = secrets.randbits(32)
        first = self.sensors(0) | first_frame
        for _ in range(3):  # A client may take a hello only while it is saying hello itself.
            self.link.send(self.hello())
            self.link.send(first)
            answer = await self.hear(
                lambda item: item.get("type") == "commands" and item.get("run") == self.run
            )
            if answer:
                return self.checked(answer, first["seq"])
        raise Broken("the first frame of a new run got no `commands` with that `run`")

    async def ask(self, sensors: Message, what: str = "a sound frame") -> Message:
        self.link.send(sensors)
        return await self.answer_to(sensors["seq"], what)

    async def answer_to(self, seq: int, what: str) -> Message:
        if (answer := await self.hear_a("commands")) is None:
            raise Broken(f"{what} got no answer in {self.patience_s:g} s")
        return self.checked(answer, seq)

    def checked(self, answer: Message, seq: object) -> Message:
        try:
            read_commands(answer, self.shape)
        except BadMessage as error:
            raise Broken(f"in its `commands`, {error}") from None
        for key, value in (("run", self.run), ("seq", seq)):
            if answer.get(key) != value:
                raise Broken(f"an answer has `{key}` {shown(answer.get(key))}, and should have {value}")
        if answer.get("boot", boot := self.client_hello.get("boot")) != boot and boot is not None:
            raise Broken("the `boot` in its `commands` is not the one in its hello")
        return answer

    async def expect_ignored(self, what: str, then_seq: int, may_answer: bool = False) -> None:
        """Links keep order, so an answer to what was just sent would come before that to a sound frame."""
        self.link.send(self.sensors(then_seq))
        while (answer := await self.hear_a("commands")) and answer.get("seq") != then_seq:
            if not may_answer:
                raise Broken(f"it answered {what}")
            self.checked(answer, answer.get("seq"))
        if answer is None:
            raise Broken(f"the sound frame after {what} got no answer in {self.patience_s:g} s")
        self.checked(answer, then_seq)

    def send_payload(self, payload: bytes) -> None:
        """Bytes that our own packer would not make, in the place of a `sensors` message."""
        if isinstance(self.link, MqttLink):
            self.link.publish("sensors", payload)
        else:
            self.line().write(frame(payload))

    def line(self) -> SerialLink:
        if not isinstance(self.link, SerialLink):
            raise NotApplicable("it is for serial lines")
        return self.link

    async def commands_of_a_run(self, repeat: bool = False) -> list[list[object]]:
        answers = [await self.begin_run()]
        for seq in range(1, 8):
            answers.append(await self.ask(self.sensors(seq)))
            if repeat:
                await self.ask(self.sensors(seq), "a repeated frame")
        return [actuators(answer) for answer in answers]


def actuators(answer: Message) -> list[object]:
    return [answer.get(key) for key in ACTUATORS]
