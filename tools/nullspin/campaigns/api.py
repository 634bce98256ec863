"""Flying a campaign from Python."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from nullspin.campaigns.conduct import conduct, find_plan
from nullspin.scenario import Source


def campaign(
    source: Source,
    *,
    runs: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    seed: int | None = None,
    set: Mapping[str, Any] | None = None,
    out: str | PathLike[str] | None = None,
    report: bool = True,
) -> dict[str, Any]:
    """Fly or resume a campaign: a path, an example's name, a campaign's folder, or its tables as a dict.

    Returns the summary, whose `folder` says where the results are. Bad input raises `InputError`, and the loss of
    the cluster raises `RunError`.
    """
    plan, folder = find_plan(source, set, seed)
    as_before, folder = folder is not None, folder if out is None else Path(out)
    return conduct(
        plan, folder, runs=runs, workers=workers, scheduler=scheduler, report=report, as_before=as_before
    )
