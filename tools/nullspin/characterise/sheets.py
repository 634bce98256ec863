"""The columns of a CSV file, found under whatever was saved around them."""

import csv
import io
import itertools
import math
import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from hil.bench.fit import Floats
from hil.errors import InputError
from nullspin.characterise import cells
from nullspin.characterise.cells import DAY_S, Quantity, Unit
from nullspin.scenario.reading import decode

MAX_BYTES = 32 << 20
MAX_ROWS = 300_000
MAX_COLUMNS = 200
SAMPLE_ROWS = 200
EMPTY = {
    "",
    "-",
    "--",
    "—",
    "?",
    "nan",
    "na",
    "n/a",
    "#n/a",
    "null",
    "none",
    "nil",
    "\\n",
    "undefined",
    "missing",
}
OFF = {"off", "idle", "coast"}
FOOTER = re.compile(r"#|(grand |sub)?total|sum|mean|average|end\b|\d+ (rows|records)|\(\d+ rows")

Row = tuple[int, list[str]]  # its line's number, and its cells


@dataclass
class Column:
    sheet: "Sheet"
    heading: str
    cells: list[str]

    @cached_property
    def unit(self) -> Unit | None:
        """That of most of its cells or, failing that, of its heading."""
        numbers = filter(None, map(cells.quantity, self.sample))
        telling = (n for n in numbers if n.unit or n.digits.strip("0.,"))  # A zero is often written bare.
        own = Counter(cells.unit_named(number.unit) for number in telling).most_common(1)
        return (own[0][0] if own else None) or cells.unit_in_heading(self.heading)

    @cached_property
    def sample(self) -> list[str]:
        filled = (cell for cell in map(cells.tidy, self.cells) if cell not in EMPTY)
        return list(itertools.islice(filled, SAMPLE_ROWS))

    @property
    def is_clock(self) -> bool:
        return bool(self.sample) and cells.moment(self.sample[0]) is not None

    def values(self, unit: Unit, off: bool = False) -> Floats:
        """In SI, with NaN for an empty cell and, where `off` allows the word, infinity for "off"."""
        texts = [cells.tidy(cell) for cell in self.cells]
        numbers = [cells.quantity(text) for text in texts]
        mark, values = self._decimal_mark(numbers), np.full(len(texts), np.nan)
        for k, (text, number) in enumerate(zip(texts, numbers, strict=True)):
            if off and text in OFF:
                values[k] = math.inf
            elif text not in EMPTY:
                own = cells.unit_named(number.unit) if number and number.unit else unit
                try:
                    if not (
                        number
                        and own
                        and own.kind == unit.kind
                        and abs(size := cells.value(number, mark)) < 1e20
                    ):
                        raise ValueError
                    values[k] = size * own.size
                except ValueError:
                    raise self.mistake(
                        k, f"is no {unit.kind}, such as 12{mark}5 {unit.name}: mend or empty it"
                    ) from None
        return values

    def clock_s(self) -> Floats:
        texts = [cells.tidy(cell) for cell in self.cells]
        moments = [cells.moment(text) for text in texts]
        for k, (text, each) in enumerate(zip(texts, moments, strict=True)):
            if each is None and text not in EMPTY:
                raise self.mistake(k, "is no time such as 2026-03-20 12:00:00.1: mend or empty it")
        seconds = np.array([each.seconds if each else np.nan for each in moments])
        written = {each.day for each in moments if each}
        if written == {""}:
            seconds[~np.isnan(seconds)] = np.unwrap(seconds[~np.isnan(seconds)], period=DAY_S)  # midnight
            return seconds
        if len(written) > 1000 or (dates := cells.days(written)) is None:
            raise self.mistake(0, "starts dates that cannot all be read: write them as 2026-03-20")
        return seconds + [
            (dates[each.day].toordinal() - 719_163) * DAY_S if each else 0.0 for each in moments
        ]

    def mistake(self, row: int, problem: str) -> InputError:
        place = f"{self.sheet.path}: line {self.sheet.lines[row]}, column {self.heading[:60]!r}"
        return InputError(f"{place}: {self.cells[row][:60]!r} {problem}")

    def _decimal_mark(self, numbers: list[Quantity | None]) -> str:
        """As this column's numbers show it or, failing that, the file's."""
        shown = Counter(cells.decimal_mark(number.digits) for number in numbers if number)
        if not (shown["."] or shown[","]):
            shown = self.sheet.decimal_marks
        if shown["."] or shown[","]:
            return "," if shown[","] > shown["."] else "."
        for k, number in enumerate(numbers):
            if number and "," in number.digits:
                raise self.mistake(
                    k, "may have a decimal comma or thousands: save it without thousands separators"
                )
        return "."


