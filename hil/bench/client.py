"""The plant's side of the bench: starts the guardian, asks it, and keeps what it hears."""

import contextlib
import json
import subprocess
import sys
import threading
import time
from collections import Counter, deque
from collections.abc import Mapping
from types import TracebackType
from typing import Any, NamedTuple, Self

from hil.bench.layout import BEAT_S, Layout, stop_report
from hil.errors import RunError

Message = dict[str, Any]

ANSWER_S = 60.0  # The guardian's jobs take a few seconds at the most.
START_S = 15.0  # for a new guardian's first word
FROZEN_S = 0.5  # A guardian that is silent for this much longer than `timeout_s` is replaced.
HISTORY = 100_000  # readings and commands kept for each device, unless the caller needs fewer


class Sample(NamedTuple):
    t: float  # by time.monotonic, which processes share
    value: float
    temperature_c: float
    fault: str | None
    round_trip_s: float


class Sent(NamedTuple):
    t: float
    effort: float | None  # after the gate; None: off


class BenchStoppedError(RunError):
    """The gate has closed. Only a new `--arm` opens it again."""


class Bench:
    """Leaving its `with` block stops every device. If that is never reached, the guardian does it unasked."""

    clock: Any = time

    def __init__(self, layout: Layout, history: int = HISTORY) -> None:
        self.layout, self.settings = layout, layout.bench
        self.entries = {entry.name: entry for entry in layout.bench.entries}
        self.samples: dict[str, deque[Sample]] = {name: deque(maxlen=history) for name in self.entries}
        self.sent: dict[str, deque[Sent]] = {name: deque(maxlen=history) for name in self.entries}
        self.readings: Counter[str] = Counter()
        self.missed: Counter[str] = Counter()
        self.last_miss: dict[str, str] = {}
        self.reason: str | None = None  # why it stopped
        self.problems: dict[str, str | None] | None = None  # once it has: None for each device that is off
        self._answers: dict[str, Message] = {}
        self._news = threading.Condition()
        self._writing = threading.Lock()
        self._touched = self._gone = False
        self._silent_s = -START_S
        self._due_s = 0.0

    def __enter__(self) -> Self:
        # In a session of its own, neither Ctrl-C, Ctrl-Z nor a signal to our process group reaches it.
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "hil.bench.guardian"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        for job in (self._listen, self._watch):
            threading.Thread(target=job, daemon=True).start()
        self._send(self.layout.model_dump(mode="json"))
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self.close("interrupted" if kind is KeyboardInterrupt else "an error" if kind else "the end")

    def ask(self, job: str) -> dict[str, Message]:
        """`identify`, `measure`, `prepare` or `arm`. The results are by device, or by port for `measure`."""
        self._touched |= job == "prepare"
        self._send({"type": job})
        with self._news:
            self._news.wait_for(lambda: job in self._answers or self.reason, ANSWER_S)
            if job not in self._answers:
                raise BenchStoppedError(f"the bench stopped: {self.reason or 'the guardian does not answer'}")
            return self._answers.pop(job)

    def check(self) -> None:
        """Raises once the bench has stopped."""
        if self.reason:
            raise BenchStoppedError(f"the bench stopped: {self.reason}")

    def command(self, efforts: Mapping[str, float | None], due_s: float) -> None:
        """Torques and dipoles by name; the rest are off. Fresh readings are wanted by `due_s`."""
        self.check()
        self._send({"type": "command", "efforts": efforts, "due_s": due_s})

    def cycle(self, efforts: Mapping[str, float | None]) -> None:
        """Command, and wait out the period: for callers that have no clock of their own."""
        period_s = self.layout.period_s
        self._due_s = max(self._due_s, self.clock.monotonic() - period_s / 4) + period_s
        self.command(efforts, self._due_s)
        self.clock.sleep(max(0.0, self._due_s - self.clock.monotonic()))

    def history(self, name: str) -> tuple[list[Sample], list[Sent]]:
        with self._news:
            return list(self.samples[name]), list(self.sent[name])

    def speed_rad_s(self, name: str) -> float:
        return self.samples[name][-1].value if self.samples[name] else float("nan")

    def stop(self, reason: str, *, cut: bool = False, everything: bool = False) -> None:
        """From any thread. `cut` skips the ramp. `everything` includes devices that we never armed."""
        self._touched |= everything
        self._send({"type": "stop", "reason": reason, "cut": cut, "all": everything})

    def close(self, reason: str) -> None:
        """Stop, and wait until every device has. Raises if one has not."""
        if self.process.stdin is None or self.process.stdin.closed:
            return
        cut = False
        while not self._gone:
            try:
                self.stop(reason, cut=cut)
                with self._news:
                    self._news.wait_for(lambda: self._gone or self.problems is not None)
                self._send({"type": "acknowledge"})
                break
            except KeyboardInterrupt:  # However often: the user must learn how the devices were left.
                reason, cut = "interrupted", True
        with self._writing, contextlib.suppress(OSError):
            self.process.stdin.close()
        self.process.wait()
        if any((self.problems or {}).values()):
            raise RunError(self.report())

    def report(self) -> str:
        return stop_report(self.settings, self.reason, self.problems or {})

    def _rescue(self) -> dict[str, str | None] | None:
        """The guardian died with devices armed. Its ports are free again, so another can stop them."""
        rescuer = _Rescuer(self.layout)
        with contextlib.suppress(RunError, OSError), rescuer:
            rescuer.stop("a rescue", cut=True, everything=True)
        return rescuer.problems

    def _watch(self) -> None:
        # Counted in our own beats: after a pause of this process, the clock would blame the guardian.
        while self.process.poll() is None:
            time.sleep(BEAT_S)
            self._silent_s += BEAT_S
            if self._silent_s > self.settings.timeout_s + FROZEN_S:
                self.reason = self.reason or "the guardian fell silent"
                self.process.kill()

    def _send(self, message: Message) -> None:
        # A guardian that has gone is noticed by the listener.
        with self._writing, contextlib.suppress(OSError, ValueError):
            if self.process.stdin:
                self.process.stdin.write(json.dumps(message).encode() + b"\n")
                self.process.stdin.flush()

    def _listen(self) -> None:
        if self.process.stdout:
            with self.process.stdout as lines, contextlib.suppress(ValueError):
                for text in lines:
                    self._take(json.loads(text))
                    # The guardian speaks up itself unless we answer in time. Bad news had better come twice.
                    if self.problems and not any(self.problems.values()):
                        self._send({"type": "acknowledge"})
        self.reason = self.reason or "the guardian died"
        # Here and at once: our caller may be waiting for something else, while a wheel keeps its torque.
        if self.problems is None and self._touched:
            self.process.kill()
            self.process.wait()
            self.problems = self._rescue() or dict.fromkeys(self.entries, "the guardian died")
        with self._news:
            self._gone = True
            self._news.notify_all()

    def _take(self, message: Message) -> None:
        with self._news:
            self._silent_s, name = 0.0, message.get("name", "")
            match message["type"]:
                case "read":
                    self.samples[name].append(Sample(*(message[key] for key in Sample._fields)))
                    self.readings[name] += 1
                case "sent":
                    self.sent[name].append(Sent(message["t"], message["effort"]))
                case "missed":
                    self.missed[name] += 1
                    self.last_miss[name] = message["problem"]
                case "answer":
                    self._answers[message["job"]] = message["results"]
                case "closed" | "stopped":
                    self.reason, self.problems = message["reason"], message.get("problems")
            self._news.notify_all()


class _Rescuer(Bench):
    def _rescue(self) -> None:
        """It is not rescued in its turn."""
