"""What the terminal shows of a run: a progress bar, the events as they happen, and the verdict."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NoReturn

import typer
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn
from rich.text import Text

from fsw.interface import Event
from hil.errors import InputError
from nullspin import folders
from nullspin.cli.options import print_json
from nullspin.folders import Result
from nullspin.running import Rig, Watcher, execute
from nullspin.scenario import Scenario
from nullspin.summary import EXIT_STATUS

_COLOURS = {"fault_injected": "magenta", "isolated": "red", "safe_mode": "bold red", "restored": "green"}


def _plain(text: Any) -> str:
    """A foreign flight software's words must not steer the terminal."""
    return "".join(character if character.isprintable() else " " for character in str(text))


def _console(as_json: bool) -> Console:
    return Console(stderr=as_json, highlight=False, markup=False, emoji=False, soft_wrap=True)


def event_line(event: Event) -> Text:
    lists = (f"{key} {event.details[key]}" for key in ("candidates", "active") if key in event.details)
    about = ": ".join(_plain(part) for part in (event.target, event.cause, *lists) if part)
    return Text.assemble(
        f"{event.t_s:9.1f} s  ", (f"{_plain(event.kind):15}", _COLOURS.get(event.kind, "")), about
    )


@contextmanager
def watching(scenario: Scenario, as_json: bool) -> Iterator[Watcher]:
    console = _console(as_json)
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TextColumn("{task.completed:.0f} of {task.total:.0f} s"),
        TimeRemainingColumn(),
    )
    hidden = as_json and not console.is_terminal
    with Progress(
        *columns, console=console, disable=hidden, refresh_per_second=4, redirect_stdout=False
    ) as progress:
        # It shows from the first cycle, so that a run which is refused leaves no empty bar.
        task = progress.add_task(_plain(scenario.name), total=scenario.duration_s, visible=False)
        yield (
            Watcher()
            if hidden
            else Watcher(
                on_event=lambda event: console.print(event_line(event)),
                on_progress=lambda t_s: progress.update(task, completed=t_s, visible=t_s > 0),
            )
        )


def fly_and_conclude(
    scenario: Scenario,
    rig: Rig,
    out: Path | None,
    as_json: bool,
    with_report: bool,
    console_port: int | None = None,
) -> NoReturn:
    if rig.arm and not scenario.bench:
        raise InputError(
            f"{scenario.name}: has no [bench] table, so --arm would move nothing; add one, or leave out --arm"
        )
    with ExitStack() as stack:
        tap = None
        if console_port is not None:
            from nullspin.console.tap import tapped

            tap = stack.enter_context(tapped(scenario, console_port))
            print(f"Console: {tap.address}", file=sys.stderr, flush=True)
            if not (rig.realtime or scenario.bench):
                print("The run goes as fast as it can. To operate it, add --realtime.", file=sys.stderr)
        folder = out or folders.new_folder(scenario.name)
        with watching(scenario, as_json) as watcher:
            result = execute(scenario, rig, folder=folder, watcher=tap.around(watcher) if tap else watcher)
        if tap:
            tap.conclude(result)
    conclude(result, as_json, with_report)


def conclude(result: Result, as_json: bool, with_report: bool) -> NoReturn:
    """Write the report, show the verdict, and exit with its status."""
    summary, written = result.summary, result.folder
    if result.folder and with_report and summary["sim_s"]:
        from nullspin.report import write_report

        written = write_report(result.folder)
    if result.verdict in ("error", "invalid"):
        reason = "\n".join(map(_plain, summary["reason"].split("\n")))
        print(f"{result.verdict}: {reason}", file=sys.stderr)
    if as_json:
        print_json(summary)
    elif summary["sim_s"]:
        console = _console(as_json)
        for fault in summary["faults"]:
            after = "" if fault["outcome"] != "isolated" else f" after {fault['latency_s']:.1f} s"
            console.print(f"  {fault['target']}, {fault['kind']}: {fault['outcome']}{after}")
        for row in summary["requirements"]:
            value = "no value" if row["value"] is None else f"{row['value']:.4g}"
            console.print(
                f"  {row['name']}: {value}, limit {row['limit']:g}: {'met' if row['met'] else 'NOT MET'}"
            )
        console.print(
            f"Verdict: {result.verdict}", style="bold green" if result.verdict == "pass" else "bold red"
        )
        console.print(
            f"{'Report' if written and written.name == folders.REPORT else 'Run folder'}: {written}"
        )
    raise typer.Exit(EXIT_STATUS[result.verdict])
