"""Puts anyone's flight software through the protocol's rules. Each rule is one function."""

import asyncio
import math
from collections.abc import Awaitable, Callable
from typing import NamedTuple

from fsw.interface import MAX_RODS, MAX_THRUSTERS, MAX_WHEELS
from hil.errors import RunError
from hil.wire import handshake
from hil.wire.conform_rig import Broken, NotApplicable, Rig, actuators
from hil.wire.frames import MAX_FRAME_BYTES, Message, encode, pack
from hil.wire.link import Link
from hil.wire.messages import BadMessage, Shape, counter, number, read_commands
from hil.wire.tally import Rejections

SILENCE_S = 5.0  # by which a client must have noticed that the plant is gone


class Finding(NamedTuple):
    rule: str
    result: str  # "pass", "broken", "advice" (broken, but not required) or "skipped"
    says: str
    detail: str = ""


async def hello_is_complete(rig: Rig) -> None:
    """Its hello has `version` 1, `wheels`, `rods` and `rate_hz`."""
    hello = rig.client_hello
    try:
        thrusters = counter(hello, "thrusters") if "thrusters" in hello else 0
        rig.shape = Shape(
            counter(hello, "wheels"), counter(hello, "rods"), number(hello, "rate_hz"), thrusters
        )
    except BadMessage as error:
        raise Broken(str(error)) from None
    if reason := handshake.objection(hello, rig.shape, "the plant", "the client"):
        raise Broken(reason)
    if rig.shape.wheels > MAX_WHEELS or rig.shape.rods > MAX_RODS or thrusters > MAX_THRUSTERS:
        raise Broken(
            f"a plant has at most {MAX_WHEELS} wheels, {MAX_RODS} rods and {MAX_THRUSTERS} thrusters"
        )
    if not 1e-3 <= rig.shape.rate_hz <= 1e6:
        raise Broken(f"`rate_hz` is {rig.shape.rate_hz:g}")


async def hello_repeats(rig: Rig) -> None:
    """It says hello twice a second until it is answered."""
    rig.hellos_s.clear()
    await rig.hear(lambda _: False, 1.6)
    if not 2 <= len(rig.hellos_s) <= 8:
        raise Broken(f"{len(rig.hellos_s)} hellos came in 1.6 s")


async def answers_frames(rig: Rig) -> None:
    """Each frame gets `commands` with its `run` and `seq`, and a finite torque for each wheel."""
    await rig.commands_of_a_run()


async def hello_stops(rig: Rig) -> None:
    """It stops saying hello while frames are coming."""
    await rig.begin_run()
    rig.hellos_s.clear()
    for seq in range(1, 25):
        await rig.ask(rig.sensors(seq))
        await asyncio.sleep(0.05)
    if len(rig.hellos_s) > 1:
        raise Broken(f"{len(rig.hellos_s)} hellos came in mid-run")


async def new_run_resets(rig: Rig) -> None:
    """A new `run` resets it: the same frames then give the same commands."""
    if await rig.commands_of_a_run() != await rig.commands_of_a_run():
        raise Broken("two runs of the same frames gave different commands")


async def repeats_do_not_step(rig: Rig) -> None:
    """A repeated frame is answered again, with the same commands and without stepping."""
    await rig.begin_run()
    if actuators(await rig.ask(rig.sensors(1))) != actuators(
        await rig.ask(rig.sensors(1), "a repeated frame")
    ):
        raise Broken("a repeated frame got different commands")
    plain, again, repeated = [await rig.commands_of_a_run(repeat) for repeat in (False, False, True)]
    if plain == again != repeated:
        raise Broken("repeating frames changed the commands that followed")


async def unknown_keys_are_ignored(rig: Rig) -> None:
    """Keys that it does not know are skipped, whatever they hold and wherever they stand."""
    await rig.begin_run()
    extra = {"zz": {"seq": 99, "list": [1, -200, 2.5, None, "x" * 40, b"\0\1", {"run": 1}]}}
    await rig.ask(extra | dict(reversed(rig.sensors(1).items())), "a frame with an unknown key")


async def any_number_type(rig: Rig) -> None:
    """It takes 32-bit floats, and integers where it expects floats."""
    await rig.begin_run()
    rig.send_payload(pack(rig.sensors(1), float32=True))
    await rig.answer_to(1, "a frame of 32-bit floats")
    whole = {"q": [1, 0, 0, 0], "rate": [0, 0, 0], "speed": [-200] * rig.shape.wheels, "vel": [7600, 0, -1]}
    await rig.ask(rig.sensors(2) | whole, "a frame of integers")


