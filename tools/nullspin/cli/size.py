import shlex

from nullspin.cli import options


def command(
    scenario: options.ScenarioName,
    assignments: options.Set = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Size the wheels, rods and thrusters for a mission, and write a scenario that flies them."""
    from nullspin.design.drafts import load_draft
    from nullspin.scenario.reading import parse_assignments

    draft = load_draft(scenario, parse_assignments(assignments or []))
    from nullspin import folders
    from nullspin.cli.tables import show
    from nullspin.design import size_report, sizing

    sized = sizing.size(draft)
    folder = out or folders.new_folder(f"{draft.scenario.name}-sized")
    size_report.write(folder, sized)
    if as_json:
        return options.print_json(sized.figures | {"folder": str(folder)})
    for listing in size_report.worked_figures(sized.result):
        show(listing)
    show(size_report.sun_tracking(sized.result))
    show(size_report.hardware(sized.result))
    print(size_report.MARGINS, *sized.result["notes"], f"Report: {folder / folders.REPORT}", sep="\n")
    return print(f"To fly it: nullspin run {shlex.quote(str(folder / folders.SCENARIO))}")