class Sheet:
    def __init__(self, path: Path) -> None:
        self.path = path
        headings, rows = _table(path, _rows(path))
        self.lines = [line for line, _ in rows]
        self.columns = [
            Column(self, heading, [row[k] if k < len(row) else "" for _, row in rows])
            for k, heading in enumerate(headings)
        ]

    @cached_property
    def decimal_marks(self) -> Counter[str | None]:
        numbers = (cells.quantity(cell) for column in self.columns for cell in column.sample)
        return Counter(cells.decimal_mark(number.digits) for number in numbers if number)


def _rows(path: Path) -> list[Row]:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path}: is larger than the limit of {MAX_BYTES >> 20} MiB: keep a part of it")
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"PAR1")):
        raise InputError(f"{path}: is a workbook or an archive: save it as CSV")
    text = re.sub(r"\r+\n?", "\n", decode(data)).replace("\0", "").rstrip("\x1a")
    if text.count("\n") > MAX_ROWS:
        raise InputError(f"{path}: has more than the limit of {MAX_ROWS} rows: keep a part of it")
    try:
        separator = max("\t;|, ", key=lambda each: _fitness(text[:50_000], each))
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=separator != "\t")
        return [(reader.line_num, row) for row in reader if any(cell.strip() for cell in row)]
    except csv.Error as error:
        raise InputError(f"{path}: is not CSV: {error}") from None


def _is_datum(cell: str) -> bool:
    number = cells.quantity(text := cells.tidy(cell))
    return bool(cells.moment(text) or (number and (not number.unit or cells.unit_named(number.unit))))


def _is_data(row: list[str]) -> bool:
    return sum(map(_is_datum, row[:MAX_COLUMNS])) >= 2


def _fitness(text: str, separator: str) -> int:
    """How many rows it splits into data. Of equals the first wins, since numbers hold commas and spaces too."""
    rows = csv.reader(text.split("\n")[:SAMPLE_ROWS], delimiter=separator, skipinitialspace=separator != "\t")
    return min(10, sum(map(_is_data, rows)))


def _table(path: Path, rows: list[Row]) -> tuple[list[str], list[Row]]:
    """The headings are in the last row of words before the data, perhaps with a row of units below them."""
    is_data = [_is_data(row) for _, row in rows[:2000]]
    first = next((k for k in range(len(is_data)) if is_data[k] and sum(is_data[k : k + 6]) >= 3), None)
    if first is None:
        raise InputError(f"{path}: has no rows of numbers: it needs columns of time, command and speed")
    above = [
        row
        for _, row in rows[:first]
        if sum(bool(re.search(r"[^\W\d]", c)) and not _is_datum(c) for c in row) >= 2
    ]
    if not above:
        raise InputError(f"{path}: has no headings: add a first line such as time_s,command_nm,speed_rpm")
    headings = names = above[-1]
    units = [
        cells.unit_named(cell) for cell in names if len(cell.strip("()[] ")) > 4 or cells.unit_named(cell)
    ]
    if len(above) > 1 and len(above[-2]) >= len(names) and sum(map(bool, units)) >= max(2, len(units) - 1):
        headings = [f"{a} ({b.strip('()[] ')})" for a, b in zip(above[-2], names, strict=False)]
    if len(headings) > MAX_COLUMNS:
        raise InputError(f"{path}: has more than the limit of {MAX_COLUMNS} columns")
    start = next(k for k in range(first - 1, -1, -1) if rows[k][1] is names) + 1
    body = [
        (line, row)
        for line, row in rows[start:]
        if row not in above[-2:] and re.search(r"\d", "".join(row)) and not FOOTER.match(cells.tidy(row[0]))
    ]
    while body and sum(bool(cell.strip()) for cell in body[-1][1]) < 2:  # a note below the data
        body.pop()
    if body and len(body[-1][1]) < min(len(row) for _, row in body[-50:-1] or body):
        body.pop()  # It was cut off as it was written.
    for line, row in body:
        if any(cell.strip() for cell in row[len(headings) :]):
            problem = (
                "has more cells than there are headings: with decimal commas, separate cells by semicolons"
            )
            raise InputError(f"{path}: line {line} {problem}")
    return [heading.strip().lstrip("#% ") for heading in headings], body
