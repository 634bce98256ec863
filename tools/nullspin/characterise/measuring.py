"""Get a wheel's log, from the bench or from a file, and fit it."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hil.bench import arming
from hil.bench.exercise import exercise
from hil.bench.fit import Log, fit
from hil.bench.settings import BenchSettings
from hil.errors import InputError, RunError
from nullspin import benched, folders
from nullspin.characterise.logs import Choices, read_log, write_log
from nullspin.characterise.results import Outcome
from nullspin.scenario import Scenario
from nullspin.scenario.bench import entry_of

MAX_DELAY_S = 2.0  # as for a scenario's `wheels.delay_s`


def folder_for(out: Path | None, name: str) -> Path:
    if out is None:
        return folders.new_folder(f"{name}-characterise")
    try:
        out.mkdir(parents=True, exist_ok=True)
        if any(out.iterdir()):
            raise FileExistsError
    except FileExistsError:
        raise InputError(f"{out}: exists already, and is never overwritten; choose another --out") from None
    except OSError as error:
        raise InputError(f"{out}: cannot be written: {error.strerror}; choose another --out") from None
    return out


def real_wheels(scenario: Scenario, wheel: int | None) -> BenchSettings:
    """The bench with only the wheels that are to be measured, so that no other device is armed."""
    settings = benched.settings_of(scenario)
    if not (wheels := [entry for entry in settings.wheels if wheel in (None, entry.wheel)]):
        raise InputError(
            f"{scenario.name}: {f'wheel {wheel} is not' if wheel else 'no wheel is'} on the bench"
        )
    return settings.model_copy(update={"wheels": wheels, "rods": []})


def on_the_bench(scenario: Scenario, settings: BenchSettings, seconds: float, folder: Path) -> list[Outcome]:
    """One wheel at a time is armed. Each log is saved as soon as it is whole."""
    outcomes = []
    for entry in settings.wheels:
        with benched.bringing_up(scenario, settings.model_copy(update={"wheels": [entry]})) as bench:
            identity = arming.find(bench)[entry.name]
            benched.arm(bench)
            benched.say(f"Armed. Steps, reversals and coast-downs of {entry.name}, for about {seconds:g} s.")
            log = exercise(bench, entry.name, seconds)
        write_log(path := folder / f"wheel-{entry.wheel}.csv", log)
        try:
            outcomes.append(Outcome(entry.name, entry.index, log, fit(log), [f"Device: {identity}."]))
        except InputError as error:
            raise RunError(f"{entry.name}: {error}; its log is in {path}") from None
    return outcomes


def from_log(
    paths: Sequence[Path],
    choices: Choices,
    scenario: Scenario | None,
    wheel: int | None,
    inertia_kg_m2: float | None,
    holds_speed: bool,
) -> Outcome:
    name, index = f"wheel {wheel}" if wheel else "the logged wheel", None
    if scenario:
        if wheel is None:
            raise InputError("say with --wheel which of the scenario's wheels the log is of")
        index = wheel - 1
        inertia_kg_m2 = inertia_kg_m2 or scenario.wheels.inertia_kg_m2[index]
        entry = scenario.bench and entry_of(scenario.bench, name)
        holds_speed = holds_speed or bool(entry and entry.holds_speed)
    log, notes = read_log(paths, choices, inertia_kg_m2, holds_speed)
    try:
        return Outcome(name, index, log, fit(log, _longest_delay_s(log)), notes, inertia_kg_m2 is not None)
    except InputError as error:
        raise InputError(f"{paths[0]}: {error}") from None


def _longest_delay_s(log: Log) -> float:
    """Slow telemetry can be a sample or two behind."""
    return float(np.clip(2 * log.max_gap_s, 0.5, MAX_DELAY_S))
