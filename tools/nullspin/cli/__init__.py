"""The command line. Only the module of the command that was asked for is imported; it exposes `command`."""

import atexit
import gc
import os
import sys
import traceback
from importlib import import_module
from typing import Annotated

import typer

from hil.errors import InputError, RunError

COMMANDS = {
    "run": "Fly a scenario and write its run folder.",
    "examples": "List the shipped examples, or print one to copy.",
    "report": "Write a run folder's report again.",
    "campaign": "Fly a fault-injection campaign.",
    "console": "Serve a page for a live run or a recording.",
    "fsw": "Run the flight software's process alone.",
    "plant": "Run the plant's process alone, for anyone's flight software.",
    "conform": "Put a flight software through the rules of the wire protocol.",
    "replay": "Feed a recording's sensors to the flight software again.",
    "export": "Write a run or a recording as CSV.",
    "bench": "Check, characterise or emulate real devices.",
    "array": "Show what a wheel array can do.",
    "size": "Size the wheels, rods and thrusters for a mission.",
    "reproduce": "Fly the cases of the published works.",
}


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"nullspin {version('nullspin')}")
        raise typer.Exit


def _root(
    _version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """A hardware-in-the-loop emulator for reaction-wheel flight software.

    Exit status: 0 pass, 1 a requirement failed, 2 bad input, 3 not completed or invalid.
    """


def main(arguments: list[str] | None = None) -> None:
    arguments = sys.argv[1:] if arguments is None else arguments
    arguments = arguments[1:] if arguments[:1] == ["--"] else arguments
    # Our matrices are tiny, and idle BLAS threads would compete with a real-time loop.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    app = typer.Typer(
        add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
    )
    app.callback()(_root)
    for name, purpose in COMMANDS.items():
        if arguments[:1] != [name]:
            app.command(name, help=purpose)(lambda: None)
        elif isinstance(command := import_module(f"nullspin.cli.{name}").command, typer.Typer):
            app.add_typer(command, name=name, help=purpose)
        else:
            app.command(name)(command)
    try:
        app(arguments, prog_name="nullspin", help_option_names=["--help", "-h"])
    except (InputError, RunError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        if isinstance(error, InputError):
            atexit.register(gc.freeze)  # The last collection would take an eighth of the time to a refusal.
        sys.exit(2 if isinstance(error, InputError) else 3)
    except Exception:  # Python's own status would be 1, which here says that a requirement failed.
        traceback.print_exc()
        sys.exit(3)
