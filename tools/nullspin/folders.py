"""A run folder: the resolved scenario, the summary, the telemetry and the report."""

import json
import re
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import count
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from hil.errors import InputError
from nullspin.scenario import Scenario
from nullspin.summary import FORMAT, Summary

SCENARIO, SUMMARY, TELEMETRY, REPORT = "scenario.toml", "summary.json", "telemetry.parquet", "report.html"

Arrays = dict[str, np.ndarray]


def new_folder(name: str) -> Path:
    """A fresh folder under `runs/`."""
    stem = f"{time.strftime('%Y%m%d-%H%M%S')}-{re.sub(r'[^A-Za-z0-9]+', '-', name)[:60].strip('-')}"
    for attempt in count(1):
        path = Path("runs", stem if attempt == 1 else f"{stem}-{attempt}")
        try:
            path.parent.mkdir(exist_ok=True)
        except OSError as error:
            raise InputError(f"runs: cannot be made: {error.strerror}; choose a folder with --out") from None
        try:
            path.mkdir()
        except FileExistsError:
            continue
        except OSError as error:
            raise InputError(
                f"{path}: cannot be made: {error.strerror}; choose a folder with --out"
            ) from None
        break
    return path


def claim(path: Path, scenario: Scenario) -> None:
    """Take a folder that is new or empty, and put the resolved scenario in it."""
    claim_with(path, scenario.resolved())


def claim_with(path: Path, tables: dict[str, Any]) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
        if any(path.iterdir()):
            raise FileExistsError
        with (path / SCENARIO).open("x", encoding="utf-8", errors="replace") as file:
            file.write(tomli_w.dumps(tables))
    except FileExistsError:
        raise InputError(f"{path}: exists already, and is never overwritten; choose another --out") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}; choose another --out") from None


def release(path: Path) -> None:
    """Undo `claim`, so that the same command can be given again once its input is mended."""
    (path / SCENARIO).unlink(missing_ok=True)
    with suppress(OSError):
        path.rmdir()


def write_summary(path: Path, summary: Summary) -> None:
    (path / SUMMARY).write_text(json.dumps(summary, indent=1, allow_nan=False) + "\n", encoding="utf-8")


class Result:
    """What a run gave. `folder` is None if it was kept in memory."""

    def __init__(self, summary: Summary, folder: Path | None, blocks: Sequence[Arrays] = ()) -> None:
        self.summary, self.folder, self._blocks = summary, folder, blocks

    @property
    def verdict(self) -> str:
        return self.summary["verdict"]

    @property
    def events(self) -> list[dict[str, Any]]:
        return self.summary["events"]

    @cached_property
    def telemetry(self) -> Arrays:
        """By name, with one row for each log time, and one column for each wheel, rod or axis."""
        blocks = list(self.blocks())
        return {
            name: np.concatenate([_or_nan(b, name, last) for b in blocks])
            for name, last in _last(blocks).items()
        }

    def blocks(self) -> Iterable[Arrays]:
        if self.folder is None or not (self.folder / TELEMETRY).exists():
            return self._blocks
        from nullspin import telemetry

        return telemetry.blocks(self.folder / TELEMETRY)

    def __repr__(self) -> str:
        return f"<Result {self.summary.get('name')!r}: {self.verdict}>"


def _last(blocks: Sequence[Arrays]) -> Arrays:
    return blocks[-1] if blocks else {}


def _or_nan(block: Arrays, name: str, like: np.ndarray) -> np.ndarray:
    return block[name] if name in block else np.full((len(block["t_s"]), *like.shape[1:]), np.nan)


def open_run(folder: str | PathLike[str]) -> Result:
    """Open a run folder."""
    path = Path(folder)
    try:
        summary = json.loads((path / SUMMARY).read_text(encoding="utf-8-sig"))
        newer, _ = summary["format"] > FORMAT, summary["verdict"]
    except OSError:
        raise InputError(f"{path}: is not a run folder: it has no {SUMMARY}") from None
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{path / SUMMARY}: is not the summary of a run") from None
    if newer:
        raise InputError(f"{path / SUMMARY}: has format {summary['format']}; upgrade nullspin to read it")
    return Result(summary, path)