async def readings_may_be_missing(rig: Rig) -> None:
    """It answers when a sensor is left out, and when a wheel's speed is nil."""
    await rig.begin_run()
    await rig.ask(rig.sensors(1) | {"speed": [None] * rig.shape.wheels}, "a frame with nil speeds")
    for seq, absent in enumerate([("q",), ("rate",), ("pos", "vel", "mag", "sun", "powered")], start=2):
        sensors = {key: value for key, value in rig.sensors(seq).items() if key not in absent}
        await rig.ask(sensors, f"a frame with no `{absent[0]}`")


async def frames_may_be_lost(rig: Rig) -> None:
    """It answers after a gap in `seq`, and joins a run whose first frames it never saw."""
    await rig.begin_run(seq=300, t=300 / rig.shape.rate_hz)
    await rig.ask(rig.sensors(305), "the frame after a gap")


async def other_runs_are_ignored(rig: Rig) -> None:
    """A frame of another `run` gets no answer."""
    await rig.begin_run()
    rig.link.send(rig.sensors(1) | {"run": rig.run ^ 1})
    await rig.expect_ignored("a frame of another run", then_seq=2)


async def damage_is_dropped(rig: Rig) -> None:
    """A damaged frame gets no answer, and the next sound one does."""
    await rig.begin_run()
    for step in range(10):
        rig.link.send(rig.sensors(2 * step + 1), damage=0.05 + step / 10)
        await rig.expect_ignored("a damaged frame", then_seq=2 * step + 2)


async def reads_are_not_frames(rig: Rig) -> None:
    """Frames are found by their delimiter: after noise, split over reads, or several in one."""
    line = rig.line()
    await rig.begin_run()
    wire = b"login: \r\n\0\0" + encode(rig.sensors(1))
    for piece in (wire[:30], wire[30:-1], wire[-1:]):
        line.write(piece)
        await asyncio.sleep(0.02)
    await rig.answer_to(1, "a frame that came in pieces, after noise")
    line.write(encode(rig.sensors(2)) + encode(rig.sensors(3)))
    await rig.answer_to(2, "the first of two frames in one read")
    await rig.answer_to(3, "the second of two frames in one read")


async def survives_bad_frames(rig: Rig) -> None:
    """After an oversized, deeply nested or non-finite frame it goes on, and its commands stay finite."""
    await rig.begin_run()
    payloads = {
        "an oversized frame": pack(rig.sensors(1) | {"zz": "x" * MAX_FRAME_BYTES}),
        "a deeply nested frame": b"\x81\xa2zz" + b"\x91" * 600 + b"\0",
        "a non-finite frame": pack(rig.sensors(5) | {"rate": [math.nan, math.inf, 0.0]}),
    }
    for index, (what, payload) in enumerate(payloads.items()):
        rig.send_payload(payload)
        await rig.expect_ignored(what, then_seq=2 * index + 2, may_answer=True)


async def old_frames_are_ignored(rig: Rig) -> None:
    """A frame older than the last gets no answer."""
    await rig.begin_run()
    await rig.ask(rig.sensors(5))
    rig.link.send(rig.sensors(4))
    await rig.expect_ignored("frame 4 after frame 5", then_seq=6)


async def adopts_powered(rig: Rig) -> None:
    """A wheel that is off when it joins a run stays off."""
    off_first = [wheel > 0 for wheel in range(rig.shape.wheels)]
    power = (await rig.begin_run(seq=300, t=300 / rig.shape.rate_hz, powered=off_first)).get("power")
    if not power:
        raise NotApplicable("it sends no `power`")
    if power[0]:
        raise Broken("it switched wheel 1 back on")


async def events_repeat_until_acknowledged(rig: Rig) -> None:
    """Each event has a rising `id`, and comes again until `event_ack` reaches it."""
    await rig.begin_run()
    order = {"orders": [{"id": 1, "kind": "null_test"}]}  # It gives the client something to report.
    ids: list[int] = []
    seq = 0
    while not ids and (seq := seq + 1) < 100:
        ids = await _event_ids(rig, seq, order)
    if not ids:
        raise NotApplicable("it sent no events")
    if ids != sorted(set(ids)):
        raise Broken(f"the ids {ids} do not rise")
    if ids[0] not in await _event_ids(rig, seq + 1, {}):
        raise Broken(f"event {ids[0]} was not repeated")
    if ids[0] in await _event_ids(rig, seq + 2, {"event_ack": ids[-1]}):
        raise Broken(f"event {ids[0]} came again after its `event_ack`")


