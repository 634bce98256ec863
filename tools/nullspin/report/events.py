"""Events, as rows of a table and as marks on a plot. A foreign flight software may put anything in one."""

import math
from collections.abc import Sequence
from typing import Any

from nullspin.report import page
from nullspin.report.plot import BAD, GOOD, GREY, WARN

Event = dict[str, Any]

MAX_LISTED = 2000
INJECTED = "#a23bb5"
# The kinds that are marked on every plot, the most telling first.
MARKS = {
    "safe_mode": BAD,
    "emergency_stop": BAD,
    "isolated": BAD,
    "fault_injected": INJECTED,
    "ambiguous": WARN,
    "diagnosed": WARN,
    "restored": GOOD,
    "link_lost": WARN,
    "fault_lifted": INJECTED,
    "mode": GREY,
    "suspected": WARN,
}
_TONES = {BAD: "bad", WARN: "warn", GOOD: "good", INJECTED: "injected"}
_RANKS = {kind: rank for rank, kind in enumerate([*MARKS, "switched", "operator", "cleared"])}


def number(value: Any) -> float | None:
    """The value, if it is a number that can be drawn."""
    fits = isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)
    return float(value) if fits else None


def most_telling(events: Sequence[Event], count: int) -> list[Event]:
    """In order of time. Routine events give way first, and then late ones."""
    kept = sorted(events, key=lambda event: _RANKS.get(event["kind"], len(_RANKS)))[:count]
    chosen = set(map(id, kept))
    return [event for event in events if id(event) in chosen]


def time_s(t_s: Any) -> Any:
    return t_s if number(t_s) is None else page.Digits(f"{t_s:.3f}".rstrip("0").rstrip("."))


def about(event: Event) -> str:
    keys = ("target", "cause", "candidates", "active")
    return ": ".join(page.words(event[key]) for key in keys if event.get(key))


def headline(event: Event) -> str:
    return ", ".join(filter(None, [f"{time_s(event['t_s'])} s", page.words(event["kind"]), about(event)]))


def badge(event: Event) -> page.Html:
    return page.badge(page.words(event["kind"]), _TONES.get(MARKS.get(event["kind"], ""), "plain"))


def details(event: Event) -> str:
    rest = (key for key in event if key not in ("t_s", "kind", "target", "cause", "id"))
    shown = {key: time_s(event[key]) if key == "start_s" else event[key] for key in rest}
    return page.words("; ".join(f"{key}: {page.words(value, 3)}" for key, value in shown.items()))


def table(events: Sequence[Event], *, with_details: bool = True) -> page.Html:
    rows = [
        [
            time_s(event["t_s"]),
            badge(event),
            page.tag("span", page.words(event.get("target", "")), class_="part"),
            page.words(event.get("cause", "")),
            page.tag("small", details(event)),
        ]
        for event in events
    ]
    headings = ["Time (s)", "Event", "Part", "Cause", *(["Details"] if with_details else [])]
    return page.table(headings, [row[: len(headings)] for row in rows])


def listing(events: Sequence[Event]) -> page.Html:
    listed = most_telling(events, MAX_LISTED)
    cut = f"{len(listed)} of {len(events)} events are listed. summary.json has them all."
    return page.join(page.note(cut) if len(listed) < len(events) else None, table(listed))
