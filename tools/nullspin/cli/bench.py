"""Bring-up of real devices. The work is in `hil.bench`; this is its options and its words."""

import signal
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from hil.errors import InputError
from nullspin.cli import options
from nullspin.cli.bench_characterise import characterise

if TYPE_CHECKING:
    from hil.bench.check import Findings
    from hil.bench.emulators.rig import Rig

command = typer.Typer(no_args_is_help=True, rich_markup_mode=None)


@command.command()
def check(
    scenario: options.ScenarioName,
    arm: Annotated[
        bool, typer.Option("--arm", help="Also pulse each device both ways, at low power.")
    ] = False,
    assignments: options.Set = None,
    as_json: options.Json = False,
) -> None:
    """Find each device, and measure its round trip and noise.

    Exit status: 0 nothing wrong, 1 something is, 3 a device was not found or not stopped.
    """
    loaded = options.load_scenario(scenario, assignments, to_fly=False)
    from hil.bench import check as checking
    from nullspin import benched

    settings = benched.settings_of(loaded)
    with benched.bringing_up(loaded, settings) as bench:
        findings = checking.survey(bench)
        if arm and not findings.problems:
            for name, watchdog_s in benched.arm(bench).items():
                findings.devices[name].watchdog_s = watchdog_s
            told_gains = {entry.name: loaded.wheels.torque_gain[entry.index] for entry in settings.wheels}
            checking.pulse(bench, findings, told_gains, benched.say)
    all_found = all(device.identity for device in findings.devices.values())
    verdict, status = ("pass", 0) if not findings.problems else ("fail", 1) if all_found else ("error", 3)
    if as_json:
        options.print_json({"format": 1, "verdict": verdict} | asdict(findings))
    else:
        _show(findings)
    raise typer.Exit(status)


def _show(findings: "Findings") -> None:
    for name, device in findings.devices.items():
        print(f"{name}: {device.identity or 'NOT FOUND'} ({device.driver} on {device.port})")
        facts = {
            "round trip {:.1f} ms": device.round_trip_ms,
            f"{{}} of {device.readings + device.missed} readings lost": device.missed
            if device.identity
            else None,
            "speed {:z.0f} rpm": device.speed_rpm,
            "noise {:.2f} rpm": device.noise_rpm,
            "{:.0f} °C": device.temperature_c,
            "gain {:.3f}" + (f" ± {device.gain_sigma:.3f}" if device.gain_sigma else ""): device.gain,
            "watchdog {:g} s": device.watchdog_s,
        }
        if known := [form.format(value) for form, value in facts.items() if value is not None]:
            print(
                "  "
                + ", ".join(known)
                + (", no watchdog" if findings.pulsed and not device.watchdog_s else "")
            )
        if device.complaint:
            print(f"  Unarmed, it reports: {device.complaint}")
    print("\nThis check cannot prove:", *(f"  - {row}" for row in findings.unproven), sep="\n")
    if findings.problems:
        print("\nProblems:", *(f"  - {row}" for row in findings.problems), sep="\n")
    else:
        print("\nNo problem found.")
    if not findings.pulsed:
        print("Nothing was moved." + ("" if findings.problems else " Add --arm to check signs and scales."))


command.command()(characterise)


@command.command()
def emulate(
    scenario: options.ScenarioName,
    faults: Annotated[
        list[str] | None,
        typer.Option("--fault", help="A fault to start with, such as 'wheel 3 weak 0.5'. Repeatable."),
    ] = None,
    assignments: options.Set = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Start an emulator for each device, and write a copy of the scenario with their ports.

    They run until Ctrl-C. Type a fault to set it inside one: `wheel 3 dead`, `tach 3 frozen`, `rod 1 hot`,
    `wheel 3 unplugged`, `wheel 3 healthy`. An empty line shows what each is doing.
    """
    loaded = options.load_scenario(scenario, assignments, to_fly=False)
    from hil.bench.emulators.rig import Rig
    from nullspin import benched, folders
    from nullspin.scenario.bench import as_emulated

    settings = benched.settings_of(loaded)
    with suppress(KeyboardInterrupt), benched.interruptible(), Rig(as_emulated(loaded, settings)) as rig:
        for fault in faults or []:
            rig.fail(fault)
        folder = out or folders.new_folder(f"{loaded.name}-emulated")
        folders.claim(folder, loaded.model_copy(update={"bench": settings.moved(rig.ports)}))
        path = folder / folders.SCENARIO
        if as_json:
            options.print_json({"format": 1, "scenario": str(path), "ports": rig.ports})
        else:
            print(*(f"{e.name}: {e.driver} on {rig.ports[e.name]}" for e in settings.entries), sep="\n")
            print(f"In another terminal: nullspin bench check {path}")
            print("Type a fault such as `wheel 3 dead`, or an empty line for their state. Ctrl-C ends.")
        sys.stdout.flush()
        _obey(rig)


def _obey(rig: "Rig") -> None:
    from nullspin.benched import say

    for text in _typed():
        try:
            if text.strip():
                rig.fail(text)
            say(rig.state())
        except InputError as error:
            say(f"error: {error}")
    while True:
        time.sleep(1)


def _typed() -> Iterator[str]:
    """In the background of a shell, reading the terminal would suspend us, and the emulators with us."""
    signal.signal(signal.SIGTTIN, signal.SIG_IGN)
    with suppress(OSError, UnicodeDecodeError):
        yield from sys.stdin or ()
