"""A first look at a bench: is each device there, is its line fast enough, and does it move as described?"""

import itertools
import math
import statistics
from collections.abc import Callable
from dataclasses import dataclass, field

from hil.bench import arming
from hil.bench.client import Bench
from hil.bench.entry import RPM
from hil.bench.exercise import hold, log_of
from hil.bench.fit import Estimate, fit
from hil.bench.protocol import DRIVEN
from hil.errors import InputError

LISTEN_S = 2.0
LOW_POWER = 0.3  # of the bench's limit
SCALE_TOLERANCE = 0.1
STILL = 0.15  # A gain below this is no response.


@dataclass
class Device:
    driver: str
    port: str
    identity: str | None = None
    readings: int = 0
    missed: int = 0
    round_trip_ms: float | None = None
    speed_rpm: float | None = None
    noise_rpm: float | None = None
    temperature_c: float | None = None
    complaint: str | None = None  # its own, unarmed. Arming clears some.
    watchdog_s: float | None = None
    gain: float | None = None  # the response, over what the scenario leads us to expect
    gain_sigma: float | None = None


@dataclass
class Findings:
    devices: dict[str, Device]
    problems: list[str] = field(default_factory=list)
    unproven: list[str] = field(default_factory=list)
    pulsed: bool = False


def survey(bench: Bench) -> Findings:
    """Unarmed: it only asks."""
    found = bench.ask("identify")
    devices = {n: Device(e.driver, e.port, found[n].get("identity")) for n, e in bench.entries.items()}
    findings = Findings(devices, arming.missing(bench, found), _unproven(bench))
    if not any(device.identity for device in devices.values()):
        return findings
    findings.problems += arming.too_slow(bench.ask("measure"), bench.layout.period_s)
    for _ in range(round(LISTEN_S / bench.layout.period_s)):
        bench.cycle({})
    for name, device in devices.items():
        if device.identity:
            findings.problems += _listen(bench, name, device)
    return findings


def pulse(bench: Bench, findings: Findings, told_gains: dict[str, float], say: Callable[[str], None]) -> None:
    """Armed: each device in turn, both ways, at low power. Then it stops the bench."""
    wheels: dict[str, tuple[float, float]] = {}  # when each was pulsed
    findings.pulsed = True
    for name, device in findings.devices.items():
        if bench.entries[name].wheel:
            say(f"Pulsing {name}: positive, negative, positive.")
            wheels[name] = _pulse_wheel(bench, name, (device.noise_rpm or 0.0) * RPM)
        else:
            say(f"Pulsing {name}: positive, negative.")
            findings.problems += _pulse_rod(bench, name, device)
    bench.stop("the end")  # The fits take time, in which an armed bench would hear nothing.
    for name, span_s in wheels.items():
        device, gain = findings.devices[name], _gain(bench, name, name, span_s)
        device.gain, device.gain_sigma = (part / told_gains.get(name, 1.0) for part in gain)
        moved = [other for other in wheels if other != name and _moves(_gain(bench, other, name, span_s))]
        if moved:
            findings.problems.append(
                f"{name}: its command turned {' and '.join(moved)}: motor or sensor leads are swapped"
            )
        elif problem := _judge(name, Estimate(device.gain, device.gain_sigma)):
            findings.problems.append(problem)
    for one, other in itertools.combinations(wheels, 2):
        ratio = bench.layout.inertias_kg_m2[one] / bench.layout.inertias_kg_m2[other]
        crossed = (findings.devices[one].gain or 0.0) / ratio, (findings.devices[other].gain or 0.0) * ratio
        if abs(math.log(ratio)) > 3 * SCALE_TOLERANCE and all(abs(g - 1) < SCALE_TOLERANCE for g in crossed):
            findings.problems.append(f"{one} and {other} each have the other's inertia: swapped ports?")


def _listen(bench: Bench, name: str, device: Device) -> list[str]:
    samples, _ = bench.history(name)
    device.readings, device.missed = len(samples), bench.missed[name]
    why = bench.last_miss.get(name, "it reports no speed")
    if len(samples) < 4:
        return [f"{name} gives almost no readings: {why}"]
    last, problems = samples[-1], []
    device.round_trip_ms = statistics.median(sample.round_trip_s for sample in samples) * 1000
    if math.isfinite(last.temperature_c):
        device.temperature_c = last.temperature_c
    if bench.entries[name].wheel:
        times, speeds = [s.t - last.t for s in samples], [s.value / RPM for s in samples]
        slope, device.speed_rpm = statistics.linear_regression(times, speeds)  # It may be coasting.
        device.noise_rpm = statistics.stdev(speed - slope * t for t, speed in zip(times, speeds, strict=True))
    if last.fault == DRIVEN or (bench.entries[name].rod and abs(last.value) > 0):
        problems.append(f"{name} is STILL DRIVEN by an earlier command: cut its power")
    else:
        device.complaint = last.fault
    if device.missed > 0.2 * (device.missed + device.readings):
        problems.append(f"{name} lost {device.missed} readings and gave {device.readings}: {why}")
    if last.temperature_c > bench.settings.max_temperature_c:
        problems.append(f"{name} is at {last.temperature_c:.0f} °C, beyond bench.max_temperature_c")
    return problems


