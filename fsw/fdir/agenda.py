"""Run fault management's procedures: generators that yield how many cycles they wait.

Any number of watches run at once. A job flies a test, so one runs at a time, the most urgent first.
"""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from enum import IntEnum

from fsw.state import Flight

NEVER = 2**62
Procedure = Generator[int, None, None]


class Purpose(IntEnum):
    """In order of urgency."""

    WHEEL = 0
    BODY = 1
    ORDER = 2
    RETEST = 3
    SCHEDULE = 4
    RODS = 5


Key = tuple[Purpose, int]


@dataclass
class _Task:
    steps: Procedure
    wake_seq: int


@dataclass
class _Booking:
    start: Callable[[], Procedure]
    due_seq: int


class Agenda:
    def __init__(self, flight: Flight) -> None:
        self._flight = flight
        self._watches: dict[str, _Task] = {}
        self._bookings: dict[Key, _Booking] = {}
        self._job: tuple[Key, _Booking, _Task] | None = None
        self._stale = False

    def watch(self, name: str, steps: Procedure) -> None:
        """It replaces any watch of the same name."""
        self._watches[name] = _Task(steps, 0)

    def is_watching(self, name: str) -> bool:
        return name in self._watches

    def book(self, key: Key, start: Callable[[], Procedure], in_cycles: int = 0) -> None:
        """A job stays booked until it has run to its end. One that is interrupted starts afresh."""
        self._bookings[key] = _Booking(start, self._flight.seq + in_cycles)

    def cancel(self, key: Key) -> None:
        self._bookings.pop(key, None)

    def is_booked(self, purpose: Purpose) -> bool:
        return any(key[0] == purpose for key in self._bookings)

    def interrupt(self) -> None:
        """The running job was planned for other wheels."""
        self._stale = True

    def run(self) -> None:
        seq = self._flight.seq
        while due := [(name, task) for name, task in self._watches.items() if task.wake_seq <= seq]:
            name, task = due[0]
            if not self._resume(task) and self._watches.get(name) is task:
                del self._watches[name]
        while self._work(seq):
            pass
        times = [task.wake_seq for task in self._watches.values()]
        times += [booking.due_seq for booking in self._bookings.values() if booking.due_seq > seq]
        times.append(self._job[2].wake_seq if self._job else NEVER)
        self._flight.wake_seq = min(times)

    def _work(self, seq: int) -> bool:
        """Take one step with the jobs, if there is one to take."""
        first = min((key for key, booking in self._bookings.items() if booking.due_seq <= seq), default=None)
        if self._job is None:
            if first is not None:
                self._stale = False
                self._job = first, self._bookings[first], _Task(self._bookings[first].start(), 0)
            return first is not None
        key, booking, task = self._job
        if self._stale or self._bookings.get(key) is not booking or (first is not None and first[0] < key[0]):
            task.steps.close()
            self._job = None
        elif task.wake_seq > seq:
            return False
        elif not self._resume(task):
            self._job = None
            if self._bookings.get(key) is booking:
                del self._bookings[key]
        return True

    def _resume(self, task: _Task) -> bool:
        cycles = next(task.steps, None)
        task.wake_seq = self._flight.seq + max(1, cycles or 1)
        return cycles is not None
