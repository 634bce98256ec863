"""Where the bench meets the rest of a scenario."""

import pytest

import nullspin
from hil.errors import InputError
from nullspin.scenario import build
from tests import flights
from tests.nullspin.bench.flights import rehearsal


def test_the_flight_software_is_told_the_limits_and_nothing_else_of_the_bench():
    scenario = rehearsal()
    told = scenario.as_told()
    assert "bench" not in told
    for vehicle in (scenario.vehicle, build(told, "told").vehicle):
        assert vehicle.wheels.max_torque_nm == (0.1, 0.02, 0.02, 0.1, 0.1, 0.1)
        assert vehicle.wheels.max_speed_rpm == (6000, 3000, 3000, 6000, 6000, 6000)
        assert vehicle.rods.max_dipole_am2 == (0.2, 12, 12)


def fault(target, kind, **keys):
    return {"faults": [flights.fault(target, kind, 1, **keys)]}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"bench.max_torque_nm": 0.2}, "bench.max_torque_nm: is above the 0.1 of wheel 2"),
        ({"bench.max_speed_rpm": 1010}, "wheel 2 starts at -1000 rpm"),
        ({"bench.wheels.1.wheel": 7}, "bench.wheels.1.wheel: there is no wheel 7"),
        ({"bench.rods.1.rod": 4}, "there is no rod 4"),
        ({"bench.wheels.2.pole_pairs": 0}, "bench.wheels.2.pole_pairs: must be at least 1"),
        ({"bench.arm": True}, "bench.arm: is not a known key"),
        ({"rate_hz": 2}, "bench.timeout_s: must last 3 cycles"),
        (fault("wheel 3", "seized"), "faults.1.kind: wheel 3 is real"),
        (fault("wheel 3", "friction", extra_nm=0.03), "faults.1.kind: wheel 3 is real"),
        (fault("tach 3", "gain", gain=2, external=True), "no emulator can"),
        (fault("link", "outage", for_s=2), "stops the bench"),
    ],
)
def test_a_mistake_is_refused_before_the_run(changes, words):
    with pytest.raises(InputError, match=words):
        rehearsal(**changes)


def test_a_seizure_is_for_a_simulated_wheel_or_for_the_operator():
    for keys in (fault("wheel 4", "seized"), fault("wheel 3", "seized", external=True)):
        assert rehearsal(**keys).faults[0].kind == "seized"


def test_python_cannot_arm():
    with pytest.raises(InputError, match="only with --arm"):
        nullspin.run("bench-rehearsal")
