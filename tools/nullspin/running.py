"""Fly one scenario, and leave a readable run folder however the flight ends."""

import signal
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

import tomli_w

from fsw.interface import Event
from fsw.laws.user import LawError
from hil import cache, direct
from hil.errors import InputError, RunError
from hil.wire.background import Background
from nullspin import building, folders, summary
from nullspin.folders import Arrays, Result
from nullspin.operating import Operator
from nullspin.scenario import Scenario
from plant.logbook import Sink
from plant.world import Diverged, World

if TYPE_CHECKING:
    from hil.wire import plant_protocol

AS_FLOWN, TRACEBACK = "as-flown.toml", "traceback.txt"


@dataclass(frozen=True)
class Rig:
    """How a scenario is flown."""

    link: str = "direct"
    realtime: bool = False
    arm: bool = False
    plant_only: bool = False  # `link` is then an address, with anyone's flight software at its other end


@dataclass
class Watcher:
    """Hears of a run as it goes."""

    on_event: Callable[[Event], None] = lambda event: None
    on_progress: Callable[[float], None] = lambda t_s: None
    on_job: Callable[["Job"], None] = lambda job: None  # once, before the first cycle


class Bench(Protocol):
    def emergency_stop(self) -> None: ...
    def check(self) -> None: ...
    def release(self) -> None: ...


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
    operator: Operator = field(init=False)
    bench: Bench | None = None  # while one is attached
    flown: "plant_protocol.World | None" = (
        None  # what a link flies in place of `world`: a bench's wrapper of it
    )

    def __post_init__(self) -> None:
        self.operator = Operator(self.scenario)

    def between(self) -> None:
        """To be called now and then between cycles, where it is safe to act and to stop."""
        self.operator.act(self.world)
        self.show_progress()

    def show_progress(self) -> None:
        self.watcher.on_progress(self.world.t_s)
        if self.interrupted:
            raise KeyboardInterrupt


class _Stopwatch:
    """The CPU time of the simulation, without compiling and without writing the log out."""

    def __init__(self) -> None:
        self._start_s = time.thread_time() - cache.store.cpu_s

    def read_s(self) -> float:
        return time.thread_time() - cache.store.cpu_s - self._start_s

    @contextmanager
    def paused(self) -> Iterator[None]:
        before_s = self.read_s()
        yield
        self._start_s += self.read_s() - before_s


def fly(job: Job) -> None:
    scenario, rig = job.scenario, job.rig
    if rig.link != "direct" or rig.realtime or rig.plant_only or scenario.bench:
        from nullspin import linked

        linked.fly(job)
    elif scenario.link_faults:
        from hil import direct_faults

        timeout_s = scenario.link.command_timeout_s(scenario.rate_hz)
        software = building.flight_software(scenario)
        job.link |= direct_faults.fly(job.world, software, scenario.link_faults, timeout_s, job.between)
    else:
        job.link |= direct.fly(job.world, building.flight_software(scenario), job.between)


def execute(
    scenario: Scenario,
    rig: Rig | None = None,
    *,
    folder: Path | None = None,
    keep_telemetry: bool = True,
    watcher: Watcher | None = None,
    flight: Callable[[Job], None] = fly,
) -> Result:
    """A run that cannot be completed has the verdict `error`. Bad input raises, and leaves no folder.

    A defect of ours raises too, unless there is a folder to keep its traceback.
    """
    blocks: list[Arrays] = []
    sink: Sink | None = blocks.append if keep_telemetry else None
    rig = rig or Rig()
    job = error = None
    with ExitStack() as stack:
        if folder:
            from nullspin.telemetry import Writer

            folders.claim(folder, scenario)
            writer = Writer(folder / folders.TELEMETRY)
            stack.callback(writer.close)
            sink = writer.write
            if rig.realtime or scenario.bench:
                background = Background(writer.write)
                stack.callback(background.close)
                sink = background.put

        building.import_libraries(scenario)
        stopwatch = _Stopwatch()
        try:
            job = Job(scenario, rig, building.world(scenario, sink), folder, watcher or Watcher())
            job.world.logbook.writing = stopwatch.paused
            job.world.on_event.append(job.watcher.on_event)
            stack.enter_context(_stopping_between_cycles(job))
            job.watcher.on_job(job)
            flight(job)
        except (RunError, Diverged, LawError) as failure:
            error = str(failure)
        except KeyboardInterrupt:
            error = "interrupted"
        except InputError:
            if folder and not (job and job.world.seq):
                folders.release(folder)
            raise
        except Exception as defect:
            error = _kept(defect, folder)
        outcome = summary.header(scenario, "error", error)
        try:
            if job:
                job.world.close()
                outcome = summary.summarise(scenario, job.world, job.link, stopwatch.read_s(), error)
        except Exception as defect:
            later = _kept(defect, folder)
            outcome = summary.header(scenario, "error", error or later)
        if folder:
            folders.write_summary(folder, outcome)
            if job and job.operator.acted:
                (folder / AS_FLOWN).write_text(tomli_w.dumps(job.operator.as_flown()), encoding="utf-8")
    return Result(outcome, folder, blocks)


def _kept(defect: Exception, folder: Path | None) -> str:
    """Put the traceback in the run folder, and return the summary's reason."""
    if folder is None:
        raise defect
    with (folder / TRACEBACK).open("a", encoding="utf-8", errors="replace") as file:
        traceback.print_exception(defect, file=file)
    return f"unexpected {type(defect).__name__}: {str(defect)[:500]}; see {folder / TRACEBACK}"


@contextmanager
def _stopping_between_cycles(job: Job) -> Iterator[None]:
    """Ctrl-C, SIGTERM and SIGHUP wait for a safe point, so that no file is half written. A second does not."""

    def interrupt(_signal: int, _frame: Any) -> None:
        if job.interrupted:
            raise KeyboardInterrupt
        job.interrupted = True

    in_main = threading.current_thread() is threading.main_thread()
    numbers = [signal.SIGINT, signal.SIGTERM]
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as nohup leaves it
        numbers.append(signal.SIGHUP)
    before = {number: signal.signal(number, interrupt) for number in numbers if in_main and job.folder}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
