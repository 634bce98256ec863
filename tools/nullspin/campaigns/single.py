"""Take one run out of a campaign."""

from pathlib import Path

import tomli_w

from hil.errors import InputError
from nullspin.campaigns.conduct import find_case, in_range
from nullspin.campaigns.plan import Plan
from nullspin.campaigns.settings import MAX_RUNS
from nullspin.scenario import Scenario


def scenario_of(plan: Plan, case: str | None, run: int, copies: Path) -> Scenario:
    in_range("--run", run, MAX_RUNS)
    return plan.scenario(find_case(plan, case), run, copies)


def save(scenario: Scenario, path: Path) -> None:
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(tomli_w.dumps(scenario.resolved()))
    except FileExistsError:
        raise InputError(f"{path}: exists already, and is never overwritten; choose another --save") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}; choose another --save") from None
