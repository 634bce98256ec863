import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, TypeVar

import typer

from hil.errors import InputError
from nullspin.cli import options

T = TypeVar("T")
_MOST_ROWS = 24


def _numbers(text: str, kind: Callable[[str], T], advice: str) -> list[T]:
    try:
        return [kind(part) for part in re.split(r"[\s,;]+", text.replace("−", "-").strip(" []()")) if part]
    except ValueError:
        raise InputError(f'{advice}, not "{text[:60]}"') from None


def command(
    scenarios: Annotated[
        list[str],
        typer.Argument(
            metavar="SCENARIO...",
            help="Files, examples, or layouts such as hexagon or cone:count=8. Several are set side by side.",
        ),
    ],
    without: Annotated[list[str] | None, typer.Option(metavar="2,5", help="Wheels that are off.")] = None,
    torque: Annotated[
        str | None, typer.Option(metavar="X,Y,Z", help="A torque to share among the wheels.")
    ] = None,
    least_radius: Annotated[
        float, typer.Option(help="For reliability: three wheels serve only if their radius reaches this.")
    ] = 0.0,
    mtbf_years: Annotated[float | None, typer.Option(help="The mean life of a running wheel.")] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Write a report with drawings.")
    ] = None,
    assignments: options.Set = None,
    as_json: options.Json = False,
) -> None:
    """Show what a wheel array can do, whole and after each single and double failure."""
    from nullspin.design.api import analyse_array
    from nullspin.scenario.reading import parse_assignments

    result = analyse_array(
        *scenarios,
        without=_numbers(",".join(without or []), int, "--without: give wheel numbers, such as 2,5"),
        torque=None
        if torque is None
        else _numbers(torque, float, "--torque: give three numbers, such as 1,0,0"),
        least_radius=least_radius,
        mtbf_years=mtbf_years,
        set=parse_assignments(assignments or []),
        report=report,
    )
    if as_json:
        return options.print_json(result)
    from nullspin.cli.tables import show
    from nullspin.design import listings

    analyses = result.get("arrays", [result])
    show(listings.comparison(analyses))
    if len(analyses) == 1:
        show(listings.wheels(result))
        show(listings.null_tests(result))
        show(listings.failure_envelopes(result), _MOST_ROWS)
        show(listings.reliability(result))
    elif torque is not None:
        for analysis in analyses:
            show(listings.wheels(analysis), prefix=f"{analysis['name']}. ")
    return print(f"Report: {report}" if report else "Add --report FILE.html for drawings and every failure.")
