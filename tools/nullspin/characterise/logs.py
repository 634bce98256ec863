"""A wheel's log in CSV files: ours, or a user's own."""

import csv
import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hil.bench.entry import RPM
from hil.bench.fit import Floats, Log
from hil.errors import InputError
from nullspin.characterise import cells
from nullspin.characterise.cells import Unit
from nullspin.characterise.sheets import Column, Sheet

GAP = 1.75  # usual steps. In a longer one, a change of command may have gone unlogged.
LONGEST_BARE_STEP = 5.0  # A time without a unit that steps further is more likely in ms than in s.
SWAPPED_STEPS = 10  # Rows may be this far out of order.


class Role(NamedTuple):
    option: str
    kinds: tuple[str, ...]
    words: str  # in the heading of such a column
    example: str


TIME = Role("time", ("time",), r"time|stamp|elapsed|^t$|^t[\W_]|millis|zeit", "ms")
SPEED = Role("speed", ("speed",), r"speed|omega|tach|vel|rate|meas", "rpm")
COMMAND = Role(
    "command", ("torque", "acceleration"), r"cmd|command|demand|set.?point|request|torque|accel", "mNm"
)
_ASKED = re.compile(r"cmd|command|demand|set.?point|request|target")


class Choices(NamedTuple):
    """Each is `HEADING`, `HEADING:UNIT` or `:UNIT`, where the file leaves a doubt."""

    time: str | None = None
    speed: str | None = None
    command: str | None = None


def write_log(path: Path, log: Log) -> None:
    rows = [(t, "", f"{speed / RPM:.4f}") for t, speed in zip(log.t_s, log.speed_rad_s, strict=True)]
    commands = zip(log.command_t_s, log.torque_nm, strict=True)
    rows += [(t, "off" if math.isnan(nm) else f"{nm:.8g}", "") for t, nm in commands]
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["time_s", "command_nm", "speed_rpm"])
        writer.writerows((f"{t:.5f}", *rest) for t, *rest in sorted(rows))


def read_log(
    paths: Sequence[Path], choices: Choices, inertia_kg_m2: float | None, holds_speed: bool = False
) -> tuple[Log, list[str]]:
    """The log, and notes on how it was read. Without an inertia, its torques are accelerations."""
    sheets, notes = [Sheet(path) for path in paths], list[str]()
    speeds, speed_unit = _pick(sheets, SPEED, choices.speed)
    commands, command_unit = _pick(sheets, COMMAND, choices.command)
    if command_unit.kind == "torque" and inertia_kg_m2 is None:
        problem = (
            "its commands are torques, so the rotor's inertia is needed: give --inertia-kg-m2, or a scenario"
        )
        raise InputError(f"{commands.sheet.path}: {problem}")
    times = {
        sheet: _times(sheet, choices.time, notes) for sheet in dict.fromkeys((speeds.sheet, commands.sheet))
    }
    notes.append(
        f"Speeds: {speeds.heading!r} in {speed_unit.name}. Commands: {commands.heading!r} in {command_unit.name}."
    )
    t_s, speed_rad_s = _series(speeds, times[speeds.sheet], speeds.values(speed_unit), notes)
    command_t_s, effort = _series(
        commands, times[commands.sheet], commands.values(command_unit, off=True), notes
    )
    if command_t_s[0] >= t_s[-1] or (len(sheets) > 1 and command_t_s[-1] < t_s[0]):
        raise InputError(f"{commands.sheet.path}: its commands and the speeds do not overlap in time")
    known = t_s >= command_t_s[0]
    max_gap_s = GAP * float(np.percentile(np.diff(t_s), 75))
    if gaps := int((np.diff(t_s) > max_gap_s).sum()):
        notes.append(f"Gaps: {gaps}. The fit starts afresh after each.")
    inertia = inertia_kg_m2 or 1.0
    torque_nm = np.where(
        np.isinf(effort), np.nan, effort * (1.0 if command_unit.kind == "torque" else inertia)
    )
    zero_s = t_s[known][0]
    log = Log(
        t_s[known] - zero_s,
        speed_rad_s[known],
        command_t_s - zero_s,
        torque_nm,
        inertia,
        holds_speed,
        max_gap_s,
    )
    return log, notes


def _pick(sheets: Sequence[Sheet], role: Role, choice: str | None) -> tuple[Column, Unit]:
    column, given = _column(sheets, role, choice)
    if not (unit := given or column.unit) or unit.kind not in role.kinds:
        raise InputError(
            f"{column.sheet.path}: column {column.heading[:60]!r} has no unit of {' or '.join(role.kinds)}: "
            f"put it in the heading, or give it as in --{role.option} '{column.heading[:60]}:{role.example}'"
        )
    return column, unit


