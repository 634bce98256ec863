"""The shipped rehearsal on a simulated clock: our flight software, the bench's world, the gate and emulators."""

import ctypes

from hil.bench import arming
from hil.bench.entry import RPM
from nullspin import building, summary
from nullspin.bench_world import BenchWorld
from nullspin.benched import play_the_operator
from nullspin.scenario import load
from nullspin.scenario.bench import as_emulated
from tests.hil.bench.benches import VirtualBench, arm


def rehearsal(faults=(), **changes):
    return load("bench-rehearsal", {"faults": list(faults)} | changes)


def _copy(source, target):
    ctypes.memmove(ctypes.addressof(target), ctypes.addressof(source), ctypes.sizeof(source))


class Flight:
    def __init__(self, scenario):
        self.scenario, self.world = scenario, building.world(scenario)
        self.software = building.flight_software(scenario)
        self.bench = bench = VirtualBench(
            as_emulated(scenario, scenario.bench), 1 / scenario.rate_hz, history=32
        )
        self.world.on_event.append(
            lambda event: play_the_operator(self.world, bench.settings, event, bench.rig.fail)
        )
        arm(bench)
        speeds = {e.name: scenario.wheels.initial_speed_rpm[e.index] * RPM for e in bench.settings.wheels}
        arming.SpeedHolder(bench, speeds).reach()
        self.flown = BenchWorld(self.world, bench, scenario.wheels)
        self.frames = []

    def fly(self, each_cycle=lambda: None):
        world, software, clock, zero_s = self.world, self.software, self.bench.clock, self.bench.clock.now_s
        while not self.flown.done:
            self.flown.sense()
            _copy(world.sensors, software.sensors)
            self.frames.append(type(world.sensors).from_buffer_copy(world.sensors))
            software.step()
            _copy(software.commands, world.commands)
            for event in software.take_events():
                world.note(event)
            each_cycle()
            self.flown.advance()
            self.bench.pass_time(max(0.0, zero_s + self.flown.seq / world.rate_hz - clock.now_s))
        self.flown.finish_step()
        return summary.summarise(self.scenario, world, {}, 0.0, None)
