import re
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from hil.errors import InputError
from nullspin import examples
from nullspin.campaigns import reading
from nullspin.campaigns.plan import run_seed
from nullspin.running import execute
from tests.commands import status

HEAD = 'scenario = "six-wheel-failure"\nruns = 12\n'
WEAK = '[[cases]]\nname = "c"\n[[cases.faults]]\ntarget = "wheel 1"\nkind = "weak"\nat_s = 1\n'


@pytest.fixture
def plan_of(tmp_path):
    def load(text, changes=None):
        (tmp_path / "c.toml").write_text(text)
        return reading.load(tmp_path / "c.toml", changes)

    return load


def draws(plan, count, case=0):
    case, every = plan.cases[case], [{} for _ in range(count)]
    for run, values in enumerate(every, 1):
        case.draw(case.shares(run_seed(plan.seed, case.name, run), run), values)
    return {key: np.array([values[key] for values in every]) for key in every[0]}


def scenario(plan, case=0, run=1):
    return plan.scenario(plan.cases[case], run, Path())


def test_draws_follow_their_distributions_and_are_independent(plan_of):
    plan = plan_of(
        HEAD
        + """[vary]
        settle_s = { uniform = [2, 5] }
        fsw.damping = { normal = [1, 0.1] }
        "truth.wheels.viscous_nm_s" = { log_uniform = [1e-7, 1e-5] }
        "truth.wheels.tach_noise_rpm" = { normal = [0, 2], within = [0, 3] }
        "truth.wheels.coulomb_nm" = { scale = [0.7, 1.3] }
        log_hz = { choice = [1, 2, 5] }"""
    )
    drawn = draws(plan, 10_000)
    expected = {
        "settle_s": stats.uniform(2, 3),
        "fsw.damping": stats.norm(1, 0.1),
        "truth.wheels.viscous_nm_s": stats.loguniform(1e-7, 1e-5),
        "truth.wheels.tach_noise_rpm": stats.truncnorm(0, 1.5, scale=2),
        # Of the 5e-4 that the flight software is told, and not of the scenario's truth.
        **{f"truth.wheels.coulomb_nm.{wheel}": stats.uniform(3.5e-4, 3e-4) for wheel in range(1, 7)},
    }
    for key, distribution in expected.items():
        assert stats.kstest(drawn[key], distribution.cdf).pvalue > 1e-3, key
    assert stats.chisquare([sum(drawn["log_hz"] == value) for value in (1, 2, 5)]).pvalue > 1e-3
    series = [*drawn.values(), np.roll(drawn["settle_s"], 1)]
    assert np.abs(np.corrcoef(series) - np.eye(len(series))).max() < 0.05


def test_seeds_1_and_2_share_no_run_and_nor_do_cases():
    seeds = {run_seed(seed, case, run) for seed in (1, 2) for case in "ab" for run in range(1, 10_001)}
    assert len(seeds) == 40_000
    assert max(seeds) < 1e15


def test_another_key_or_case_leaves_a_run_as_it_was(plan_of):
    case = WEAK + "gain = { uniform = [0.3, 0.7] }\n"
    alone = plan_of(HEAD + case)
    among = plan_of(HEAD + '[vary]\nsettle_s = { uniform = [0, 9] }\n[[cases]]\nname = "first"\n' + case)
    assert scenario(among, 1, 7).model_copy(update={"settle_s": 120.0}) == scenario(alone, 0, 7)


def test_grids_are_crossed_and_every_point_is_flown(plan_of):
    text = 'scenario = "six-wheel-failure"\n[vary]\nlog_hz = { grid = [1, 2] }\n'
    plan = plan_of(text + WEAK + "gain = { grid = [0.1, 0.2, 0.3] }")
    assert plan.cases[0].runs == 6
    points = [(s.faults[0].gain, s.log_hz) for s in (scenario(plan, run=run) for run in range(1, 8))]
    assert points == [(0.1, 1), (0.1, 2), (0.2, 1), (0.2, 2), (0.3, 1), (0.3, 2), (0.1, 1)]


