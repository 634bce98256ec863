"""One card for each wheel, as it stands at the end of the span that is shown."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from nullspin.report import page
from nullspin.report.charts import prefixed
from nullspin.report.envelope import Block
from nullspin.report.events import Event
from nullspin.report.limits import Limits
from nullspin.report.plot import colour

_TONES = {
    "isolated": "bad",
    "safe_mode": "bad",
    "ambiguous": "warn",
    "suspected": "warn",
    "diagnosed": "warn",
}


def standing(events: Sequence[Event]) -> tuple[dict[str, Event], dict[str, list[str]]]:
    """By part: the flight software's word on it that still stands, and the injected faults that are acting."""
    verdicts: dict[str, Event] = {}
    faults: dict[str, list[str]] = {}
    for event in events:
        kind, target = event["kind"], event.get("target", "")
        before = verdicts.get(target, {}).get("kind")
        if kind == "ambiguous" and isinstance(candidates := event.get("candidates"), list):
            verdicts |= dict.fromkeys(map(str, candidates), event)
        elif kind == "safe_mode":
            verdicts["craft"] = event
        elif kind == "mode" and event.get("cause") == "safe mode is over":
            verdicts.pop("craft", None)
        elif kind in _TONES and before != "isolated":
            verdicts[target] = event
        elif kind == "restored" or (
            kind == "cleared" and (before == "suspected" or target == "star tracker")
        ):
            verdicts.pop(target, None)
        elif kind == "fault_injected":
            faults.setdefault(target, []).append(event.get("cause", ""))
        elif kind == "fault_lifted" and event.get("cause", "") in faults.get(target, ()):
            faults[target].remove(event.get("cause", ""))
    return verdicts, faults


def cards(now: Block, limits: Limits, events: Sequence[Event], bench: Mapping[str, Any]) -> page.Html:
    """`now` has one value of each signal for each wheel."""
    verdicts, faults = standing(events)
    count = len(limits.speed_rpm)
    own = {f"{part} {k + 1}" for k in range(count) for part in ("wheel", "tach")}
    others = [
        *(_verdict(event, f"{part}: ") for part, event in verdicts.items() if part and part not in own),
        *(_fault(kind, f"{part}: ") for part, kinds in faults.items() if part not in own for kind in kinds),
    ]
    where = "emulated" if bench.get("emulate") else "on the bench"
    real = {entry["wheel"] - 1: f"{entry['driver']}, {where}" for entry in bench.get("wheels", ())}
    wheels = [_card(k, now, limits, verdicts, faults, real.get(k)) for k in range(count)]
    return page.join(page.tag("div", wheels, class_="cards"), page.tag("p", others[:20]) if others else None)


def _verdict(event: Event, prefix: str = "") -> page.Html:
    cause = f": {page.words(event['cause'])}" if event.get("cause") else ""
    return page.badge(f"{prefix}{event['kind']}{cause}", _TONES[event["kind"]])


def _fault(kind: str, prefix: str = "") -> page.Html:
    return page.badge(f"{prefix}{kind} injected", "injected")


def _card(
    k: int,
    now: Block,
    limits: Limits,
    verdicts: dict[str, Event],
    faults: dict[str, list[str]],
    device: str | None,
) -> page.Html:
    def value(name: str) -> float:
        return (
            float(now[name][k])
            if name in now and np.shape(now[name]) == (len(limits.speed_rpm),)
            else math.nan
        )

    wheel, tach = f"wheel {k + 1}", f"tach {k + 1}"
    service = {1.0: ("in service", "good"), 0.0: ("out of service", "plain")}.get(value("wheel_serving"))
    badges = [
        _verdict(verdicts[wheel]) if wheel in verdicts else page.badge(*service or ("no data",)),
        _verdict(verdicts[tach], "tach ") if tach in verdicts else None,
        [_fault(kind) for kind in faults.get(wheel, [])[:3]],
        [_fault(kind, "tach ") for kind in faults.get(tach, [])[:3]],
    ]
    unit, scale = prefixed("N m", limits.torque_nm[k])
    speed_rpm, command_nm, alarm = map(value, ("wheel_speed_rpm", "wheel_command_nm", "wheel_alarm"))
    gauges = [
        _gauge("speed", _text(speed_rpm, ".0f", "rpm"), speed_rpm / limits.speed_rpm[k]),
        _gauge("command", _text(scale * command_nm, ".2f", unit), command_nm / limits.torque_nm[k]),
        _gauge("residual", _text(100 * alarm, ".0f", "%"), alarm),
    ]
    parts = [
        page.tag("b", wheel),
        device and page.tag("small", device, class_="device"),
        page.tag("div", badges, class_="badges"),
        gauges,
    ]
    return page.tag("div", parts, id=f"wheel-{k + 1}", style=f"border-top-color: {colour(k)}")


def _text(value: float, form: str, unit: str) -> str:
    return f"{value:z{form}} {unit}" if math.isfinite(value) else "–"


def _gauge(name: str, text: str, share: float) -> page.Html:
    """`share` is of the limit."""
    share = min(abs(share), 1.0) if math.isfinite(share) else 0.0
    bar = page.tag("i", style=f"width: {share:.0%}", class_="high" if share > 0.9 else None)
    return page.tag("div", page.tag("small", name), page.tag("span", text), bar, class_="gauge")
