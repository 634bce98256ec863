"""A campaign's folder: its plan, and the record of each run from the moment that it arrives."""

import json
import sqlite3
import tomllib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Self, TextIO

from hil.errors import InputError, RunError
from nullspin import folders
from nullspin.campaigns.plan import FORMAT, Plan, software_hash
from nullspin.campaigns.records import Record

PLAN, RESULTS, RUNS, JUNIT = "plan.toml", "results.sqlite", "runs.csv", "junit.xml"
_PAGE = 1000


@contextmanager
def replacing(path: Path) -> Iterator[TextIO]:
    """The file appears whole or not at all."""
    part = path.with_name(f"{path.name}.part")
    with part.open("w", encoding="utf-8", errors="replace", newline="") as file:
        yield file
    part.replace(path)


def read_plan(folder: Path) -> Plan:
    try:
        text = (folder / PLAN).read_text(encoding="utf-8")
        if tomllib.loads(text)["format"] <= FORMAT:
            plan = Plan(text)
            if plan.cases:
                return plan
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{folder / PLAN}: is not the plan of a campaign") from None
    raise InputError(f"{folder / PLAN}: has a later format; upgrade nullspin to read it")


class Store:
    """Holds its folder against other processes until it is closed."""

    def __init__(self, folder: Path, plan: Plan) -> None:
        self.folder = folder
        _claim(folder, plan)
        try:
            self._database = sqlite3.connect(folder / RESULTS, timeout=0)
        except sqlite3.Error as error:
            raise InputError(f"{folder / RESULTS}: cannot be opened: {error}") from None
        try:
            self._prepare()
        except BaseException:
            self._database.close()
            raise

    @classmethod
    def under_runs(cls, plan: Plan) -> Self:
        """The newest unfinished folder of this plan, or else a new one."""
        for path in sorted(Path("runs").glob(f"*/{PLAN}"), reverse=True):
            if not (path.parent / folders.SUMMARY).exists():
                with suppress(InputError):
                    store = cls(path.parent, plan)
                    if not store.has_other_software:
                        return store
                    store.close()
        return cls(folders.new_folder(plan.name), plan)

    def _prepare(self) -> None:
        try:
            # With the exclusive lock, the log needs no shared memory, which network file systems lack.
            self._database.executescript(
                """PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;
                BEGIN EXCLUSIVE;
                CREATE TABLE IF NOT EXISTS software (hash TEXT PRIMARY KEY);
                CREATE TABLE IF NOT EXISTS asked (counts TEXT);
                CREATE TABLE IF NOT EXISTS runs (name TEXT, run INTEGER, record TEXT, PRIMARY KEY (name, run));
                COMMIT;"""
            )
            self._flown_by = {row[0] for row in self._database.execute("SELECT hash FROM software")}
        except sqlite3.Error as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                raise InputError(f"{self.folder}: is in use by a campaign that is still flying") from None
            raise InputError(
                f"{self.folder / RESULTS}: cannot be read: {error}; choose another --out"
            ) from None

    @property
    def has_other_software(self) -> bool:
        return bool(self._flown_by - {software_hash()})

    def count(self, case: str, runs: int) -> int:
        query = "SELECT COUNT(*) FROM runs WHERE name = ? AND run <= ?"
        return self._database.execute(query, (case, runs)).fetchone()[0]

    def missing(self, case: str, runs: int) -> Iterator[int]:
        for first in range(1, runs + 1, _PAGE):
            query = "SELECT run FROM runs WHERE name = ? AND run >= ? AND run < ?"
            stored = {row[0] for row in self._database.execute(query, (case, first, first + _PAGE))}
            yield from (run for run in range(first, min(first + _PAGE, runs + 1)) if run not in stored)

    def add(self, records: Iterable[Record]) -> None:
        rows = [(record.case, record.run, json.dumps(vars(record), default=str)) for record in records]
        with self._writing():
            self._database.execute("INSERT OR IGNORE INTO software VALUES (?)", (software_hash(),))
            self._database.executemany("INSERT OR IGNORE INTO runs VALUES (?, ?, ?)", rows)

    def ask(self, counts: dict[str, int]) -> None:
        with self._writing():
            self._database.execute("INSERT INTO asked VALUES (?)", (json.dumps(counts),))

    def last_asked(self) -> dict[str, int]:
        """The runs of each case that were last being flown, which `--runs` and `--case` may have chosen."""
        row = self._database.execute("SELECT counts FROM asked ORDER BY rowid DESC").fetchone()
        return json.loads(row[0]) if row else {}

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            with self._database:
                yield
        except sqlite3.Error as error:
            raise RunError(f"{self.folder / RESULTS}: cannot be written: {error}") from None

    def records(self, counts: dict[str, int]) -> Iterator[Record]:
        """So many runs of each case, in order."""
        query = "SELECT record FROM runs WHERE name = ? AND run <= ? ORDER BY run"
        for case_and_runs in counts.items():
            yield from (Record(**json.loads(row[0])) for row in self._database.execute(query, case_and_runs))

    def close(self) -> None:
        self._database.close()


def _claim(folder: Path, plan: Plan) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if (folder / PLAN).exists():
            if (folder / PLAN).read_bytes() != plan.text.encode():
                raise InputError(
                    f"{folder}: was made from another campaign file, scenario, --seed or --set; choose another --out"
                )
        elif any(path.name != f"{PLAN}.part" for path in folder.iterdir()):
            raise InputError(f"{folder}: holds other files, and is never overwritten; choose another --out")
        else:
            with replacing(folder / PLAN) as file:
                file.write(plan.text)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}; choose another --out") from None
