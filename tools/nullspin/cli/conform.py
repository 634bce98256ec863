import sys
from typing import TYPE_CHECKING, Annotated

import typer

from hil.errors import InputError, RunError
from nullspin.cli import link_options, options

if TYPE_CHECKING:
    from hil.wire.conform import Finding
    from hil.wire.settings import LinkSettings


def command(
    link: link_options.Address,
    scenario: Annotated[
        str | None, typer.Argument(metavar="[SCENARIO]", help="Only its [link] table is used.")
    ] = None,
    baud: link_options.Baud = None,
    patience_s: Annotated[
        float, typer.Option("--patience-s", min=0.05, max=600, help="How long to wait for each answer.")
    ] = 2.0,
    assignments: options.Set = None,
    as_json: options.Json = False,
) -> None:
    """Put a flight software through the rules of the wire protocol. Exits 1 if it breaks one.

    This stands in for the plant, and takes the wheels, rods and rate from the client's hello.
    """
    from hil.wire.address import link_to
    from hil.wire.conform import conform
    from hil.wire.processes import run_async

    settings = _settings(scenario, link_options.with_baud(assignments, baud))

    def say(text: str) -> None:
        print(text, file=sys.stderr, flush=True)

    async def job() -> "list[Finding]":
        async with link_to(link, "plant", settings) as opened:
            say(f"Waiting for flight software on {opened.name}")
            report = (lambda _: None) if as_json else _show
            return await conform(opened, settings.give_up_s, patience_s, report, say)

    try:
        findings = run_async(job())
    except KeyboardInterrupt:
        raise RunError("interrupted") from None
    broken = [finding.rule for finding in findings if finding.result == "broken"]
    if as_json:
        result = {"format": 1, "verdict": "fail" if broken else "pass", "broken": broken}
        options.print_json(result | {"rules": [finding._asdict() for finding in findings]})
    else:
        print(f"Broken: {', '.join(broken)}" if broken else "The client keeps every rule that applies to it.")
    raise typer.Exit(1 if broken else 0)


def _settings(scenario: str | None, assignments: list[str]) -> "LinkSettings":
    if scenario:
        return options.load_scenario(scenario, assignments, to_fly=False).link
    from hil.wire.settings import LinkSettings
    from nullspin.scenario.messages import validated
    from nullspin.scenario.reading import parse_assignments

    changes = parse_assignments(assignments)
    if others := [key for key in changes if not key.startswith("link.")]:
        raise InputError(f"--set {others[0]}: with no scenario, only keys that start with `link.` can be set")
    return validated(
        LinkSettings, {key.removeprefix("link."): value for key, value in changes.items()}, "link"
    )


def _show(finding: "Finding") -> None:
    label = "BROKEN" if finding.result == "broken" else finding.result
    print(f"{label:8} {finding.rule}{': ' if finding.detail else ''}{finding.detail}", flush=True)
    if finding.result in ("broken", "advice"):
        print(f"{'':8} The rule: {finding.says}")
