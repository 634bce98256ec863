"""When each link fault starts and stops, in cycles."""

import math
from collections.abc import Callable, Sequence

from fsw.interface import Event
from hil.wire.settings import LinkFault


class Schedule:
    def __init__(self, faults: Sequence[LinkFault], rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._spans: list[tuple[LinkFault, int, float]] = []
        for fault in faults:
            start = self._cycles(fault.at_s)
            stop = start + max(self._cycles(fault.for_s), 1) if fault.for_s else math.inf
            self._spans.append((fault, start, stop))
        self.next_change_seq = self._change_after(-1)

    def change(self, seq: int, note: Callable[[Event], None]) -> dict[int, LinkFault]:
        """Call it at `next_change_seq`. Notes the events, and returns the faults now acting, by their place."""
        for fault, start, stop in self._spans:
            if seq == start:
                note(
                    Event(seq / self._rate_hz, "fault_injected", "link", fault.kind, {"expect": fault.expect})
                )
            elif seq == stop:
                note(Event(seq / self._rate_hz, "fault_lifted", "link", fault.kind))
        self.next_change_seq = self._change_after(seq)
        return {index: fault for index, (fault, start, stop) in enumerate(self._spans) if start <= seq < stop}

    def _change_after(self, seq: int) -> float:
        return min((edge for _, *edges in self._spans for edge in edges if edge > seq), default=math.inf)

    def _cycles(self, t_s: float) -> int:
        return math.ceil(t_s * self._rate_hz - 1e-6)