def test_faults_replace_require_merges_and_set_wins(plan_of):
    text = HEAD + '[vary]\n"faults.1.at_s" = 7\nsettle_s = { uniform = [1, 2] }\n' + WEAK + "gain = 0.5\n"
    text += '[[cases]]\nname = "h"\nruns = 3\nfaults = []\nrequire = { max_isolation_s = { choice = [99] } }'
    plan = plan_of(text, {"settle_s": 30})
    weak, healthy = scenario(plan, 0), scenario(plan, 1)
    assert [(fault.kind, fault.at_s) for fault in weak.faults] == [("weak", 7)]
    assert (healthy.faults, healthy.settle_s, plan.cases[1].runs) == ((), 30, 3)
    assert (healthy.require.max_isolation_s, healthy.require.max_pointing_error_deg) == (99, 0.5)


def test_set_wins_for_one_wheel_and_for_all_and_only_what_is_flown_is_recorded(plan_of):
    text = (
        HEAD
        + '[vary]\ntruth.wheels.coulomb_nm = { scale = [2, 2] }\n"wheels.lag_s.3" = { uniform = [1, 2] }\n'
    )
    text += WEAK + "gain = { grid = [0.1, 0.2, 0.3] }"
    plan = plan_of(text, {"truth.wheels.coulomb_nm.2": 7e-4, "wheels.lag_s": 0.5, "faults.1.gain": 0.6})
    flown = scenario(plan)
    assert flown.truth.wheels.coulomb_nm == (1e-3, 7e-4, 1e-3, 1e-3, 1e-3, 1e-3)
    assert (flown.wheels.lag_s, flown.faults[0].gain, plan.cases[0].grid_points) == ((0.5,) * 6, 0.6, 1)
    assert list(draws(plan, 1)) == [f"truth.wheels.coulomb_nm.{wheel}" for wheel in (1, 3, 4, 5, 6)]


def test_set_replaces_a_whole_table_or_list_as_in_a_run(plan_of):
    fault = {"target": "wheel 2", "kind": "dead", "at_s": 5}
    plan = plan_of(HEAD + '[vary]\n"faults.1.at_s" = 7', {"faults": [fault], "require": {}})
    assert (scenario(plan).faults[0].at_s, scenario(plan).require.max_isolation_s) == (5, None)


def test_a_case_may_give_the_rival_form_of_a_varied_key(plan_of):
    text = "[vary]\ninitial.error_deg = [{ normal = [0, 1] }, 0, 0]\n"
    plan = plan_of(HEAD + text + '[[cases]]\nname = "q"\ninitial.quaternion = [0, 1, 0, 0]')
    assert (scenario(plan).initial.quaternion, draws(plan, 1)) == ((0, 1, 0, 0), {})


def test_the_truth_of_one_wheel_leaves_the_others_as_they_are_drawn(plan_of):
    text = '[vary]\n"truth.wheels.lag_s.1" = 0.5\n"wheels.lag_s.2" = { choice = [0.3] }'
    assert scenario(plan_of(HEAD + text)).truth.wheels.lag_s[:3] == (0.5, 0.3, 0)


def test_one_moment_of_inertia_can_be_varied(plan_of):
    text = """[vary]
    "spacecraft.inertia_kg_m2" = [4, 5, 6]
    "spacecraft.inertia_kg_m2.1" = { scale = [1.5, 1.5] }
    "truth.spacecraft.inertia_kg_m2" = { scale = [1, 1] }
    "truth.spacecraft.inertia_kg_m2.3" = { uniform = [7, 7] }"""
    assert scenario(plan_of(HEAD + text)).truth.spacecraft.inertia_kg_m2 == ((6, 0, 0), (0, 5, 0), (0, 0, 7))


def test_scale_follows_a_told_value_that_is_drawn_too(plan_of):
    text = (
        "[vary]\ntruth.wheels.coulomb_nm = { scale = [2, 2] }\nwheels.coulomb_nm = { uniform = [1e-4, 9e-4] }"
    )
    plan = plan_of(HEAD + text)
    for flown in (scenario(plan, run=1), scenario(plan, run=2)):
        assert flown.truth.wheels.coulomb_nm == tuple(2 * told for told in flown.wheels.coulomb_nm)


