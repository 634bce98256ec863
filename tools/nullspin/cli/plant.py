from nullspin.cli import link_options, options


def command(
    scenario: options.ScenarioName,
    link: link_options.Address,
    baud: link_options.Baud = None,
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
    """Run the plant's process alone, for anyone's flight software, and write the run folder."""
    loaded = options.load_scenario(scenario, link_options.with_baud(assignments, baud), seed, to_fly=False)
    from nullspin import running
    from nullspin.cli import display

    display.fly_and_conclude(
        loaded,
        running.Rig(link, realtime, arm, plant_only=True),
        out,
        as_json,
        not no_report,
        console_port if console or console_port else None,
    )
