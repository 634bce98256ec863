"""These tests alone take every branch of the gate, which `test_gate_coverage.py` checks."""

import math

import pytest
from hypothesis import given
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st

from hil.bench.entry import RPM
from hil.bench.gate import SHUT, Gate
from hil.bench.protocol import Mode, Reading
from tests.hil.bench.benches import INERTIA, settings

WHEEL, ROD, LIMIT = "wheel 1", "rod 1", 3000 * RPM


def gate_for(wheel="odrive", speed=0.0, armed=True, **keys):
    gate = Gate(settings(wheel, "imtq", **keys), {WHEEL: INERTIA}, 0.1)
    if armed:
        gate.arm(0.0)
    hear(gate, speed, 0.0)
    return gate


def hear(gate, speed, now_s):
    gate.observe(WHEEL, Reading(speed), now_s)
    gate.observe(ROD, Reading(math.nan), now_s)


def ask(gate, wish, now_s=0.0, name=WHEEL):
    gate.wish({name: wish}, now_s)
    return gate.vet(name, now_s)


def test_it_starts_closed_and_forgets_what_was_wished_then():
    gate = gate_for(armed=False)
    assert ask(gate, 0.01) == SHUT
    gate.arm(0.0)
    assert gate.vet(WHEEL, 0.0) == SHUT
    assert ask(gate, 0.01).effort == 0.01


def test_a_stop_latches_with_its_first_reason():
    gate = gate_for()
    gate.close("emergency stop")
    gate.close("the end")
    gate.arm(0.0)
    assert (ask(gate, 0.01), ask(gate, 0.1, name=ROD), gate.reason) == (SHUT, SHUT, "emergency stop")


def test_a_plant_that_thaws_finds_it_closed():
    gate = gate_for()
    hear(gate, 0.0, 0.6)
    assert ask(gate, 0.01, 0.6) == SHUT
    assert "plant fell silent" in gate.reason


def test_a_silent_device_closes_it_for_all_and_nan_is_silence():
    gate = gate_for()
    for now_s in (0.3, 0.6):
        hear(gate, math.nan, now_s)
        passed = ask(gate, 0.1, now_s, ROD)
    assert passed == SHUT
    assert gate.reason.startswith("wheel 1 on wheel-1 gave no valid reading")


@pytest.mark.parametrize(("reading", "word"), [(Reading(-1.06 * LIMIT), "rpm"), (Reading(100.0, 71.0), "°C")])
def test_two_readings_beyond_a_limit_cut_the_drive_and_one_does_not(reading, word):
    gate = gate_for(stop="ramp")
    for each in (reading, Reading(0.0, 70.0), reading):
        gate.observe(WHEEL, each, 0.0)
    assert gate.open
    gate.observe(WHEEL, reading, 0.0)
    assert word in gate.reason
    assert gate.vet(WHEEL, 0.0) == SHUT


@hypothesis_settings(derandomize=True, max_examples=150, deadline=None, database=None)
@given(
    st.floats(), st.floats(-1.04 * LIMIT, 1.04 * LIMIT), st.sampled_from(["odrive", "odrive-speed", "vesc"])
)
def test_whatever_is_wished_what_passes_is_within_the_limits(wish, speed, kind):
    gate = gate_for(kind, speed)
    demand, effort = ask(gate, wish)
    assert abs(effort) <= 0.02
    assert abs(demand.value) <= (LIMIT if demand.mode is Mode.SPEED else 0.02)
    assert abs(speed + effort / INERTIA * 0.2) <= max(LIMIT, abs(speed))
    assert abs(ask(gate, wish, name=ROD).demand.value) <= 0.2


def test_at_the_speed_limit_it_passes_braking_only():
    gate = gate_for(speed=LIMIT)
    assert (ask(gate, 0.01).effort, ask(gate, -0.01).effort) == (0.0, -0.01)


def test_it_says_so_when_a_torque_is_too_small_for_the_device():
    assert ask(gate_for("vesc"), 0.04 * 0.005).effort == 0.0  # under 0.05 A


def test_signs():
    gate = gate_for(("odrive", {"reversed": True}))
    assert gate.observe(WHEEL, Reading(5.0), 0.0) == -5.0
    assert ask(gate, 0.01) == ((Mode.TORQUE, -0.01, 5.0), 0.01)
    gate = gate_for(("odrive", {"tach_reversed": True}))
    assert gate.observe(WHEEL, Reading(5.0), 0.0) == -5.0
    assert ask(gate, 0.01).demand == (Mode.TORQUE, 0.01, -5.0)


def test_a_speed_target_integrates_the_torque_and_does_not_run_from_a_stalled_wheel():
    gate, targets = gate_for("odrive-speed", 50.0), []
    for now_s in (0.1 * n for n in range(50)):
        hear(gate, 50.0, now_s)
        targets.append(ask(gate, 0.01, now_s).demand.value)
    assert targets[:3] == pytest.approx([50.5, 51.0, 51.5])
    assert max(targets) < 53


def ramp(gain):
    gate, speed, now_s = gate_for(speed=100.0, stop="ramp"), 100.0, 0.0
    gate.close("the end")
    assert gate.vet(ROD, 0.0) == SHUT
    while (effort := gate.vet(WHEEL, now_s).effort) is not None:
        assert -0.02 <= effort < 0
        speed, now_s = speed + gain * effort / INERTIA * 0.1, now_s + 0.1
        hear(gate, speed, now_s)
    assert not gate.ramping(WHEEL)
    return speed, now_s


def test_a_ramp_brakes_to_rest_at_the_torque_limit():
    speed, took_s = ramp(gain=1)
    assert 0 < speed <= 0.01 * LIMIT
    assert took_s == pytest.approx(100 * INERTIA / 0.02, abs=0.5)


@pytest.mark.parametrize("gain", [0, -1])
def test_a_ramp_gives_up_on_a_wheel_that_does_not_slow(gain):
    speed, took_s = ramp(gain)
    assert speed < 107 and took_s < 1.2


def test_an_emergency_cuts_a_ramp_short():
    gate = gate_for(speed=100.0, stop="ramp")
    gate.close("the end")
    assert gate.vet(WHEEL, 0.0).effort == -0.02
    gate.close("emergency stop", cut=True)
    assert gate.vet(WHEEL, 0.0) == SHUT
