import pytest

from nullspin.reproduce import reproduce


@pytest.mark.parametrize(("work", "count"), [("hablani", 48), ("cummings", 28), ("firesat", 24)])
def test_every_check_value_is_met(work, count):
    rows = reproduce(work).rows
    assert len(rows) == count
    assert [(row.figure, row.ours) for row in rows if not row.met] == []
