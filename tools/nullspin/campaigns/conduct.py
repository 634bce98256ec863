"""Fly a campaign to its end, from the start or from wherever its folder has got to."""

import json
import unicodedata
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import Any

from fsw.math.tables import suggestion
from hil.errors import InputError, RunError
from nullspin import folders
from nullspin.campaigns import exports, reading
from nullspin.campaigns.cluster import Cluster, check_address
from nullspin.campaigns.dispatch import OnStored, dispatch
from nullspin.campaigns.plan import Case, Plan
from nullspin.campaigns.pool import Executor, LocalPool, cores
from nullspin.campaigns.scores import Scores
from nullspin.campaigns.settings import MAX_RUNS
from nullspin.campaigns.store import JUNIT, PLAN, RUNS, Store, read_plan, replacing
from nullspin.scenario import Source
from nullspin.summary import Summary

FORMAT = 1
MAX_WORKERS = 1024


@dataclass
class Watcher:
    on_start: Callable[[Path, int, int], None] = lambda folder, stored, total: None
    on_stored: OnStored = lambda records, workers: None


def find_plan(
    source: Source, changes: Mapping[str, Any] | None, seed: int | None
) -> tuple[Plan, Path | None]:
    """The plan of a campaign file, or that of a campaign's folder with the folder."""
    try:
        folder = None if isinstance(source, Mapping) or not Path(source, PLAN).is_file() else Path(source)
    except OSError:
        folder = None
    if folder is None:
        return reading.load(source, changes, seed=seed), None
    if changes or seed is not None:
        raise InputError(
            f"{folder}: a campaign's folder cannot be changed; give --seed and --set with its file"
        )
    return read_plan(folder), folder


def find_case(plan: Plan, name: str | None) -> Case:
    if name is None and len(plan.cases) == 1:
        return plan.cases[0]
    for case in plan.cases:
        if name and case.name.casefold() == unicodedata.normalize("NFC", name.strip()).casefold():
            return case
    fix = suggestion(name or "", [case.name for case in plan.cases])
    raise InputError(f'--case: there is no case "{name[:60]}"; {fix}' if name else f"--case is needed; {fix}")


def in_range(option: str, value: int | None, most: int) -> None:
    if value is not None and not (isinstance(value, Integral) and 1 <= value <= most):
        raise InputError(f"{option}: must be a whole number from 1 to {most}, and is {value}")


def conduct(
    plan: Plan,
    folder: Path | None,
    *,
    runs: int | None = None,
    case: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    report: bool = True,
    as_before: bool = False,
    watcher: Watcher | None = None,
) -> Summary:
    """`as_before` keeps to the runs that the folder was last flying, unless `runs` is given."""
    in_range("--runs", runs, MAX_RUNS)
    in_range("--workers", workers, MAX_WORKERS)
    if workers and scheduler:
        raise InputError("--workers is for this machine alone; with --scheduler, start the workers with dask")
    if scheduler:
        check_address(scheduler)
    counts = {
        each.name: int(runs or each.runs)
        for each in (plan.cases if case is None else [find_case(plan, case)])
    }
    watcher = watcher or Watcher()
    with closing(Store(folder, plan) if folder else Store.under_runs(plan)) as store:
        if as_before and runs is None and (before := store.last_asked()):
            counts = before if case is None else {name: before.get(name, n) for name, n in counts.items()}

        def stored() -> int:
            return sum(store.count(name, count) for name, count in counts.items())

        total = sum(counts.values())
        if stored() < total and store.has_other_software:
            raise InputError(f"{store.folder}: was begun with other nullspin code; choose another --out")
        watcher.on_start(store.folder, stored(), total)
        try:
            if stored() < total:
                store.ask(counts)
                executor: Executor = Cluster(scheduler) if scheduler else LocalPool(workers or cores())
                with closing(executor):
                    _remove_results(store.folder)
                    dispatch(plan, counts, store, executor, watcher.on_stored)
        except RunError as error:
            raise RunError(
                f"{error}. {stored()} of {total} runs are stored; the same command resumes"
            ) from None
        return _write_results(plan, counts, store, report)


def _remove_results(folder: Path) -> None:
    """Those of another choice of runs, which would disagree with the next."""
    for name in (folders.SUMMARY, folders.REPORT, RUNS, JUNIT):
        (folder / name).unlink(missing_ok=True)


def _write_results(plan: Plan, counts: dict[str, int], store: Store, with_report: bool) -> Summary:
    _remove_results(store.folder)
    scores = Scores(store.records(counts))
    summary = {"format": FORMAT, "name": plan.name, "seed": plan.seed} | scores.as_map()
    with replacing(store.folder / RUNS) as file:
        exports.write_csv(file, store.records(counts), scores.drawn_keys)
    with replacing(store.folder / JUNIT) as file:
        exports.write_junit(file, plan.name, scores, store.folder)
    if with_report:
        _write_report(plan, counts, store, scores)
    # The summary comes last: a folder that has one is finished.
    with replacing(store.folder / folders.SUMMARY) as file:
        file.write(json.dumps(summary, indent=1, allow_nan=False) + "\n")
    return summary | {"folder": str(store.folder)}


def _write_report(plan: Plan, counts: dict[str, int], store: Store, scores: Scores) -> Path:
    from nullspin.campaigns import report

    return report.write(store.folder, plan, scores, lambda: store.records(counts))


def rewrite_report(folder: Path) -> Path:
    """Of the runs in the folder's summary. A report of a part of them could be taken for the whole."""
    plan = read_plan(folder)
    if not (folder / folders.SUMMARY).exists():
        raise InputError(f"{folder}: is not finished; resume it with `nullspin campaign {folder}`")
    counts = {name: case["runs"] for name, case in folders.open_run(folder).summary["cases"].items()}
    with closing(Store(folder, plan)) as store:
        return _write_report(plan, counts, store, Scores(store.records(counts)))
