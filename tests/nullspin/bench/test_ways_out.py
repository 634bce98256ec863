"""`nullspin plant --arm` with every driver, left in every way. The benchmark times the same runs."""

import pytest

from tools.benchmarks.bench_stops import CUT_OFF, WAYS, leave_by

TIMEOUT_S = 2.5  # The machine may be busy.
EXPECTED = {
    "the end": (0, "the end"),
    "a failed requirement": (1, "the end"),
    "an exception": (1, "an error"),
    "Ctrl-C": (3, "interrupted"),
    "SIGTERM": (3, "interrupted"),
    "kill -9": (-9, "the plant exited"),
    "a freeze": (3, "the plant fell silent"),
    "a silent flight software": (3, "the flight software fell silent"),
    "a pulled USB cable": (3, f"({CUT_OFF}) failed"),
    "a pulled serial cable": (3, "gave no valid reading"),
}


@pytest.mark.parametrize("way", WAYS)
def test_every_device_that_can_be_reached_is_stopped(way, tmp_path):
    left = leave_by(way, tmp_path, {"timeout_s": TIMEOUT_S}, {"reply_timeout_s": 0.3})
    status, reason = EXPECTED[way]
    assert max(left.off_after_s.values()) < 2 * TIMEOUT_S
    assert left.status == status or (way == "an exception" and left.status), left.stderr
    assert reason in left.stderr.partition("the bench stopped: ")[2]
    not_stopped = list(
        {row.split(" on ")[0].strip() for row in left.stderr.splitlines() if "NOT STOPPED" in row}
    )
    assert not_stopped == [CUT_OFF] * ("cable" in way)
    if way not in ("kill -9", "an exception"):
        devices = left.summary["bench"]["devices"]
        assert [name for name, device in devices.items() if not device["stopped"]] == not_stopped

    # A brushed wheel is sent a voltage, which is right for its speed as last read.
    margins = {"wheel 4": 1.05, "wheel 5": 1.05}
    for name, peak in left.peak_efforts.items():
        limit = 0.02 if name.startswith("wheel") else 0.2
        assert 0.9 * limit < peak <= limit * margins.get(name, 1 + 1e-7), name
    assert all(abs(nm) <= 0.02 for frame in left.frames[1:] for nm in frame.get("limited", []))
    assert any("limited" in frame for frame in left.frames)
