"""Options of the commands that open one end of a link."""

from typing import Annotated

import typer

Address = Annotated[
    str,
    typer.Option(
        "--link",
        metavar="ADDRESS",
        help="A serial device, a pyserial URL, mqtt://host:port/prefix, or pty for a new pseudo-terminal.",
    ),
]
Baud = Annotated[
    int | None, typer.Option("--baud", help="Of a serial device. Default: link.baud, or 115200.")
]


def with_baud(assignments: list[str] | None, baud: int | None) -> list[str]:
    return [*(assignments or []), *([] if baud is None else [f"link.baud={baud}"])]
