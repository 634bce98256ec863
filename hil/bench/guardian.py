"""The guardian: a process that alone opens the devices' ports, and stops them whatever the plant does.

It reads JSON lines on standard input and writes them on standard output. The first line is a `Layout`.
Each port has a thread, so that one dead cable delays no other, and the main thread never waits on a port
or on the plant. It imports neither numba nor `fsw`.
"""

import contextlib
import json
import os
import queue
import signal
import statistics
import sys
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from hil.bench.entry import RPM
from hil.bench.gate import Gate
from hil.bench.layout import BEAT_S, Layout, stop_report
from hil.bench.line import Line, Message
from hil.bench.protocol import Limits
from hil.bench.settings import by_port

WATCH_S = 0.01
BACKSTOP = 1.1  # A device's own speed limit is set to this many times the bench's.
HUNG_S = 10.0  # A line that has not finished its stop after this long never will.
MAX_UNSENT = 10_000  # Past this, the oldest messages are dropped: nobody is reading them.


class Keeper(threading.Thread):
    """Serves one line: commands when they come, readings when they are due, and at last the stop."""

    def __init__(self, line: Line, gate: Gate, period_s: float) -> None:
        super().__init__(daemon=True)
        self.line, self._gate, self._period_s = line, gate, period_s
        self._jobs: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._read_s = self._command_s = 0.0  # when each is next due
        self._reads_take_s: deque[float] = deque([0.0], maxlen=5)
        self.touched = False  # Until then it has only asked questions, and has nothing to stop.
        self.driving = False
        self.stepped_s = time.monotonic()
        self.problems: dict[str, str | None] | None = None

    def submit(self, job: Callable[[Line], Any]) -> Future[Any]:
        future: Future[Any] = Future()
        self._jobs.put(lambda: future.set_result(job(self.line)))
        return future

    def nudge(self, due_s: float | None) -> None:
        """Command now, and have readings by `due_s`."""
        self._command_s = 0.0
        if due_s is not None:
            lead_s = 1.25 * statistics.median(self._reads_take_s.copy()) + 0.1 * self._period_s
            self._read_s = min(due_s, time.monotonic() + self._period_s) - lead_s
        self._jobs.put(lambda: None)

    def run(self) -> None:
        try:
            while self._gate.reason is None:
                self._step()
            self._command_s = 0.0
            while self.line.ramping:
                self._step()
        except Exception as error:
            self._gate.close(f"the driver on {self.line.first.port} failed: {error!r}")
        finally:
            self.stepped_s = time.monotonic()
            self.problems = self.line.stop() if self.touched else {}
            self.line.close()

    def _step(self) -> None:
        self.stepped_s = now_s = time.monotonic()
        if self.driving and now_s >= self._command_s:
            # Unprompted commands keep the speed limit and the ramp up to date.
            self._command_s = now_s + self._period_s * (1.5 if self._gate.open else 1.0)
            self.line.command()
        if (now_s := time.monotonic()) >= self._read_s:
            self._read_s = now_s + self._period_s
            self.line.read()
            self._reads_take_s.append(time.monotonic() - now_s)
        next_s = min(self._read_s, self._command_s) if self.driving else self._read_s
        with contextlib.suppress(queue.Empty):
            self._jobs.get(timeout=max(0.0, min(next_s - time.monotonic(), 2 * WATCH_S)))()


