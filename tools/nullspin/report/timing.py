"""The link's timing and its counts, from the summary's `link` table."""

import math
from collections.abc import Mapping
from typing import Any

from nullspin.report import page
from nullspin.report.plot import Plot, colour

_FLOOR_MS = 0.01
_DURATIONS = {"round_trip_ms": "round trip", "jitter_ms": "jitter"}
_QUANTILES = {"p50": "median", "p99": "99 %", "max": "longest"}


def has_link(link: Mapping[str, Any]) -> bool:
    """A run in one process has none to speak of."""
    return any(value for key, value in link.items() if key != "frames")


def section(link: Mapping[str, Any], rate_hz: float | None) -> page.Html:
    if not has_link(link):
        return page.Html()
    return page.section("Link", page.note(pacing(link, rate_hz)), page.grid(plot(link, rate_hz), table(link)))


def pacing(link: Mapping[str, Any], rate_hz: float | None) -> str:
    if link.get("lockstep") is False and rate_hz:
        return f"Real time: each answer is due within {page.words(1e3 / rate_hz)} ms."
    return (
        "Lockstep: the plant waits for each answer, so there is no deadline." if link.get("lockstep") else ""
    )


def plot(link: Mapping[str, Any], rate_hz: float | None, height: int = 240) -> Plot | None:
    timed = [key for key in _DURATIONS if link.get(key)]
    if not timed:
        return None
    names = list(_QUANTILES.values())
    due_ms = 1e3 / rate_hz if link.get("lockstep") is False and rate_hz else None
    longest_ms = max(due_ms or 1.0, *(link[key]["max"] for key in timed))
    decades = (_FLOOR_MS, 10 ** math.ceil(math.log10(1.5 * longest_ms)))
    chart = Plot("Link timing", "", "ms", height=height, x_range=names, y_axis_type="log", y_range=decades)
    for k, key in enumerate(timed):
        values_ms = [max(link[key][quantile], _FLOOR_MS) for quantile in _QUANTILES]
        tips = [f"{page.words(value)} ms" for value in values_ms]
        chart.draw("line", _DURATIONS[key], x=names, y=values_ms, color=colour(k), line_width=1.5)
        chart.draw("scatter", _DURATIONS[key], x=names, y=values_ms, color=colour(k), size=8, tips=tips)
    if due_ms:
        chart.limit([due_ms], "deadline")
    return chart


def table(link: Mapping[str, Any]) -> page.Html:
    """Counts that are zero are left out, except the two that a reader looks for."""
    rows = [
        [key.replace("_ms", " (ms)").replace("_", " ").capitalize(), page.Digits(page.words(value))]
        for key, value in link.items()
        if key not in ("lockstep", "invalid") and (value or key in ("rejected", "missed_deadlines"))
    ]
    return page.table(["Figure", "Value"], rows)
