"""Where the `[bench]` table meets the rest of a scenario."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from fsw.math.tables import SettingError
from fsw.vehicle import Vehicle
from hil.bench.entry import Entry
from hil.bench.settings import BenchSettings
from plant.faults.base import Fault

if TYPE_CHECKING:
    from nullspin.scenario.model import Scenario

LIMITS = {"wheels": ("max_speed_rpm", "max_torque_nm"), "rods": ("max_dipole_am2",)}
MIN_TIMEOUT_CYCLES = 3
BEYOND_THE_MOTOR = ("seized", "one-way-stall")


def limited(vehicle: Vehicle, bench: BenchSettings | None) -> Vehicle:
    """With the bench's limits in place of the real devices' own."""
    if bench is None:
        return vehicle
    tables: dict[str, Any] = {}
    for name, keys in LIMITS.items():
        table, real = getattr(vehicle, name), {entry.index for entry in getattr(bench, name)}
        limits = {
            key: tuple(getattr(bench, key) if i in real else own for i, own in enumerate(getattr(table, key)))
            for key in keys
        }
        tables[name] = table.model_copy(update=limits)
    return replace(vehicle, **tables)


def as_emulated(scenario: "Scenario", bench: BenchSettings) -> BenchSettings:
    """Each emulated wheel is like the plant's, except where its `emulator` table says otherwise."""
    keys = ("inertia_kg_m2", "torque_gain", "coulomb_nm", "viscous_nm_s", "delay_s", "tach_noise_rpm")
    wheels = []
    for entry in bench.wheels:
        true = {key: getattr(scenario.truth.wheels, key)[entry.index] for key in keys}
        hidden = entry.emulator.model_copy(update=true | entry.emulator.model_dump(exclude_none=True))
        wheels.append(entry.model_copy(update={"emulator": hidden}))
    return bench.model_copy(update={"wheels": wheels})


def entry_of(bench: BenchSettings, target: str) -> Entry | None:
    """The real device that a fault's target belongs to."""
    return next((entry for entry in bench.entries if entry.name == target.replace("tach", "wheel")), None)


def check(scenario: "Scenario", bench: BenchSettings) -> None:
    for name, keys in LIMITS.items():
        table = getattr(scenario, name)
        for number, entry in enumerate(getattr(bench, name), 1):
            if entry.index >= len(table):
                problem = f"there is no {entry.name}: the craft has {len(table)} {name}, counted from 1"
                raise SettingError(f"bench.{name}.{number}.{name[:-1]}", problem)
            for key in keys:
                if getattr(bench, key) > (own := getattr(table, key)[entry.index]):
                    raise SettingError(f"bench.{key}", f"is above the {own:g} of {entry.name}: lower it")
    for entry in bench.wheels:
        for wheels in (scenario.wheels, scenario.truth.wheels):
            if abs(start := wheels.initial_speed_rpm[entry.index]) > 0.98 * (bench.max_speed_rpm or 0.0):
                problem = f"{entry.name} starts at {start:g} rpm; keep it 2 % under bench.max_speed_rpm"
                raise SettingError("wheels.initial_speed_rpm", problem)
    if bench.timeout_s * scenario.rate_hz < MIN_TIMEOUT_CYCLES - 1e-9:
        problem = f"must last {MIN_TIMEOUT_CYCLES} cycles: raise rate_hz, or raise it to "
        raise SettingError("bench.timeout_s", f"{problem}{MIN_TIMEOUT_CYCLES / scenario.rate_hz:.3g}")
    for number, fault in enumerate(scenario.faults, 1):
        lasts_s = fault.for_s or scenario.duration_s
        if (fault.target, fault.kind) == ("link", "outage") and lasts_s >= bench.timeout_s:
            problem = (
                f"a silence this long stops the bench: keep it under bench.timeout_s, {bench.timeout_s:g}"
            )
            raise SettingError(f"faults.{number}.for_s", problem)


def check_fault(bench: BenchSettings, key: str, fault: Fault) -> None:
    """An injected fault acts on commands and readings. It cannot do more than the motor may."""
    if (entry := entry_of(bench, fault.target)) is None:
        return
    if fault.external:
        if bench.emulate and emulator_words(fault) is None:
            problem = f'no emulator can be made "{fault.kind}" in this way: remove `external`, or any ramp'
            raise SettingError(f"{key}.kind", problem)
    elif fault.kind in BEYOND_THE_MOTOR or getattr(fault, "extra_nm", 0.0) > (bench.max_torque_nm or 0.0):
        raise SettingError(
            f"{key}.kind",
            f'{entry.name} is real, and no command within bench.max_torque_nm can show this "{fault.kind}" '
            "fault: put it on a simulated wheel, or cause it yourself and set external = true",
        )


def emulator_words(fault: Fault) -> str | None:
    """What sets this fault inside an emulator, if anything does."""
    from hil.bench.emulators.rig import FAULTS

    kinds = FAULTS[fault.target.split()[0]]
    if fault.kind not in kinds or fault.model_dump().get("ramp_s"):
        return None
    size_key = kinds[fault.kind]
    return f"{fault.target} {fault.kind} {getattr(fault, size_key) if size_key else ''}".strip()
