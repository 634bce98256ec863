"""Benches for tests. `VirtualBench` is the real gate, lines, drivers and emulators on a simulated clock."""

from hil.bench import arming
from hil.bench.client import HISTORY, Bench
from hil.bench.drivers import driver_named
from hil.bench.emulators.rig import Rig
from hil.bench.entry import RPM
from hil.bench.gate import Gate
from hil.bench.layout import Layout
from hil.bench.line import Line
from hil.bench.ports import EmulatedBus
from hil.bench.protocol import Limits
from hil.bench.settings import BenchSettings, by_port

INERTIA = 0.002
LIMITS = {"max_speed_rpm": 3000, "max_torque_nm": 0.02, "max_dipole_am2": 0.2, "power_cutoff": True}
BRUSHED = {"stall_torque_nm": 0.1, "no_load_speed_rpm": 6000}
WHEELS = {
    "nsp": {"driver": "nsp", "family": "RW4", "address": 0x61},
    "vesc": {"driver": "vesc", "pole_pairs": 7, "torque_constant_nm_a": 0.005},
    "odrive": {"driver": "odrive"},
    "pololu": {"driver": "pololu-smc", "tach_rpm_per_count": 2, **BRUSHED},
    "roboclaw": {"driver": "roboclaw", "counts_per_turn": 2048, **BRUSHED},
    "wire": {"driver": "wire"},
}
WHEELS |= {f"{name}-speed": WHEELS[name] | {"command": "speed"} for name in ("nsp", "odrive", "roboclaw")}
RODS = {
    "pololu-rod": {"driver": "pololu-smc", "full_duty_am2": 0.3, "command_timeout_s": 0.4},
    "roboclaw-rod": {"driver": "roboclaw", "full_duty_am2": 0.3, "channel": 2},
    "imtq": {"driver": "imtq", "axis": "y"},
    "wire-rod": {"driver": "wire"},
}
KINDS = WHEELS | RODS


def settings(*devices, **keys):
    """Each device is a name in KINDS, or that and further keys. Each has its own port unless they say."""
    tables = {"wheels": [], "rods": []}
    for device in devices:
        kind, more = (device, {}) if isinstance(device, str) else device
        part = "wheel" if kind in WHEELS else "rod"
        number = len(tables[part + "s"]) + 1
        hidden = {"emulator": {"inertia_kg_m2": INERTIA} | more.get("emulator", {})}
        tables[part + "s"].append({part: number, "port": f"{part}-{number}"} | KINDS[kind] | more | hidden)
    return BenchSettings.model_validate(LIMITS | tables | keys)


def layout(bench, period_s=0.1, inertias=None):
    inertias = {entry.name: INERTIA for entry in bench.wheels} | (inertias or {})
    return Layout(bench=bench, inertias_kg_m2=inertias, period_s=period_s)


def arm(bench):
    arming.find(bench)
    return arming.arm(bench, say=lambda text: None, confirm=None)


class Clock:
    now_s = 100.0

    def monotonic(self):
        return self.now_s

    def sleep(self, seconds):
        self.now_s += seconds


class VirtualPort:
    def __init__(self, cable, clock):
        self.cable, self.clock = cable, clock

    def write(self, unit, data):
        self.cable.read(self.clock.now_s)
        self.cable.write(data, self.clock.now_s)

    def read(self, unit, size, wait_s):
        self.clock.now_s = max(self.clock.now_s, min(self.cable.due_s, self.clock.now_s + wait_s + 1e-9))
        return self.cable.read(self.clock.now_s)

    def close(self):
        pass


class VirtualBench(Bench):
    def __init__(self, bench, period_s=0.1, inertias=None, history=HISTORY):
        super().__init__(layout(bench, period_s, inertias), history)
        self.clock = Clock()
        self.gate = Gate(bench, self.layout.inertias_kg_m2, period_s)
        self.rig = Rig(bench)  # It is never entered, so it has no pseudo-terminals.
        self.cables = dict(zip(by_port(bench.entries), self.rig.cables, strict=True))
        self.lines = [
            Line(u, self.gate, self._take, self.clock, self._open) for u in by_port(bench.entries).values()
        ]
        self.devices, self.parts = {name: self.rig.device(name) for name in self.entries}, self.rig.parts
        self.armed = False

    def run(self, efforts, seconds):
        for _ in range(round(seconds / self.layout.period_s)):
            self.cycle(efforts)

    def pass_time(self, seconds):
        self.clock.sleep(seconds)
        for cable in self.cables.values():
            cable.read(self.clock.now_s)

    def _open(self, entry):
        port = VirtualPort(self.cables[entry.port], self.clock)
        return EmulatedBus(port) if driver_named(entry.driver).bus == "i2c" else port

    def _send(self, message):
        if (job := message["type"]) == "command":
            self.gate.wish(message["efforts"], self.clock.now_s)
            for line in self.lines if self.armed else []:
                line.command()
            self.clock.now_s = max(self.clock.now_s, message["due_s"] - 0.4 * self.layout.period_s)
            for line in self.lines:
                line.read()
            self.reason = self.gate.reason
            return
        if job == "stop":
            self.gate.close(message["reason"], cut=message["cut"])
            return
        limits = Limits(1.1 * self.settings.max_speed_rpm * RPM, self.settings.timeout_s + 0.1)
        jobs = {
            "identify": Line.identify,
            "prepare": lambda line: line.prepare(limits),
            "measure": lambda line: line.measure(self._touched),
            "arm": Line.enable,
        }
        results = {name: result for line in self.lines for name, result in jobs[job](line).items()}
        self._take({"type": "answer", "job": job, "results": results})
        if job == "arm":
            self.armed = True
            self.gate.arm(self.clock.now_s)
