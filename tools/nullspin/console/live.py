"""The console's own process, beside a run. It holds the recent telemetry and does all of the drawing.

The run writes pickles to its standard input. It writes the address, and then the operator's actions, as lines.
"""

import json
import pickle
import sys
import threading
from collections.abc import Iterable
from contextlib import suppress
from queue import Empty, Queue
from typing import Any

import numpy as np

from hil.errors import InputError
from nullspin.console.server import serving
from nullspin.console.source import Catalogue, Source, Span
from nullspin.report.envelope import Block, Envelope
from nullspin.report.service import with_derived

RECENT_ROWS, EARLIER_BINS = 6000, 1000
REPLY_S = 10.0


class Live(Source):
    def __init__(self, scenario: dict[str, Any], catalogue: Catalogue) -> None:
        super().__init__(scenario)
        self.catalogue, self.live, self.status = catalogue, True, "starting"
        self._recent: Block = {}
        self._earlier = Envelope(0.0, scenario["duration_s"], EARLIER_BINS)
        self._lock = threading.Lock()
        self._asked = 0
        self._replies: dict[int, Queue[str | None]] = {}

    def blocks(self, span_s: Span) -> Iterable[Block]:
        with self._lock:
            recent = self._recent
            earlier = self._earlier.signals() if recent and span_s[0] < recent["t_s"][0] else {}
        return [block for block in (earlier, recent) if block]

    def act(self, action: dict[str, Any]) -> None:
        if not self.live:
            super().act(action)
        with self._lock:
            self._asked += 1
            number = self._asked
            reply = self._replies[number] = Queue()
            print(json.dumps([number, action]), flush=True)
        try:
            refusal = reply.get(timeout=REPLY_S)
        except Empty:
            refusal = "the run has not answered yet"
        finally:
            del self._replies[number]
        if refusal:
            raise InputError(refusal)

    def hear(self, kind: str, content: Any) -> None:
        match kind:
            case "rows":
                self._add(with_derived(content))
            case "news":
                events, self.link = content
                self.events = [*self.events, *events] if events else self.events
            case "reply" if reply := self._replies.get(content[0]):
                reply.put(content[1])
            case "end":
                self.status, self.remark = content
                self.live = False

    def _add(self, block: Block) -> None:
        with self._lock:
            both = _joined(self._recent, block)
            # Rows leave in hundreds, since thinning costs as much for one as for many.
            if (leaving := len(both["t_s"]) - RECENT_ROWS) >= 200:
                self._earlier.add({name: rows[:leaving] for name, rows in both.items()})
                both = {name: rows[leaving:] for name, rows in both.items()}
            self._recent, self.end_s, self.status = both, float(block["t_s"][-1]), "live"


def _joined(first: Block, second: Block) -> Block:
    def rows(block: Block, name: str, like: np.ndarray) -> np.ndarray:
        return block.get(name, np.full((len(block.get("t_s", ())), *like.shape[1:]), np.nan))

    return {
        name: np.concatenate([rows(first, name, like), rows(second, name, like)])
        for name, like in (first | second).items()
    }


def main(port: int) -> None:
    pipe = sys.stdin.buffer
    source = Live(*pickle.load(pipe))
    try:
        with serving(source, port) as server:
            print(json.dumps({"address": server.address}), flush=True)
            with suppress(EOFError, pickle.UnpicklingError):
                while source.live:
                    source.hear(*pickle.load(pipe))
                server.let_the_page_catch_up()
    except InputError as error:
        print(json.dumps({"error": str(error)}), flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]))
