"""A sample of the benchmark's craft, on the same code and defaults as the examples."""

import runpy
from pathlib import Path

import pytest

import nullspin

scenario = runpy.run_path(str(Path(__file__).parents[3] / "tools/benchmarks/random_craft.py"))["scenario"]
WITH_A_HEALTHY_WHEEL_AT_REST = [(1, 436), (2, 1748)]  # Its pulses are hardly more than its friction.


@pytest.mark.parametrize(("seed", "run"), [*((3, run) for run in range(16)), *WITH_A_HEALTHY_WHEEL_AT_REST])
def test_no_healthy_part_is_named_and_no_fault_of_a_spinning_wheel_is_missed(seed, run):
    table = scenario(seed, run)
    named = set(nullspin.run(table).summary["isolations"]["named"])
    failed = {fault["target"] for fault in table["faults"]}
    assert named == failed if any(table["wheels"]["initial_speed_rpm"]) else named <= failed
