"""The flight software on a link. The plant's frames are its only clock."""

import asyncio
from collections.abc import Callable

from fsw.interface import Event
from hil.errors import RunError
from hil.wire.fsw_protocol import FswProtocol
from hil.wire.link import Link


async def serve(
    protocol: FswProtocol, link: Link, give_up_s: float, on_event: Callable[[Event], None] | None = None
) -> str:
    """Answer frames until the plant ends a run, and return why. The wait for a first plant has no limit."""
    try:
        await _answer_frames(protocol, link, give_up_s, on_event)
    except BaseException as error:
        reason = str(error) if isinstance(error, Exception) else "it was interrupted"
        for message in protocol.goodbye(reason):
            link.send(message)
        raise
    if protocol.ended is None:
        raise RunError(protocol.refusal)
    if protocol.ended.get("failed"):
        raise RunError(f"The plant ended the run early: {protocol.ended['reason']}.")
    return protocol.ended["reason"]


async def _answer_frames(
    protocol: FswProtocol, link: Link, give_up_s: float, on_event: Callable[[Event], None] | None
) -> None:
    loop = asyncio.get_running_loop()
    clock, over = loop.time, loop.create_future()

    def answer() -> None:
        """The link calls this itself: waking a task for each frame would cost a turn of the event loop."""
        try:
            while not over.done() and (item := link.take()) is not None:
                if (reply := protocol.receive(item, clock())) is not None:
                    link.send(reply)
                while on_event and protocol.pilot and protocol.pilot.new_events:
                    on_event(protocol.pilot.new_events.pop(0))
                if protocol.ended is not None or protocol.refusal is not None:
                    over.set_result(None)
        except Exception as error:
            over.set_exception(error)

    link.on_arrival = answer
    try:
        answer()
        while not over.done():
            if link.gone:
                raise RunError(f"The plant has gone: {link.problem}.")
            if (now_s := clock()) >= protocol.hello_due_s:
                if protocol.pilot and now_s - protocol.heard_s >= give_up_s:
                    silence = (
                        f"The plant has been silent on {link.name} for {give_up_s:g} s (link.give_up_s)."
                    )
                    raise RunError(silence + protocol.rejections.hint())
                link.send(protocol.hello(now_s))
            await asyncio.wait([over], timeout=protocol.hello_due_s - clock())
        over.result()
    finally:
        link.on_arrival = None
