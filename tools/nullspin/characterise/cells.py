"""Numbers, units and times, as they stand in the cells of a log."""

import math
import re
import unicodedata
from datetime import UTC, date, datetime
from functools import lru_cache
from typing import NamedTuple

from hil.bench.entry import RPM

DAY_S = 86400.0


class Unit(NamedTuple):
    kind: str  # "time", "speed", "torque" or "acceleration"
    size: float  # in SI
    name: str


_SPELLINGS = {
    Unit("time", 1.0, "s"): "s sec secs second seconds",
    Unit("time", 1e-3, "ms"): "ms msec millis milliseconds",
    Unit("time", 1e-6, "µs"): "us usec micros microseconds",
    Unit("time", 1e-9, "ns"): "ns nanoseconds",
    Unit("time", 60.0, "min"): "min minutes",
    Unit("time", DAY_S, "days"): "days",
    Unit("speed", RPM, "rpm"): "rpm revmin rmin 1min umin",
    Unit("speed", 1000 * RPM, "krpm"): "krpm",
    Unit("speed", 1.0, "rad/s"): "rads radsec radps",
    Unit("speed", math.pi / 180, "deg/s"): "degs degsec dps",
    Unit("speed", 2 * math.pi, "turn/s"): "turns turnss revs revss rps",
    Unit("torque", 1.0, "N m"): "nm",
    Unit("torque", 1e-2, "N cm"): "ncm",
    Unit("torque", 1e-3, "mN m"): "mnm nmm",
    Unit("torque", 1e-6, "µN m"): "unm",
    Unit("acceleration", RPM, "rpm/s"): "rpms rpmsec rpmps",
    Unit("acceleration", 1.0, "rad/s²"): "rads2 radss",
    Unit("acceleration", math.pi / 180, "deg/s²"): "degs2",
}
_UNITS = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_NUMBER = re.compile(
    r"(\()?([-+]?)\s*((?:\d|[.,]\d)(?:[\d.,']|\s(?=\d{3}\b))*)(e[-+]?\d{1,3})?(?(1)\))\s*(-$)?(.*)"
)
_CLOCK = re.compile(
    r"(?:(.+?)[\st_,]+)?(\d{1,2}):(\d\d)(?::(\d\d))?([.,]\d+)?\s*([ap]m)?\s*(z|utc|[-+]\d\d:?\d\d)?"
)
_DATES = ("%Y-%m-%d", "%d-%b-%Y", "%b-%d-%Y", "%d-%B-%Y", "%B-%d-%Y", "%d-%b-%y", "%Y%m%d")
_DAY_FIRST, _MONTH_FIRST = ("%d-%m-%Y", "%d-%m-%y"), ("%m-%d-%Y", "%m-%d-%y")


def tidy(cell: str) -> str:
    """Lower case, with plain signs and spaces, and without a spreadsheet's marks for text."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).translate({0x2212: "-", 0x2013: "-", 0x2019: "'"})
        cell = cell.translate(dict.fromkeys((0x200B, 0x200E, 0x200F, 0xFEFF)))
    return cell.strip().removeprefix("=").strip("\"' ").lower()


@lru_cache(maxsize=256)
def unit_named(text: str) -> Unit | None:
    plain = tidy(text).replace("μ", "u").replace("°", "deg").replace("per", "")
    return _UNITS.get(re.sub(r"[^a-z0-9]", "", plain))


def unit_in_heading(heading: str) -> Unit | None:
    """As in `Speed (rpm)`, `cmd_rpm_s`, `rpm 2` or `torqueMNm`. The longest spelling wins."""
    if bracketed := re.findall(r"[(\[]([^()\[\]]{1,20})[)\]]", heading):
        return next(filter(None, map(unit_named, bracketed)), None)
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", heading)
    words = re.findall(r"[^\W_]+", tidy(spaced).replace("°", "deg "))[-12:]
    runs = (
        "".join(words[start : start + size])
        for size in (3, 2, 1)
        for start in range(len(words) - size, -1, -1)
    )
    return next(filter(None, map(unit_named, runs)), None)


class Quantity(NamedTuple):
    sign: str
    digits: str  # with its point and separators as they were written
    exponent: str
    unit: str


def quantity(cell: str) -> Quantity | None:
    """A tidy cell that is a number, perhaps with a word after it."""
    if len(cell) > 60 or not (match := _NUMBER.fullmatch(cell)):
        return None
    bracket, sign, digits, exponent, minus_after, unit = match.groups()
    if unit and not (unit_named(unit) or unit[0].isalpha()):
        return None
    return Quantity(
        "-" if bracket or minus_after else sign, re.sub(r"[\s']", "", digits), exponent or "", unit
    )


def decimal_mark(digits: str) -> str | None:
    """The mark that this number shows to be the decimal one. `1,234` and `1.234` show none."""
    marks = re.findall(r"[.,]", digits)
    if len(set(marks)) == 2:
        return marks[-1]
    if len(marks) > 1:
        return "." if marks[0] == "," else ","
    return marks[0] if marks and not re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", digits) else None


def value(number: Quantity, mark: str) -> float:
    """Raises ValueError if it is no number with this decimal mark."""
    whole, _, fraction = number.digits.partition(mark)
    if not re.fullmatch(r"\d*|[1-9]\d{0,2}([.,]\d{3})+", whole):
        raise ValueError
    return float(f"{number.sign}{re.sub('[.,]', '', whole)}.{fraction}{number.exponent}")


class Moment(NamedTuple):
    day: str  # as written; empty if the cell has only a time of day
    seconds: float


def moment(cell: str) -> Moment | None:
    if len(cell) > 60 or ":" not in cell or not (match := _CLOCK.fullmatch(cell)):
        return None
    day, hours, minutes, seconds, fraction, half, zone = match.groups()
    if seconds is None and fraction:  # A spreadsheet shows minutes and seconds in this way.
        hours, minutes, seconds = 0, hours, minutes
    hour = int(hours) % 12 + 12 * (half == "pm") if half else int(hours)
    ahead_s = (
        int(f"{zone[0]}1") * (int(zone[1:3]) * 3600 + int(zone[-2:]) * 60) if zone and zone[0] in "+-" else 0
    )
    part_s = float(fraction.replace(",", ".")) if fraction else 0.0
    return Moment(day or "", hour * 3600 + int(minutes) * 60 + int(seconds or 0) + part_s - ahead_s)


def days(written: set[str]) -> dict[str, date] | None:
    """Where days and months could be swapped, a log is taken to be the shorter of the two."""
    readings = []
    for form in (*_DATES, *_DAY_FIRST, *_MONTH_FIRST):
        try:
            plain = {text: re.sub(r"[\s/.,-]+", "-", text).strip("-") for text in written}
            readings.append(
                {k: datetime.strptime(v, form).replace(tzinfo=UTC).date() for k, v in plain.items()}
            )
        except ValueError:
            continue
    return min(readings, key=lambda dates: max(dates.values()) - min(dates.values()), default=None)
