"""The plant on a link, in lockstep or in real time."""

import asyncio
import math
import secrets
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from fsw.interface import NO_COMMAND, Event
from hil.errors import RunError
from hil.wire import handshake, preflight
from hil.wire.faults import FaultyLink
from hil.wire.frames import Message, Rejected
from hil.wire.link import Link, Steps
from hil.wire.messages import Shape
from hil.wire.pacing import Deadlines, Patience, approach
from hil.wire.plant_protocol import PlantProtocol, World
from hil.wire.recorder import Recorder
from hil.wire.settings import LinkFault, LinkSettings

PROBES = 9
PROBE_WAIT_S = 1.0
LOCKSTEP_LOST_S = 2.0  # Lockstep has no deadline, so a busy machine's pause is not yet a lost link.
MAX_BURST = 64  # messages taken between two looks at the clock


@dataclass(frozen=True)
class Terms:
    """How a run uses its link."""

    shape: Shape
    settings: LinkSettings = field(default_factory=LinkSettings)
    realtime: bool = False
    faults: Sequence[LinkFault] = ()
    seed: int = 0
    baud: int | None = None  # of the line, if it has one


class PlantProcess:
    """Make it inside the event loop. `figures` and `invalid` hold however `fly` ends."""

    def __init__(self, world: World, link: Link, terms: Terms, recorder: Recorder | None = None) -> None:
        self.deadlines: Deadlines | None = None
        self.before_frame: Callable[[], None] = lambda: None  # Here the world is between two cycles.
        self.warn: Callable[[str], None] | None = None  # called once at the most
        self._world, self._link, self._terms, self._recorder = world, link, terms, recorder
        self._rate_hz, self._settings = terms.shape.rate_hz, terms.settings
        self._clock = asyncio.get_running_loop().time
        timeout_s = self._settings.command_timeout_s(self._rate_hz)
        self._protocol = PlantProtocol(
            world, terms.shape, secrets.randbits(32), not terms.realtime, timeout_s
        )
        patient = not terms.realtime and self._settings.timeout_s is None
        self._lost_after_s = max(timeout_s, LOCKSTEP_LOST_S) if patient else timeout_s
        self._faulty = FaultyLink(link, terms.faults, self._rate_hz, terms.seed, not terms.realtime)
        self._line: Link | FaultyLink = self._faulty if terms.faults else link
        self._patience = Patience(self._settings.retry_s)
        self._lost = False
        self._frames = 0
        self._last_answer: Message = {}

    async def fly(self, peer_starting: Callable[[], bool] = lambda: False) -> None:
        """Raises RunError if the run cannot be completed. It does not give up while `peer_starting`."""
        reason, failed = "the plant was interrupted", True
        try:
            await self._await_hello(peer_starting)
            await (self._fly_in_real_time() if self._terms.realtime else self._follow(self._lockstep()))
            reason, failed = "complete", False
        except Exception as error:
            reason = str(error)
            raise
        finally:
            for message in self._protocol.replies + self._protocol.goodbye(reason, failed):
                self._record("plant", message)
                self._link.send(message)

    def figures(self) -> dict[str, Any]:
        protocol = self._protocol
        figures = {
            "lockstep": not self._terms.realtime,
            "frames": self._frames,
            "rejected": protocol.rejections.counts.total(),
            "rejected_by_reason": protocol.rejections.by_reason(),
            "missed_deadlines": 0,
            "round_trip_ms": protocol.round_trips.in_ms(),
            "repeats": self._patience.repeats,
            "struck_by_faults": self._faulty.struck,
            "unsent": self._link.unsent,
            "reconnections": self._link.reconnections,
            "fsw_restarts": protocol.restarts,
        }
        return figures | (self.deadlines.figures() if self.deadlines else {})

    def invalid(self) -> str | None:
        """Why the run's timing makes it no evidence, if it does."""
        if self.deadlines is None:
            return None
        if self._lost and not self._faulty.active:
            return "The link was lost, and the run ended before it came back."
        return self.deadlines.complaint(self._settings.max_missed_fraction)

    async def _await_hello(self, peer_starting: Callable[[], bool]) -> None:
        began_s = self._clock()
        while not self._protocol.greeted:
            if peer_starting():
                began_s = self._clock()
            self._give_up_if_silent(began_s, "No flight software said hello")
            await self._line.wait(self._clock() + 0.1)
            self._take_arrivals()

    async def _follow(self, steps: Steps) -> None:
        if self._line is self._link and self._link.medium != "memory":
            return await self._link.follow(steps)
        for until_s in steps:
            await self._line.wait(until_s)
        return None

    def _lockstep(self) -> Steps:
        world, protocol, recorder = self._world, self._protocol, self._recorder
        while not world.done:
            if self._line is self._faulty:
                self._faulty.begin_cycle(world.seq, world.note)
            self.before_frame()
            yield from self._exchange(protocol.sense(self._clock()))
            protocol.advance(0.0)
            while recorder and recorder.backed_up:  # With no deadline to keep, wait rather than leave a gap.
                yield self._clock() + 0.005
                self._take_arrivals()

    def _exchange(self, frame: Message) -> Steps:
        """Send the frame, and again if need be, until it is answered."""
        protocol, patience, clock = self._protocol, self._patience, self._clock
        first_s = clock()
        repeat_s, repeats = first_s + patience.wait_s, patience.repeats
        self._send(frame)
        while True:
            yield repeat_s if self._lost else min(repeat_s, first_s + self._lost_after_s)
            self._take_arrivals()
            now_s = clock()
            if protocol.answered_seq == protocol.seq:
                break
            self._watch_link(now_s - first_s >= self._lost_after_s or self._lost)
            self._give_up_if_silent(first_s, f"Frame {protocol.seq} got no answer")
            if now_s >= repeat_s:
                patience.repeated()
                repeat_s = now_s + patience.wait_s
                self._send(protocol.frame())
        if repeats == patience.repeats:
            patience.answered_at_once(now_s - first_s)
        if self._lost:
            self._watch_link(silent=False)

    async def _fly_in_real_time(self) -> None:
        world, protocol, faulty, clock = self._world, self._protocol, self._faulty, self._clock
        await self._preflight()
        self.deadlines = deadlines = Deadlines(self._rate_hz, answered_s := clock())
        protocol.start_clock(answered_s)
        while not world.done:
            seq, struck = world.seq, faulty.struck
            faulty.begin_cycle(seq, world.note)
            if seq > protocol.seq:
                self.before_frame()
                self._send(protocol.sense(clock()))
            sent_s, end_s = clock(), deadlines.due_s(seq + 1)
            # The step is flown as soon as its answer is in, so that real devices get it without delay.
            await self._listen(end_s, awaited_seq=seq)
            answered = protocol.answered_seq == seq
            deadlines.count(seq, sent_s, answered, self._lost or faulty.struck > struck or faulty.meddling)
            acted = protocol.advance(clock())
            self._watch_link(silent=not acted and sent_s < end_s)  # An overrun is no fault of the link's.
            if acted or faulty.active:
                answered_s = clock()
            self._give_up_if_silent(answered_s, "No command came in time")
            await self._listen(end_s)

    async def _listen(self, until_s: float, awaited_seq: float = math.inf) -> None:
        await asyncio.sleep(0)  # Even a cycle that is late lets the link move its bytes.
        self._take_arrivals()
        while self._protocol.answered_seq < awaited_seq and (now_s := self._clock()) < until_s:
            await approach(until_s, now_s, self._line.wait)
            self._take_arrivals()

    async def _preflight(self) -> None:
        """Time repeats of frame 0, which the flight software answers without stepping."""
        protocol, clock, terms = self._protocol, self._clock, self._terms
        await self._follow(self._exchange(protocol.sense(began_s := clock())))
        first_s = clock() - began_s
        trips_s: list[float] = []
        while len(trips_s) < PROBES and (len(trips_s) < 3 or sum(trips_s) < PROBE_WAIT_S):
            answers, sent_s = protocol.answers, clock()
            self._link.send(protocol.frame())
            while protocol.answers == answers and clock() < sent_s + PROBE_WAIT_S:
                await self._link.wait(sent_s + PROBE_WAIT_S)
                self._take_arrivals(probing=True)
            if protocol.answers == answers:
                break
            trips_s.append(clock() - sent_s)
        exchange, line_s = [protocol.frame(), self._last_answer], 0.0
        if terms.baud:
            line_s = preflight.line_time_s(exchange, terms.baud, self._settings.float32)
            if objection := preflight.baud_objection(
                exchange, self._rate_hz, terms.baud, self._settings.float32
            ):
                raise RunError(objection)
        if objection := preflight.latency_objection(
            trips_s or [first_s], self._rate_hz, self._link.medium, line_s
        ):
            raise RunError(objection)

    def _take_arrivals(self, probing: bool = False) -> None:
        protocol = self._protocol
        for _ in range(MAX_BURST):
            if (item := self._line.take()) is None:
                return
            try:
                rejected = protocol.receive(item, self._clock())
            except RunError:
                self._record("fsw", item)
                raise
            if rejected is None:
                if not isinstance(item, Rejected) and item.get("from") != "plant":
                    self._frames += item["type"] == "commands"
                    self._last_answer = item
                    self._record("fsw", item)
            elif probing and rejected is Rejected.STALE:
                protocol.rejections.forget(rejected)  # We asked for it.
            elif self._recorder:
                self._recorder.rejected(rejected, item)
            while protocol.replies:
                self._send(protocol.replies.pop(0))

    def _send(self, message: Message) -> None:
        self._line.send(message)
        self._frames += message["type"] == "sensors"
        self._record("plant", message)

    def _record(self, sender: str, message: Message | Rejected) -> None:
        if self._recorder and not isinstance(message, Rejected):
            self._recorder.frame(sender, message)

    def _watch_link(self, silent: bool) -> None:
        lost = silent or self._link.problem is not None
        if lost == self._lost or self._protocol.answered_seq == NO_COMMAND:
            return
        self._lost = lost
        t_s = self._protocol.seq / self._rate_hz
        cause = self._link.problem or f"no command for {self._lost_after_s:g} s"
        self._world.note(
            Event(t_s, "link_lost", "link", cause) if lost else Event(t_s, "link_restored", "link")
        )
        if lost and self.deadlines:
            self.deadlines.link_lost()

    def _give_up_if_silent(self, since_s: float, what: str) -> None:
        if self._link.gone:
            raise RunError(f"The flight software has gone: {self._link.problem}.")
        starting = self._protocol.answered_seq == NO_COMMAND and self._clock() - since_s >= handshake.NOTICE_S
        if starting and self.warn and self._protocol.rejections.counts.total() > 2:  # more than boot text
            self.warn(f"Still waiting.{self._protocol.rejections.hint()}")
            self.warn = None
        give_up_s = self._settings.give_up_s
        if self._clock() - since_s >= give_up_s:
            problem = f" The link is down: {self._link.problem}." if self._link.problem else ""
            hint = problem + self._protocol.rejections.hint()
            raise RunError(f"{what} on {self._link.name} for {give_up_s:g} s (link.give_up_s).{hint}")
