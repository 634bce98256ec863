from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hil.errors import InputError, RunError
from nullspin.cli import options

if TYPE_CHECKING:
    from hil.wire.replay import Outcome

OPEN_LOOP = (
    "The replay holds only until the first difference. After it the craft would have moved otherwise, "
    "but the sensors are still the recorded ones: fly the scenario to see what follows."
)
EVENTS_AFTER = 8
_UNITS = {"torque": " N m", "dipole": " A m²"}


def command(
    path: Annotated[Path, typer.Argument(metavar="RECORDING", help="A run folder, or its recording.mcap.")],
    scenario: Annotated[
        str | None,
        typer.Option(help="Take the flight software's settings from here, not from the recording."),
    ] = None,
    assignments: options.Set = None,
    tolerance: Annotated[
        float, typer.Option(min=0, max=1e9, help="Commands this close, in SI units, count as the same.")
    ] = 0.0,
    as_json: options.Json = False,
) -> None:
    """Feed a recording's sensors to the flight software again. Exits 1 if a command differs."""
    from hil.wire.recording import Recording
    from nullspin.scenario import load
    from nullspin.scenario.reading import parse_assignments, parse_toml

    recording = Recording(path)
    source = scenario or parse_toml(recording.about.get("scenario", ""), str(recording.path))
    loaded = load(source, parse_assignments(assignments or []))
    from fsw.laws.user import LawError
    from hil.wire.messages import BadMessage
    from hil.wire.replay import replay
    from nullspin import building, fsw_side

    shape = fsw_side.shape_of(building.flight_software(loaded), loaded)
    for key, recorded, wanted in zip(shape._fields, recording.shape, shape, strict=True):
        if recorded != wanted:
            raise InputError(
                f"{recording.path} has `{key}` {recorded:g}, and cannot be replayed with {wanted:g}."
            )
    try:
        frames = recording.frames()
        outcome = replay(
            frames, lambda: building.flight_software(loaded), shape, loaded.link.float32, tolerance
        )
    except BadMessage as error:
        raise InputError(f"{recording.path} has been altered: {error}.") from None
    except LawError as error:
        raise RunError(str(error)) from None
    if not outcome.compared:
        raise RunError(f"{recording.path} holds no answered frame, so there is nothing to compare.")
    if as_json:
        result = {"format": 1, "identical": outcome.first is None, "whole": recording.whole}
        result |= {
            key: getattr(outcome, key) for key in ("compared", "differing", "until_s", "stopped_at_gap")
        }
        events = [event.as_map() for event in outcome.events]
        first = {"first_difference": asdict(outcome.first) if outcome.first else None, "events": events}
        options.print_json(result | first | ({"note": OPEN_LOOP} if outcome.first else {}))
    else:
        _show(outcome, recording.whole)
    raise typer.Exit(1 if outcome.first else 0)


def _show(outcome: "Outcome", whole: bool) -> None:
    from nullspin.cli.display import event_line

    first = outcome.first
    before = [event for event in outcome.events if first is None or event.t_s <= first.t_s]
    after = [event for event in outcome.events if first and event.t_s > first.t_s]
    for event in before:
        print(event_line(event).plain)
    if outcome.stopped_at_gap:
        print("The recorder dropped frames, so the replay stops at that gap.")
    elif not whole:
        print("The recording was cut short, and was read up to the cut.")
    if first is None:
        print(f"No difference in {outcome.compared} commands, up to {outcome.until_s:g} s.")
        return
    unit = _UNITS.get(first.key, "")
    print(
        f"First difference at {first.t_s:g} s (frame {first.seq}): the {first.key} of {first.target} was "
        f"{first.recorded!r}{unit}, and is now {first.replayed!r}{unit}.\n"
        f"{outcome.differing} of {outcome.compared} commands differ. {OPEN_LOOP}"
    )
    if after:
        print(
            f"On those sensors, the first {len(after[:EVENTS_AFTER])} of {len(after)} later events would be:"
        )
    for event in after[:EVENTS_AFTER]:
        print(event_line(event).plain)
