from typing import Annotated

import typer
from rich.console import Console

from hil.errors import InputError
from nullspin.cli import options

_PIPED_COLUMNS = 150


def command(
    work: Annotated[
        str | None, typer.Argument(help="A work, or the start of its name. Default: all.")
    ] = None,
    out: options.Out = None,
    no_report: Annotated[bool, typer.Option("--no-report", help="Do not write the pages of plots.")] = False,
    as_json: options.Json = False,
) -> None:
    """Fly the cases of the published works, and compare each figure. Exit 1 if one is out of tolerance."""
    from nullspin import folders, reproduce
    from nullspin.reproduce import showing

    names = list(reproduce.WORKS) if work is None else [reproduce.find(work)]
    folder = None if no_report else out or folders.new_folder("reproduce")
    if folder:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{folder}: cannot be made: {error.strerror}; choose another --out") from None
        for page in (folder / f"{name}.html" for name in names):
            if page.exists():
                raise InputError(f"{page}: exists already, and is never overwritten; choose another --out")

    console = Console(stderr=as_json, highlight=False, markup=False, emoji=False)
    if not console.is_terminal:
        console.width = _PIPED_COLUMNS
    works = {}
    for name in names:
        with console.status(f"Flying {name}"):
            findings = reproduce.reproduce(name)
        works[name] = showing.as_json(findings)
        if not as_json:
            showing.show(findings, console)
        if folder:
            console.print(f"Plots: {showing.write_page(findings, folder / f'{name}.html')}\n", soft_wrap=True)

    met = [figure["met"] for found in works.values() for figure in found["figures"]]
    verdict = "pass" if all(met) else "fail"
    if as_json:
        options.print_json({"format": 1, "verdict": verdict, "works": works})
    else:
        style = "bold green" if all(met) else "bold red"
        console.print(
            f"Verdict: {verdict}. {sum(met)} of {len(met)} figures are within tolerance.", style=style
        )
    raise typer.Exit(0 if all(met) else 1)
