from pathlib import Path
from typing import Annotated

import typer

from nullspin.cli import options


def command(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="The folder of a run or a campaign.")],
    as_json: options.Json = False,
) -> None:
    """Write a run folder's report again."""
    from nullspin.report import write_report

    if (folder / "plan.toml").is_file():
        from nullspin.campaigns.conduct import rewrite_report

        path = rewrite_report(folder)
    else:
        path = write_report(folder)
    if as_json:
        options.print_json({"report": str(path)})
    else:
        print(f"Report: {path}")
