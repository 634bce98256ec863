from pathlib import Path
from typing import Annotated

import typer

from nullspin.cli import options


def command(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="A run folder.")],
    as_json: options.Json = False,
) -> None:
    """Write a run folder's report again."""
    from nullspin.report import write_report

    path = write_report(folder)
    if as_json:
        options.print_json({"report": str(path)})
    else:
        print(f"Report: {path}")
