"""What `make demo` runs, and what can be done with its recording."""

import csv
import math
import shutil

import numpy as np
import pytest

import nullspin
from tests.nullspin.links.flights import JOB, numbers


@pytest.fixture(scope="module")
def demo(start, tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    program = start("run", JOB, "--link", "serial", "--out", folder)
    program.status()
    return program, folder


@pytest.fixture
def first_minutes(demo, tmp_path):
    """The recording as a crash would have left it."""
    data = (demo[1] / "recording.mcap").read_bytes()
    (tmp_path / "recording.mcap").write_bytes(data[: len(data) // 5])
    return tmp_path


def test_demo_passes_with_the_direct_links_numbers_and_replays(demo, command):
    program, folder = demo
    assert numbers(folder) == numbers(nullspin.run(JOB))
    link = nullspin.open_run(folder).summary["link"]
    assert link["frames"] - link["repeats"] == 24_000
    status, replayed = command("replay", folder, "--json")
    assert (status, replayed["identical"], replayed["compared"], replayed["whole"]) == (0, True, 12_000, True)
    assert program.status() == 0
    for text in ("fault_injected wheel 3", "isolated", "1200 of 1200 s", "Verdict: pass", "report.html"):
        assert text in program.output


def test_other_settings_show_the_first_difference_and_how_far_it_holds(first_minutes, command):
    status, said = command("replay", first_minutes, "--set", "fsw.unloading_gain_per_s=0.002")
    assert status == 1
    for text in ("cut short", "First difference at 0 s (frame 0)", "only until the first difference"):
        assert text in said


def test_replay_refuses_settings_of_another_shape(first_minutes, command):
    status, said = command("replay", first_minutes, "--set", "rate_hz=20")
    assert status == 2 and "`rate_hz` 10" in said


def table(path):
    with path.open(newline="") as file:
        header, *rows = csv.reader(file)
    return {name: np.array([float(row[k] or "nan") for row in rows]) for k, name in enumerate(header)}


def test_export_has_units_and_every_digit_and_overwrites_nothing(demo, first_minutes, command):
    target = first_minutes / "log.csv"
    assert command("export", demo[1], "--out", target)[0] == 0
    status, said = command("export", demo[1], "--out", target)
    assert status == 2 and "never overwritten" in said
    log, flown = table(target), nullspin.open_run(demo[1]).telemetry
    assert log["t_s"].tolist() == list(range(1201))
    assert log["wheel_speed_rpm_2"].tolist() == flown["wheel_speed_rpm"][:, 1].tolist()

    assert command("export", first_minutes)[0] == 0
    frames = table(first_minutes / "recording.csv")
    assert frames["seq"].tolist() == list(range(len(frames["seq"])))
    assert frames["wheel_speed_rad_s_2"][0] == pytest.approx(-1000 * math.pi / 30, abs=0.3)
    assert frames["wheel_command_nm_4"][:500:10].tolist() == log["wheel_command_nm_4"][:50].tolist()


@pytest.mark.parametrize("name", ["replay", "export"])
def test_files_that_are_no_recording_get_one_line(name, command, tmp_path):
    shutil.copy(__file__, tmp_path / "notes.mcap")
    (tmp_path / "empty.mcap").touch()
    for path in (tmp_path, tmp_path / "absent", tmp_path / "notes.mcap", tmp_path / "empty.mcap"):
        status, said = command(name, path)
        assert status == 2 and str(path) in said and said.count("\n") == 1
