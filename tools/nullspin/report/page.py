"""One offline HTML file, for every kind of report.

Any `str` is escaped where it is placed; only `Html` is markup. A page is put together like this:

    plot = Plot("Latency", "time (s)", "runs")
    plot.line(x, y, label="wheel 1")
    page.write(path, "Title", page.header("Title", "subtitle", verdict="pass"),
               page.section("Cases", page.table(["Case", "Runs"], [["dead", 100]]), plot))
"""

import html
import math
from collections.abc import Iterable, Sequence
from importlib.util import find_spec
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from hil.errors import InputError

MAX_CELL_CHARACTERS = 600
TONES = {"pass": "good", "fail": "bad", "invalid": "warn", "error": "bad"}

OFFLINE = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"


class Html(str):
    """Markup that is safe to put in a page as it is."""

    def __html__(self) -> str:
        return self


def join(*parts: Any) -> Html:
    """Text is escaped, None is left out, and a list is flattened."""
    return Html("".join(map(_markup, parts)))


def _markup(part: Any) -> str:
    if hasattr(part, "__html__"):
        return part.__html__()
    if isinstance(part, list | tuple):
        return join(*part)
    return "" if part is None else html.escape(str(part))


def tag(element: str, /, *parts: Any, **attributes: Any) -> Html:
    """`class_` stands for `class`, and `data_x` for `data-x`."""
    pairs = ((key.rstrip("_").replace("_", "-"), value) for key, value in attributes.items())
    listed = "".join(f' {key}="{html.escape(str(value))}"' for key, value in pairs if value is not None)
    return Html(f"<{element}{listed}>{join(*parts)}</{element}>")


def words(value: Any, digits: int = 4) -> str:
    """Any JSON value as a short text, with numbers rounded for reading."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "–"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Integral):
        return str(value)
    if isinstance(value, Real):
        return format(value, ".0f" if 10**digits <= abs(float(value)) < 1e9 else f".{digits}g")
    if isinstance(value, dict):
        text = ", ".join(f"{key} {words(item, digits)}" for key, item in value.items())
    elif isinstance(value, list | tuple):
        text = ", ".join(words(item, digits) for item in value)
    else:
        text = str(value)
    return text if len(text) <= MAX_CELL_CHARACTERS else text[:MAX_CELL_CHARACTERS] + "…"


def badge(text: str, tone: str = "plain") -> Html:
    """`tone` is good, warn, bad or plain."""
    return tag("span", text, class_=f"badge {tone}")


def note(*parts: Any) -> Html:
    return tag("p", *parts, class_="note")


def header(title: str, subtitle: str = "", verdict: str | None = None) -> Html:
    mark = tag("span", verdict, class_=f"verdict {TONES.get(verdict, 'plain')}") if verdict else None
    return tag("header", tag("div", tag("h1", title), note(subtitle)), mark)


def section(title: str, *parts: Any) -> Html:
    """Nothing, if there is nothing to put in it."""
    body = join(*parts)
    return tag("section", tag("h2", title), body) if body else Html()


def grid(*parts: Any, columns: int = 2) -> Html:
    """Plots or tables side by side. They stack on a narrow screen."""
    body = join(*parts)
    return tag("div", body, class_="grid", style=f"--columns: {columns}") if body else Html()


def tiles(figures: Iterable[tuple[str, Any, str]]) -> Html:
    """Headline figures, each as its name, its value and a remark."""
    cells = [
        tag("div", tag("small", name), tag("strong", _cell(value)), tag("small", remark))
        for name, value, remark in figures
    ]
    return tag("div", cells, class_="tiles")


def folded(summary: str, *parts: Any) -> Html:
    return tag("details", tag("summary", summary), *parts)


def table(headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> Html:
    """Columns of numbers are rounded and set to the right. Nothing, if there are no rows."""
    rows = list(rows)
    if not rows:
        return Html()
    kinds = ["number" if any(map(_is_number, column)) else None for column in zip(*rows, strict=True)]
    head = [tag("th", heading, class_=kind) for heading, kind in zip(headings, kinds, strict=True)]
    body = [
        tag("tr", [tag("td", _cell(value), class_=kind) for value, kind in zip(row, kinds, strict=True)])
        for row in rows
    ]
    return tag("div", tag("table", tag("thead", tag("tr", head)), tag("tbody", body)), class_="table")


class Digits(str):
    """A number that its caller has formatted."""


def _is_number(value: Any) -> bool:
    return isinstance(value, Real | Digits) and not isinstance(value, bool)


def _cell(value: Any) -> Any:
    return value if hasattr(value, "__html__") else words(value)


def document(title: str, *parts: Any, scripts: Sequence[Path] = (), policy: str = OFFLINE) -> str:
    """The whole page. Its content security policy forbids every request, so it is the same offline."""
    body, here = join(*parts), Path(__file__).parent
    sources = [*_bokeh_scripts(), here / "plot.js", *scripts] if scripts or 'class="plot"' in body else []
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<meta http-equiv="Content-Security-Policy" content="{policy}">',
            '<link rel="icon" href="data:,">',
            tag("title", title),
            f"<style>{(here / 'page.css').read_text(encoding='utf-8')}</style>\n</head>\n<body>",
            tag("main", body),
            *(f"<script>{source.read_text(encoding='utf-8')}</script>" for source in sources),
            "</body>\n</html>\n",
        ]
    )


def _bokeh_scripts() -> list[Path]:
    # Bokeh's Python half takes longer to import than most runs take to fly, so only its JavaScript is used.
    spec = find_spec("bokeh")
    if spec is None or spec.origin is None:
        raise InputError("reports need the package bokeh: install it, or give --no-report")
    folder = Path(spec.origin).parent / "server" / "static" / "js"
    return [folder / "bokeh.min.js", folder / "bokeh-api.min.js"]


def write(path: Path, title: str, *parts: Any) -> Path:
    """An earlier page at `path` is replaced only by a whole one."""
    text, draft = document(title, *parts), path.with_name(f".{path.name}.part")
    try:
        draft.write_text(text, encoding="utf-8", errors="replace")
        draft.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    finally:
        if draft.exists():
            draft.unlink()
    return path