def _pulse_wheel(bench: Bench, name: str, noise_rad_s: float) -> tuple[float, float]:
    inertia, started_s = bench.layout.inertias_kg_m2[name], bench.clock.monotonic()
    torque_nm = LOW_POWER * (bench.settings.max_torque_nm or 0.0)
    # Long enough to stand clear of the noise, and gentle enough to keep a light rotor slow.
    beat_s = max(8 * bench.layout.period_s, 0.8, min(3.0, 60 * noise_rad_s * inertia / torque_nm))
    torque_nm = min(torque_nm, inertia * LOW_POWER * (bench.settings.max_speed_rpm or 0.0) * RPM / beat_s)
    for way, beats in ((1, 1), (-1, 2), (1, 1)):
        hold(bench, name, way * torque_nm, beats * beat_s)
    return started_s, bench.clock.monotonic()


def _gain(bench: Bench, name: str, commanded: str, span_s: tuple[float, float]) -> Estimate:
    try:
        return fit(log_of(bench, name, *span_s, commanded), max_delay_s=0.3, viscous=False).torque_gain
    except InputError:
        return Estimate(0.0, 0.0)  # It stood still.


def _moves(gain: Estimate) -> bool:
    return abs(gain.value) > max(STILL, 5 * gain.sigma)


def _judge(name: str, gain: Estimate) -> str | None:
    if not _moves(gain):
        return f"{name} did not follow its pulses: see to its supply and leads, or raise bench.max_torque_nm"
    if gain.value < 0:
        return (
            f"{name} is reversed: positive torque lowers its speed reading. Swap its motor or sensor leads, "
            "or change tach_reversed"
        )
    if abs(gain.value - 1) > SCALE_TOLERANCE + 2 * gain.sigma:
        return (
            f"{name} has the wrong scale: it responds {gain.value:.3f} ± {gain.sigma:.3f} times as much as "
            "expected. See wheels.inertia_kg_m2, and its torque constant, pole pairs or counts"
        )
    return None


def _pulse_rod(bench: Bench, name: str, device: Device) -> list[str]:
    dipole_am2, reported = LOW_POWER * (bench.settings.max_dipole_am2 or 0.0), []
    for way in (1, -1):
        hold(bench, name, way * dipole_am2, max(0.6, 4 * bench.layout.period_s))
        reported.append(bench.history(name)[0][-1])
    if math.isnan(gain := (reported[0].value - reported[1].value) / (2 * dipole_am2)):
        return []  # It reports no dipole, and the table shows no gain.
    device.gain = gain
    if abs(gain - 1) <= SCALE_TOLERANCE:
        return []
    what = (
        "is reversed"
        if gain < -STILL
        else "did not follow its pulses"
        if gain < STILL
        else "has the wrong scale"
    )
    complaint = f" ({reported[1].fault})" if reported[1].fault else ""
    return [f"{name} {what}: it reports {gain:.2f} times the dipole asked of it{complaint}"]


def _unproven(bench: Bench) -> list[str]:
    rows = []
    if bench.settings.wheels:
        rows += [
            "A bolted-down wheel's sign in body axes. Watch its first pulse: positive is right-handed about "
            "its axis in the scenario. If it turns the other way, set reversed = true.",
            "A tachometer's scale. There is no independent reference here: a gain is that of the motor times "
            "that of the tachometer, over the rotor's inertia.",
        ]
    if bench.settings.rods:
        rows.append(
            "A rod's polarity and dipole. Controllers report their output, not a field: use a compass."
        )
    for one, other in itertools.combinations(bench.settings.entries, 2):
        alike = (one.driver, one.unit) == (other.driver, other.unit) and one.port != other.port
        if alike and not (one.identity or other.identity):
            rows.append(
                f"That {one.name} and {other.name} are not swapped. Watch which one moves, then copy a part "
                "of each one's identity that is its own into its `identity` key."
            )
    return rows
