"""Closed-loop flights with emulated devices, on a simulated clock."""

import math

import numpy as np
import pytest

from hil.bench.client import BenchStoppedError
from hil.bench.entry import RPM
from tests.craft import momentum_N_nms
from tests.flights import fault
from tests.nullspin.bench.flights import Flight, rehearsal


@pytest.mark.parametrize("wheel", ["wheel 2", "wheel 3"])
def test_the_main_job_isolates_a_wheel_that_failed_inside_its_emulator(wheel):
    flight = Flight(rehearsal([fault(wheel, "dead", 25, external=True)], duration_s=45))
    summary = flight.fly()
    assert (summary["verdict"], summary["isolations"]["named"]) == ("pass", [wheel])
    assert flight.bench.parts[wheel].fault == "dead"
    assert flight.bench.parts[wheel].ordered is None


@pytest.mark.parametrize(
    "noise", [{"garbled": 0.1}, {"late": 0.05, "late_s": 0.07}, {"late": 0.03, "late_s": 0.2}]
)
def test_garbled_and_late_replies_make_no_healthy_wheel_look_failed(noise):
    noisy = dict.fromkeys(
        ("bench.wheels.1.emulator", "bench.wheels.2.emulator", "bench.rods.1.emulator"), noise
    )
    changes = {"bench.timeout_s": 2, "initial.error_deg": [5, -5, 5], "fsw.null_test_every_s": 30}
    flight = Flight(rehearsal(duration_s=60, **noisy | changes))
    kinds = {event["kind"] for event in flight.fly()["events"]}
    assert "null_test" in kinds
    assert not kinds & {"suspected", "isolated", "ambiguous", "safe_mode"}
    assert np.isnan([frame.speed_rad_s[1:3] for frame in flight.frames]).sum() > 50


def test_real_wheels_trade_momentum_with_the_body():
    free = {"environment": {}, "spacecraft.residual_dipole_am2": [0, 0, 0], "fsw.unloading": "none"}
    flight = Flight(rehearsal(duration_s=10, **free, **{"initial.error_deg": [10, 0, 0]}))
    momenta, gaps = [], []

    def watch():
        momenta.append(momentum_N_nms(flight.world))
        gaps.append(flight.world.plant.body.rotors[2].speed_rad_s - flight.bench.parts["wheel 3"].speed_rad_s)

    flight.fly(watch)
    assert np.ptp(momenta, axis=0).max() < 1e-9
    assert np.abs(gaps).max() < 4 * 0.5 * RPM  # the tachometer's noise
    assert np.ptp([frame.speed_rad_s[2] for frame in flight.frames]) > 10


def test_an_injected_fault_stops_at_the_gate_and_is_not_given_away():
    flight = Flight(rehearsal([fault("wheel 3", "runaway", 1, torque_nm=0.09)], duration_s=3))
    flight.fly()
    assert flight.bench.parts["wheel 3"].peak_effort == pytest.approx(0.02)
    told_nm = [frame.limited_nm[2] for frame in flight.frames[11:13]]
    assert np.abs(told_nm).max() < 0.015


def open_loop(faults, torque_nm, seconds=3):
    """Both real wheels get this torque, and the rod 0.1 A m². Returns the flight, and their accelerations."""
    flight = Flight(rehearsal(faults, duration_s=seconds, **{"truth.wheels": {}}))

    def overrule():
        flight.world.commands.torque_nm[:6] = [0, torque_nm, torque_nm, 0, 0, 0]
        flight.world.commands.power[:6] = [1] * 6
        flight.world.commands.dipole_am2[0] = 0.1

    parts = [flight.bench.parts[name] for name in ("wheel 2", "wheel 3")]
    before = np.array([part.speed_rad_s for part in parts])
    flight.fly(overrule)
    return flight, ([part.speed_rad_s for part in parts] - before) / seconds


FRICTION_NM = (5e-4 + 1e-6 * 1000 * RPM) * np.array([-1, 1])  # Wheel 2 turns backward.


@pytest.mark.parametrize(
    ("keys", "motor_nm", "drag_nm"),
    [
        (None, 0.01, 0),
        ({"kind": "dead"}, 0, 0),
        ({"kind": "weak", "gain": 0.5}, 0.005, 0),
        ({"kind": "friction", "extra_nm": 0.003}, 0.01, 0.003),
    ],
)
def test_a_torque_is_a_motor_torque_whether_or_not_the_wheel_holds_its_speed(keys, motor_nm, drag_nm):
    faults = [{"target": f"wheel {n}", "at_s": 0} | keys for n in (2, 3) if keys]
    _, accelerations = open_loop(faults, 0.01)
    assert 0.002 * accelerations == pytest.approx(motor_nm - FRICTION_NM - [-drag_nm, drag_nm], abs=6e-5)


def test_the_flight_software_hears_what_the_gate_changed():
    flight, _ = open_loop([], 0.5)
    assert flight.frames[-1].has_limited
    assert flight.frames[-1].limited_nm[:4] == pytest.approx([0, 0.02, 0.02, 0])
    assert not open_loop([], 0.01)[0].frames[-1].has_limited


def test_faults_of_a_real_tachometer_and_rod():
    flight, _ = open_loop([fault("tach 3", "frozen", 1), fault("rod 1", "reversed", 1)], 0.01)
    assert len({frame.speed_rad_s[2] for frame in flight.frames[9:]}) == 1
    assert flight.world.plant.body.rotors[2].speed_rad_s > flight.frames[-1].speed_rad_s[2] + 8
    assert flight.world.plant.rods[0].dipole_am2 == pytest.approx(-0.1, abs=1e-3)
    assert all(
        0 < frame.age_s[1] < 0.1 and not math.isnan(frame.speed_rad_s[1]) for frame in flight.frames[1:]
    )


def test_a_silent_flight_software_closes_the_gate_after_half_a_second():
    flight = Flight(rehearsal())

    def repeat_the_last_command():
        flight.world.commands.seq = min(flight.world.commands.seq, 10)

    with pytest.raises(BenchStoppedError, match="flight software fell silent"):
        flight.fly(repeat_the_last_command)
    assert (flight.world.seq, flight.bench.gate.open) == (15, False)
