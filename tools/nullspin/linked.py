"""Runs in which the plant and the flight software trade messages: start the link, the peer and the recorder."""

import asyncio
import secrets
import sys
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, ExitStack, asynccontextmanager
from importlib import import_module
from typing import TYPE_CHECKING

import tomli_w

from hil.errors import InputError, RunError
from hil.wire import preflight
from hil.wire.address import is_mqtt, line_baud, link_to, parse_broker
from hil.wire.fsw_process import serve
from hil.wire.link import Link
from hil.wire.memory_link import MemoryLink
from hil.wire.messages import Shape
from hil.wire.plant_process import PlantProcess, Terms
from hil.wire.processes import collector_frozen, reap, run_async, spawn
from hil.wire.recorder import FILE_NAME, Recorder
from nullspin import building, fsw_side

if TYPE_CHECKING:
    from nullspin.running import Job

WATCH_EVERY_S = 0.1
PEER_ENDS_S = 2.0

Peer = Callable[[], None]  # raises RunError if the flight software that we started has died


def fly(job: "Job") -> None:
    """Keeps `job.link` up to date however it ends."""
    scenario, rig, own = job.scenario, job.rig, job.world
    realtime = rig.realtime or scenario.bench is not None
    if not (rig.plant_only or rig.link in ("direct", "serial", "mqtt") or is_mqtt(rig.link)):
        raise InputError(
            "--link takes direct, serial, mqtt or mqtt://host:port/prefix. "
            "For a flight computer on a port, use `nullspin plant SCENARIO --link PORT`."
        )
    shape = Shape(own.wheel_count, own.rod_count, own.rate_hz, own.thruster_count)
    baud = line_baud(rig.link, scenario.link)
    if realtime and baud:
        exchange = preflight.usual_exchange(shape, orbit=scenario.truth.orbit is not None)
        if objection := preflight.baud_objection(exchange, shape.rate_hz, baud, scenario.link.float32):
            raise InputError(objection)
    terms = Terms(shape, scenario.link, realtime, scenario.link_faults, scenario.seed, baud)
    if not rig.plant_only:
        # Here its faults are bad input, and it compiles before any arming.
        building.flight_software(scenario)
    with ExitStack() as stack:
        if scenario.bench:
            job.bench = stack.enter_context(import_module("nullspin.benched").attach(job))
        stack.enter_context(collector_frozen())
        if not run_async(_fly(job, terms)):
            raise KeyboardInterrupt


async def _fly(job: "Job", terms: Terms) -> bool:
    """False if it was interrupted."""
    with ExitStack() as after_the_link:
        async with _connected(job) as (link, peer):
            recorder = _recorder(job, terms.shape, after_the_link)
            process = PlantProcess(job.flown or job.world, link, terms, recorder)
            process.before_frame = lambda: job.operator.act(job.world)
            process.warn = lambda text: print(text, file=sys.stderr, flush=True)
            flight = asyncio.create_task(process.fly(peer_starting=lambda: not job.rig.plant_only))
            try:
                while not (await asyncio.wait([flight], timeout=WATCH_EVERY_S))[0]:
                    job.link |= process.figures()
                    job.show_progress()
                    if job.bench:
                        job.bench.check()
                    await _check_peer(peer, flight)
                flight.result()
                job.watcher.on_progress(job.world.t_s)
                return True
            except KeyboardInterrupt:
                return False
            finally:
                if job.bench:
                    job.bench.release()
                flight.cancel()  # It says `end` as it goes.
                await asyncio.wait([flight])
                job.link |= process.figures() | {"invalid": process.invalid()}


async def _check_peer(peer: Peer, flight: "asyncio.Task[None]") -> None:
    try:
        peer()
    except RunError:
        # Its last message, or the end of the run, may still be on its way, and would say more.
        if not (await asyncio.wait([flight], timeout=0.5))[0]:
            raise


def _recorder(job: "Job", shape: Shape, stack: ExitStack) -> Recorder | None:
    if job.folder is None or not job.scenario.link.record:
        return None
    about = {key: str(value) for key, value in shape._asdict().items()}
    about["scenario"] = tomli_w.dumps(job.scenario.as_told())
    recorder = Recorder(job.folder / FILE_NAME, about, job.scenario.link.float32)
    stack.push(lambda *_: job.link.update(recording=recorder.figures()))
    return stack.enter_context(recorder)


@asynccontextmanager
async def _connected(job: "Job") -> AsyncIterator[tuple[Link, Peer]]:
    address, settings = job.rig.link, job.scenario.link
    if job.rig.plant_only:
        async with link_to(address, "plant", settings) as link:
            print(f"Waiting for flight software on {link.name}", file=sys.stderr, flush=True)
            yield link, lambda: None
    elif address == "direct":
        near = MemoryLink(settings.float32)
        fsw = asyncio.create_task(serve(fsw_side.protocol(job.scenario), near.peer, give_up_s=float("inf")))
        try:
            yield near, lambda: None
        finally:
            fsw.cancel()
            await asyncio.gather(fsw, return_exceptions=True)  # The plant has had its reason, in `end`.
    else:
        async with _with_child(job, address) as connected:
            yield connected


@asynccontextmanager
async def _with_child(job: "Job", address: str) -> AsyncIterator[tuple[Link, Peer]]:
    async with AsyncExitStack() as stack:
        if address == "mqtt":
            from hil.wire.broker import LOOPBACK, embedded_broker

            address = f"mqtt://{LOOPBACK}:{await stack.enter_async_context(embedded_broker())}"
        if is_mqtt(address):  # With no prefix given, runs that share a broker must not hear each other.
            address = parse_broker(address, default_prefix=f"nullspin/{secrets.token_hex(8)}").with_user()
        link = link_to("pty" if address == "serial" else address, "plant", job.scenario.link)
        await stack.enter_async_context(link)
        child = spawn("nullspin.fsw_side", link.name if address == "serial" else address, stdout=2)

        def peer() -> None:
            if (status := child.poll()) is not None:
                raise RunError(f"The flight software's process ended in mid-run, with status {status}.")

        try:
            fsw_side.brief(child, job.scenario)
            yield link, peer
        finally:
            try:
                await link.flush()
            finally:
                reap(child, PEER_ENDS_S, hang_up=True)
