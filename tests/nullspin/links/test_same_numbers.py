"""Whatever a scenario uses must cross the wire whole, or the links would disagree."""

import pytest

import nullspin
from tests.nullspin.links.flights import DEAD, numbers, on_a_virtual_line, short

EARLY = DEAD | {"at_s": 5}
AFTER_A_TEST = {"target": "tach 1", "kind": "zero", "when": {"event": "null_test"}}
CASES = {
    "standby": {"fsw.redundancy": "standby", "faults": [EARLY | {"target": "wheel 1"}]},
    "minimax": {"fsw.allocation": "minimax", "faults": [EARLY]},
    "modes": {"timeline": [{"at_s": 0, "pointing": "sun"}, {"at_s": 9, "target_deg": [0, 20, 0]}]},
    "restore": {"faults": [EARLY], "timeline": [{"at_s": 15, "order": "restore", "target": "wheel 3"}]},
    "a fault that waits for an event": {
        "faults": [AFTER_A_TEST],
        "timeline": [{"at_s": 3, "order": "null_test"}],
    },
    "sensors with no reading": {
        "wheels.tachometer": [True, False] * 3,
        "faults": [{"target": "star tracker", "kind": "outage", "at_s": 3, "for_s": 5}],
    },
    "an odd rate": {"rate_hz": 7.3, "log_hz": 2, "faults": [EARLY | {"kind": "runaway", "torque_nm": 0.02}]},
}


@pytest.mark.parametrize("case", CASES)
def test_wire_and_direct_link_agree(case):
    tables = short(duration_s=30, **CASES[case])
    assert numbers(on_a_virtual_line(tables, realtime=False)) == numbers(nullspin.run(tables))