def test_a_scaled_tensor_stays_symmetric_and_one_wheel_can_be_varied(plan_of):
    text = """[vary]
    "truth.spacecraft.inertia_kg_m2" = { scale = [0.9, 1.1] }
    "truth.wheels.lag_s.2" = { uniform = [0.1, 0.2] }"""
    plan = plan_of(HEAD + text, {"spacecraft.inertia_kg_m2": [[4, 0.2, 0], [0.2, 5, 0], [0, 0, 6]]})
    truth = scenario(plan).truth
    J = np.array(truth.spacecraft.inertia_kg_m2)
    assert J[0, 1] == J[1, 0] == pytest.approx(0.2 * np.sqrt(J[0, 0] / 4 * J[1, 1] / 5))
    assert len(set(np.diag(J) / [4, 5, 6])) == 3
    assert [lag_s > 0 for lag_s in truth.wheels.lag_s] == [False, True, False, False, False, False]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            '[vary]\n"truth.wheels.coulomb_nm" = { uniform = [-1e-9, 1] }',
            "coulomb_nm.*at least 0.*can draw.*-1e-09",
        ),
        ('[vary]\n"truth.wheels.torque_gain" = { normal = [1, 0.3] }', "torque_gain = -0.2.*within"),
        ('[vary]\n"truth.wheels.torque_gain" = { scale = [0, 1] }', "torque_gain.*above 0"),
        # Both ends are rigid bodies. Only one long axis with two short ones is not.
        (
            '[vary]\n"truth.spacecraft.inertia_kg_m2" = { scale = [0.65, 1.35] }',
            "inertia_kg_m2: is impossible",
        ),
        (
            "[vary]\nwheels.max_speed_rpm = { uniform = [2000, 6000] }\n"
            "wheels.initial_speed_rpm = { uniform = [0, 2100] }",
            "starts at 2100 rpm",
        ),
        ('[vary]\n"faults.1.target" = { choice = ["wheel 1", "wheel 7"] }', "there is no wheel 7"),
        ('[vary]\n"require.max_false_isolations" = { uniform = [0, 2] }', "whole number.*use choice"),
        ("[vary]\ninitial.error_deg = { normal = [0, 2] }", "a distribution for each entry"),
        ('[vary]\n"faults.1.at_s" = { uniform = [0, 1300] }', "at most duration_s, 1200.*can draw.*1300"),
        ("[vary]\nsettle_s = 1300", "settle_s: must be at most duration_s"),
        ("[require]\nmax_isolation_s = 1", "require: is a scenario's key"),
        (WEAK.replace("[[cases.faults]]", "[cases.faults]"), "double brackets"),
        (WEAK + "gain = { grid = [0.5, -0.1] }", 'case "c": faults.1.gain'),
        (WEAK + "gain = { scale = [0.5, 1] }", "no value in the scenario to scale"),
        (WEAK + "gain = 0.5\ngian = 1", 'did you mean "gain"'),
        (WEAK + "gain = { unifrom = [0, 1] }", 'faults.1.gain.*did you mean "uniform"'),
        ('[vary]\n"truth.wheels.columb_nm" = { uniform = [0, 1] }', 'did you mean "coulomb_nm"'),
        ('[vary]\n"truth.wheels.columb_nm" = { scale = [1, 2] }', 'did you mean "coulomb_nm"'),
        ('[vary]\n"truth.wheels.lag_s" = { scale = [1, 2] }', "would vary nothing"),
        ("[vary]\nsettle_s = { unifrom = [0, 1] }", 'did you mean "uniform"'),
        ("[vary]\nwheels.half_angle_deg = { gauss = [50, 1] }", "or a distribution"),
        ("[vary]\nsettle_s = { uniform = [2, 1] }", "lower end first"),
        ("[vary]\nsettle_s = { uniform = [0, inf] }", "two finite numbers"),
        ("[vary]\nsettle_s = { normal = [5, -1] }", "sigma"),
        ("[vary]\nsettle_s = { choice = [] }", "1 to 1000 values"),
        ("[vary]\nsettle_s = { choice = [{ uniform = [0, 1] }] }", "cannot hold a distribution"),
        (f"[vary]\nsettle_s = {{ grid = {list(range(13))} }}", "13 points"),
        ("[vary]\nseed = { choice = [1, 2] }", "seed: cannot be varied"),
        ('[vary]\nfsw.control = "none.py:law"', "none.py cannot be read"),
        ("[vary]\nbench = { max_speed_rpm = 1 }", "no real device"),
        ('[[cases]]\nname = "a"\n[[cases]]\nname = "A"', "two are named"),
        ('[[cases]]\nname = "a"\nrequires = { max_isolation_s = 1 }', 'did you mean "require"'),
        ("sead = 1", 'did you mean "seed"'),
        ("format = 2", "upgrade"),
        pytest.param("[vary]\n" + "".join(f"k{k} = 1\n" for k in range(501)), "limit of 500", id="keys"),
    ],
)
def test_refused_before_the_first_run(tmp_path, capsys, text, message):
    (tmp_path / "c.toml").write_text(HEAD + text)
    assert status("campaign", tmp_path / "c.toml", "--out", tmp_path / "out") == 2
    assert re.search(f"c.toml: .*{message}", capsys.readouterr().err)
    assert not (tmp_path / "out").exists()