async def refuses_a_mismatch(rig: Rig) -> None:
    """A hello that it cannot serve gets a `refuse` that names the field, and the run goes on."""
    await rig.begin_run()
    rig.link.send(rig.hello() | {"run": rig.run ^ 1, "version": 99})
    refusal = await rig.hear_a("refuse")
    if refusal is None or "version" not in str(refusal.get("reason")):
        raise Broken("a hello with `version` 99 got no `refuse` that names `version`")
    await rig.ask(rig.sensors(1), "the frame after the refusal")


async def hello_after_silence(rig: Rig) -> None:
    """It says hello again when the plant falls silent, and carries on if the `run` is the same."""
    await rig.begin_run()
    if await rig.hear_a("hello", SILENCE_S) is None:
        raise Broken(f"no hello came in {SILENCE_S:g} s of silence")
    rig.link.send(rig.hello())
    await rig.ask(rig.sensors(1), "the frame after the silence")


async def frames_are_sound(rig: Rig) -> None:
    """All that it sent after its first hello could be decoded."""
    if rig.unreadable:
        raise Broken(f"{len(rig.unreadable)} frames could not, the last being {rig.unreadable[-1].value}")


async def _event_ids(rig: Rig, seq: int, extra: Message) -> list[int]:
    return [
        event_id for event_id, _ in read_commands(await rig.ask(rig.sensors(seq) | extra), rig.shape).events
    ]


RULES: tuple[Callable[[Rig], Awaitable[None]], ...] = (
    *(hello_is_complete, hello_repeats, answers_frames, hello_stops, new_run_resets, repeats_do_not_step),
    *(unknown_keys_are_ignored, any_number_type, readings_may_be_missing, frames_may_be_lost),
    *(other_runs_are_ignored, old_frames_are_ignored, adopts_powered, events_repeat_until_acknowledged),
    *(hello_after_silence, reads_are_not_frames, damage_is_dropped, survives_bad_frames),
    *(refuses_a_mismatch, frames_are_sound),
)
_ADVISORY = (old_frames_are_ignored, refuses_a_mismatch)  # Our plant never puts a client in either spot.
_FOUNDATIONS = (hello_is_complete, answers_frames)


async def conform(
    link: Link,
    hello_wait_s: float,
    patience_s: float,
    report: Callable[[Finding], None] = lambda _: None,
    warn: Callable[[str], None] = lambda _: None,
) -> list[Finding]:
    rig = Rig(link, patience_s)
    until_s, noise = rig.clock() + hello_wait_s, Rejections()
    while not (hello := await rig.hear_a("hello", min(handshake.NOTICE_S, hello_wait_s))):
        told = bool(noise.counts)
        noise.counts.update(rig.unreadable)
        rig.unreadable = []
        if rig.clock() >= until_s:
            raise RunError(f"No client said hello on {link.name} for {hello_wait_s:g} s.{noise.hint()}")
        if noise.counts and not told:
            warn(f"Still waiting.{noise.hint()}")
    rig.client_hello, rig.unreadable = hello, []
    findings, obstacle = [], ""
    for rule in RULES:
        name, result, detail = rule.__name__.replace("_", "-"), "pass", ""
        try:
            if obstacle:
                raise NotApplicable(obstacle)
            await rule(rig)
        except NotApplicable as why:
            result, detail = "skipped", str(why)
        except Broken as how:
            result, detail = "advice" if rule in _ADVISORY else "broken", str(how)
            if rule in _FOUNDATIONS or not await _still_answers(rig):
                obstacle = f"the client cannot be questioned further after {name}"
        findings.append(Finding(name, result, rule.__doc__ or "", detail))
        report(findings[-1])
    for _ in range(handshake.END_REPEATS):
        link.send({"type": "end", "from": "plant", "run": rig.run, "reason": "the conformance test is over"})
    return findings


async def _still_answers(rig: Rig) -> bool:
    if not rig.run:
        return True
    await rig.hear(lambda _: False, 0.2)  # Answers that are still on their way belong to the last rule.
    try:
        await rig.begin_run()
    except Broken:
        return False
    return True
