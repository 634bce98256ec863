"""A worker's process: it reads batches of runs on standard input, and answers each with their records."""

import gc
import json
import os
import sys
import tempfile
import threading
from functools import lru_cache
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from nullspin.campaigns.plan import Case, Plan, run_seed, software_hash
from nullspin.campaigns.records import Record
from nullspin.running import execute

_IDLE_S = 300.0  # On a cluster, nothing else ends the workers of a campaign that was killed.


def fly(plan: Plan, case: Case, run: int, copies: Path) -> Record:
    """Whatever goes wrong in a run is its verdict."""
    record = Record(case.name, run, run_seed(plan.seed, case.name, run), "error")
    try:
        scenario = plan.scenario(case, run, copies, record.drawn)
        record.is_healthy = not scenario.faults
        record.score(scenario, execute(scenario, keep_telemetry=False).summary)
    except (Exception, SystemExit) as error:
        record.verdict, record.reason = "error", f"{type(error).__name__}: {error}"
    record.reason = record.reason[:500]
    # A run's buffers hang in reference cycles, which would pile up by tens of megabytes between full collections.
    # Freezing what survives keeps the next collection down to the next run's own objects.
    gc.collect()
    gc.freeze()
    return record


def serve() -> None:
    # A user's law may print, and must not write into the answers.
    answers = os.fdopen(os.dup(1), "w", encoding="ascii")
    os.dup2(2, 1)
    requests: SimpleQueue[str] = SimpleQueue()
    copies = tempfile.TemporaryDirectory(prefix="nullspin-laws-", ignore_cleanup_errors=True)

    def leave() -> None:
        copies.cleanup()
        os._exit(0)

    def listen() -> None:
        for line in sys.stdin:
            requests.put(line)
        leave()  # The campaign is over or was killed, and even a run that hangs must end.

    def answer(message: Any) -> None:
        print(json.dumps(message, default=str), file=answers, flush=True)

    threading.Thread(target=listen, daemon=True).start()
    plan_of = lru_cache(maxsize=2)(Plan)
    try:
        answer(software_hash())
        while True:
            text, case, runs = json.loads(requests.get(timeout=_IDLE_S))
            plan = plan_of(text)
            answer([vars(fly(plan, plan.cases[case], run, Path(copies.name))) for run in runs])
    except (BrokenPipeError, Empty):
        leave()


if __name__ == "__main__":
    serve()
