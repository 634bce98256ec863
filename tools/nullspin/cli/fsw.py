import sys

from hil.errors import RunError
from nullspin.cli import link_options, options


def command(
    scenario: options.ScenarioName,
    link: link_options.Address,
    baud: link_options.Baud = None,
    assignments: options.Set = None,
    as_json: options.Json = False,
) -> None:
    """Run the flight software's process alone. It waits for a plant, and exits when that ends its run."""
    loaded = options.load_scenario(scenario, link_options.with_baud(assignments, baud))
    from nullspin import fsw_side
    from nullspin.cli.display import event_line

    try:
        result = fsw_side.fly(
            loaded,
            link,
            on_open=lambda opened: print(
                f"Waiting for a plant on {opened.name}", file=sys.stderr, flush=True
            ),
            on_event=None if as_json else lambda event: print(event_line(event).plain, flush=True),
        )
    except KeyboardInterrupt:
        raise RunError("interrupted") from None
    if as_json:
        options.print_json(result)
    else:
        print(
            f"Run ended ({result['reason']}): {result['frames']} frames answered, {result['rejected']} rejected."
        )
