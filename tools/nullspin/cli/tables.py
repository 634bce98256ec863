"""Print a table of figures."""

from numbers import Real

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from nullspin.report.page import words
from nullspin.reproduce.findings import Listing

_PIPED_COLUMNS = 160


def _text(value: object) -> Text:
    return Text("".join(c if c.isprintable() or c == "\n" else " " for c in words(value)))


def show(listing: Listing, most_rows: int | None = None, prefix: str = "") -> None:
    """Nothing, if it has no rows."""
    if not listing.rows:
        return
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for heading, column in zip(listing.header, zip(*listing.rows, strict=True), strict=True):
        numeric = any(isinstance(value, Real) for value in column)
        table.add_column(_text(heading), justify="right" if numeric else "left", overflow="fold")
    for row in listing.rows[:most_rows]:
        table.add_row(*map(_text, row))
    console = Console(highlight=False)
    if not console.is_terminal:
        console.width = _PIPED_COLUMNS
    console.print(_text(prefix + listing.title), style="bold")
    console.print(table)
    left = len(listing.rows) - table.row_count
    console.print(f"and {left} more rows\n" if left else "")
