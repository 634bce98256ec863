"""What the terminal shows of a campaign: its progress, and the score of each case."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from io import TextIOWrapper
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn
from rich.table import Table

from nullspin import folders
from nullspin.campaigns.conduct import Watcher
from nullspin.campaigns.exports import command
from nullspin.campaigns.records import Record
from nullspin.summary import Summary

_LINE_EVERY_S = 10.0  # where there is no terminal to draw a bar on, as in a CI log


def _console(stderr: bool) -> Console:
    if isinstance(sys.stdout, TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # A case's name may have letters that the terminal lacks.
    return Console(stderr=stderr, highlight=False, markup=False, emoji=False, soft_wrap=True)


@contextmanager
def watching(name: str) -> Iterator[Watcher]:
    console = _console(stderr=True)
    progress = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TextColumn("runs{task.fields[note]}"),
        TimeRemainingColumn(),
        console=console,
        disable=not console.is_terminal,
        refresh_per_second=4,
        redirect_stdout=False,
    )
    bar = progress.add_task(name, total=None, note="")
    bad, next_line_s = 0, 0.0

    def on_start(folder: Path, stored: int, total: int) -> None:
        console.print(
            f"{folder}: {stored} of {total} runs are stored already" if stored else f"{folder}: {total} runs"
        )
        progress.reset(bar, total=total, completed=stored)

    def on_stored(records: list[Record], workers: int) -> None:
        nonlocal bad, next_line_s
        bad += sum(record.verdict != "pass" for record in records)
        note = (f", {bad} not passed" if bad else "") + ("" if workers else ", waiting for a worker")
        progress.update(bar, advance=len(records), note=note)
        if progress.disable and (records or not workers) and time.monotonic() >= next_line_s:
            next_line_s, task = time.monotonic() + _LINE_EVERY_S, progress.tasks[0]
            left = f", {task.time_remaining:.0f} s left" if task.time_remaining else ""
            console.print(f"{task.completed:.0f} of {task.total:.0f} runs{note}{left}")

    with progress:
        yield Watcher(on_start, on_stored)


def show(summary: Summary) -> None:
    console = _console(stderr=False)
    table = Table("case", box=None, pad_edge=False)
    for heading in ("runs", "passed", "correct", "missed", "ambiguous", "false", "p50 s", "p99 s"):
        table.add_column(heading, justify="right", no_wrap=True)
    for name, case in summary["cases"].items():
        counts = [case[key] for key in ("correct", "missed", "ambiguous", "false_isolations")]
        latencies = [case["latency_s"][key] for key in ("p50", "p99")]
        table.add_row(
            name,
            *map(str, [case["runs"], case["verdicts"]["pass"], *counts]),
            *("-" if latency_s is None else f"{latency_s:.1f}" for latency_s in latencies),
        )
    console.print(table, soft_wrap=False)
    healthy, faulted, sure = summary["healthy"], summary["faulted"], f"{summary['confidence']:.0%} confidence"
    if faulted["runs"]:
        console.print(
            f"Faulted runs: {faulted['correct']} of {faulted['runs']} correct;"
            f" at least {int(faulted['correct_share_at_least'] * 1e4) / 1e4:.2%} with {sure}"
        )
    if healthy["hours"]:
        console.print(
            f"Healthy runs: {healthy['false_isolations']} false isolations in {healthy['hours']:,.1f} h;"
            f" at most {healthy['false_per_hour_at_most']:.2g} an hour with {sure}"
        )
    for name, case in summary["cases"].items():
        for key, row in case["requirements"].items():
            if row["failed"]:
                console.print(f"  {name}: {key} NOT MET in {row['failed']} runs")
        if (worst := case["worst_runs"][0])["verdict"] != "pass":
            words = "".join(letter if letter.isprintable() else " " for letter in worst["reason"])
            console.print(f"  {name}: the worst is run {worst['run']} ({worst['verdict']}: {words})")
            console.print(f"    {command(Path(summary['folder']), name, worst['run'])}", style="dim")
    reason = f" ({summary['reason']})" if "reason" in summary else ""
    console.print(f"Verdict: {summary['verdict']}{reason}", style="bold red" if reason else "bold green")
    report = Path(summary["folder"], folders.REPORT)
    console.print(f"Report: {report}" if report.exists() else f"Campaign folder: {summary['folder']}")
