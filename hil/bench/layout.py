"""All that the guardian is told about a scenario, and the words for how a bench was left."""

from collections.abc import Mapping

from pydantic import PositiveFloat

from hil.bench.entry import Table
from hil.bench.settings import BenchSettings

BEAT_S = 0.1  # The guardian speaks at least this often.


class Layout(Table):
    bench: BenchSettings
    inertias_kg_m2: dict[str, PositiveFloat]  # of each real wheel's rotor, by name
    period_s: PositiveFloat


def stop_report(bench: BenchSettings, reason: str | None, problems: Mapping[str, str | None]) -> str:
    rows = [f"the bench stopped: {reason}"]
    for entry in bench.entries:
        if problem := problems.get(entry.name):
            rows.append(f"  {entry.name} on {entry.port}: NOT STOPPED ({problem}). Cut its power.")
        elif entry.name in problems:
            rows.append(f"  {entry.name}: off" + (", and may still be turning" if entry.wheel else ""))
    return "\n".join(rows)
