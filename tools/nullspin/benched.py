"""Put a scenario's real devices under a run or a bring-up, and stop them however it ends."""

import math
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from typing import TYPE_CHECKING, Any

from hil.bench import arming
from hil.bench.client import HISTORY, Bench, BenchStoppedError
from hil.bench.emulators.process import emulated
from hil.bench.entry import RPM
from hil.bench.layout import Layout
from hil.bench.settings import BenchSettings
from hil.errors import InputError, RunError
from nullspin.scenario import Scenario
from nullspin.scenario.bench import as_emulated, emulator_words, entry_of

if TYPE_CHECKING:
    from fsw.interface import Event
    from nullspin.bench_world import BenchWorld
    from nullspin.running import Job
    from plant.world import World

SetFault = Callable[[str], None]


def say(text: str) -> None:
    with suppress(OSError):  # A closed terminal must not come between a device and its stop.
        print(text, file=sys.stderr, flush=True)


def settings_of(scenario: Scenario) -> BenchSettings:
    if scenario.bench is None:
        raise InputError(
            f"{scenario.name}: has no [bench] table; `nullspin examples bench-rehearsal` shows one"
        )
    return scenario.bench


@contextmanager
def _handling(handlers: dict[int, Any]) -> Iterator[dict[int, Any]]:
    """Gives the signal handlers that these stand in for."""
    in_main = threading.current_thread() is threading.main_thread()
    before = {number: signal.signal(number, handler) for number, handler in handlers.items() if in_main}
    try:
        yield before
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def interruptible() -> AbstractContextManager[dict[int, Any]]:
    """Ctrl-C and SIGTERM raise KeyboardInterrupt at once, which also cuts a ramp short."""
    return _handling(dict.fromkeys((signal.SIGINT, signal.SIGTERM), signal.default_int_handler))


@contextmanager
def opened(
    scenario: Scenario, settings: BenchSettings, history: int = HISTORY
) -> Iterator[tuple[Bench, SetFault | None]]:
    """The guardian, unarmed. With `emulate`, also the emulators, and a way to set faults in them."""
    inertias = {entry.name: scenario.wheels.inertia_kg_m2[entry.index] for entry in settings.wheels}
    with ExitStack() as stack:
        set_fault = None
        if settings.emulate:
            say("Rehearsing on emulators: no real port is opened.")
            settings, set_fault = stack.enter_context(emulated(as_emulated(scenario, settings)))
        bench = Bench(Layout(bench=settings, inertias_kg_m2=inertias, period_s=1 / scenario.rate_hz), history)

        def show_how_it_was_left() -> None:
            if bench.problems and not any(bench.problems.values()):  # Otherwise it is in the error.
                say(bench.report())

        stack.callback(show_how_it_was_left)
        stack.enter_context(bench)
        try:
            yield bench, set_fault
        finally:
            driven = (each.effort is not None for e in settings.wheels for each in bench.history(e.name)[1])
            if settings.stop == "ramp" and bench.problems is None and any(driven):
                why = f": {bench.reason}" if bench.reason else ""
                say(f"Braking the wheels{why}. Ctrl-C switches them off at once.")


@contextmanager
def bringing_up(scenario: Scenario, settings: BenchSettings) -> Iterator[Bench]:
    """For a job other than a run."""
    try:
        with interruptible(), opened(scenario, settings) as (bench, _):
            yield bench
    except KeyboardInterrupt:
        raise RunError("interrupted") from None


def arm(bench: Bench) -> dict[str, float | None]:
    """Returns each device's watchdog time."""
    at_terminal = sys.stdin is not None and sys.stdin.isatty()
    return arming.arm(bench, say, _confirm if at_terminal else None)


def _confirm(question: str) -> bool:
    say(f"{question} Type yes to arm.")
    return sys.stdin.readline().strip().lower() in ("y", "yes")


