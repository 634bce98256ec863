"""Put one armed wheel through steps, reversals and coast-downs, both ways, and log it for the fit."""

import numpy as np

from hil.bench.arming import SpeedHolder
from hil.bench.client import Bench
from hil.bench.entry import RPM
from hil.bench.fit import Log

TOP = 0.7  # of the speed limit
REVERSAL_S = 0.35


def hold(bench: Bench, name: str, effort: float | None, seconds: float) -> None:
    for _ in range(max(1, round(seconds / bench.layout.period_s))):
        bench.cycle({name: effort})


def log_of(bench: Bench, name: str, since_s: float, until_s: float, commanded: str | None = None) -> Log:
    """A wheel's speeds against what the gate passed, to it or to the wheel `commanded`."""
    commanded = commanded or name
    samples = [
        (sample.t, sample.value) for sample in bench.history(name)[0] if since_s <= sample.t <= until_s
    ]
    sent = [(each.t, each.effort) for each in bench.history(commanded)[1] if each.t <= until_s]
    t_s, speed_rad_s = np.array(samples, dtype=float).reshape(-1, 2).T
    command_t_s, torque_nm = np.array(sent, dtype=float).reshape(-1, 2).T
    inertia, holds_speed = bench.layout.inertias_kg_m2[name], bench.entries[commanded].holds_speed
    return Log(t_s - since_s, speed_rad_s, command_t_s - since_s, torque_nm, inertia, holds_speed)


def exercise(bench: Bench, name: str, seconds: float) -> Log:
    """Takes about `seconds`. Friction is seen at two speeds each way, which parts dry from viscous."""
    inertia, most_nm = bench.layout.inertias_kg_m2[name], bench.settings.max_torque_nm or 0.0
    beat_s = seconds / 25
    top_rad_s = min(TOP * (bench.settings.max_speed_rpm or 0.0) * RPM, most_nm / inertia * 3 * beat_s)
    step_nm = min(0.8 * most_nm, inertia * 0.15 * top_rad_s / REVERSAL_S)
    started_s = bench.clock.monotonic()
    for way in (1, -1):
        for share in (0.25, 1.0):
            SpeedHolder(bench, {name: way * share * top_rad_s}).reach()
            for _ in range(max(1, round(beat_s / (2 * REVERSAL_S)))):
                hold(bench, name, way * step_nm, REVERSAL_S)
                hold(bench, name, -way * step_nm, REVERSAL_S)
            hold(bench, name, None, 2 * beat_s)
    SpeedHolder(bench, {name: 0.0}).reach()
    return log_of(bench, name, started_s, bench.clock.monotonic())
