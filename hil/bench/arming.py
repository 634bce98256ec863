"""From closed ports to wheels at their starting speeds, refusing at the first thing that is wrong."""

import math
import statistics
from collections import deque
from collections.abc import Callable, Mapping

from hil.bench.client import Bench, Message
from hil.bench.entry import RPM
from hil.errors import InputError, RunError

# Is given a warning, and says whether the user accepts it. None: there is no terminal to ask on.
Confirm = Callable[[str], bool] | None

BUSY = 0.9  # of a cycle: the most that a line may need
SLOW_REPLY_S = 0.008
SETTLED = 8  # cycles for which a wheel must keep its speed
STALL_S = 12.0  # Real wheels have taken ten seconds to leave rest.


def missing(bench: Bench, found: Mapping[str, Message]) -> list[str]:
    """What `identify` found wrong, in words."""
    rows = []
    for name, result in found.items():
        port, there = bench.entries[name].port, result.get("answers_on")
        if there:
            others = [
                n for n, r in found.items() if r.get("answers_on") == port and bench.entries[n].port == there
            ]
            swapped = f"its port is swapped with that of {' and '.join(others)}" if others else "wrong port"
            rows.append(f"{name}: {swapped}: it answers on {there}, not on {port}")
        elif "problem" in result:
            rows.append(f"{name} was not found on {port}: {result['problem']}")
    return rows


def too_slow(costs: Mapping[str, Message], period_s: float) -> list[str]:
    """For each line that cannot hold the rate, why not."""
    rows = []
    for port, cost in costs.items():
        if cost["cycle_s"] <= BUSY * period_s:
            continue
        waiting_s = max(0.0, cost["cycle_s"] - cost["bytes_s"]) / max(1, cost["replies"])
        if cost["replies"] == 0:
            advice = "No reply came in time: see reply_timeout_s."
        elif cost["bytes_s"] > cost["cycle_s"] / 2:
            advice = "Raise the baud rate, move devices to another line, or lower rate_hz."
        elif waiting_s > SLOW_REPLY_S:
            advice = (
                "A USB adapter's latency timer, often 16 ms, does this: on Linux, write 1 to "
                "/sys/bus/usb-serial/devices/*/latency_timer. Otherwise lower rate_hz."
            )
        else:
            advice = "Move devices to another line, or lower rate_hz."
        rows.append(
            f"{port} cannot hold {1 / period_s:g} Hz: a cycle takes {cost['cycle_s'] * 1000:.0f} ms of "
            f"{period_s * 1000:.0f}. Its bytes take {cost['bytes_s'] * 1000:.0f} ms at {cost['baud']} baud, "
            f"and each of {cost['replies']} replies {waiting_s * 1000:.1f} ms more. {advice}"
        )
    return rows


def find(bench: Bench) -> dict[str, str]:
    """Each device's identity."""
    found = bench.ask("identify")
    _refuse(missing(bench, found))
    return {name: result["identity"] for name, result in found.items()}


def arm(bench: Bench, say: Callable[[str], None], confirm: Confirm) -> dict[str, float | None]:
    """Open the gate on devices that have been found. Returns each one's watchdog time."""
    watchdogs = {name: result["watchdog_s"] for name, result in _done(bench, "prepare").items()}
    _refuse(too_slow(bench.ask("measure"), bench.layout.period_s))
    for name, watchdog_s in watchdogs.items():
        if watchdog_s is not None and watchdog_s < 2 * bench.layout.period_s:
            _refuse(
                [f"{name}: its watchdog of {watchdog_s:g} s would expire between commands: raise rate_hz"]
            )
    # One that waits much longer than we asked protects nobody in time.
    longest_s = max(1.0, 2 * bench.settings.timeout_s)
    if bare := [name for name, watchdog_s in watchdogs.items() if (watchdog_s or math.inf) > longest_s]:
        warning = (
            f"No watchdog of {longest_s:g} s or less in {', '.join(bare)}. If this computer or the cable "
            "fails, such a device goes on as last commanded."
        )
        say(warning)
        if not bench.settings.power_cutoff:
            if confirm is None:
                raise InputError(f"{warning} With a cut-off at hand, set power_cutoff = true under [bench].")
            if not confirm("Is a power cut-off at hand?"):
                raise InputError("not armed: fit a power cut-off first")
    _done(bench, "arm")
    return watchdogs


class SpeedHolder:
    """Steers wheels to speeds, and notices one that goes the wrong way or does not go at all."""

    def __init__(self, bench: Bench, targets_rad_s: Mapping[str, float]) -> None:
        self._bench, self._targets = bench, targets_rad_s
        self._time_s = 4 * bench.layout.period_s + 0.1  # slow enough for two cycles of delay
        self._friction_nm = dict.fromkeys(targets_rad_s, 0.0)
        self._best = dict.fromkeys(targets_rad_s, (math.inf, bench.clock.monotonic()))
        self._errors: dict[str, deque[float]] = {name: deque(maxlen=SETTLED) for name in targets_rad_s}
        self.waiting = set(targets_rad_s)

    def torques(self) -> dict[str, float | None]:
        return {name: self._torque(name, target) for name, target in self._targets.items()}

    def reach(self) -> None:
        while self.waiting:
            self._bench.cycle(self.torques())

    def _torque(self, name: str, target_rad_s: float) -> float | None:
        bench, now_s = self._bench, self._bench.clock.monotonic()
        inertia, most_nm = bench.layout.inertias_kg_m2[name], bench.settings.max_torque_nm or 0.0
        if math.isnan(error := target_rad_s - bench.speed_rad_s(name)):
            return None
        near_rad_s = max(2 * RPM, 0.002 * (bench.settings.max_speed_rpm or 0.0) * RPM)
        best, best_s = self._best[name]
        (errors := self._errors[name]).append(error)
        halves = (
            statistics.fmean(list(errors)[part]) for part in (slice(SETTLED // 2), slice(SETTLED // 2, None))
        )
        # Both halves must be near, or the wheel may only be passing through.
        if len(errors) == SETTLED and all(abs(mean) <= near_rad_s for mean in halves):
            self.waiting.discard(name)
        elif abs(error) < best - near_rad_s / 4:
            self._best[name] = abs(error), now_s
        elif name in self.waiting and abs(error) > best + 10 * near_rad_s + most_nm / inertia * self._time_s:
            _refuse([f"{name} turns away from the speed asked of it: try `nullspin bench check --arm`"])
        elif name in self.waiting and now_s - best_s > STALL_S:
            _refuse([f"{name} stays {abs(error) / RPM:.0f} rpm short of {target_rad_s / RPM:.0f} rpm"])
        torque_nm = inertia * error / self._time_s + self._friction_nm[name]
        if abs(torque_nm) < most_nm:
            self._friction_nm[name] += inertia * error * bench.layout.period_s / (6 * self._time_s**2)
        return torque_nm


def _done(bench: Bench, job: str) -> dict[str, Message]:
    results = bench.ask(job)
    _refuse([f"{name} cannot be armed: {r['problem']}" for name, r in results.items() if "problem" in r])
    return results


def _refuse(problems: list[str]) -> None:
    if problems:
        raise RunError("\n".join(problems))
