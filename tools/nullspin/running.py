"""Fly one scenario, and leave a readable run folder however the flight ends."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from fsw.interface import Event
from fsw.laws.user import LawError
from hil import cache, direct
from hil.errors import InputError, RunError
from nullspin import building, folders, summary
from nullspin.folders import Arrays, Result
from nullspin.scenario import Scenario
from plant.logbook import Sink
from plant.world import Diverged, World


@dataclass(frozen=True)
class Rig:
    """How a scenario is flown."""

    link: str = "direct"
    realtime: bool = False
    arm: bool = False


@dataclass
class Watcher:
    """Hears of a run as it goes."""

    on_event: Callable[[Event], None] = lambda event: None
    on_progress: Callable[[float], None] = lambda t_s: None


@dataclass
class Job:
    """A run that is under way."""

    scenario: Scenario
    rig: Rig
    world: World
    folder: Path | None
    watcher: Watcher
    link: dict[str, Any] = field(default_factory=dict)  # the summary's table, which a link keeps up to date
    interrupted: bool = False

    def between(self) -> None:
        """To be called now and then between cycles, where it is safe to stop."""
        self.watcher.on_progress(self.world.t_s)
        if self.interrupted:
            raise KeyboardInterrupt


def fly(job: Job) -> None:
    if job.rig.link != "direct" or job.rig.realtime or job.scenario.link_faults or job.scenario.bench:
        raise InputError("only the direct link, in lockstep, is here yet")
    job.link |= direct.fly(job.world, building.flight_software(job.scenario), job.between)


def execute(
    scenario: Scenario,
    rig: Rig | None = None,
    *,
    folder: Path | None = None,
    keep_telemetry: bool = True,
    watcher: Watcher | None = None,
    flight: Callable[[Job], None] = fly,
) -> Result:
    """A run that cannot be completed has the verdict `error`. Only bad input raises, and leaves no folder."""
    blocks: list[Arrays] = []
    sink: Sink | None = blocks.append if keep_telemetry else None
    writer = job = error = None
    with ExitStack() as stack:
        if folder:
            from nullspin.telemetry import Writer

            folders.claim(folder, scenario)
            writer = Writer(folder / folders.TELEMETRY)
            sink = writer.write
            stack.callback(writer.close)

        def own_cpu_s() -> float:
            return time.thread_time() - cache.store.cpu_s - (writer.cpu_s if writer else 0.0)

        start_s = own_cpu_s()
        try:
            job = Job(scenario, rig or Rig(), building.world(scenario, sink), folder, watcher or Watcher())
            job.world.on_event.append(job.watcher.on_event)
            stack.enter_context(_stopping_between_cycles(job))
            flight(job)
        except (RunError, Diverged, LawError) as failure:
            error = str(failure)
        except KeyboardInterrupt:
            error = "interrupted"
        except InputError:
            if folder and not (job and job.world.seq):
                folders.release(folder)
            raise
        if job:
            job.world.close()
            outcome = summary.summarise(scenario, job.world, job.link, own_cpu_s() - start_s, error)
        else:
            outcome = summary.header(scenario, "error", error)
        if folder:
            folders.write_summary(folder, outcome)
    return Result(outcome, folder, blocks)


@contextmanager
def _stopping_between_cycles(job: Job) -> Iterator[None]:
    """Ctrl-C and SIGTERM wait for a safe point, so that no file is left half written. A second one does not."""

    def interrupt(_signal: int, _frame: Any) -> None:
        if job.interrupted:
            raise KeyboardInterrupt
        job.interrupted = True

    in_main = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if in_main and job.folder else ()
    before = {number: signal.signal(number, interrupt) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
