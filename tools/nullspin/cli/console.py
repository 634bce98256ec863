import time
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer


def command(
    path: Annotated[Path, typer.Argument(metavar="RUN", help="A run folder or a recording.")],
    port: Annotated[int, typer.Option(min=0, max=65535, help="On loopback. 0 takes any free one.")] = 0,
) -> None:
    """Serve a page for a run folder or a recording. For a live run, give --console to `run` or `plant`."""
    from nullspin.console import server, stored

    with suppress(KeyboardInterrupt), stored.opened(path) as source, server.serving(source, port) as served:
        print(f"Console: {served.address}\nCtrl-C ends it.", flush=True)
        while True:
            time.sleep(3600)
