import numpy as np
import pytest

from nullspin import reproduce
from nullspin.reproduce import jan_chiou
from nullspin.reproduce.findings import Findings, Row


def test_ismail_and_varatharajoo_are_reproduced_with_all_19_layouts(tmp_path, command):
    status, result = command("reproduce", "ismail", "--out", tmp_path, "--json")
    found = result["works"]["ismail-varatharajoo"]
    assert [figure["figure"] for figure in found["figures"] if not figure["met"]] == []
    assert (status, result["verdict"], len(found["tables"][0]["rows"])) == (0, "pass", 19)
    assert (tmp_path / "ismail-varatharajoo.html").read_text().count('class="plot"') == 6
    assert command("reproduce", "ismail", "--out", tmp_path)[0] == 2


def test_jan_and_chious_table_is_built_from_flights(monkeypatch):
    """With a day in place of 90. That is too short for the peaks, and so they must be reported as out."""
    whole = jan_chiou.fly

    def briefly(name, changes=None):
        changes = changes or {}
        return whole(name, changes | {"duration_s": min(86400, changes.get("duration_s", np.inf))})

    monkeypatch.setattr(jan_chiou, "fly", briefly)
    met = {row.figure.partition(",")[0]: row.met for row in jan_chiou.reproduce().rows}
    assert not met["Peak momentum in 90 days"]
    assert met["Peak pointing error"] and met["Roll–yaw build-up"]
    assert met["Air torque peaks in pitch and yaw"]


@pytest.mark.parametrize("ours", [1.06, np.nan])
def test_a_figure_out_of_tolerance_exits_with_1(monkeypatch, command, ours):
    rows = [Row("good", "2", 2, 2.0), Row("bad", "1", 1, ours, 0.05, relative=True)]
    monkeypatch.setattr(reproduce, "reproduce", lambda _name: Findings("A work", rows))
    status, result = command("reproduce", "jan-chiou", "--no-report", "--json")
    assert (status, [figure["met"] for figure in result["works"]["jan-chiou"]["figures"]]) == (
        1,
        [True, False],
    )


def test_an_unknown_work_is_bad_input(command):
    status, message = command("reproduce", "jan-chou")
    assert status == 2
    assert 'did you mean "jan-chiou"' in message
