import signal
from pathlib import Path
from typing import Annotated

import typer

from hil.errors import InputError, RunError
from nullspin.cli import options


def command(
    file: Annotated[
        str,
        typer.Argument(metavar="FILE", help="A campaign file, an example's name, or a campaign's folder."),
    ],
    runs: Annotated[int | None, typer.Option(help="Runs of each case, in place of the file's.")] = None,
    workers: Annotated[
        int | None, typer.Option(help="Processes on this machine. Default: one a core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Fly on this dask cluster.")
    ] = None,
    case: Annotated[str | None, typer.Option(metavar="NAME", help="Fly this case only.")] = None,
    run: Annotated[
        int | None, typer.Option(help="Fly this run of the case alone, with its telemetry.")
    ] = None,
    save: Annotated[
        Path | None, typer.Option(help="With --run: write it as a scenario, and do not fly.")
    ] = None,
    assignments: options.Set = None,
    seed: options.Seed = None,
    out: options.Out = None,
    no_report: options.NoReport = False,
    as_json: options.Json = False,
) -> None:
    """Fly a fault-injection campaign. The same command resumes one that was interrupted."""
    from nullspin.campaigns import conduct, single
    from nullspin.scenario.reading import parse_assignments
    from nullspin.summary import EXIT_STATUS

    if save and run is None:
        raise InputError("--save writes one run as a scenario; say which with --case and --run")
    plan, folder = conduct.find_plan(file, parse_assignments(assignments or []), seed)
    if run is not None:
        scenario = single.scenario_of(plan, case, run, save.parent if save else folder or Path())
        if not save:
            from nullspin.cli import display
            from nullspin.running import Rig

            display.fly_and_conclude(scenario, Rig(), out, as_json, not no_report)
        single.save(scenario, save)
        return options.print_json({"scenario": str(save)}) if as_json else print(f"Scenario: {save}")
    from nullspin.campaigns import terminal

    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with terminal.watching(plan.name) as watcher:
            summary = conduct.conduct(
                plan,
                out or folder,
                runs=runs,
                case=case,
                workers=workers,
                scheduler=scheduler,
                report=not no_report,
                as_before=folder is not None,
                watcher=watcher,
            )
    except KeyboardInterrupt:
        raise RunError("interrupted; the finished runs are stored, and the same command resumes") from None
    finally:
        signal.signal(signal.SIGTERM, before)
    options.print_json(summary) if as_json else terminal.show(summary)
    raise typer.Exit(EXIT_STATUS[summary["verdict"]])
