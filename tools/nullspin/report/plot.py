"""A plot, as data that `plot.js` hands to BokehJS. Titles and legends are HTML beside it."""

import base64
import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from nullspin.report.page import Html, tag

# The first ten are Tableau's, reordered so that red comes late: here red means a limit or a failure.
COLOURS = (
    *("#4e79a7", "#f28e2b", "#59a14f", "#b07aa1", "#17a2b8", "#9c755f", "#d4b000", "#ff9da7"),
    *("#79706e", "#e15759", "#1b3a6b", "#a0522d", "#1e6b3a", "#6a3d9a", "#86bcb6", "#8a8a00"),
)
GOOD, WARN, BAD, GREY, INK = "#1a7f4b", "#d98a00", "#c62f2f", "#98a2b0", "#1c2430"


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


class Plot:
    """Put it in a page like any other part.

    `options` are those of Bokeh's `figure`, such as `y_range=(0, 1)`, `y_axis_type="log"`, or a list of names as
    `x_range`. Plots with the same `link` pan and zoom together along x.
    """

    def __init__(
        self,
        title: str,
        x_label: str = "",
        y_label: str = "",
        *,
        height: int = 240,
        link: str | None = None,
        **options: Any,
    ) -> None:
        self.title = title
        self._options = {"x_axis_label": x_label, "y_axis_label": y_label, "height": height} | options
        self._link = link
        self._glyphs: list[dict[str, Any]] = []
        self._columns: dict[str, int] = {}  # each as JSON, so that lines share their x
        self._legend: dict[str, Html] = {}

    def draw(self, glyph: str, label: str | None = None, *, tips: Any = None, **properties: Any) -> None:
        """Any glyph of `bokeh.plotting`, such as "scatter", "vbar", "quad" or "text", with its properties.

        A property that is a list or an array has one value for each mark, as has `tips`, the text to show under
        the pointer. `label` names the glyph in the legend, where a click hides it.
        """
        properties.setdefault("color", colour(len(self._legend)))
        if tips is not None:
            properties["tips"] = tips
        varied = {key for key, value in properties.items() if isinstance(value, list | tuple | np.ndarray)}
        self._glyphs.append(
            {
                "glyph": glyph,
                "label": label,
                "columns": {key: self._column(properties[key]) for key in sorted(varied)},
                "fixed": {key: value for key, value in properties.items() if key not in varied},
            }
        )
        if label and label not in self._legend:
            shade = GREY if "color" in varied else properties["color"]
            shape = "stroke" if glyph in ("line", "step", "hspan", "vspan", "segment") else "patch"
            swatch = tag("i", class_=f"{shape} {properties.get('line_dash', '')}", style=f"color: {shade}")
            # "wheel 1, 2, 3" fits on a line where "wheel 1, wheel 2, wheel 3" does not.
            part, _, number = label.rpartition(" ")
            follows = number.isdecimal() and f"{part} {int(number) - 1}" in self._legend
            self._legend[label] = tag(
                "button", swatch, number if follows else label, type="button", name=label
            )

    def line(self, x: Any, y: Any, label: str | None = None, **properties: Any) -> None:
        width = 1.5 if len(x) < 1500 else 1  # A browser draws dense lines far faster as hairlines.
        self.draw("line", label, x=np.asarray(x), y=np.asarray(y), **{"line_width": width} | properties)

    def limit(self, levels: Sequence[float], label: str = "limit", **properties: Any) -> None:
        """Dashed level lines. The y range takes them in."""
        style = {"color": BAD, "line_dash": "dashed", "line_width": 1} | properties
        self.draw("hspan", label, y=list(levels), **style)

    def specification(self) -> str:
        """JSON, with no character that could end a script element."""
        rest = json.dumps(
            {"options": self._options, "link": self._link, "glyphs": self._glyphs}, default=float
        )
        return f'{rest[:-1]}, "columns": [{", ".join(self._columns)}]}}'.replace("<", "\\u003c")

    def __html__(self) -> Html:
        return tag(
            "figure",
            tag("figcaption", tag("b", self.title), tag("span", *self._legend.values(), class_="legend")),
            tag("div", class_="plot", style=f"height: {self._options['height']}px"),
            tag("script", Html(self.specification()), type="application/json"),
        )

    def _column(self, values: Any) -> int:
        if len(values) and isinstance(values[0], str | list | tuple):
            packed: Any = list(values)
        else:
            numbers = np.array(values, dtype="<f8")
            numbers[np.isinf(numbers)] = np.nan
            packed = base64.b64encode(numbers.tobytes()).decode()
        return self._columns.setdefault(json.dumps(packed), len(self._columns))
