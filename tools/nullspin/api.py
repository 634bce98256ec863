"""Running a scenario from Python."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from nullspin.folders import Result
from nullspin.scenario import Source, load


def run(
    scenario: Source,
    *,
    link: str = "direct",
    realtime: bool = False,
    seed: int | None = None,
    set: Mapping[str, Any] | None = None,
    out: str | PathLike[str] | None = None,
    report: bool = True,
) -> Result:
    """Fly a scenario: a path, an example's name, or its tables as a dict.

    `set` changes it by dotted key. With `out`, the run folder is written there, with its report unless `report`
    is false. Bad input raises `InputError`; a run that cannot be completed has the verdict "error".
    """
    loaded = load(scenario, set, seed=seed)
    from nullspin.running import Rig, execute

    result = execute(loaded, Rig(link, realtime), folder=None if out is None else Path(out))
    if result.summary.get("reason") == "interrupted":
        raise KeyboardInterrupt
    if result.folder and report:
        from nullspin.report import write_report

        write_report(result.folder)
    return result
