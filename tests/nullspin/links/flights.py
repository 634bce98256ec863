"""The main job cut short, and what must agree between two flights of it."""

import asyncio

import tomli_w

import nullspin
from hil.wire.fsw_process import serve
from hil.wire.messages import Shape
from hil.wire.plant_process import PlantProcess, Terms
from nullspin import fsw_side
from nullspin.running import execute
from nullspin.scenario import load, read
from tests.hil.wire.rig import in_virtual_time, link_pair

JOB = "six-wheel-failure"
DEAD = {"target": "wheel 3", "kind": "dead", "at_s": 30}
NOISE = [{"target": "link", "kind": kind, "fraction": 0.05, "at_s": 0} for kind in ("loss", "corrupt")]


def short(**changes):
    return read(JOB, {"duration_s": 45, "settle_s": 25, "faults": [DEAD]} | changes)[0]


def saved(path, tables):
    path.write_text(tomli_w.dumps(tables))
    return path


def on_a_virtual_line(tables, realtime=True):
    """Both sides of the protocol and real frames, in this process and on a virtual clock."""

    async def flight(job):
        scenario, (near, far) = job.scenario, link_pair()
        shape = Shape(job.world.wheel_count, job.world.rod_count, scenario.rate_hz, job.world.thruster_count)
        terms = Terms(shape, scenario.link, realtime, scenario.link_faults, scenario.seed)
        process = PlantProcess(job.world, near, terms)
        await asyncio.gather(process.fly(), serve(fsw_side.protocol(scenario), far, 60))
        job.link |= process.figures() | {"invalid": process.invalid()}

    return execute(load(tables), flight=lambda job: in_virtual_time(flight(job)))


def numbers(result):
    """Every logged bit, and all of the summary that is not about the link or an operator."""
    if not isinstance(result, nullspin.Result):
        result = nullspin.open_run(result)
    events = [e for e in result.events if e.get("target") != "link" and e["kind"] != "operator"]
    figures = {key: result.summary[key] for key in ("sim_s", "pointing_error_deg", "wheels", "isolations")}
    return figures | {"events": events} | {name: rows.tobytes() for name, rows in result.telemetry.items()}


def kinds(result, target):
    return [event["kind"] for event in result.events if event.get("target") == target]
