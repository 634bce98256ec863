"""`nullspin run` and `nullspin.run`, on the direct link."""

import json
import subprocess
import sys

import numpy as np
import pytest

import nullspin
from nullspin import building, examples, running
from nullspin.scenario import load, reading
from tests.craft import tables

SCENARIOS = [
    name
    for name, path in examples.shipped().items()
    if not {"cases", "bench"} & (table := reading.read_toml(path)).keys() and table["duration_s"] < 1e5
]


@pytest.mark.parametrize("name", SCENARIOS)
def test_each_example_passes_and_its_resolved_scenario_is_the_same_one(name, tmp_path):
    assert nullspin.run(name, out=tmp_path, report=False).verdict == "pass"
    assert load(tmp_path) == load(name)


def test_the_run_folder_and_the_summary_are_as_the_manual_says(tmp_path, command):
    status, summary = command("run", "six-wheel-failure", "--out", tmp_path / "run", "--json")
    files = {path.name for path in (tmp_path / "run").iterdir()}
    assert (status, files) == (0, {"scenario.toml", "summary.json", "telemetry.parquet", "report.html"})
    assert (summary["format"], summary["verdict"], summary["sim_s"]) == (1, "pass", 1200)
    assert summary["wheels"]["active"] == [1, 2, 4, 5, 6]
    stored, in_memory = nullspin.open_run(tmp_path / "run"), nullspin.run("six-wheel-failure")
    assert stored.events == summary["events"] == in_memory.events
    assert stored.telemetry["wheel_speed_rpm"].shape == (1201, 6)
    for name, values in in_memory.telemetry.items():
        np.testing.assert_array_equal(stored.telemetry[name], values, name)


def test_the_rods_go_on_unloading_what_the_dead_wheel_leaves():
    def stored_nms(unloading):
        changes = {"duration_s": 11280, "fsw.unloading": unloading, "wheels.initial_speed_rpm": 1000}
        return np.linalg.norm(
            nullspin.run("six-wheel-failure", set=changes).summary["wheels"]["final_body_momentum_nms"]
        )

    assert stored_nms("cross-product") < 0.05 < 0.5 < stored_nms("none")


def test_peer_orbit_ends_as_basilisks_does():
    """The figures that tools/benchmarks/basilisk_loop.py prints, with Basilisk 2.12.1."""
    result = nullspin.run("peer-orbit")
    assert result.telemetry["pointing_error_deg"][0] == pytest.approx(8.5306, abs=1e-4)
    assert max(result.summary["wheels"]["peak_momentum_nms"]) == pytest.approx(0.33669, rel=0.02)
    assert abs(result.telemetry["rod_dipole_am2"]).max() == pytest.approx(12)
    assert np.linalg.norm(result.summary["wheels"]["final_body_momentum_nms"]) < 1e-3


@pytest.mark.parametrize(
    ("change", "status", "verdict"),
    [
        ("require.max_pointing_error_deg=0.001", 1, "fail"),
        ("require.max_wheel_speed_rpm=900", 1, "fail"),
        ("require.max_isolation_s=0.5", 1, "fail"),
        ("faults.1.at_s=5000", 3, "invalid"),
    ],
)
def test_the_exit_status_follows_the_verdict(tmp_path, command, change, status, verdict):
    code, summary = command(
        "run", "six-wheel-failure", "--set", change, "--out", tmp_path, "--no-report", "--json"
    )
    assert (code, summary["verdict"]) == (status, verdict)


def test_a_folder_is_never_overwritten(tmp_path, command):
    (tmp_path / "notes.txt").write_text("mine")
    status, output = command("run", "peer-orbit", "--out", tmp_path)
    assert (status, "never overwritten" in output) == (2, True)
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]


def test_a_state_that_is_not_a_number_is_an_error_that_meets_no_requirement(tmp_path):
    def poisoned(job):
        software = building.flight_software(job.scenario)
        software.flight.wheels[1].gain = float("nan")
        running.direct.fly(job.world, software)

    scenario = load(tables(require={"max_pointing_error_deg": 180, "max_wheel_speed_rpm": 1e4}))
    summary = running.execute(scenario, folder=tmp_path, flight=poisoned).summary
    assert summary["verdict"] == "error"
    assert "t = 0.1 s: the torque of wheel" in summary["reason"]
    assert [requirement["met"] for requirement in summary["requirements"]] == [False, False]
    assert json.loads((tmp_path / "summary.json").read_text()) == summary


def test_the_seed_decides_the_noise_and_the_log_rate_changes_nothing():
    def speeds(**changes):
        return nullspin.run("six-wheel-failure", set=changes).summary["wheels"]["final_speed_rpm"]

    assert speeds() == speeds(log_hz=10) == speeds(log_hz=0.01) != speeds(seed=2)


def test_help_and_a_bad_scenario_load_nothing_heavy(tmp_path):
    (tmp_path / "bad.toml").write_text("duration = 3")
    for arguments in (["--help"], ["run", "--help"], ["run", tmp_path / "bad.toml"]):
        line = [sys.executable, "-X", "importtime", "-m", "nullspin", *arguments]
        imports = subprocess.run(line, capture_output=True, text=True, check=False).stderr.split()
        assert "typer" in imports
        assert not {"numba", "scipy", "bokeh", "pyarrow", "pandas"} & set(imports)
