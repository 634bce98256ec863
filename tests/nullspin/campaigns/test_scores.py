from collections import Counter

import numpy as np
import pytest

from fsw.interface import Event
from nullspin.campaigns import charts
from nullspin.campaigns.records import Record
from nullspin.campaigns.scores import Scores, percentile, rate_bound, share_bound
from nullspin.summary import score_faults


def record(*events, verdict="pass", **fields):
    faults, isolations = score_faults(events)
    return Record(
        *("c", 1, 0, verdict),
        is_healthy=not faults,
        faults=faults,
        named=isolations["named"],
        false_isolations=isolations["false"],
        ambiguous=isolations["ambiguous"],
        retired_at_end=isolations["retired_at_end"],
        sim_s=1800.0,
        **fields,
    )


def fault(target, expect="isolate"):
    return Event(10.0, "fault_injected", target, "dead", {"expect": expect})


def named(target, t_s=14.0):
    return Event(t_s, "isolated", target)


UNSURE = Event(12.0, "ambiguous", details={"candidates": ["wheel 1", "wheel 2"]})


@pytest.mark.parametrize(
    ("events", "outcome"),
    [
        ([], "correct"),
        ([fault("wheel 1"), named("wheel 1")], "correct"),
        ([fault("wheel 1"), UNSURE, named("wheel 1")], "correct"),
        ([fault("wheel 1"), UNSURE], "ambiguous"),
        ([UNSURE], "ambiguous"),
        ([fault("wheel 1"), fault("wheel 2"), named("wheel 1")], "missed"),
        ([fault("wheel 1"), named("wheel 1"), named("wheel 2")], "false"),
        ([named("wheel 1", 5.0), fault("wheel 1")], "false"),
        ([fault("wheel 1", "tolerate"), named("wheel 1")], "retired"),
        ([fault("wheel 1", "tolerate"), named("wheel 1"), Event(50.0, "restored", "wheel 1")], "correct"),
    ],
)
def test_outcome(events, outcome):
    assert record(*events).outcome == outcome


def test_a_case_counted_by_hand():
    summary = Scores(
        [
            record(fault("wheel 1"), named("wheel 1")),
            record(fault("tach 2"), named("tach 2", 11.0), active=[1, 2, 3]),
            record(fault("wheel 1"), named("wheel 3"), verdict="fail"),
            record(fault("wheel 1"), UNSURE, verdict="fail"),
            record(fault("wheel 1"), named("wheel 1"), verdict="error"),
            record(),
        ]
    ).as_map()
    case = summary["cases"]["c"]
    counts = {
        "runs": 6,
        "correct": 3,
        "missed": 1,
        "ambiguous": 1,
        "false_isolations": 1,
        "retired_at_end": 3,
    }
    assert {key: case[key] for key in counts} == counts
    assert case["latency_s"] == {"p50": 1.0, "p99": 4.0, "max": 4.0}
    assert summary["confusion"] == {
        "wheel 1": {"wheel 1": 1, "wheel 3": 1, "ambiguous": 1},
        "tach 2": {"tach 2": 1},
        "nothing": {"nothing": 1},
    }
    assert (summary["verdict"], summary["healthy"]["hours"], summary["faulted"]["runs"]) == ("error", 0.5, 5)


def test_a_wheel_that_stops_with_its_tachometer_is_out_of_service():
    assert record(fault("tach 2"), named("tach 2"), active=[1, 3, 4]).has_wheel_out


def test_a_missed_fault_leaves_no_margin_and_is_the_worst_run():
    def run(number, value):
        row = {"name": "max_isolation_s", "limit": 10, "value": value, "margin": value and 10 - value}
        made = record(verdict="pass" if value else "fail", requirements=[row | {"met": bool(value)}])
        made.run = number
        return made

    case = Scores(run(*pair) for pair in enumerate([3, 1, None, 9, 2, 5, 4], 1)).as_map()["cases"]["c"]
    assert case["requirements"]["max_isolation_s"] == {
        "limit": 10,
        "worst": None,
        "margin": None,
        "failed": 1,
    }
    assert [worst["run"] for worst in case["worst_runs"]] == [3, 4, 6, 7, 1]


def test_bounds_match_the_tables():
    # Half of the 95 % points of chi-squared with 2 and 8 degrees of freedom.
    assert rate_bound(0, 10_000) == pytest.approx(5.991 / 2 / 10_000, rel=1e-3)
    assert rate_bound(3, 2) == pytest.approx(15.507 / 2 / 2, rel=1e-3)
    assert share_bound(59, 59) == pytest.approx(0.05 ** (1 / 59))
    assert share_bound(1, 10) == pytest.approx(1 - 0.95**0.1)


@pytest.mark.parametrize("percent", [50, 99, 100])
def test_percentiles_are_by_nearest_rank(percent):
    values = np.random.default_rng(0).integers(0, 500, 301).tolist()
    assert percentile(Counter(values), percent) == np.percentile(values, percent, method="inverted_cdf")


def test_detection_rate_steps_at_the_size_that_is_found():
    records = []
    for size in np.linspace(1, 2, 100):
        records.append(record(fault("wheel 1"), *[named("wheel 1")] * int(size > 1.5)))
        records[-1].faults[0].update(size_key="extra_nm", size=size)
    (group,) = charts.by_size(lambda: records)
    assert sorted(group.trials) == pytest.approx(np.arange(1.05, 2, 0.1))
    assert [group.named[size] / group.trials[size] for size in sorted(group.trials)] == [0] * 5 + [1] * 5