def test_a_scenario_is_no_campaign_and_one_with_a_bench_is_refused():
    with pytest.raises(InputError, match="is a scenario"):
        reading.load("six-wheel-failure")
    with pytest.raises(InputError, match="no real device"):
        reading.load({"scenario": "bench-rehearsal", "runs": 1})


def test_tables_from_python_may_hold_a_path_but_not_none():
    table = {"scenario": examples.find("six-wheel-failure"), "runs": np.int64(2)}
    assert reading.load(table).cases[0].runs == 2
    with pytest.raises(InputError, match=r"faults\.for_s: needs a value"):
        reading.load(table | {"cases": [{"name": "c", "faults": [{"for_s": None}]}]})


def test_set_may_cut_the_runs_short_of_their_faults(plan_of):
    assert scenario(plan_of(HEAD, {"duration_s": 0.1})).duration_s == 0.1


def test_the_scenario_beside_the_file_comes_before_the_example(tmp_path, plan_of):
    text = examples.find("six-wheel-failure").read_text(encoding="utf-8")
    (tmp_path / "six-wheel-failure.toml").write_text(text.replace("= 1200", "= 777"), encoding="utf-8")
    assert scenario(plan_of(HEAD)).duration_s == 777


def test_a_file_saved_on_windows_is_the_same_campaign(tmp_path, plan_of):
    text = HEAD + "[vary]\nsettle_s = { uniform = [0, 1] }\n"
    clean = plan_of(text)
    (tmp_path / "c.toml").write_bytes(
        text.replace("uniform", "Uniform").replace("\n", "\r\n").encode("utf-16")
    )
    assert reading.load(tmp_path / "c.toml").text == clean.text


def test_a_name_may_have_any_letters_however_they_are_composed():
    def plan(name):
        return reading.load({"scenario": "six-wheel-failure", "runs": 1, "cases": [{"name": name}]}).text

    assert plan("\u00e9 👩\u200d🚀") == plan("e\u0301 👩\u200d🚀")


def test_the_wheels_cross_zero_in_part_of_healthy_hours():
    plan = reading.load("healthy-hours")
    speeds_rpm = [execute(scenario(plan, case)).telemetry["wheel_speed_rpm"] for case in (0, 2, 3)]
    crossing = [((speeds > 0).any(axis=0) & (speeds < 0).any(axis=0)).sum() for speeds in speeds_rpm]
    assert crossing[0] == 0 and crossing[1] >= 1 and crossing[2] >= 4


def test_healthy_hours_has_ten_thousand_hours_of_whole_orbits():
    plan = reading.load("healthy-hours")
    flown = [scenario(plan, case) for case in range(len(plan.cases))]
    period_s = 2 * np.pi * np.sqrt((6378.137 + 470) ** 3 / 398600.4418)
    assert all(not s.faults and s.duration_s == pytest.approx(period_s, abs=1) for s in flown)
    assert sum(case.runs for case in plan.cases) * period_s / 3600 >= 10_000
