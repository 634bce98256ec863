"""Arguments and options that several commands share."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from nullspin.scenario import Scenario

ScenarioName = Annotated[str, typer.Argument(metavar="SCENARIO", help="A file, or the name of an example.")]
Set = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a dotted key. Repeatable.")
]
Seed = Annotated[int | None, typer.Option("--seed", help="Use this seed in place of the file's.")]
Out = Annotated[
    Path | None, typer.Option("--out", help="The folder to write. Default: a new one under runs/.")
]
NoReport = Annotated[bool, typer.Option("--no-report", help="Do not write report.html.")]
Json = Annotated[bool, typer.Option("--json", help="Put the result, as one JSON object, on standard output.")]
Realtime = Annotated[bool, typer.Option("--realtime", help="Keep pace with the clock, in place of lockstep.")]
Arm = Annotated[bool, typer.Option("--arm", help="Let the bench's real devices move.")]
Console = Annotated[
    bool, typer.Option("--console", help="Serve a page from which to watch and operate the run.")
]
ConsolePort = Annotated[
    int, typer.Option("--console-port", min=0, max=65535, help="Serve it on this port. 0 takes any free one.")
]


def load_scenario(
    name: str, assignments: list[str] | None, seed: int | None = None, *, to_fly: bool = True
) -> "Scenario":
    from nullspin.scenario import load
    from nullspin.scenario.reading import parse_assignments

    return load(name, parse_assignments(assignments or []), seed=seed, to_fly=to_fly)


def print_json(result: dict[str, Any]) -> None:
    print(json.dumps(result, allow_nan=False))
