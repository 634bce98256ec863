"""The console's page, and the parts of it that change."""

import json
from pathlib import Path
from typing import Any

from fsw.vehicle import POINTING
from nullspin.console import health
from nullspin.console.source import Catalogue, Source
from nullspin.report import events, page, service, timing
from nullspin.report.charts import Charts
from nullspin.report.envelope import Block, Envelope
from nullspin.report.limits import Limits
from nullspin.report.page import Html, tag

BINS, HEIGHT, LISTED_EVENTS = 300, 180, 100
SPANS = {"30 s": 30, "2 min": 120, "10 min": 600, "1 h": 3600, "whole run": "inf"}
PLOTS = ("pointing", "attitude", "speeds", "torques", "alarms", "momentum", "dipoles", "timing")
_TONES = page.TONES | {"live": "good"}


def shell(source: Source) -> str:
    name, here = source.scenario.get("name", "run"), Path(__file__).parent
    usual = "2 min" if source.catalogue is not None else "whole run"
    spans = [
        tag("option", text, value=s, selected="" if text == usual else None) for text, s in SPANS.items()
    ]
    if source.catalogue is None:
        slider = _input(id="until", type="range", min=0, max=source.end_s, step="any", value=source.end_s)
        timeline = [tag("label", "Up to ", slider, class_="wide")]
    else:
        stop = tag("button", "Emergency stop", id="stop", type="button")
        timeline = [tag("label", _input(id="hold", type="checkbox"), " Hold the plots"), stop]
    return page.document(
        f"{name}: console",
        tag("style", Html((here / "console.css").read_text(encoding="utf-8"))),
        tag(
            "header",
            tag("div", tag("h1", name), tag("span", id="status")),
            tag("label", "Show ", tag("select", spans, id="span")),
            timeline,
        ),
        tag("p", id="trouble", class_="banner bad", hidden="", role="alert"),
        tag("div", id="remark"),
        tag("div", id="health"),
        tag(
            "div",
            tag("section", page.grid([tag("div", id=f"plot-{name}") for name in PLOTS])),
            tag(
                "aside",
                page.section("Operator", _controls(source.catalogue, source.scenario["fsw"]["pointing"]))
                if source.catalogue is not None
                else None,
                page.section("Events", tag("div", id="events")),
                tag("div", id="link"),
            ),
            class_="desk",
        ),
        scripts=[here / "console.js"],
        policy=f"{page.OFFLINE}; connect-src 'self'",
    )


def _input(**attributes: Any) -> Html:
    return Html(tag("input", **attributes).removesuffix("</input>"))


def _controls(catalogue: Catalogue, pointing: str | None) -> Html:
    def choice(label: str, name: str, texts: Any) -> Html:
        options = [tag("option", text, selected="" if text == pointing else None) for text in texts]
        return tag("label", label, tag("select", options, id=name))

    def buttons(**texts: str) -> Html:
        return tag(
            "div",
            [tag("button", text, id=name, type="button") for name, text in texts.items()],
            class_="buttons",
        )

    return tag(
        "fieldset",
        tag("div", choice("Part", "target", catalogue), choice("Fault", "kind", ()), class_="fields"),
        tag("div", id="keys", class_="fields"),
        buttons(inject="Inject", lift="Lift faults", restore="Restore"),
        tag(
            "div",
            choice("Pointing", "pointing", POINTING),
            tag("label", "Roll, pitch, yaw (deg)", _input(id="offset", placeholder="0, 0, 0")),
            tag("label", "Unscored for (s)", _input(id="settle", placeholder="0")),
            class_="fields",
        ),
        buttons(mode="Change mode", null_test="Null test"),
        tag("p", id="answer", role="status"),
        id="controls",
        data_catalogue=json.dumps(catalogue),
    )


def state(source: Source, span_s: float, until_s: float) -> dict[str, Any]:
    """Markup for each element, by its id. Either time may be infinite."""
    live, status = source.live, source.status  # First, so that the state that says "over" has all the rows.
    end_s = min(until_s, source.end_s)
    start_s = max(0.0, end_s - span_s)
    envelope, now = Envelope(start_s, end_s, BINS), Block()
    for block in source.blocks((start_s, end_s)):
        envelope.add(block := service.with_derived(block))
        now |= _latest(block, end_s)
    limits, rate_hz = Limits.of(source.scenario), source.scenario.get("rate_hz")
    shown_until_s = end_s if until_s < source.end_s else float("inf")
    past = [event for event in source.events if event["t_s"] <= shown_until_s]
    # While the span fills, the axis stands still.
    axis_s = (start_s, max(end_s, min(span_s, source.scenario.get("duration_s", end_s))) if live else end_s)
    charts = Charts(envelope.signals(), limits, past, axis_s, height=HEIGHT)
    plots = (
        charts.pointing(logarithmic=True)
        or charts.lines("estimated_error_deg", "Pointing error, estimated", "deg"),
        charts.attitude() or charts.lines("quaternion", "Attitude quaternion", "", tuple("wxyz")),
        charts.speeds(),
        charts.torques() or charts.commands(),
        service.alarms(charts),
        charts.momentum(),
        charts.dipoles() or charts.dipoles("rod_command_am2", "Commanded dipole"),
        timing.plot(source.link, rate_hz, HEIGHT),
    )
    clock = f"{end_s:.1f} s of {events.time_s(source.scenario.get('duration_s', source.end_s))} s"
    pacing = page.note(timing.pacing(source.link, rate_hz))
    parts = {
        "status": page.join(page.badge(status, _TONES.get(status, "plain")), " ", clock),
        "remark": page.tag("p", source.remark, class_=f"banner {_TONES.get(status, 'plain')}")
        if source.remark
        else "",
        "health": health.cards(now, limits, past, source.scenario.get("bench", {})),
        "events": _log(past),
        "link": page.section("Link", pacing, timing.table(source.link))
        if timing.has_link(source.link)
        else "",
    }
    drawn = {f"plot-{name}": page.join(plot) for name, plot in zip(PLOTS, plots, strict=True)}
    return {"live": live, "parts": parts, "plots": drawn}


def _latest(block: Block, end_s: float) -> Block:
    """The last row. A run's final row has nothing from the flight software, so the one before stands in."""
    last = int(block["t_s"].searchsorted(end_s, side="right")) - 1
    if last < 0:
        return {}
    return {
        name: rows[last - 1 if last and (rows[last] != rows[last]).all() else last]
        for name, rows in block.items()
    }


def _log(past: list[events.Event]) -> Html:
    rows = [
        [
            events.time_s(event["t_s"]),
            page.join(
                events.badge(event), " ", tag("span", events.about(event), title=events.details(event))
            ),
        ]
        for event in reversed(past[-LISTED_EVENTS:])
    ]
    return page.table(["Time (s)", "Event"], rows) or page.note("None yet.")
