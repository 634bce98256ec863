"""When to send, when to repeat, and which deadlines were missed."""

import asyncio
import math
from collections.abc import Awaitable, Callable
from typing import Any

from hil.wire.tally import Durations

POLL_S = 0.002  # The event loop's timers ring a millisecond or more late, so the end of a wait is polled.


async def approach(deadline_s: float, now_s: float, wait: Callable[[float], Awaitable[None]]) -> None:
    """Pass some of the time to the deadline. Call it until the clock gets there."""
    await (wait(deadline_s - POLL_S) if deadline_s - now_s > POLL_S else asyncio.sleep(0))


class Deadlines:
    """Cycle k runs from `due_s(k)` to `due_s(k + 1)`. All are counted from the start, so none drifts."""

    def __init__(self, rate_hz: float, start_s: float) -> None:
        self.cycles = 0
        self.missed = 0  # cycles that ended without their answer
        self.overruns = 0  # of those, the ones that the plant itself began after their end
        self.excused = 0  # of those, the ones that a link fault or a lost link explains
        self.jitter = Durations()
        self._rate_hz, self._start_s = rate_hz, start_s
        self._unexplained_in_a_row = 0

    def due_s(self, seq: int) -> float:
        return self._start_s + seq / self._rate_hz

    def count(self, seq: int, sent_s: float, answered: bool, explained: bool) -> None:
        self.cycles += 1
        self.jitter.add(sent_s - self.due_s(seq))
        overrun = sent_s >= self.due_s(seq + 1)
        self.missed += overrun or not answered
        if overrun:
            self.overruns += 1
        elif answered:
            self._unexplained_in_a_row = 0
        elif explained:
            self.excused += 1
        else:
            self._unexplained_in_a_row += 1

    def link_lost(self) -> None:
        """The silence that led up to it was part of the loss."""
        self.excused += self._unexplained_in_a_row
        self._unexplained_in_a_row = 0

    def figures(self) -> dict[str, Any]:
        counts = {
            "missed_deadlines": self.missed,
            "overruns": self.overruns,
            "excused_deadlines": self.excused,
        }
        return counts | {"jitter_ms": self.jitter.in_ms()}

    def complaint(self, max_fraction: float) -> str | None:
        missed = self.missed - self.excused
        if missed <= max_fraction * self.cycles:
            return None
        cause = "the plant ran late" if 2 * self.overruns > missed else "the answers came late"
        return (
            f"The rig missed {missed} of {self.cycles} deadlines, over link.max_missed_fraction "
            f"({max_fraction:g}): {cause}. Lower rate_hz, or use a quieter machine or a faster link."
        )


class Patience:
    """How long lockstep waits before it repeats a frame, unless `link.retry_s` says.

    A link that has never lost a frame gets plenty of time. After that the wait follows the round trip, by
    the rules of TCP: repeated frames are not timed, and each repeat doubles the wait.
    """

    SHORTEST_S, FIRST_S, LONGEST_S = 0.003, 0.25, 1.0

    def __init__(self, fixed_s: float | None) -> None:
        self.wait_s = fixed_s or self.FIRST_S
        self.repeats = 0
        self._fixed = fixed_s is not None
        self._smoothed_s = math.nan

    def answered_at_once(self, round_trip_s: float) -> None:
        if self.repeats and not self._fixed:
            before_s = round_trip_s if math.isnan(self._smoothed_s) else self._smoothed_s
            self._smoothed_s = before_s + (round_trip_s - before_s) / 8
            self.wait_s = min(self.SHORTEST_S + 3 * self._smoothed_s, self.LONGEST_S)

    def repeated(self) -> None:
        self.repeats += 1
        if not self._fixed:
            self.wait_s = min(2 * self.wait_s, self.LONGEST_S)
