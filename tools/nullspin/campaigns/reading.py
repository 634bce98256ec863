"""Read a campaign file into a plan."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from fsw.laws import LAWS
from fsw.math.tables import SettingError, suggestion
from hil.errors import InputError
from nullspin import examples, scenario
from nullspin.campaigns import checks
from nullspin.campaigns.distributions import FORMS, is_distribution
from nullspin.campaigns.plan import Case, Plan
from nullspin.campaigns.settings import MAX_KEYS, MAX_RUNS, CampaignTable, CaseTable
from nullspin.scenario import Source, replaces
from nullspin.scenario.messages import tables_in, validated
from nullspin.scenario.reading import MAX_FILE_BYTES, Raw, by_key, decode, read_toml, tidy


def load(source: Source, changes: Mapping[str, Any] | None = None, *, seed: int | None = None) -> Plan:
    """`source` is a path, an example's name or the tables. `changes` to the scenario win over the campaign's."""
    if isinstance(source, Mapping):
        table, origin, folder = tidy(dict(source), "campaign"), "campaign", Path()
    else:
        path = examples.find(source)
        table, origin, folder = {"name": path.stem} | read_toml(path), str(source), path.parent
    if "scenario" not in table and "spacecraft" in table:
        raise InputError(f'{origin}: is a scenario; a campaign file names one with scenario = "FILE"')
    for key in table:
        if key in scenario.Scenario.model_fields and key not in CampaignTable.model_fields:
            raise InputError(f"{origin}: {key}: is a scenario's key; put it under [vary], or in a case")
    campaign = validated(CampaignTable, table if seed is None else table | {"seed": seed}, origin)
    laws: dict[str, str] = {}
    try:
        base = _scenario(campaign.scenario, folder)
        base = {key: _with_laws(key, value, folder, laws) for key, value in base.items()}
        pinned = _changes(by_key(changes), Path(), laws)
        shared = _changes(_dotted(campaign.vary), folder, laws)
        cases: list[Raw] = []
        for case in campaign.cases or [CaseTable(name=str(base["name"])[:200])]:
            if any(case.name.casefold() == other["name"].casefold() for other in cases):
                raise InputError(f'cases: two are named "{case.name}"; give each its own name')
            own = _changes(_dotted(case.model_extra or {}), folder, laws)
            own |= _changes(_dotted(case.vary), folder, laws)
            merged, is_cut_short = _merged(shared, own, pinned), "duration_s" in pinned
            cases.append(_case(case.name, case.runs or campaign.runs, base, merged, is_cut_short))
        return Plan.of(campaign.name, campaign.seed, base, cases, laws)
    except SettingError as error:
        raise InputError(f"{origin}: {error.key}: {error}") from None
    except InputError as error:
        raise InputError(f"{origin}: {error}") from None


def _scenario(name: str, folder: Path) -> Raw:
    """Never a file that merely lies in the working directory: the campaign means the same from anywhere."""
    beside = [folder / name.replace("\\", "/"), folder / f"{name}.toml"]
    example = examples.shipped().get(name.lower().removesuffix(".toml"))
    try:
        path = next((p for p in beside if p.is_file() or (p / "scenario.toml").is_file()), example)
    except OSError as error:
        raise SettingError("scenario", f"cannot be read: {error.strerror}") from None
    if path is None:
        fix = suggestion(name, [*(p.name for p in folder.glob("*.toml")), *examples.shipped()])
        raise SettingError("scenario", f"there is no file {beside[0]}, and no such example; {fix}")
    return scenario.read(path)[0]


def _case(name: str, runs: int | None, base: Raw, changes: list[tuple[str, Any]], is_cut_short: bool) -> Raw:
    try:
        case = Case(name, 0, base, changes)
        points = case.grid_points
        if points > (runs or MAX_RUNS):
            fix = f"give at least {points}, or leave it out" if runs else f"the limit is {MAX_RUNS}"
            raise SettingError("runs", f"cannot cover the {points} points of the grid; {fix}")
        if runs is None and not any(d.kind == "grid" for d in case.distributions):
            raise SettingError("runs", "is needed; add it at the top of the file, before any table")
        checks.check(case, is_cut_short)
    except SettingError as error:
        raise InputError(f'case "{name}": {error.key}: {error}') from None
    except InputError as error:
        raise InputError(f'case "{name}": {error}') from None
    return {"name": name, "runs": runs or points, "changes": changes}


def _merged(shared: Raw, own: Raw, pinned: Raw) -> list[tuple[str, Any]]:
    """A later value wins, with all its entries. But a shared "faults.1.at_s" is meant for each case's fault."""
    wholes = [key for key in own if key != "faults"]
    changes = {key: value for key, value in shared.items() if not any(replaces(w, key) for w in wholes)} | own
    for whole, value in pinned.items():
        changes = {key: kept for key, kept in changes.items() if not replaces(whole, key)} | {whole: value}
    has_no_faults = changes.get("faults") == []
    return [
        (key, value) for key, value in changes.items() if not (has_no_faults and key.startswith("faults."))
    ]


def _changes(given: Iterable[tuple[str, Any]], folder: Path, laws: dict[str, str]) -> Raw:
    changes: Raw = {}
    for key, value in given:
        if len(changes) == MAX_KEYS:
            raise SettingError(key[:60], f"is past the limit of {MAX_KEYS} keys under vary or in a case")
        if key in changes:
            raise SettingError(key, "is given twice; keep one")
        if key in ("seed", "name", "runs", "scenario"):
            raise SettingError(key, "cannot be varied; it belongs at the top of the file, before any table")
        changes[key] = _with_laws(key, value, folder, laws)
    return changes


def _dotted(table: Raw, above: str = "") -> Iterator[tuple[str, Any]]:
    """A dotted key means the same with and without quotes."""
    for part, value in table.items():
        key = above + part
        is_table = isinstance(value, dict) and not is_distribution(value)
        is_merged = _names_a_table(key) and key not in ("faults", "timeline")
        if is_table and (is_merged or any(inner[:1].isdecimal() for inner in value)):
            yield from _dotted(value, f"{key}.")
        else:
            yield key, value


def _names_a_table(key: str) -> bool:
    models: list[Any] = [scenario.Scenario]
    for part in key.split("."):
        if not part.isdecimal():
            fields = [model.model_fields[part] for model in models if part in model.model_fields]
            models = [table for field in fields for table in tables_in(field.annotation)]
    return bool(models)


def _with_laws(key: str, value: Any, folder: Path, laws: dict[str, str]) -> Any:
    """Name each file of user laws in full, and keep its text, since a worker may not have the file."""
    if value is None:
        raise SettingError(key, "needs a value or a distribution, which None is not")
    if isinstance(value, dict):
        return {k: _with_laws(key if k in FORMS else f"{key}.{k}", v, folder, laws) for k, v in value.items()}
    if isinstance(value, list):
        return [_with_laws(key, item, folder, laws) for item in value]
    if not (isinstance(value, str) and key.startswith("fsw.") and key[4:] in LAWS and ".py:" in value):
        return value
    file, _, function = value.rpartition(":")
    path = (folder / file).resolve()
    try:
        with path.open("rb") as stream:
            data = stream.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise SettingError(key, f"{path} cannot be read: {error.strerror}") from None
    if len(data) > MAX_FILE_BYTES:
        raise SettingError(key, f"{path} is larger than the limit of {MAX_FILE_BYTES >> 20} MiB")
    laws[str(path)] = decode(data)
    try:
        compile(data, path, "exec", dont_inherit=True)
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        raise SettingError(key, f"{path} is not valid Python: {error}") from None
    return f"{path}:{function}"
