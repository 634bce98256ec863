"""`runs.csv` depends on the campaign alone, whoever flies it and whatever dies on the way."""

import json
import os
import re
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

import psutil
import pytest

import nullspin
from nullspin.campaigns import conduct, reading
from tests.commands import status
from tests.nullspin.campaigns.support import rows
from tests.waiting import wait_until

DEADLINE_S = 240  # It allows for a first compile on a loaded machine.
until = partial(wait_until, seconds=DEADLINE_S)

CAMPAIGN = """
scenario = "six-wheel-failure"
runs = 12
[vary]
duration_s = 30
settle_s = 0
require.max_pointing_error_deg = 180
"truth.wheels.coulomb_nm" = { scale = [0.7, 1.3] }
[[cases]]
name = "weak"
faults = [{ target = "wheel 2", kind = "weak", gain = { uniform = [0, 0.7] }, at_s = { uniform = [1, 9] } }]
[[cases]]
name = "gated"
runs = 4
duration_s = 2
faults = []
fsw.control = "law.py:law"
"""

# While the file `shut` exists, a run that loads this law leaves its process id and waits: a known place to kill.
LAW = """
import os, pathlib, time
gate = pathlib.Path({gate!r})
while (gate / "shut").exists():
    (gate / f"{{os.getpid()}}.waiting").touch()
    time.sleep(0.02)
print("a law may print")
def law(known):
    return -0.1 * known.error_rad
"""


class Site:
    def __init__(self, folder):
        self.folder, self.file = folder, folder / "c.toml"
        self.file.write_text(CAMPAIGN)
        (folder / "law.py").write_text(LAW.format(gate=str(folder)))
        nullspin.campaign(self.file, workers=1, out=folder / "first", report=False)
        self.expected = (folder / "first" / "runs.csv").read_bytes()

    @contextmanager
    def shut(self):
        for old in self.folder.glob("*.waiting"):
            old.unlink()
        (self.folder / "shut").touch()
        try:
            yield lambda: psutil.Process(int(until(lambda: list(self.folder.glob("*.waiting")))[0].stem))
        finally:
            (self.folder / "shut").unlink()


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return Site(tmp_path_factory.mktemp("site"))


@contextmanager
def started(module, *arguments, **options):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    command = [sys.executable, "-m", module, *map(str, arguments)]
    with subprocess.Popen(command, env=environment, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def has_ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def test_the_runs_differ_and_come_in_order(site):
    table = rows(site.folder / "first")
    order = [("weak", run) for run in range(1, 13)] + [("gated", run) for run in range(1, 5)]
    assert [(row["case"], int(row["run"])) for row in table] == order
    assert len({row["max_wheel_speed_rpm"] for row in table}) == 16
    assert {row["verdict"] for row in table} <= {"pass", "fail"}


def test_two_workers_of_which_one_is_killed(site, tmp_path):
    with ThreadPoolExecutor() as threads, site.shut() as waiting:
        flight = threads.submit(nullspin.campaign, site.file, workers=2, out=tmp_path, report=False)
        waiting().kill()
    flight.result()
    assert (tmp_path / "runs.csv").read_bytes() == site.expected


def test_eight_workers(site, tmp_path):
    nullspin.campaign(site.file, workers=8, out=tmp_path, report=False)
    assert (tmp_path / "runs.csv").read_bytes() == site.expected


@pytest.mark.parametrize(("stop", "exit_status"), [(signal.SIGKILL, -9), (signal.SIGTERM, 3)])
def test_the_same_command_resumes(site, tmp_path, monkeypatch, capsys, stop, exit_status):
    monkeypatch.chdir(tmp_path)
    command = ["campaign", site.file, "--workers", 1, "--no-report"]
    with site.shut() as waiting, started("nullspin", *command) as process:
        worker, (folder,) = waiting(), Path("runs").iterdir()
        assert status(*command, "--out", folder) == 2
        assert "in use" in capsys.readouterr().err
        process.send_signal(stop)
        assert process.wait(DEADLINE_S) == exit_status
        until(lambda: has_ended(worker))
    assert not (folder / "runs.csv").exists()
    assert status(*command) in (0, 1)
    assert 1 <= int(re.search(r"(\d+) of 16 runs are stored", capsys.readouterr().err)[1]) <= 12
    assert (folder / "runs.csv").read_bytes() == site.expected


def test_dask_with_a_worker_killed_and_the_law_missing(site, tmp_path):
    plan, contact, law = reading.load(site.file), tmp_path / "scheduler.json", site.folder / "law.py"
    options = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    options += ["--scheduler-file", contact]
    worker = ["dask", "worker", *options, "--no-nanny", "--nthreads", 1, "--local-directory", tmp_path]
    with (
        ThreadPoolExecutor() as threads,
        started("dask", "scheduler", "--port", 0, *options) as scheduler,
        started(*worker) as first,
    ):
        until(lambda: contact.exists() and contact.read_text().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        law.rename(tmp_path / "away")
        try:
            with site.shut() as waiting:
                flight = threads.submit(
                    conduct.conduct, plan, tmp_path / "out", scheduler=address, report=False
                )
                flyer = waiting()
                assert flyer.ppid() == first.pid
                first.kill()
                until(lambda: has_ended(flyer))
            with started(*worker) as second:
                flight.result(DEADLINE_S)
                assert not psutil.Process(second.pid).children()
            with pytest.raises(nullspin.RunError, match="the same command resumes"):
                flight = threads.submit(
                    conduct.conduct,
                    plan,
                    tmp_path / "lost",
                    scheduler=address,
                    watcher=conduct.Watcher(on_stored=lambda records, workers: scheduler.kill()),
                )
                flight.result(DEADLINE_S)
        finally:
            (tmp_path / "away").rename(law)
    assert (tmp_path / "out" / "runs.csv").read_bytes() == site.expected


def test_more_runs_extend_a_folder(site, tmp_path):
    plan, flown = reading.load(site.file), []
    conduct.conduct(plan, tmp_path, runs=3, case="weak", workers=1, report=False)
    watcher = conduct.Watcher(on_stored=lambda records, workers: flown.extend(records))
    conduct.conduct(plan, tmp_path, workers=1, report=False, watcher=watcher)
    assert len(flown) == 13
    assert (tmp_path / "runs.csv").read_bytes() == site.expected


def test_a_folder_of_anything_else_is_refused_and_left_alone(site, tmp_path, capsys, monkeypatch):
    first = site.folder / "first"
    for change in (["--seed", 1], ["--set", "rate_hz=20"]):
        assert status("campaign", site.file, "--out", first, *change) == 2
        assert "made from another campaign" in capsys.readouterr().err
    monkeypatch.setattr("nullspin.campaigns.store.software_hash", lambda: "another")
    assert status("campaign", first, "--runs", 20) == 2
    assert "other nullspin code" in capsys.readouterr().err
    assert (first / "runs.csv").read_bytes() == site.expected
    (tmp_path / "runs.csv").write_text("mine")
    assert status("campaign", site.file, "--out", tmp_path) == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_worker_with_other_code_is_refused(site, tmp_path, monkeypatch):
    monkeypatch.setattr("nullspin.campaigns.dispatch.software_hash", lambda: "another")
    with pytest.raises(nullspin.RunError, match="has other nullspin code"):
        nullspin.campaign(site.file, workers=1, out=tmp_path)
