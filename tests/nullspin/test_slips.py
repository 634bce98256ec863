"""The slips of a first day, and what a defect of ours leaves behind."""

import pytest

import nullspin
from hil import direct
from nullspin import InputError, examples, summary
from nullspin.scenario import load
from tests.craft import tables

DEAD = {"target": "wheel 1", "kind": "dead", "at_s": 5}


def broken(*_):
    raise ZeroDivisionError("oops")


@pytest.mark.parametrize("place", [(direct, "fly"), (summary, "summarise")])
def test_a_defect_in_a_run_leaves_a_summary_and_its_traceback(tmp_path, command, monkeypatch, place):
    monkeypatch.setattr(*place, broken)
    status, shown = command("run", "six-wheel-failure", "--out", tmp_path, "--json")
    assert (status, shown["verdict"]) == (3, "error") and "ZeroDivisionError: oops" in shown["reason"]
    assert nullspin.open_run(tmp_path).summary == shown
    assert "in broken" in (tmp_path / "traceback.txt").read_text()
    with pytest.raises(ZeroDivisionError):
        nullspin.run("six-wheel-failure")


def test_a_defect_elsewhere_is_not_taken_for_a_failed_requirement(command, monkeypatch):
    monkeypatch.setattr(examples, "shipped", broken)
    status, said = command("examples")
    assert status == 3 and "ZeroDivisionError" in said


def test_arming_with_no_bench_is_refused_in_one_line(tmp_path, command, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, said = command("run", "six-wheel-failure", "--arm")
    assert status == 2 and "has no [bench]" in said and len(said.strip().splitlines()) == 1
    assert not list(tmp_path.glob("runs/*"))


def test_a_fault_after_the_end_says_so():
    reason = nullspin.run(tables(duration_s=2, faults=[DEAD])).summary["reason"]
    assert reason.endswith("its at_s is 5, and the run ended at 2 s")


def test_a_fault_that_waits_for_a_misspelt_event_says_so():
    waiting = {"target": "wheel 2", "kind": "dead", "when": {"event": "isolatd"}}
    reason = nullspin.run("six-wheel-failure", set={"faults": [DEAD, waiting]}).summary["reason"]
    assert 'waits for "isolatd"' in reason and "isolated" in reason


def test_a_slew_keeps_the_frame_above_it():
    timeline = [{"at_s": 1, "target_deg": [0, 0, 9]}, {"at_s": 2, "pointing": "sun"}, {"at_s": 3}]
    entries = load("six-wheel-failure", {"timeline": timeline}).timeline
    assert [entry.pointing for entry in entries] == ["nadir", "sun", "sun"]


def test_a_gain_may_be_quoted():
    assert load(tables(), {"fsw.unloading_gain_per_s": "2e-3"}).fsw.unloading_gain_per_s == 2e-3


def test_one_wheel_is_set_where_the_file_gives_one_value_for_all():
    changes = {"wheels.max_torque_nm.1": 0.2, "truth.wheels.torque_gain.2": 0.9}
    scenario = load(tables(), changes)
    assert scenario.wheels.max_torque_nm == (0.2, 0.1, 0.1, 0.1)
    assert (scenario.wheels.torque_gain, scenario.truth.wheels.torque_gain) == ((1,) * 4, (1, 0.9, 1, 1))


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("faults", DEAD, "[[faults]]"),
        ("faults", [DEAD | {"external": True}], "faults.1.external: needs a [bench]"),
        ("faults.1.at_s", 3, "has no list named faults"),
        ("faults[0].at_s", 3, "as in faults.1.at_s"),
        ("wheels.axes", [[1, 0, 0, 1], [0, 1, 0, 1], [0, 0, 1, 1]], "transpose"),
        ("truth.fsw.damping", 1, "the truth can differ only in spacecraft, wheels"),
        ("truth.coulomb_nm", 1e-4, "belongs under [truth.wheels]"),
        ("timeline", [{"at_s": 1, "order": "restore", "target": "gyro"}], "must be a wheel, a tach or a rod"),
        ("timeline", [{"at_s": 1, "order": "null_test", "target_deg": [0, 0, 9]}], "an entry of its own"),
        ("fsw.bias_speed_rpm", [0, -9000, 0, 0], "steers wheel 2 to -9000 rpm"),
    ],
)
def test_a_slip_is_told_its_fix(key, value, message):
    with pytest.raises(InputError) as refusal:
        load(tables(), {key: value})
    assert message in str(refusal.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [("```toml\nduration_s = 1\n```", "Markdown fence"), ("axes = [1 0 0; 0 1 0]", "commas between numbers")],
)
def test_text_pasted_from_elsewhere_is_told_its_fix(tmp_path, text, message):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        load(tmp_path / "mine.toml")


def test_a_folder_is_not_called_missing(tmp_path):
    with pytest.raises(InputError, match="is a folder"):
        load(tmp_path)


def test_h_asks_for_help(command):
    assert command("run", "-h") == command("run", "--help")
