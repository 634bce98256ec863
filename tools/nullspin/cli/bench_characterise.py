from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hil.errors import InputError
from nullspin.cli import options

if TYPE_CHECKING:
    pass


def _column(what: str) -> typer.models.OptionInfo:
    return typer.Option(metavar="HEADING[:UNIT]", help=f"The log's column of {what}, if that is in doubt.")


def characterise(
    source: Annotated[
        str | None, typer.Argument(metavar="[SCENARIO]", help="A file, or the name of an example.")
    ] = None,
    wheel: Annotated[int | None, typer.Option(min=1, help="Only this wheel. Default: each real one.")] = None,
    arm: options.Arm = False,
    seconds: Annotated[float, typer.Option(min=5, max=1800, help="About how long for each wheel.")] = 180,
    log: Annotated[
        list[Path] | None,
        typer.Option(help="Fit this CSV file, and move nothing. Twice if commands and speeds are apart."),
    ] = None,
    inertia_kg_m2: Annotated[
        float | None, typer.Option(min=1e-12, max=1e3, help="The logged rotor's, in place of a scenario.")
    ] = None,
    time: Annotated[str | None, _column("times")] = None,
    command: Annotated[str | None, _column("commands")] = None,
    speed: Annotated[str | None, _column("speeds")] = None,
    holds_speed: Annotated[
        bool, typer.Option("--holds-speed", help="The logged wheel makes up for friction while it is driven.")
    ] = False,
    assignments: options.Set = None,
    out: options.Out = None,
    no_report: options.NoReport = False,
    as_json: options.Json = False,
) -> None:
    """Measure wheels' torque gain, friction, delay and noise, on the bench or from a CSV log."""
    if source and source.lower().endswith((".csv", ".tsv")):
        log, source = [Path(source), *(log or [])], None
    if not (source or log):
        raise InputError("give a scenario with a bench, or a log with --log FILE.csv")
    if not log and (inertia_kg_m2 or time or command or speed or holds_speed):
        raise InputError("--inertia-kg-m2, --time, --command, --speed and --holds-speed go with --log")
    if (log and len(log) > 2) or inertia_kg_m2 != inertia_kg_m2:
        raise InputError("give --log once or twice, and --inertia-kg-m2 as a number")
    scenario = options.load_scenario(source, assignments, to_fly=False) if source else None
    if scenario and wheel and wheel > len(scenario.wheels):
        raise InputError(f"--wheel {wheel}: the craft has {len(scenario.wheels)} wheels")
    from nullspin.characterise import logs, measuring, results

    if log:
        choices = logs.Choices(time, speed, command)
        outcomes = [measuring.from_log(log, choices, scenario, wheel, inertia_kg_m2, holds_speed)]
        folder = measuring.folder_for(out, log[0].stem)
    elif scenario:
        settings = measuring.real_wheels(scenario, wheel)
        if not arm:
            names = " and ".join(entry.name for entry in settings.wheels)
            raise InputError(f"this spins {names} both ways, up to 70 % of bench.max_speed_rpm: add --arm")
        folder = measuring.folder_for(out, scenario.name)
        outcomes = measuring.on_the_bench(scenario, settings, seconds, folder)
    result = results.write(folder, outcomes, scenario.wheels if scenario else None, not no_report)
    if as_json:
        options.print_json(result)
        return
    for outcome in outcomes:
        print(
            outcome.name, *(f"  {key:22} {value:>10} {sigma}" for key, value, sigma in outcome.rows), sep="\n"
        )
        print(*(f"  {remark}" for remark in outcome.remarks), "", sep="\n")
    print(result["toml"])
    print(f"Folder: {folder}" if no_report else f"Report: {folder / results.REPORT}")
