"""The plots of a campaign's report. Their size does not grow with the number of runs."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import accumulate
from math import inf, log
from typing import Any

from nullspin.campaigns.records import Record
from nullspin.campaigns.scores import CONFIDENCE, Scores, share_bound
from nullspin.report.page import Html, note
from nullspin.report.plot import BAD, Plot, colour

MAX_SIZED = 24  # kinds of fault, by case, that get their two plots
_POINTS = 2000  # in one plot
_BINS = 10

Records = Callable[[], Iterable[Record]]


def _axis(values: list[float]) -> str:
    """Over less than two decades, Bokeh spaces a log axis's ticks linearly, and their labels collide."""
    return "log" if max(values) > 100 * min(values) > 0 else "linear"


@dataclass
class Sized:
    """The faults of one kind in one case."""

    case: str
    kind: str
    key: str
    low: float = inf
    high: float = 0.0
    levels: set[float] = field(default_factory=set)  # no more than one beyond `_BINS`
    points: list[tuple[float, float, str]] = field(default_factory=list)  # size, latency and words
    trials: Counter[float] = field(default_factory=Counter)  # by the middle of the bin
    named: Counter[float] = field(default_factory=Counter)

    @property
    def axis(self) -> str:
        return _axis([self.low, self.high])

    def see(self, record: Record, fault: dict[str, Any]) -> None:
        size, latency_s = fault["size"], fault["latency_s"]
        self.low, self.high = min(self.low, size), max(self.high, size)
        if len(self.levels) <= _BINS:
            self.levels.add(size)
        if latency_s is not None and len(self.points) < (
            _POINTS if record.verdict == "pass" else 2 * _POINTS
        ):
            self.points.append(
                (size, latency_s, f"run {record.run}: {fault['target']} after {latency_s:g} s")
            )

    def count(self, fault: dict[str, Any]) -> None:
        size, span = fault["size"], self.high - self.low
        if len(self.levels) > _BINS:
            share = (
                log(size / self.low, self.high / self.low) if self.axis == "log" else (size - self.low) / span
            )
            share = (min(int(share * _BINS), _BINS - 1) + 0.5) / _BINS
            size = (
                self.low * (self.high / self.low) ** share if self.axis == "log" else self.low + share * span
            )
        self.trials[size] += 1
        self.named[size] += fault["latency_s"] is not None


def by_size(records: Records) -> list[Sized]:
    """Only the kinds whose size varies."""

    def sized() -> Iterable[tuple[tuple[str, str, str], Record, dict[str, Any]]]:
        for record in records():
            for fault in record.faults if record.is_scored else ():
                if "size" in fault:
                    yield (record.case, fault["kind"], fault["size_key"]), record, fault

    groups: dict[tuple[str, str, str], Sized] = {}
    for key, record, fault in sized():
        groups.setdefault(key, Sized(*key)).see(record, fault)
    for key, _, fault in sized():
        groups[key].count(fault)
    return [group for group in groups.values() if group.high > group.low]


def size_plots(group: Sized, scores: Scores) -> list[Plot | Html]:
    title = group.case if group.case == group.kind else f"{group.case}, {group.kind}"
    options: dict[str, Any] = {"x_axis_type": group.axis}
    sizes, latencies_s, tips = zip(*group.points, strict=True) if group.points else ((), (), ())
    required = scores.cases[group.case].requirements.get("max_isolation_s")
    limits_s = [required["limit"]] if required else []
    y_axis = _axis([*latencies_s, *limits_s] or [0.0])
    latency = Plot(f"{title}: latency", f"size of {group.key}", "latency (s)", y_axis_type=y_axis, **options)
    latency.draw("scatter", x=sizes, y=latencies_s, tips=tips, size=4, alpha=0.55)
    if limits_s:
        latency.limit(limits_s)
    rate = Plot(f"{title}: detection rate", f"size of {group.key}", "named (%)", y_range=(-4, 104), **options)
    bins = [(size, group.named[size], trials) for size, trials in sorted(group.trials.items())]
    x = [size for size, _, _ in bins]
    rate.draw(
        "segment",
        f"{CONFIDENCE:.0%} bounds, each side",
        x0=x,
        x1=x,
        y0=[100 * share_bound(named, trials) for _, named, trials in bins],
        y1=[100 - 100 * share_bound(trials - named, trials) for _, named, trials in bins],
    )
    rate.draw(
        "scatter",
        x=x,
        y=[100 * named / trials for _, named, trials in bins],
        tips=[f"{named} of {trials}" for _, named, trials in bins],
        size=7,
        color=colour(0),
    )
    return [
        latency if group.points else note(f"{title}: no fault was isolated, so there is no latency."),
        rate,
    ]


def spread_plots(records: Records, scores: Scores) -> list[Plot]:
    """For each figure, the share of each case's runs that stayed within a value."""
    figures = {
        "max_isolation_s": ("Latency", "s", "latency_s"),
        "max_pointing_error_deg": ("Largest pointing error", "deg", "max_pointing_error_deg"),
        "max_wheel_speed_rpm": ("Largest wheel speed", "rpm", "max_wheel_speed_rpm"),
    }
    counts: dict[str, dict[str, Counter[float]]] = {name: defaultdict(Counter) for name in figures}
    for record in records():
        for name, (_, _, attribute) in figures.items():
            if record.is_scored and (value := getattr(record, attribute)) is not None:
                counts[name][record.case][float(f"{value:.3g}")] += 1
    return [
        _spread(name, title, unit, counts[name], scores)
        for name, (title, unit, _) in figures.items()
        if counts[name]
    ]


def _spread(name: str, title: str, unit: str, counts: dict[str, Counter[float]], scores: Scores) -> Plot:
    limits = sorted({s.requirements[name]["limit"] for s in scores.cases.values() if name in s.requirements})
    every = [*limits, *(value for values in counts.values() for value in values)]
    plot = Plot(title, unit, "runs within it (%)", y_range=(-4, 104), x_axis_type=_axis(every))
    for index, (case, score) in enumerate(scores.cases.items()):
        if values := sorted(counts.get(case, ())):
            shares = [100 * within / score.runs for within in accumulate(counts[case][v] for v in values)]
            style: dict[str, Any] = {"mode": "after", "color": colour(index), "line_width": 1.5}
            plot.draw("step", case, x=[values[0], *values], y=[0.0, *shares], **style)
    if limits:
        plot.draw("vspan", "limits", x=limits, color=BAD, line_dash="dashed")
    return plot
