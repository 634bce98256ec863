"""Score a run: what became of each fault, each requirement's margin, and the verdict."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from fsw.interface import Event
from nullspin.scenario import Scenario

if TYPE_CHECKING:
    from plant.world import World

FORMAT = 1
EXIT_STATUS = {"pass": 0, "fail": 1, "invalid": 3, "error": 3}

Summary = dict[str, Any]


def summarise(
    scenario: Scenario, world: "World", link: dict[str, Any], cpu_s: float, error: str | None
) -> Summary:
    """`link["invalid"]`, if there, is the reason why the rig's timing spoils the run."""
    events = sorted(world.events, key=lambda event: event.t_s)
    figures = world.figures()
    switches = [e.details["active"] for e in events if e.kind == "switched" and "active" in e.details]
    powered = [number for number, on in enumerate(world.powered, 1) if on]
    figures["wheels"] = {"active": switches[-1] if switches else powered} | figures["wheels"]
    faults, isolations = score_faults(events)
    requirements = _requirements(scenario, figures, faults, isolations)
    link = dict(link)
    spoilt = link.pop("invalid", None) or _never_acted(scenario, world, events)
    if not spoilt and scenario.require.max_pointing_error_deg is not None:
        spoilt = figures["pointing_error_deg"]["max"] is None and "the run ended before settle_s had passed"
    failed = [requirement["name"] for requirement in requirements if not requirement["met"]]
    verdict = "error" if error else "invalid" if spoilt else "fail" if failed else "pass"
    reason = error or spoilt or (f"{' and '.join(failed)} not met" if failed else None)
    return _json_safe(
        header(scenario, verdict, reason)
        | {"sim_s": world.t_s, "cpu_s": cpu_s}
        | figures
        | {"requirements": requirements, "faults": faults, "isolations": isolations}
        | {"events": [event.as_map() for event in events], "link": link}
    )


def header(scenario: Scenario, verdict: str, reason: str | None) -> Summary:
    """All that there is to say of a run that never started."""
    summary = {"format": FORMAT, "name": scenario.name, "seed": scenario.seed, "verdict": verdict}
    return summary | ({"reason": reason} if reason else {}) | {"sim_s": 0.0, "cpu_s": 0.0, "events": []}


def score_faults(events: Sequence[Event]) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    """One row for each fault that acted, and the parts that were named: rightly, falsely, or among several."""
    faults: list[dict[str, Any]] = []
    named: list[str | None] = []
    retired: set[str | None] = set()
    false = ambiguous = 0
    for event in events:
        own = [fault for fault in faults if fault["target"] == event.target]
        if event.kind == "fault_injected":
            expect = event.details.get("expect", "tolerate")
            fault = {"target": event.target, "kind": event.cause, "at_s": event.t_s, "expect": expect}
            faults.append(fault | {"latency_s": 0.0 if event.target in retired else None, "ambiguous": False})
        elif event.kind == "isolated":
            false += not own
            named += [] if event.target in named else [event.target]
            retired |= set() if event.details.get("in_service") else {event.target}
            for fault in own:
                if fault["latency_s"] is None:
                    fault["latency_s"] = round(event.t_s - fault["at_s"], 9)
        elif event.kind == "restored":
            retired.discard(event.target)
        elif event.kind == "ambiguous":
            ambiguous += 1
            candidates = event.details.get("candidates")
            for fault in faults:
                fault["ambiguous"] |= isinstance(candidates, list) and fault["target"] in candidates
    for fault in faults:
        unnamed = "ambiguous" if fault.pop("ambiguous") else "missed"
        if fault["expect"] == "isolate":
            fault["outcome"] = unnamed if fault["latency_s"] is None else "isolated"
        else:
            fault["outcome"] = "retired" if fault["target"] in retired else "tolerated"
    still_out = [target for target in named if target in retired]
    return faults, {"named": named, "false": false, "ambiguous": ambiguous, "retired_at_end": still_out}


def _requirements(
    scenario: Scenario, figures: dict[str, Any], faults: list[dict[str, Any]], isolations: dict[str, Any]
) -> list[dict[str, Any]]:
    latencies = [fault["latency_s"] for fault in faults if fault["expect"] == "isolate"]
    values = {
        "max_pointing_error_deg": figures["pointing_error_deg"]["max"],
        "max_isolation_s": None if None in latencies else max(latencies, default=0.0),
        "max_false_isolations": isolations["false"],
        "max_wheel_speed_rpm": float(np.max(figures["wheels"]["peak_speed_rpm"], initial=0.0)),
    }
    rows = []
    for name, limit in scenario.require.model_dump(exclude_none=True).items():
        margin = math.nan if values[name] is None else limit - values[name]
        rows.append(
            {"name": name, "limit": limit, "value": values[name], "margin": margin, "met": margin >= 0}
        )
    return rows


def _never_acted(scenario: Scenario, world: "World", events: Sequence[Event]) -> str | None:
    idle: list[Any] = [
        i.fault for i in world.injector.injections[: len(world.settings.faults)] if i.acted_s is None
    ]
    on_link = [event.cause for event in events if event.kind == "fault_injected" and event.target == "link"]
    for fault in scenario.link_faults:
        if fault.kind in on_link:
            on_link.remove(fault.kind)
        else:
            idle.append(fault)
    if not idle:
        return None
    fault, why = idle[0], ""
    if fault.at_s is not None and fault.at_s >= world.t_s:
        why = f": its at_s is {fault.at_s:g}, and the run ended at {world.t_s:g} s"
    elif (when := getattr(fault, "when", None)) and when.event:
        heard = sorted({event.kind for event in events})
        why = f': it waits for "{when.event}", and the kinds of event were: {", ".join(heard) or "none"}'
    return f'the fault "{fault.kind}" on {fault.target} never acted{why}'


def _json_safe(value: Any) -> Any:
    """JSON has no NaN or infinity."""
    if isinstance(value, dict):
        return {key: _json_safe(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_json_safe(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
