import json
import shlex
from xml.etree import ElementTree

import numpy as np
import pytest
import tomli_w

import nullspin
from tests import craft
from tests.commands import status
from tests.nullspin.campaigns.support import rows

FORMULA, MARKUP = "=1+1", "</script><img src=x onerror=alert(1)> 'é'"
TORQUE_NM, ROTOR_KG_M2, DURATION_S = 0.002, 0.008, 4

LAWS = f"""
import os
def push(known): return [{TORQUE_NM}, 0, 0]
def idle(known): return [0, 0, 0]
def throw(known): raise KeyError("\\x1b" + chr(0xD800))
def crash(known): os._exit(1)
"""

CAMPAIGN = f"""
scenario = "craft.toml"
runs = 8
[vary]
"truth.spacecraft.inertia_kg_m2" = {{ scale = [0.9, 1.1] }}
"truth.wheels.torque_gain" = {{ scale = [0.95, 1.05] }}
[[cases]]
name = "{FORMULA}"
fsw.control = "laws.py:push"
[[cases]]
name = "{MARKUP}"
fsw.control = "laws.py:idle"
require.max_pointing_error_deg = 0
[[cases.faults]]
target = "body"
kind = "torque"
torque_nm = [0, {{ uniform = [1e-5, 2e-5] }}, 0]
at_s = {{ grid = [1, 2] }}
[[cases]]
name = "broken"
runs = 3
fsw.control = {{ grid = ["laws.py:throw", "laws.py:crash", "laws.py:idle"] }}
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    home = tmp_path_factory.mktemp("results")
    tables = craft.tables(duration_s=DURATION_S, wheels={"axes": np.eye(3).tolist()})
    for name, text in {"craft.toml": tomli_w.dumps(tables), "laws.py": LAWS, "c.toml": CAMPAIGN}.items():
        (home / name).write_text(text, encoding="utf-8")
    assert status("campaign", home / "c.toml", "--workers", 1, "--out", home / "o ut") == 3
    return home / "o ut"


def test_drawn_inertia_and_gain_show_in_the_motion(folder):
    for row in rows(folder)[:8]:
        torque_nm = TORQUE_NM * float(row["truth.wheels.torque_gain.1"])
        hub_kg_m2 = float(row["truth.spacecraft.inertia_kg_m2.1"]) - ROTOR_KG_M2
        acceleration = 2 * np.radians(float(row["max_pointing_error_deg"])) / DURATION_S**2
        assert acceleration * hub_kg_m2 == pytest.approx(torque_nm, rel=1e-5)
        speed_rad_s = torque_nm * DURATION_S * (1 / ROTOR_KG_M2 + 1 / hub_kg_m2)
        assert float(row["max_wheel_speed_rpm"]) * np.pi / 30 == pytest.approx(speed_rad_s, rel=1e-5)


def test_drawn_faults_show_in_the_motion(folder):
    for row in rows(folder)[8:16]:
        acceleration = float(row["faults.1.torque_nm.2"]) / (
            float(row["truth.spacecraft.inertia_kg_m2.2"]) - ROTOR_KG_M2
        )
        angle_rad = acceleration * (DURATION_S - float(row["faults.1.at_s"])) ** 2 / 2
        assert np.radians(float(row["max_pointing_error_deg"])) == pytest.approx(angle_rad, rel=1e-5)


def test_a_run_that_raises_or_kills_its_worker_is_one_row(folder):
    thrown, crashed, sound = rows(folder)[16:]
    assert [row["verdict"] for row in (thrown, crashed, sound)] == ["error", "error", "pass"]
    assert "KeyError" in thrown["reason"]
    assert "died" in crashed["reason"]
    assert crashed["fsw.control"].endswith("laws.py:crash")


def test_names_stay_text_in_the_csv_and_the_junit_file(folder):
    assert [row["case"] for row in rows(folder)[7:9]] == [f"'{FORMULA}", MARKUP]
    suite = ElementTree.parse(folder / "junit.xml").find("testsuite")
    tests = {test.get("name"): [child.tag for child in test] for test in suite}
    assert tests == {FORMULA: [], MARKUP: ["failure"], "broken": ["error"]}
    assert [suite.get(key) for key in ("tests", "failures", "errors")] == ["3", "1", "1"]


def test_the_report_keeps_names_as_text_and_its_command_repeats_a_run(folder, show, tmp_path):
    (folder / "report.html").unlink()
    assert status("report", folder) == 0
    page = show(folder / "report.html")
    assert page.locator("img").count() == 0
    assert page.locator("section td:first-child").all_inner_texts()[:3] == [FORMULA, MARKUP, "broken"]
    assert f"{MARKUP}, torque: detection rate" in page.locator("figcaption b").all_inner_texts()
    command = shlex.split(page.locator("code").nth(1).inner_text())
    assert status(*command[1:], "--out", tmp_path) == 1
    worst = max(rows(folder)[8:16], key=lambda row: float(row["max_pointing_error_deg"]))
    alone = nullspin.open_run(tmp_path)
    assert alone.telemetry["pointing_error_deg"][-1] == float(worst["max_pointing_error_deg"])
    assert (tmp_path / "report.html").exists()


def test_a_saved_run_flies_to_the_same_bits(folder, tmp_path, capsys):
    command = [
        "campaign",
        folder.parent / "c.toml",
        "--case",
        FORMULA,
        "--run",
        5,
        "--save",
        tmp_path / "s.toml",
    ]
    assert status(*command) == 0
    summary, row = nullspin.run(tmp_path / "s.toml").summary, rows(folder)[4]
    assert summary["seed"] == int(row["seed"])
    assert summary["pointing_error_deg"]["max"] == float(row["max_pointing_error_deg"])
    assert status(*command) == 2
    assert "never overwritten" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--runs", 0], "--runs: must be"),
        (["--workers", -1], "--workers: must be"),
        (["--case", "brokn"], 'did you mean "broken"'),
        (["--run", 1], "--case is needed"),
        (["--scheduler", "foo://127.0.0.1:1"], "tcp://HOST:PORT"),
        (["--save", "s.toml"], "say which"),
        (["--seed", 2], "cannot be changed"),
    ],
)
def test_bad_options(folder, capsys, options, message):
    assert status("campaign", folder, *options) == 2
    assert message in capsys.readouterr().err


def test_the_reference_campaign_flies_by_name(tmp_path, capfd):
    code = status("campaign", "reference-campaign", "--runs", 3, "--workers", 1, "--out", tmp_path, "--json")
    summary = json.loads(capfd.readouterr().out)
    assert list(summary["cases"]) == ["healthy", "dead", "weak", "seized", "runaway", "tach zero"]
    assert (summary["healthy"]["correct"], summary["healthy"]["hours"], summary["faulted"]["runs"]) == (
        3,
        1,
        15,
    )
    assert (code, summary["faulted"]["correct"]) == (0, 15)
    # The folder alone stands for the runs that were asked of it, and not for the file's thousand.
    (tmp_path / "summary.json").unlink()
    assert status("campaign", tmp_path, "--case", "dead", "--no-report", "--json") == 0
    assert (
        json.loads(capfd.readouterr().out)["runs"]
        == nullspin.campaign(tmp_path, report=False)["runs"] / 6
        == 3
    )
    for row in rows(tmp_path)[3:]:
        assert row["named"] == row["faults.1.target"]
    for name, limit_s in {"dead": 10, "weak": 660, "seized": 2, "runaway": 2, "tach zero": 2}.items():
        assert 0 < summary["cases"][name]["latency_s"]["p99"] <= limit_s
