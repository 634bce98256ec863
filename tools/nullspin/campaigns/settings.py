"""The tables of a campaign file."""

import unicodedata
from typing import Annotated, Any

from pydantic import AfterValidator, ConfigDict, Field

from fsw.math.tables import Count, Table

FORMAT = 1
MAX_CASES = 200
MAX_KEYS = 500
MAX_RUNS = 10_000_000


def _printable(name: str) -> str:
    if not name.strip() or any(unicodedata.category(letter) in ("Cc", "Cs", "Zl", "Zp") for letter in name):
        raise ValueError("must be one line of text, and not empty")
    return unicodedata.normalize("NFC", name.strip())  # The seeds must not depend on how an accent was saved.


def _not_newer(number: int) -> int:
    if number > FORMAT:
        raise ValueError(f"is {number}, and this release reads up to {FORMAT}: upgrade")
    return number


Name = Annotated[str, Field(max_length=200), AfterValidator(_printable)]
Runs = Annotated[Count, Field(ge=1, le=MAX_RUNS)]


class CaseTable(Table):
    """Any other key is the scenario's: `faults` replace its own, and a table such as `require` is merged."""

    model_config = ConfigDict(extra="allow")

    name: Name
    """Names the case in the results, and sets its runs' seeds."""
    runs: Runs | None = None
    """In place of the campaign's."""
    vary: dict[str, Any] = Field(default_factory=dict)
    """Merged into the campaign's."""


class CampaignTable(Table):
    format: Annotated[Count, Field(ge=1), AfterValidator(_not_newer)] = FORMAT
    """The version of the file format."""
    name: Name = "campaign"
    """Default: the file's name."""
    scenario: str
    """A path relative to the campaign file, or the name of an example."""
    runs: Runs | None = None
    """For each case. With a grid, the default is one for each of its points."""
    seed: Count = 0
    """Every run's seed is derived from it."""
    vary: dict[str, Any] = Field(default_factory=dict)
    """Values or distributions, by dotted scenario key."""
    cases: Annotated[tuple[CaseTable, ...], Field(max_length=MAX_CASES)] = ()
    """Default: one case, with the scenario's own faults."""