class Attached:
    """A bench under a run. Until the first command, a thread holds its wheels at their starting speeds."""

    def __init__(self, job: "Job", bench: Bench) -> None:
        self._job, self._bench = job, bench
        self._identities: dict[str, str] = {}
        self._watchdogs_s: dict[str, float | None] = {}
        self._world: BenchWorld | None = None
        self._handed_over, self._holding = threading.Event(), threading.Lock()

    def emergency_stop(self) -> None:
        """From any thread. It removes all drive, without a ramp, and the run ends with status 3."""
        self._bench.stop("emergency stop", cut=True)

    def check(self) -> None:
        """Raises if the bench has stopped before the first command, which may be a minute away."""
        if not self._handed_over.is_set():
            self._bench.check()

    def release(self) -> None:
        """The flight is over: stop now, without waiting for its link to close."""
        self._hand_over()
        done = self._world is not None and self._world.done
        self._bench.stop("the end" if done else "interrupted" if self._job.interrupted else "an error")
        if self._world and done:
            self._world.finish_step()
            self._job.watcher.on_progress(self._job.world.t_s)

    def bring_up(self) -> "BenchWorld":
        from nullspin.bench_world import BenchWorld

        job, bench = self._job, self._bench
        self._identities = arming.find(bench)
        self._watchdogs_s = arm(bench)
        speeds_rpm = {
            e.name: job.scenario.truth.wheels.initial_speed_rpm[e.index] for e in bench.settings.wheels
        }
        going = ", ".join(f"{name} to {rpm:g} rpm" for name, rpm in speeds_rpm.items())
        say(f"Armed. Bringing {going}." if going else "Armed.")
        holder = arming.SpeedHolder(bench, {name: rpm * RPM for name, rpm in speeds_rpm.items()})
        holder.reach()
        threading.Thread(target=self._hold, args=[holder], daemon=True).start()
        self._world = BenchWorld(job.world, bench, job.scenario.wheels, self._hand_over)
        return self._world

    def figures(self) -> dict[str, Any]:
        bench, problems = self._bench, self._bench.problems or {}
        devices = {
            name: {
                "driver": entry.driver,
                "port": entry.port,
                "identity": self._identities.get(name),
                "watchdog_s": self._watchdogs_s.get(name),
                "readings": bench.readings[name],
                "missed": bench.missed[name],
                "stopped": not problems[name] if name in problems else None,
            }
            for name, entry in bench.entries.items()
        }
        emulate = settings_of(self._job.scenario).emulate
        return {"bench": {"emulate": emulate, "stop_reason": bench.reason, "devices": devices}}

    def _hold(self, holder: arming.SpeedHolder) -> None:
        bench, period_s = self._bench, self._bench.layout.period_s
        with suppress(BenchStoppedError):  # `check` finds that out too.
            while True:
                with self._holding:
                    if self._handed_over.is_set():
                        return
                    bench.command(holder.torques(), bench.clock.monotonic() + period_s)
                self._handed_over.wait(period_s)

    def _hand_over(self) -> None:
        with self._holding:
            self._handed_over.set()


@contextmanager
def attach(job: "Job") -> Iterator[Attached]:
    """Arm the bench and make `job.flown` the world with it in. Raises RunError if a device is not stopped."""
    from plant.models.base import Model

    scenario, settings = job.scenario, settings_of(job.scenario)
    if not job.rig.arm:
        names = ", ".join(entry.name for entry in settings.entries)
        raise InputError(
            f"{scenario.name}: has a bench ({names}), which moves only with --arm on the command line"
        )
    if job.interrupted:
        raise KeyboardInterrupt
    history = math.ceil(4 * settings.timeout_s * scenario.rate_hz) + 16
    with interruptible() as in_flight, opened(scenario, settings, history) as (bench, set_fault):
        job.bench = attached = Attached(job, bench)
        job.world.add_model(Model(figures=attached.figures))
        if set_fault:
            job.world.on_event.append(lambda event: play_the_operator(job.world, settings, event, set_fault))
        job.flown = attached.bring_up()
        with _handling(in_flight):
            try:
                yield attached
            finally:
                attached.release()
    if bench.reason != "the end":  # It stopped in the last cycle.
        raise RunError(f"the bench stopped: {bench.reason}")


def play_the_operator(world: "World", settings: BenchSettings, event: "Event", set_fault: SetFault) -> None:
    """In a rehearsal, a fault that is `external` is set inside its emulator when its time comes."""
    target = event.target or ""
    if event.kind not in ("fault_injected", "fault_lifted") or not entry_of(settings, target):
        return
    own = [each for each in world.injector.injections if each.fault.external and each.fault.target == target]
    acting = [each.fault for each in own if each.acted_s is not None and not each.over]
    if own:
        set_fault((acting and emulator_words(acting[-1])) or f"{target} healthy")
