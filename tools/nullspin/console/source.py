"""What the console shows and steers."""

from collections.abc import Iterable
from typing import Any

from hil.errors import InputError
from nullspin.report.envelope import Block
from nullspin.report.events import Event

Span = tuple[float, float]
Catalogue = dict[str, dict[str, dict[str, str]]]  # by target, kind of fault and key: a hint for the value


class Source:
    """A run that is over. A live one also has a catalogue, and takes actions."""

    def __init__(self, scenario: dict[str, Any]) -> None:
        self.scenario = scenario  # resolved
        self.events: list[Event] = []
        self.link: dict[str, Any] = {}
        self.end_s = 0.0  # as far as it has got
        self.status, self.remark = "recording", ""
        self.catalogue: Catalogue | None = None
        self.live = False

    def blocks(self, span_s: Span) -> Iterable[Block]:
        """In order of time. They may reach beyond the span."""
        raise NotImplementedError

    def act(self, action: dict[str, Any]) -> None:
        """Raises InputError if it is refused."""
        raise InputError("this run is over, and takes no action")
