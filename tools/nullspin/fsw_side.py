"""The flight software on a link: for `nullspin fsw`, and as the child process of `nullspin run`."""

import json
import os
import secrets
import subprocess
import sys
import threading
import tomllib
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import tomli_w

from fsw.interface import Event
from fsw.laws.user import LawError
from fsw.software import FlightSoftware
from hil.errors import InputError, RunError
from hil.wire.address import link_to
from hil.wire.fsw_process import serve
from hil.wire.fsw_protocol import FswProtocol
from hil.wire.link import Link
from hil.wire.messages import Shape
from hil.wire.processes import collector_frozen, run_async
from nullspin import building
from nullspin.scenario import Scenario, build


def shape_of(software: FlightSoftware, scenario: Scenario) -> Shape:
    return Shape(software.wheel_count, software.rod_count, scenario.rate_hz, software.thruster_count)


def protocol(scenario: Scenario) -> FswProtocol:
    shape = shape_of(building.flight_software(scenario), scenario)
    boot = secrets.randbits(32)
    return FswProtocol(lambda: building.flight_software(scenario), shape, boot, scenario.link.telemetry)


def fly(
    scenario: Scenario,
    address: str,
    on_open: Callable[[Link], None] = lambda link: None,
    on_event: Callable[[Event], None] | None = None,
) -> dict[str, Any]:
    """Serve one plant until it ends a run."""
    link = link_to(address, "fsw", scenario.link)
    core = protocol(scenario)

    async def job() -> str:
        async with link:
            on_open(link)
            return await serve(core, link, scenario.link.give_up_s, on_event)

    try:
        with collector_frozen():
            reason = run_async(job())
    except LawError as error:
        raise RunError(str(error)) from None
    counts = {"rejected": core.rejections.counts.total(), "rejected_by_reason": core.rejections.by_reason()}
    return {"format": 1, "reason": reason, "frames": core.frames} | counts


def brief(child: "subprocess.Popen[bytes]", scenario: Scenario) -> None:
    """Tell the child what the flight software may know, in one line."""
    assert child.stdin
    with suppress(OSError):  # If it has died already, the run will say so.
        child.stdin.write(json.dumps(tomli_w.dumps(scenario.as_told())).encode() + b"\n")
        child.stdin.flush()


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    with suppress(OSError):
        sys.stdout.flush()  # A user's law may have printed.
    os._exit(0)


def _child(address: str) -> None:
    told = sys.stdin.readline()
    threading.Thread(target=_end_with_parent, daemon=True).start()
    opened: list[Link] = []
    try:
        fly(build(tomllib.loads(json.loads(told)), "scenario"), address, opened.append)
    except (InputError, RunError) as error:
        if not opened:  # Otherwise the plant has the reason, and reports it.
            print(f"error in the flight software's process: {error}", file=sys.stderr)
        sys.exit(3)


if __name__ == "__main__":
    _child(sys.argv[1])
