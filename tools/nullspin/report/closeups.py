"""The seconds around each verdict of the fault manager, with its evidence."""

from collections.abc import Sequence
from typing import NamedTuple

from nullspin.report import events as event_list
from nullspin.report import page, service
from nullspin.report.charts import Charts
from nullspin.report.events import Event

MAX_CLOSEUPS = 4
LONGEST_LEAD_S = 120.0
_VERDICTS = ("isolated", "ambiguous", "diagnosed")


class Closeup(NamedTuple):
    verdict: Event
    span_s: tuple[float, float]


def choose(events: Sequence[Event], end_s: float, log_hz: float) -> list[Closeup]:
    """Each starts before the fault, or the suspicion, that led to it."""
    closeups = []
    for verdict in event_list.most_telling([e for e in events if e["kind"] in _VERDICTS], MAX_CLOSEUPS):
        t_s = verdict["t_s"]
        leads_s = (t_s - e["t_s"] for e in events if e["kind"] in ("fault_injected", "suspected"))
        lead_s = max((s for s in leads_s if 0 <= s <= LONGEST_LEAD_S), default=0.0)
        margin_s = max(10.0, lead_s / 2, 5 / log_hz)
        closeups.append(Closeup(verdict, (max(0.0, t_s - lead_s - margin_s), min(end_s, t_s + 2 * margin_s))))
    return closeups


def section(verdict: Event, charts: Charts) -> page.Html:
    evidence = verdict.get("evidence")
    facts = {"candidates": verdict["candidates"]} if "candidates" in verdict else {}
    facts |= evidence if isinstance(evidence, dict) else {}
    story = event_list.most_telling(charts.events, 30)
    wheel = service.wheel_of(verdict, len(charts.limits.speed_rpm))
    return page.section(
        f"At {event_list.headline(verdict)}",
        page.grid(
            service.residual(charts, wheel),
            charts.pointing(required=False),
            charts.commands(limited=False),
            charts.speeds(limited=False),
        ),
        page.grid(
            event_list.table(story, with_details=False),
            page.table(["Evidence", "Value"], [[key, page.words(facts[key])] for key in list(facts)[:30]]),
        ),
    )