class Guardian:
    def __init__(self, layout: Layout) -> None:
        self._bench = layout.bench
        self._gate = Gate(layout.bench, layout.inertias_kg_m2, layout.period_s)
        self._unsent: deque[Message] = deque(maxlen=MAX_UNSENT)
        self._ready = threading.Semaphore(0)
        self._heard = threading.Event()  # The plant has the outcome, or is gone.
        self._acknowledged = False
        lines = [Line(units, self._gate, self._tell) for units in by_port(layout.bench.entries).values()]
        self._keepers = [Keeper(line, self._gate, layout.period_s) for line in lines]

    def serve(self) -> int:
        for name in ("SIGINT", "SIGTERM", "SIGHUP"):
            if hasattr(signal, name):
                signal.signal(
                    getattr(signal, name), lambda *_, n=name: self._gate.close(f"the guardian got {n}")
                )
        for job in (self._write, self._listen):
            threading.Thread(target=job, daemon=True).start()
        for keeper in self._keepers:
            keeper.start()
        while self._gate.reason is None:
            self._gate.watch(time.monotonic())
            time.sleep(WATCH_S)
        self._tell({"type": "closed", "reason": self._gate.reason})
        problems = self._await_stops()
        self._tell({"type": "stopped", "reason": self._gate.reason, "problems": problems})
        self._heard.wait(1.0)
        if problems and not self._acknowledged:
            self._report(problems)
        return 3 if any(problems.values()) else 0

    def _report(self, problems: dict[str, str | None]) -> None:
        with contextlib.suppress(OSError):
            report = stop_report(self._bench, self._gate.reason, problems)
            print(f"nullspin: {report}", file=sys.stderr, flush=True)

    def _await_stops(self) -> dict[str, str | None]:
        problems: dict[str, str | None] = {}
        waiting = list(self._keepers)
        while waiting:
            time.sleep(WATCH_S)
            for keeper in [k for k in waiting if not k.is_alive() or time.monotonic() - k.stepped_s > HUNG_S]:
                waiting.remove(keeper)
                names = (entry.name for driver in keeper.line.drivers for entry in driver.entries)
                own = dict.fromkeys(names, "its driver hangs") if keeper.problems is None else keeper.problems
                problems |= own
                if any(own.values()) and any(other.line.ramping for other in waiting):
                    self._report(problems)  # The ramp may take minutes, and this device may be running away.
        return problems

    def _listen(self) -> None:
        try:
            for text in sys.stdin.buffer:
                self._obey(json.loads(text))
        finally:
            self._gate.close("the plant exited")
            self._heard.set()

    def _obey(self, message: Message) -> None:
        match message["type"]:
            case "command":
                self._gate.wish(message["efforts"], time.monotonic())
                for keeper in self._keepers:
                    keeper.nudge(message.get("due_s"))
            case "stop":
                for keeper in self._keepers:
                    keeper.touched |= message.get("all", False)
                self._gate.close(message["reason"], cut=message["cut"])
            case "acknowledge":
                self._acknowledged = True
                self._heard.set()
            case job:  # These take time, and a stop must be heard meanwhile.
                threading.Thread(target=self._answer, args=[job], daemon=True).start()

    def _answer(self, job: str) -> None:
        jobs = {
            "identify": self._identify,
            "measure": self._measure,
            "prepare": self._prepare,
            "arm": self._arm,
        }
        self._tell({"type": "answer", "job": job, "results": jobs[job]()})

    def _on_all(self, job: Callable[[Line], dict[str, Message]]) -> dict[str, Message]:
        futures = [keeper.submit(job) for keeper in self._keepers]
        return {name: result for future in futures for name, result in future.result().items()}

    def _identify(self) -> dict[str, Message]:
        results = self._on_all(Line.identify)
        # Where nothing on a port was found, perhaps it is on another such port. No other port is touched.
        idle = [keeper for keeper in self._keepers if not keeper.line.found]
        for keeper in idle:
            keeper.submit(Line.close).result()

        def search(here: Line) -> None:
            for there in (keeper.line for keeper in idle if keeper.line is not here):
                if there.drivers[0].bus == here.drivers[0].bus:
                    moved = {"port": here.first.port}
                    units = [[entry.model_copy(update=moved) for entry in d.entries] for d in there.drivers]
                    with contextlib.closing(Line(units, self._gate, self._tell)) as trial:
                        for name, result in trial.identify().items():
                            if "identity" in result:
                                results[name] = results[name] | {"answers_on": here.first.port}

        with ThreadPoolExecutor() as pool:
            list(pool.map(search, [keeper.line for keeper in idle]))
        return results

    def _measure(self) -> dict[str, Message]:
        commands = all(keeper.touched for keeper in self._keepers)  # The gate is closed: they all say "off".
        return self._on_all(lambda line: line.measure(commands))

    def _prepare(self) -> dict[str, Message]:
        for keeper in self._keepers:
            keeper.touched = True
        # A device's watchdog is for when the guardian itself has gone, so it must not expire first.
        limits = Limits(BACKSTOP * (self._bench.max_speed_rpm or 0.0) * RPM, self._bench.timeout_s + 0.1)
        return self._on_all(lambda line: line.prepare(limits))

    def _arm(self) -> dict[str, Message]:
        results = self._on_all(Line.enable)
        complete = all(k.touched and len(k.line.found) == len(k.line.drivers) for k in self._keepers)
        if complete and not any("problem" in result for result in results.values()):
            self._gate.arm(time.monotonic())
            for keeper in self._keepers:
                keeper.driving = True
        return results

    def _tell(self, message: Message) -> None:
        self._unsent.append(message)
        self._ready.release()

    def _write(self) -> None:
        with contextlib.suppress(OSError):
            while True:
                if not self._ready.acquire(timeout=BEAT_S):
                    self._unsent.append({"type": "alive"})
                while self._unsent:
                    sys.stdout.buffer.write(json.dumps(self._unsent.popleft()).encode() + b"\n")
                sys.stdout.buffer.flush()


if __name__ == "__main__":
    if first := sys.stdin.buffer.readline():
        # Leave at once: threads may be blocked for ever on the pipes of a frozen plant.
        os._exit(Guardian(Layout.model_validate_json(first)).serve())
