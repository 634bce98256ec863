from typing import Annotated

import typer

from nullspin.cli import options


def command(
    scenario: options.ScenarioName,
    link: Annotated[str, typer.Option(help="direct, serial, mqtt, or mqtt://host:port/prefix.")] = "direct",
    realtime: options.Realtime = False,
    arm: options.Arm = False,
    console: options.Console = False,
    console_port: options.ConsolePort = 0,
    assignments: options.Set = None,
    seed: options.Seed = None,
    out: options.Out = None,
    no_report: options.NoReport = False,
    as_json: options.Json = False,
) -> None:
    """Fly a scenario and write its run folder."""
    loaded = options.load_scenario(scenario, assignments, seed)
    from nullspin import running
    from nullspin.cli import display

    display.fly_and_conclude(
        loaded,
        running.Rig(link, realtime, arm),
        out,
        as_json,
        not no_report,
        console_port if console or console_port else None,
    )
