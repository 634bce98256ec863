"""The wheels in service over time, and the residuals that put them under suspicion."""

from typing import Any

import numpy as np

from nullspin.report import events as event_list
from nullspin.report.charts import Charts, peak, prefixed
from nullspin.report.envelope import Block
from nullspin.report.plot import BAD, GREY, INK, WARN, Plot, colour

_SERVING, _OUT = "#8fcfa9", "#d5dae2"
_MARKERS = {
    "fault_injected": ("inverted_triangle", event_list.INJECTED),
    "suspected": ("circle", WARN),
    "isolated": ("square", BAD),
    "restored": ("diamond", event_list.MARKS["restored"]),
}


def with_derived(block: Block) -> Block:
    """Add what has to be worked out row by row, before the rows are thinned. It is never worked out twice."""
    derived: Block = {}
    for part in ("wheel", "body"):
        residual, bound = block.get(f"fsw.{part}_residual_nms"), block.get(f"fsw.{part}_bound_nms")
        if (
            residual is not None
            and bound is not None
            and residual.shape == bound.shape
            and bound[0].size <= 16
        ):
            with np.errstate(all="ignore"):
                derived[f"{part}_alarm"] = np.where(bound > 0, np.abs(residual) / bound, np.nan)
    told, powered = block.get("fsw.wheel_in_service"), block.get("wheel_powered")
    if powered is not None:
        fits = told is not None and told.shape == powered.shape
        derived["wheel_serving"] = np.where(powered > 0, told, 0.0) if told is not None and fits else powered
    return derived | block


def wheel_of(event: event_list.Event, count: int) -> int | None:
    """The index of the wheel that the event is about, itself or through its tachometer."""
    names = ((k, f"{part} {k + 1}") for k in range(count) for part in ("wheel", "tach"))
    return next((k for k, name in names if name == event.get("target")), None)


def lanes(charts: Charts) -> Plot | None:
    if (serving := charts.rows("wheel_serving")) is None:
        return None
    count = serving.shape[1]
    names = [f"wheel {k + 1}" for k in range(count)]
    plot = charts.blank("Wheels in service", height=60 + 20 * count, y_range=names[::-1])
    spans = [
        (name, *span)
        for name, column in zip(names, serving.T, strict=True)
        for span in _spans(charts.t, column)
    ]
    for label, shade, wanted in (("in service", _SERVING, True), ("out of service", _OUT, False)):
        y, left, right, _ = list(zip(*(s for s in spans if s[3] == wanted), strict=True)) or [()] * 4
        plot.draw("hbar", label, y=y, left=left, right=right, height=0.6, color=shade, line_alpha=0)
    about_wheels = [e for e in charts.events if e["kind"] in _MARKERS and wheel_of(e, count) is not None]
    shown = event_list.most_telling(about_wheels, 500)
    for kind, (marker, shade) in _MARKERS.items():
        if not (own := [event for event in shown if event["kind"] == kind]):
            continue
        plot.draw(
            "scatter",
            kind.replace("_", " "),
            x=[event["t_s"] / charts.unit_s for event in own],
            y=[names[wheel_of(event, count) or 0] for event in own],
            tips=[event_list.headline(event) for event in own],
            marker=marker,
            size=9,
            color=shade,
        )
    return plot


def _spans(t: np.ndarray, flags: np.ndarray) -> list[tuple[float, float, bool]]:
    """A row with no value continues the span that it falls in."""
    known = np.isfinite(flags)
    starts, on = t[known], flags[known] > 0
    firsts = np.flatnonzero(np.diff(on.astype(int), prepend=-1))
    edges = [*starts[firsts], t[-1]]
    return [(edges[k], edges[k + 1], bool(on[first])) for k, first in enumerate(firsts)]


def alarms(charts: Charts) -> Plot | None:
    """Every monitor on one scale. A wheel that is out of service is drawn faint."""
    wheels, body = charts.rows("wheel_alarm"), charts.rows("body_alarm")
    if wheels is None and body is None:
        return None
    # A seizure is thousands of times over, and would flatten the rest.
    plot = charts.blank("Residual over its threshold", "share of threshold", y_range=(0, 2))
    serving = charts.rows("wheel_serving")
    for k, column in enumerate(() if wheels is None else wheels.T):
        share = np.minimum(column, 100)
        style: dict[str, Any] = {"label": f"wheel {k + 1}", "color": colour(k), "line_width": 1}
        if serving is not None and k < serving.shape[1] and (out := serving[:, k] == 0).any():
            plot.line(charts.t, share, line_alpha=0.25, **style)
            share = np.where(out & np.roll(out, 1), np.nan, share)  # The row that retired it is still solid.
        plot.line(charts.t, share, **style)
    if body is not None:
        plot.line(charts.t, np.minimum(body[:, 0], 100), "body", color=INK, line_width=1)
    plot.limit([1.0], "threshold")
    return charts.marked(plot)


def residual(charts: Charts, wheel: int | None) -> Plot | None:
    """Of one wheel, or of the body, in its own unit."""
    part, k = ("body", 0) if wheel is None else ("wheel", wheel)
    values, bounds = charts.rows(f"fsw.{part}_residual_nms"), charts.rows(f"fsw.{part}_bound_nms")
    if values is None or bounds is None or k >= min(values.shape[1], bounds.shape[1]):
        return None
    unit, scale = prefixed("N m s", max(peak(values[:, k]), peak(bounds[:, k])))
    plot = charts.blank("Residual of " + ("the body" if wheel is None else f"wheel {k + 1}"), unit)
    plot.line(charts.t, scale * values[:, k], "residual", color=GREY if wheel is None else colour(k))
    for sign in (1,) if wheel is None else (1, -1):
        plot.line(
            charts.t, sign * scale * bounds[:, k], "threshold", color=BAD, line_dash="dashed", line_width=1
        )
    return charts.shaded(charts.marked(plot), "null_test")
