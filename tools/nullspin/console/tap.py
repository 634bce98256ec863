"""The run's end of a live console. The loop only leaves rows in a bounded queue; threads work the pipes."""

import json
import pickle
import re
import subprocess
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from fsw.interface import Event
from hil.errors import InputError, RunError
from hil.wire.processes import reap, spawn
from nullspin.console.source import Catalogue
from nullspin.folders import Result
from nullspin.running import Job, Watcher
from nullspin.scenario import Scenario
from plant.faults import KINDS
from plant.faults.base import Fault
from plant.logbook import Block

SEND_EVERY_S = 0.1
MAX_WAITING_BLOCKS = 16  # The oldest gives way: the page then has a gap, and the run folder has not.
CLOSE_S = 4.0
STOPPED = "emergency stop from the console"


def catalogue(scenario: Scenario) -> Catalogue:
    def hints(model: type[Fault]) -> dict[str, str]:
        own = {key: field for key, field in model.model_fields.items() if key not in Fault.model_fields}
        usual = {key: "needed" if field.is_required() else field.default for key, field in own.items()}
        return {key: "" if hint is None else str(hint) for key, hint in usual.items()} | {
            "for_s": "to the end"
        }

    counts = {"wheel": len(scenario.wheels), "tach": len(scenario.wheels), "rod": len(scenario.rods)}
    return {
        target: {kind: hints(model) for kind, model in kinds.items()}
        for part, kinds in KINDS.items()
        for target in ([f"{part} {k + 1}" for k in range(counts[part])] if part in counts else [part])
    }


class Tap:
    def __init__(self, child: "subprocess.Popen[bytes]", scenario: Scenario) -> None:
        assert child.stdin
        assert child.stdout
        self._to_child, self._from_child = child.stdin, child.stdout
        self._inner = Watcher()
        self._job: Job | None = None
        self._blocks: deque[Block] = deque(maxlen=MAX_WAITING_BLOCKS)
        self._events_sent = 0
        self._rows_s = 0.0  # when the last came
        self._stopped = False
        self._ending: tuple[str, str] = ("error", "the run did not start")
        self._writing, self._over = threading.Lock(), threading.Event()
        self._send((scenario.resolved(), catalogue(scenario)))
        greeting = json.loads(self._from_child.readline() or '{"error": "the console did not start"}')
        if "error" in greeting:
            raise InputError(greeting["error"])
        self.address: str = greeting["address"]
        for work in (self._feed, self._obey):
            threading.Thread(target=work, daemon=True).start()

    def around(self, inner: Watcher) -> Watcher:
        """The watcher to give the run."""
        self._inner = inner
        return Watcher(inner.on_event, self._on_progress, self._on_job)

    def conclude(self, result: Result) -> None:
        reason, devices = result.summary.get("reason", ""), result.summary.get("bench", {}).get("devices", {})
        words = [f"{reason[:1].upper()}{reason[1:].rstrip('.')}."] if reason else []
        if devices and all(device["stopped"] for device in devices.values()):
            words.append("Every bench device is off; wheels may still be turning.")
        self._ending = (result.verdict, " ".join([*words, f"The run folder is {result.folder}."]))

    def close(self) -> None:
        self._over.set()

    def _on_job(self, job: Job) -> None:
        self._job = job
        job.world.logbook.onlooker = self._take
        self._inner.on_job(job)
        if self._stopped:
            raise RunError(STOPPED)

    def _take(self, block: Block) -> None:
        self._blocks.append(block)
        self._rows_s = time.monotonic()

    def _on_progress(self, t_s: float) -> None:
        assert self._job
        self._inner.on_progress(t_s)
        if self._stopped:
            raise RunError(STOPPED)
        if time.monotonic() - self._rows_s > SEND_EVERY_S / 2:
            self._job.world.logbook.show()

    def _send(self, message: Any) -> None:
        with self._writing, suppress(OSError, ValueError):  # If the console has died, the run goes on.
            pickle.dump(message, self._to_child)
            self._to_child.flush()

    def _feed(self) -> None:
        over = False
        while not over:
            over = self._over.wait(SEND_EVERY_S)
            for _ in range(len(self._blocks)):
                self._send(("rows", self._blocks.popleft()))
            if job := self._job:
                events = job.world.events[self._events_sent :]
                self._events_sent += len(events)
                self._send(("news", ([event.as_map() for event in events], dict(job.link))))
        self._send(("end", self._ending))

    def _obey(self) -> None:
        with self._from_child:
            for line in self._from_child:
                number, action = json.loads(line)
                refusal = None
                try:
                    self._act(action)
                except (InputError, RunError) as error:
                    refusal = re.sub(r"operator: (\w+\.1\.)?", "", str(error))
                self._send(("reply", (number, refusal)))

    def _act(self, action: dict[str, Any]) -> None:
        job = self._job
        match action:
            case {"action": "stop"}:
                self._stop()
            case _ if job is None:
                raise InputError("the run has not started yet")
            case {"action": "inject", "fault": dict(fault)} if job:
                job.operator.inject(fault)
            case {"action": "lift", "target": str(target)} if job:
                job.operator.lift(target)
            case {"action": "order", "order": dict(order)} if job:
                job.operator.order(order)
            case _:
                raise InputError("the actions are inject (with fault), lift (target), order (order) and stop")

    def _stop(self) -> None:
        if not self._stopped:
            if self._job:
                self._job.world.events.append(Event(self._job.world.t_s, "emergency_stop", cause="console"))
            self._stopped = True
            threading.Thread(target=self._halt, daemon=True).start()

    def _halt(self) -> None:
        """In a thread, so that a loop that hangs cannot hold it up. A bench that is still opening is awaited."""
        while not (self._job and self._job.bench):
            if self._job and self._job.scenario.bench:
                self._job.interrupted = True  # With this, no bench is opened.
            if self._over.wait(0.01):
                return
        self._job.bench.emergency_stop()


@contextmanager
def tapped(scenario: Scenario, port: int = 0) -> Iterator[Tap]:
    child, tap = spawn("nullspin.console.live", str(port), stdout=subprocess.PIPE), None
    try:
        yield (tap := Tap(child, scenario))
    finally:
        if tap:
            tap.close()
        reap(child, CLOSE_S if tap else 0.0)
        with suppress(OSError):
            assert child.stdin
            child.stdin.close()
