"""Keep the workers supplied with the runs that the store lacks, and store what comes back."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import suppress
from itertools import islice

from fsw.math.tables import SettingError
from hil.errors import InputError
from nullspin.campaigns import checks
from nullspin.campaigns.plan import Plan, run_seed, software_hash
from nullspin.campaigns.pool import Answer, Batch, Executor
from nullspin.campaigns.records import Record
from nullspin.campaigns.store import Store

_BATCH_CYCLES = 300_000  # A fraction of a second: long beside a round trip, and little to lose.
_BATCH_RUNS = 50
_LIVES = 3  # A run that has been alone in this many workers as they died is taken to be the cause.
_POLL_S = 0.25

OnStored = Callable[[list[Record], int], None]  # given the new records, if any, and the number of workers


def dispatch(
    plan: Plan, counts: dict[str, int], store: Store, executor: Executor, on_stored: OnStored
) -> None:
    fresh = _batches(plan, counts, store, executor)
    again: deque[tuple[Batch, int]] = deque()
    flying: dict[Future[Answer], tuple[Batch, int]] = {}
    while True:
        slots = executor.slots()
        while len(flying) < 2 * max(slots, 1) and (job := again.popleft() if again else next(fresh, None)):
            flying[executor.submit(job[0])] = job
        if not flying:
            return
        records: list[Record] = []
        for future in wait(flying, _POLL_S, FIRST_COMPLETED).done:
            batch, deaths = flying.pop(future)
            if (answer := future.result()) is not None:
                arrived = [Record(**fields) for fields in answer]
            elif len(batch.runs) > 1 or deaths + 1 < _LIVES:
                again += [(batch._replace(runs=[run]), deaths + (len(batch.runs) == 1)) for run in batch.runs]
                continue
            else:
                arrived = [_deadly(plan, batch)]
            store.add(arrived)
            records += arrived
        on_stored(records, slots)


def _batches(
    plan: Plan, counts: dict[str, int], store: Store, executor: Executor
) -> Iterator[tuple[Batch, int]]:
    """They shrink towards the end, so that the workers finish together."""
    left = sum(runs - store.count(name, runs) for name, runs in counts.items())
    for index, case in enumerate(plan.cases):
        typical = checks.typical_scenario(case)
        most = min(_BATCH_RUNS, int(_BATCH_CYCLES / (typical.duration_s * typical.rate_hz + 1)))
        missing = store.missing(case.name, counts.get(case.name, 0))
        while runs := list(islice(missing, max(1, min(most, left // (4 * max(executor.slots(), 1)))))):
            left -= len(runs)
            yield Batch(plan.text, software_hash(), index, runs), 0


def _deadly(plan: Plan, batch: Batch) -> Record:
    case, (run,) = plan.cases[batch.case], batch.runs
    reason = f"its worker's process died, {_LIVES} times over"
    record = Record(case.name, run, run_seed(plan.seed, case.name, run), "error", reason)
    with suppress(InputError, SettingError):
        record.is_healthy = not case.draw(case.shares(record.seed, run), record.drawn).get("faults")
    return record
