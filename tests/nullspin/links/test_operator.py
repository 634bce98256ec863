import pytest

import nullspin
from nullspin.operating import MAX_WAITING, Operator
from nullspin.running import Rig, Watcher, execute
from nullspin.scenario import load
from tests.nullspin.links.flights import DEAD, numbers, short


@pytest.mark.parametrize("link", ["direct", "serial"])
def test_actions_replay_and_the_scenario_as_flown_gives_the_same_numbers(link, command, tmp_path):
    jobs = []

    def on_job(job):
        jobs.append(job)
        job.operator.order({"order": "mode", "pointing": "nadir", "target_deg": [3, 0, 0]})

    def on_event(event):
        operator = jobs[0].operator
        if (event.kind, event.target) == ("fault_injected", "wheel 3"):
            operator.inject({"target": "Rod 2", "kind": "reversed"})
            operator.order({"order": "null_test"})
        elif (event.kind, event.target) == ("fault_injected", "rod 2"):
            operator.lift("wheel 3")

    # On the direct link, Python has control only when something is due: these entries see to that.
    timeline = [{"at_s": at_s, "order": "null_test"} for at_s in (12, 14, 16)]
    scenario = load(short(faults=[DEAD | {"at_s": 10}], timeline=timeline, duration_s=30))
    result = execute(scenario, Rig(link), folder=tmp_path, watcher=Watcher(on_event, on_job=on_job))
    actions = [event["cause"] for event in result.events if event["kind"] == "operator"]
    assert actions == ["order mode", "inject reversed", "order null_test", "lift"]
    assert [event["target"] for event in result.events if event["kind"] == "fault_lifted"] == ["wheel 3"]
    again = nullspin.run(tmp_path / "as-flown.toml")
    assert numbers(again) == numbers(result) and again.summary["faults"] == result.summary["faults"]
    assert link == "direct" or command("replay", tmp_path)[0] == 0


def test_bad_action_is_refused_at_once():
    operator = Operator(load(short()))
    for action, argument, words in [
        (operator.inject, {"target": "wheel 7", "kind": "dead"}, "no wheel 7"),
        (operator.inject, {"target": "link", "kind": "outage"}, "in the scenario"),
        (operator.order, {"order": "restore"}, "target"),
        (operator.lift, "weel 1", "wheel 1"),
    ]:
        with pytest.raises(nullspin.InputError, match=words):
            action(argument)
    with pytest.raises(nullspin.InputError, match=f"at most {MAX_WAITING}"):
        for _ in range(MAX_WAITING + 1):
            operator.lift("wheel 1")
