"""What each null-space test found. Any key of its event may be absent, or of another type."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from nullspin.report import events as event_list
from nullspin.report import page
from nullspin.report.charts import peak, prefixed
from nullspin.report.events import Event, number
from nullspin.report.plot import BAD, GREY, INK, WARN, Plot, colour

MAX_SHOWN = 48
_STATES = {"quiet": (colour(0), "plain"), "disturbed": (WARN, "warn"), "not judged": (GREY, "plain")}


def section(events: Sequence[Event]) -> page.Html:
    every = [event for event in events if event["kind"] == "null_test"]
    # A long run has thousands of quiet tests on its schedule. They give way first.
    routine = [test.get("cause") == "schedule" and _state(test) == "quiet" for test in every]
    kept = sorted(sorted(range(len(every)), key=routine.__getitem__)[:MAX_SHOWN])
    tests = {k + 1: every[k] for k in kept}
    if not tests:
        return page.Html()
    cut = f" {len(tests)} of {len(every)} tests are shown." if len(tests) < len(every) else ""
    return page.section(
        "Null-space tests",
        page.note(
            "A test drives the wheels with torques that cancel. If they all obey, the body stays quiet.", cut
        ),
        page.grid(_responses(tests), _gains(tests)),
        _table(tests),
    )


def _values(value: Any) -> list[float]:
    return (
        [math.nan if (x := number(item)) is None else x for item in value] if isinstance(value, list) else []
    )


def _size(value: Any) -> float:
    size = math.hypot(*_values(value)) if isinstance(value, list) else number(value)
    return math.nan if size is None else size


def _state(test: Event) -> str:
    disturbed = test.get("disturbed")
    return "not judged" if not isinstance(disturbed, bool) else "disturbed" if disturbed else "quiet"


def _blank(title: str, unit: str, tests: dict[int, Event], **options: Any) -> Plot:
    return Plot(title, "test, in order of time", unit, x_range=list(map(str, tests)), **options)


def _responses(tests: dict[int, Event]) -> Plot | None:
    responses, thresholds = (
        np.array([_size(test.get(key)) for test in tests.values()])
        for key in ("response_nms", "threshold_nms")
    )
    if not np.isfinite(responses).any():
        return None
    most = max(peak(responses), peak(thresholds))
    unit, scale = prefixed("N m s", most)
    plot = _blank("Response of the body", unit, tests, y_range=(0, 1.1 * scale * most or 1.0))
    for state, (shade, _) in _STATES.items():
        if own := [k for k, test in enumerate(tests.values()) if _state(test) == state]:
            x = [str(list(tests)[k]) for k in own]
            tips = [event_list.headline(tests[int(name)]) for name in x]
            plot.draw("vbar", state, x=x, top=scale * responses[own], width=0.6, color=shade, tips=tips)
    left, right = ([[str(n), side] for n in tests] for side in (-0.45, 0.45))
    level = scale * thresholds
    plot.draw("segment", "threshold", x0=left, x1=right, y0=level, y1=level, color=BAD, line_width=2)
    return plot


def _gains(tests: dict[int, Event]) -> Plot | None:
    gains = {n: _values(test.get("gain"))[:16] for n, test in tests.items()}
    count = max(map(len, gains.values()))
    if not any(math.isfinite(gain) for row in gains.values() for gain in row):
        return None
    plot = _blank("Torque gain of each wheel, ±2 σ", "given over commanded", tests)
    plot.limit([1.0], "", color=INK)
    for k in range(count):
        own = [n for n in tests if k < len(gains[n])]
        x = [[str(n), 0.7 * ((k + 0.5) / count - 0.5)] for n in own]
        y = np.array([gains[n][k] for n in own])
        spread = 2 * np.array([[*_values(tests[n].get("gain_sigma")), *[0.0] * count][k] for n in own])
        # A wheel that the test hardly drove has a gain that says nothing, and would set the scale.
        y[spread > 1] = np.nan
        tips = [f"wheel {k + 1}: {gain:.3f} ± {two:.3f}" for gain, two in zip(y, spread, strict=True)]
        plot.draw("scatter", f"wheel {k + 1}", x=x, y=y, size=6, color=colour(k), tips=tips)
        plot.draw("segment", f"wheel {k + 1}", x0=x, x1=x, y0=y - spread, y1=y + spread, color=colour(k))
    return plot


def _table(tests: dict[int, Event]) -> page.Html:
    unit, scale = prefixed("N m s", peak(np.array([_size(t.get("response_nms")) for t in tests.values()])))
    rows = [
        [
            n,
            event_list.time_s(test.get("start_s")),
            event_list.time_s(test["t_s"]),
            page.words(test.get("cause")),
            " ".join("+" if x > 0 else "−" if x < 0 else "0" for x in _values(test.get("torque_nm"))[:16]),
            scale * _size(test.get("response_nms")),
            scale * _size(test.get("threshold_nms")),
            page.badge(_state(test), _STATES[_state(test)][1]),
            page.tag("small", page.words(test.get("gain"), 2)),
        ]
        for n, test in tests.items()
    ]
    headings = [
        "Test",
        "From (s)",
        "To (s)",
        "Cause",
        "Torque signs",
        f"Response ({unit})",
        f"Threshold ({unit})",
    ]
    return page.table([*headings, "Body", "Gains"], rows)