def _column(sheets: Sequence[Sheet], role: Role, choice: str | None) -> tuple[Column, Unit | None]:
    """The column, and the unit that `choice` gives."""
    everything = [column for sheet in sheets for column in sheet.columns if column.sample]
    name, colon, unit_text = (choice or "").rpartition(":")
    if not (colon and (given := cells.unit_named(unit_text))):
        name, given = choice or "", None

    def fits(column: Column) -> bool:
        return (
            column.is_clock
            if role is TIME and column.is_clock
            else bool(column.unit and column.unit.kind in role.kinds)
        )

    def sounds_right(column: Column) -> bool:
        return re.search(role.words, cells.tidy(column.heading)) is not None

    def is_asked(column: Column) -> bool:
        return _ASKED.search(column.heading.lower()) is not None

    if name:
        found = [column for column in everything if cells.tidy(column.heading) == cells.tidy(name)]
    else:
        found = [c for c in everything if fits(c)] or [
            c for c in everything if sounds_right(c) and not c.unit
        ]
        found = [column for column in found if not (role is SPEED and is_asked(column))]
    # Where several are left, each of these may tell them apart.
    for test in (fits, *([is_asked] if role is COMMAND else []), sounds_right):
        found = [column for column in found if test(column)] or found
    if len(found) == 1:
        return found[0], given
    listed = ", ".join(repr(column.heading[:40]) for column in (found or everything)[:20])
    what = (
        f"several columns could be the {role.option}"
        if found
        else f"no column is {repr(name) if name else f'plainly the {role.option}'}"
    )
    files = " and ".join(str(sheet.path) for sheet in sheets)
    raise InputError(f"{files}: {what}: name one of {listed} with --{role.option} HEADING[:UNIT]")


def _times(sheet: Sheet, choice: str | None, notes: list[str]) -> tuple[Column, Floats]:
    column, given = _column([sheet], TIME, choice)
    if column.is_clock:
        notes.append(f"Times: {column.heading!r}, as a clock.")
        return column, column.clock_s()
    if given or column.unit:
        unit = _pick([sheet], TIME, choice)[1]
        notes.append(f"Times: {column.heading!r} in {unit.name}.")
        return column, column.values(unit)
    t_s = column.values(Unit("time", 1.0, "s"))
    steps = np.diff(np.unique(t_s[~np.isnan(t_s)]))
    if len(steps) and not 1e-4 < (step := np.median(steps)) < LONGEST_BARE_STEP:
        raise InputError(
            f"{sheet.path}: column {column.heading[:60]!r} has no unit and steps by {step:g}: "
            f"give it as in --time '{column.heading[:60]}:{'ms' if step > 1 else 'days'}'"
        )
    notes.append(f"Times: {column.heading!r}, which has no unit and is taken to be in s.")
    return column, t_s


def _series(
    column: Column, times: tuple[Column, Floats], values: Floats, notes: list[str]
) -> tuple[Floats, Floats]:
    """One value for each time, in order of time."""
    clock, t_s = times
    rows = np.flatnonzero(~np.isnan(t_s) & ~np.isnan(values))
    if len(rows) < 2:
        raise InputError(
            f"{column.sheet.path}: column {column.heading[:60]!r} has too few values with a time"
        )
    distinct = rows[np.sort(np.unique(np.column_stack([t_s, values])[rows], axis=0, return_index=True)[1])]
    if np.sign(np.diff(t_s[distinct])).sum() < 0:  # newest first
        distinct = distinct[::-1]
    ordered = distinct[np.argsort(t_s[distinct], kind="stable")]
    last = np.r_[np.diff(t_s[ordered]) > 0, True]
    steps = np.diff(t_s[distinct])
    if len(back := np.flatnonzero(steps < -SWAPPED_STEPS * np.median(np.abs(steps)))):
        raise clock.mistake(
            distinct[back[0] + 1], "goes back in time: sort the rows, or keep one recording in a file"
        )
    # Two commands at one time are the two sides of a step. Many speeds at one time mean a coarse clock.
    if (~last).sum() > 0.1 * len(rows) and column.unit and column.unit.kind == "speed":
        raise clock.mistake(ordered[~last][0], "stands for several speeds: save the times with more digits")
    if repeats := len(rows) - int(last.sum()):
        notes.append(f"Left out: {repeats} values of {column.heading!r} that repeat a time.")
    return t_s[ordered[last]], values[ordered[last]]
