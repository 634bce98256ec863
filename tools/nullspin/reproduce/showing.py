"""A work's findings as text, as JSON and as a page."""

from pathlib import Path
from typing import Any

import numpy as np
from rich.console import Console
from rich.table import Table
from rich.text import Text

from nullspin.report import page
from nullspin.report import plot as drawing
from nullspin.reproduce.findings import Findings, Listing, Plot, Row

_HEADINGS = ("Figure", "Published", "Expected", "Ours", "Tolerance", "")
_MOST_POINTS = 4000  # of a line


def _numbers(value: Any) -> str:
    return value if isinstance(value, str) else ", ".join(page.words(x, 5) for x in np.ravel(value).tolist())


def _cells(row: Row) -> list[str]:
    tolerance = f"{100 * row.tolerance:g} %" if row.relative else f"{row.tolerance:g}"
    expected = f"{row.bound} {_numbers(row.expected)}".strip()
    return [
        row.figure,
        row.published or "–",
        expected,
        _numbers(row.ours),
        tolerance if row.tolerance else "–",
    ]


def _listed(listing: Listing) -> list[list[str]]:
    return [[_numbers(cell) for cell in row] for row in listing.rows]


def show(findings: Findings, console: Console) -> None:
    table = Table(*_HEADINGS, title=findings.title, title_justify="left", title_style="bold")
    remarks = list(dict.fromkeys(row.remark for row in findings.rows if row.remark))
    for row in findings.rows:
        figure, *values = _cells(row)
        mark = f" [{remarks.index(row.remark) + 1}]" if row.remark else ""
        table.add_row(figure + mark, *values, Text("ok", "green") if row.met else Text("OUT", "bold red"))
    _print_whole(table, console)
    for number, remark in enumerate(remarks, 1):
        console.print(f"[{number}] {remark}")
    for listing in findings.listings:
        table = Table(*listing.header, title=listing.title, title_justify="left")
        for cells in _listed(listing):
            table.add_row(*cells)
        console.print()
        _print_whole(table, console)
    for note in findings.notes:
        console.print(f"\n{note}")
    console.print()


def _print_whole(table: Table, console: Console) -> None:
    for column in table.columns:
        column.overflow = "fold"  # An ellipsis would hide digits.
    console.print(table)


def as_json(findings: Findings) -> dict[str, Any]:
    def plain(value: Any) -> Any:
        if isinstance(value, str):
            return value
        numbers = np.asarray(value, dtype=float)
        return np.where(np.isfinite(numbers), numbers.astype(object), np.array(None)).tolist()

    return {
        "title": findings.title,
        "met": findings.met,
        "figures": [
            vars(row) | {"expected": plain(row.expected), "ours": plain(row.ours), "met": row.met}
            for row in findings.rows
        ],
        "tables": [
            {"title": t.title, "header": list(t.header), "rows": [list(map(plain, row)) for row in t.rows]}
            for t in findings.listings
        ],
        "notes": list(findings.notes),
    }


def write_page(findings: Findings, path: Path) -> Path:
    rows = [
        [*_cells(row), page.badge("ok", "good") if row.met else page.badge("out", "bad"), row.remark]
        for row in findings.rows
    ]
    lines, bars = ([_drawn(p) for p in findings.plots if _has_names(p) == named] for named in (False, True))
    return page.write(
        path,
        findings.title,
        page.header(findings.title, "nullspin reproduce", verdict="pass" if findings.met else "fail"),
        page.section(
            "Figures", page.table([*_HEADINGS, "Remark"], rows), [page.note(n) for n in findings.notes]
        ),
        page.section("Plots", page.grid(*lines), page.grid(*bars, columns=1)),
        [page.section(t.title, page.table(t.header, _listed(t))) for t in findings.listings],
    )


def _has_names(plot: Plot) -> bool:
    return np.asarray(plot.x).dtype.kind == "U"


def _drawn(plot: Plot) -> drawing.Plot:
    x = np.asarray(plot.x)
    if not _has_names(plot):
        figure = drawing.Plot(plot.title, plot.x_label, plot.y_label)
        for label, y in plot.lines.items():
            kept = _extremes(np.asarray(y))
            figure.line(x[kept], np.asarray(y)[kept], label)
        return figure
    figure = drawing.Plot(plot.title, plot.x_label, plot.y_label, x_range=x.tolist())
    width = 0.8 / len(plot.lines)
    for k, (label, y) in enumerate(plot.lines.items()):
        # On an axis of names, the first stands at 0.5.
        figure.draw(
            "vbar", label, x=np.arange(len(x)) + 0.1 + (k + 0.5) * width, top=np.asarray(y), width=width
        )
    return figure


def _extremes(y: np.ndarray) -> np.ndarray:
    """The places of the least and the most in each stretch, so that thinning loses no peak."""
    if len(y) <= _MOST_POINTS:
        return np.arange(len(y))
    stretches = np.array_split(np.arange(len(y)), _MOST_POINTS // 2)
    return np.unique([part[pick(y[part])] for part in stretches for pick in (np.argmin, np.argmax)])
