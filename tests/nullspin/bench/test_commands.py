"""The bench's commands as a user gives them, against emulators on pseudo-terminals."""

import json
import signal
import subprocess
import sys
import threading
import tomllib
from contextlib import contextmanager

import pytest

from hil.bench.emulators.rig import Rig
from nullspin import running
from nullspin.scenario import load
from nullspin.scenario.bench import as_emulated
from tests import commands
from tests.nullspin.bench.flights import rehearsal

NULLSPIN = [sys.executable, "-m", "nullspin"]
ENTRIES = {"wheel 2": "bench.wheels.1", "wheel 3": "bench.wheels.2", "rod 1": "bench.rods.1"}
# The machine may be busy.
PATIENT = {"bench.timeout_s": 3, "link.timeout_s": 3, "link.max_missed_fraction": 1}
PATIENT |= {f"{entry}.reply_timeout_s": 0.3 for entry in ENTRIES.values()}
SLOW = {"wheels.initial_speed_rpm": [200, -200] * 3, "fsw.bias_speed_rpm": [200, -200] * 3}


def sets(changes):
    return [f"--set={key}={json.dumps(value)}" for key, value in changes.items()]


def nullspin(capsys, *arguments):
    return commands.status(*arguments), *capsys.readouterr()


@contextmanager
def on_a_rig(**changes):
    scenario = rehearsal(**PATIENT | changes)
    with Rig(as_emulated(scenario, scenario.bench)) as rig:
        ports = {f"{entry}.port": rig.ports[name] for name, entry in ENTRIES.items()}
        yield rig, PATIENT | changes | ports | {"bench.emulate": False}


def test_the_rehearsal_flies_over_serial_and_isolates_the_wheel(tmp_path):
    changes = (
        PATIENT | SLOW | {"duration_s": 16, "settle_s": 0, "initial.error_deg": [0, 0, 0], "faults.1.at_s": 1}
    )
    changes["require.max_isolation_s"] = 15  # as long as the run lasts: the clock here is a busy machine's
    arguments = ["run", "bench-rehearsal", "--arm", "--link", "serial", "--json", "--out", tmp_path / "run"]
    ran = subprocess.run([*NULLSPIN, *arguments, *sets(changes)], capture_output=True, text=True, timeout=300)
    summary = json.loads(ran.stdout)
    assert (ran.returncode, summary["isolations"]["named"]) == (0, ["wheel 3"]), summary
    assert summary["wheels"]["final_speed_rpm"][1] == pytest.approx(-200, abs=100)
    assert [device["stopped"] for device in summary["bench"]["devices"].values()] == [True] * 3
    assert "No watchdog of 6 s or less in wheel 2, rod 1" in ran.stderr


def test_nothing_moves_unarmed_or_without_the_word_of_a_cut_off(capsys, tmp_path):
    with on_a_rig(**{"bench.power_cutoff": False}) as (rig, changes):
        for arguments, words in (
            (["run"], "only with --arm"),
            (["bench", "characterise"], "add --arm"),
            (["run", "--arm"], "power_cutoff = true"),
        ):
            status, _, said = nullspin(
                capsys, *arguments, "bench-rehearsal", *sets(changes), "--out", tmp_path / "o"
            )
            assert (status, words in said) == (2, True), said
    assert not any(part.peak_effort for part in rig.parts.values())
    assert not (tmp_path / "o").exists()


def test_an_emergency_stop_from_another_thread_ends_the_run():
    jobs = []

    def press_it(t_s):
        if t_s > 0.5:
            threading.Thread(target=jobs[0].bench.emergency_stop).start()

    with on_a_rig(**{"wheels.initial_speed_rpm": 0, "bench.stop": "ramp"}) as (rig, changes):
        watcher = running.Watcher(on_job=jobs.append, on_progress=press_it)
        result = running.execute(rehearsal(**changes), running.Rig(arm=True), watcher=watcher)
    assert (result.verdict, result.summary["reason"]) == ("error", "the bench stopped: emergency stop")
    assert rig.parts["wheel 2"].peak_effort > 0
    assert not any(part.ordered for part in rig.parts.values())


def test_a_bench_that_stops_before_any_flight_software_comes_ends_the_run():
    with on_a_rig(**{"wheels.initial_speed_rpm": 0, "link.give_up_s": 30}) as (rig, changes):
        watcher = running.Watcher(on_progress=lambda t_s: rig.fail("wheel 3 hot"))
        waiting = running.Rig("pty", arm=True, plant_only=True)
        result = running.execute(rehearsal(**changes), waiting, watcher=watcher)
    assert "wheel 3 is at 120 °C" in result.summary["reason"]


def test_check_names_a_reversed_wheel(capsys):
    with on_a_rig(**{"bench.wheels.2.emulator.tach_gain": -1}) as (rig, changes):
        status, shown, _ = nullspin(capsys, "bench", "check", "bench-rehearsal", "--arm", *sets(changes))
    assert status == 1
    (problem,) = shown.partition("Problems:\n")[2].splitlines()
    assert "wheel 3 is reversed" in problem
    assert "sign in body axes" in shown
    assert not any(part.ordered for part in rig.parts.values())


def test_emulate_serves_a_check_that_names_swapped_ports(capsys, tmp_path):
    arguments = ["bench", "emulate", "bench-rehearsal", "--json", "--out", tmp_path / "o", *sets(PATIENT)]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([*NULLSPIN, *arguments], text=True, **pipes) as emulators:
        try:
            started = json.loads(emulators.stdout.readline())
            ports = started["ports"]
            swapped = {"bench.wheels.1.port": ports["wheel 3"], "bench.wheels.2.port": ports["wheel 2"]}
            print("wheel 3 sad\nrod 1 hot", file=emulators.stdin, flush=True)
            said = [emulators.stderr.readline() for _ in range(4)]
            status, shown, _ = nullspin(
                capsys, "bench", "check", started["scenario"], "--json", *sets(swapped)
            )
        finally:
            emulators.send_signal(signal.SIGTERM)
    assert "not 'sad'" in said[0] and "120 °C" in said[3]
    assert (status, emulators.returncode) == (3, 0)
    two, three, rod = json.loads(shown)["problems"]
    assert two.startswith("wheel 2: its port is swapped with that of wheel 3")
    assert three.startswith("wheel 3: its port is swapped with that of wheel 2")
    assert rod.startswith("rod 1 is at 120 °C")


def test_characterise_writes_keys_for_the_scenario_and_a_log_that_fits_again(capsys, tmp_path):
    with on_a_rig(**{"bench.wheels.2.emulator.torque_gain": 0.8}) as (rig, changes):
        arguments = ["bench", "characterise", "bench-rehearsal", "--wheel", 3, "--json", *sets(changes)]
        status, shown, said = nullspin(capsys, *arguments, "--arm", "--seconds", 8, "--out", tmp_path / "a")
    assert status == 0, said
    assert rig.parts["wheel 2"].peak_effort == 0
    keys = tomllib.loads((tmp_path / "a" / "wheels.toml").read_text())["wheels"]
    pasted = load("bench-rehearsal", {f"wheels.{key}": values for key, values in keys.items()})
    assert pasted.wheels.torque_gain == pytest.approx([1, 1, 0.8, 1, 1, 1], rel=0.05)
    _, again, _ = nullspin(
        capsys, *arguments, "--log", tmp_path / "a" / "wheel-3.csv", "--out", tmp_path / "b"
    )
    gains = [json.loads(text)["wheels"]["wheel 3"]["torque_gain"]["value"] for text in (shown, again)]
    assert gains[1] == pytest.approx(gains[0], rel=0.05)
