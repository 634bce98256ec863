"""Signals against time, with their limits and the events. The report and the console draw the same ones."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from nullspin.report import events as event_list
from nullspin.report.envelope import Block
from nullspin.report.events import Event
from nullspin.report.limits import Limits
from nullspin.report.plot import GREY, INK, Plot, colour

MAX_MARKS = 150
_TIME_UNITS = (("days", 86400.0, 5 * 86400.0), ("h", 3600.0, 6 * 3600.0), ("s", 1.0, 0.0))  # name, size, from


class Charts:
    """Each method gives a plot, or None if the run lacks its signal. All of them pan and zoom together."""

    def __init__(
        self,
        signals: Block,
        limits: Limits,
        events: Sequence[Event],
        span_s: tuple[float, float],
        *,
        link: str = "run",
        height: int = 240,
    ) -> None:
        self.signals, self.limits, self.span_s = signals, limits, span_s
        self.events = [event for event in events if span_s[0] <= event["t_s"] <= span_s[1]]
        self._marks = event_list.most_telling(
            [event for event in self.events if event["kind"] in event_list.MARKS], MAX_MARKS
        )
        self._unit, self.unit_s = next(unit[:2] for unit in _TIME_UNITS if span_s[1] - span_s[0] >= unit[2])
        self.t = signals.get("t_s", np.empty(0)) / self.unit_s
        self._link, self._height = link, height

    def blank(self, title: str, y_label: str = "", **options: Any) -> Plot:
        start, end = (t_s / self.unit_s for t_s in self.span_s)
        options.setdefault("height", self._height)
        options.setdefault("x_range", (start, end if end > start else start + 1))
        return Plot(title, f"time ({self._unit})", y_label, link=self._link, **options)

    def marked(self, plot: Plot, *, named: bool = False) -> Plot:
        """`named` puts each kind of mark in the legend."""
        kinds = dict.fromkeys(event["kind"] for event in self._marks) if named else [None]
        for kind in kinds:
            marks = [event for event in self._marks if kind in (None, event["kind"])]
            plot.draw(
                "vspan",
                kind and kind.replace("_", " "),
                x=[event["t_s"] / self.unit_s for event in marks],
                color=event_list.MARKS[kind]
                if kind
                else [event_list.MARKS[event["kind"]] for event in marks],
                tips=[event_list.headline(event) for event in marks],
                line_dash="dotted",
                line_width=1.2,
            )
        return plot

    def shaded(self, plot: Plot | None, kind: str) -> Plot | None:
        """Shade the time that each test of this kind took, unless there are too many to tell apart."""
        tests = [
            e for e in self.events if e["kind"] == kind and event_list.number(e.get("start_s")) is not None
        ]
        if plot and 0 < len(tests) <= MAX_MARKS:
            x0, x1 = ([test[key] / self.unit_s for test in tests] for key in ("start_s", "t_s"))
            plot.draw("vstrip", kind.replace("_", " "), x0=x0, x1=x1, **_SHADE | {"color": "#e6c229"})
        return plot

    def rows(self, name: str) -> np.ndarray | None:
        """With one column for each part."""
        rows = self.signals.get(name)
        return None if rows is None else rows.reshape(len(rows), -1)

    def lines(
        self, name: str, title: str, unit: str, labels: Sequence[str] | str = "", scale: float = 1.0
    ) -> Plot | None:
        """`labels` has one name for each column, or is the word to put before their numbers."""
        if (rows := self.rows(name)) is None:
            return None
        plot = self.blank(title, unit)
        for k, column in enumerate(rows.T):
            label = f"{labels} {k + 1}".strip() if isinstance(labels, str) else labels[k]
            plot.line(self.t, column * scale, label if len(rows.T) > 1 or labels else None, color=colour(k))
        return self.marked(plot)

    def pointing(
        self, *, logarithmic: bool = False, required: bool = True, named_marks: bool = False
    ) -> Plot | None:
        if (error_deg := self.signals.get("pointing_error_deg")) is None:
            return None
        shown = np.append(error_deg[error_deg > 0], self.limits.pointing_deg or [])
        # Over less than two decades, Bokeh's logarithmic axis has hardly any labels.
        logarithmic = logarithmic and bool((error_deg > 0).any() and shown.max() > 100 * shown.min())
        plot = self.blank("Pointing error", "deg", y_axis_type="log" if logarithmic else "linear")
        if logarithmic:  # Six decades are enough to see a pointing error settle.
            error_deg = np.maximum(error_deg, 1e-6 * np.nanmax(error_deg))
        plot.line(self.t, error_deg, "true angle from the target", color=colour(0))
        if required and self.limits.pointing_deg is not None:
            plot.limit([self.limits.pointing_deg], "required")
        if self.limits.settle_s > self.span_s[0]:
            plot.draw("vstrip", "settling", x0=[0], x1=[self.limits.settle_s / self.unit_s], **_SHADE)
        return self.marked(plot, named=named_marks)

    def attitude(self) -> Plot | None:
        return self.lines("euler_error_deg", "Attitude from the target", "deg", ("roll", "pitch", "yaw"))

    def rate(self) -> Plot | None:
        return self.lines("rate_rad_s", "Body rate", "deg/s", tuple("xyz"), 180 / np.pi)

    def speeds(self, *, limited: bool = True) -> Plot | None:
        plot = self.lines("wheel_speed_rpm", "Wheel speed", "rpm", "wheel")
        if plot and limited and (required := self.limits.required_speed_rpm) is not None:
            plot.limit([-required, required], "required")
        return _limited(plot, self.limits.speed_rpm if limited else ())

    def torques(self) -> Plot | None:
        return self._torques("wheel_torque_nm", "Motor torque", limited=True)

    def commands(self, *, limited: bool = True) -> Plot | None:
        return self._torques("wheel_command_nm", "Commanded torque", limited)

    def _torques(self, name: str, title: str, limited: bool) -> Plot | None:
        unit, scale = prefixed("N m", max(self.limits.torque_nm, default=1.0))
        plot = self.shaded(self.lines(name, title, unit, "wheel", scale), "null_test")
        return _limited(plot, [scale * most for most in self.limits.torque_nm if limited])

    def momentum(self) -> Plot | None:
        return self._vector("wheel_momentum_body_nms", "Momentum of the wheels, body axes", "N m s")

    def total_momentum(self) -> Plot | None:
        return self._vector("total_momentum_nms", "Total momentum, body axes", "N m s")

    def outside_torque(self) -> Plot | None:
        return self._vector("outside_torque_nm", "Outside torque, body axes", "N m")

    def dipoles(self, name: str = "rod_dipole_am2", title: str = "Rod dipole") -> Plot | None:
        return _limited(
            self.shaded(self.lines(name, title, "A m²", "rod"), "rod_test"), self.limits.dipole_am2
        )

    def _vector(self, name: str, title: str, unit: str) -> Plot | None:
        unit, scale = prefixed(unit, peak(self.signals.get(name, np.empty(0))))
        return self.lines(name, title, unit, tuple("xyz"), scale)


_SHADE: dict[str, Any] = {"color": GREY, "fill_alpha": 0.18, "line_alpha": 0}


def _limited(plot: Plot | None, limits: Sequence[float]) -> Plot | None:
    if plot and limits:
        plot.limit(sorted({sign * most for most in limits for sign in (-1, 1)}), color=INK)
    return plot


def peak(values: np.ndarray) -> float:
    return float(np.abs(values[np.isfinite(values)]).max(initial=0.0))


def prefixed(unit: str, size: float) -> tuple[str, float]:
    """A unit in which `size` reads well, and the factor that converts to it."""
    if size >= 0.5 or size == 0:
        return unit, 1.0
    return (f"m{unit}", 1e3) if size >= 0.5e-3 else (f"µ{unit}", 1e6)
