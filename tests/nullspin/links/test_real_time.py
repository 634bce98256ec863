"""The real plant and flight software under the rules of real time, mostly on a virtual clock."""

import threading

import numpy as np
import pytest

import nullspin
from nullspin import telemetry
from nullspin.running import Rig, Watcher, execute
from nullspin.scenario import load
from plant import logbook
from tests.nullspin.campaigns.support import rows
from tests.nullspin.links.flights import JOB, NOISE, kinds, numbers, on_a_virtual_line, saved, short


@pytest.mark.parametrize(("fly", "duration_s"), [(on_a_virtual_line, 180), (nullspin.run, 1200)])
def test_five_percent_lost_and_five_corrupt_hold_pointing_and_isolate_nothing(fly, duration_s):
    result = fly(short(faults=NOISE, duration_s=duration_s, settle_s=120, **{"fsw.null_test_every_s": 100}))
    assert (result.verdict, result.summary["isolations"]["named"]) == ("pass", [])
    cycles, missed = 10 * duration_s, 1 - 0.95**4  # Two frames must each survive two faults.
    sigma = (cycles * missed * (1 - missed)) ** 0.5
    assert result.summary["link"]["missed_deadlines"] == pytest.approx(cycles * missed, abs=4 * sigma)


@pytest.mark.parametrize(
    "fault",
    [
        {"kind": "outage", "at_s": 2, "for_s": 1.5},
        {"kind": "outage", "at_s": 0, "for_s": 1},
        {"kind": "delay", "at_s": 0, "delay_s": 0.07},
        {"kind": "delay", "at_s": 2, "delay_s": 0.12},
        {"kind": "delay", "at_s": 2, "delay_s": 0.03},
    ],
)
def test_direct_link_models_a_fault_as_real_time_flies_it(fault):
    tables = short(faults=[{"target": "link"} | fault], duration_s=6, log_hz=10)
    modelled, flown, clean = (
        nullspin.run(tables),
        on_a_virtual_line(tables),
        nullspin.run(tables | {"faults": []}),
    )
    for name in ("quaternion", "wheel_command_nm", "rod_command_am2"):
        assert np.array_equal(modelled.telemetry[name], flown.telemetry[name])
    assert kinds(modelled, "link") == kinds(flown, "link")
    assert modelled.summary["link"]["missed_deadlines"] == flown.summary["link"]["missed_deadlines"]
    within_a_cycle = fault.get("delay_s") == 0.03
    assert np.array_equal(modelled.telemetry["quaternion"], clean.telemetry["quaternion"]) == within_a_cycle


def test_direct_links_losses_follow_the_seed():
    first, again, other = (nullspin.run(short(faults=NOISE), seed=seed) for seed in (1, 1, 2))
    assert numbers(first) == numbers(again)
    assert first.summary["link"] != other.summary["link"]


def test_link_fault_after_the_end_makes_the_run_invalid():
    result = nullspin.run(short(faults=[{"target": "link", "kind": "outage", "at_s": 99}]))
    assert result.verdict == "invalid" and "never acted" in result.summary["reason"]


def test_stalled_log_writer_does_not_hold_up_a_real_time_run(tmp_path, monkeypatch):
    flown, write = threading.Event(), telemetry.Writer.write
    stalls = []

    def write_once_flown(writer, block):
        stalls.append(flown.wait(20))
        write(writer, block)

    monkeypatch.setattr(telemetry.Writer, "write", write_once_flown)
    monkeypatch.setattr(logbook, "BLOCK_ROWS", 4)
    scenario = load(JOB, {"duration_s": 1, "log_hz": 10, "faults": []})
    watcher = Watcher(on_progress=lambda t_s: t_s == 1 and flown.set())
    result = execute(scenario, Rig(realtime=True), folder=tmp_path, watcher=watcher)
    assert stalls == [True] * 3
    assert result.telemetry["t_s"] == pytest.approx(np.arange(11) / 10)
    assert {"round_trip_ms", "jitter_ms", "missed_deadlines"} <= result.summary["link"].keys()


def test_campaign_finds_the_delay_past_which_no_command_acts(command, tmp_path):
    saved(tmp_path / "craft.toml", short(duration_s=30))
    delay = {"target": "link", "kind": "delay", "at_s": 0, "delay_s": {"grid": [0.07, 0.16]}}
    campaign = {"scenario": "craft.toml", "runs": 2, "cases": [{"name": "late", "faults": [delay]}]}
    folder = tmp_path / "out"
    status, said = command(
        "campaign", saved(tmp_path / "c.toml", campaign), "--workers", 1, "--out", folder, "--no-report"
    )
    assert status == 1, said
    # There and back takes 0.32 s in the second run, and commands expire at 0.3 s.
    assert [row["verdict"] for row in rows(folder)] == ["pass", "fail"]
