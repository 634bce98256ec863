"""Healthy wheels are left alone, and one that recovers is taken back."""

import numpy as np
import pytest

import nullspin
from tests.flights import events, fault, flown, named, six_wheels

ALL = [1, 2, 3, 4, 5, 6]
SLEW = {"pointing": "nadir", "at_s": 200, "target_deg": [100, 40, 150], "settle_s": 200}


@pytest.mark.parametrize(
    ("part", "kind", "keys"),
    [
        ("tach", "spike", {"size_rpm": 200}),
        ("tach", "spike", {"size_rpm": -2000}),
        ("wheel", "drag-spike", {"extra_nm": 1.5e-3, "decay_s": 10}),
        ("wheel", "drag-spike", {"extra_nm": 1.5e-3, "decay_s": 3600}),
        ("wheel", "friction-episodes", {"extra_nm": 1.2e-3, "on_s": 60, "off_s": 60}),
    ],
)
def test_passing_trouble_retires_nothing(part, kind, keys):
    for seed in range(12):
        at_s = 300 if seed < 6 else 595 + seed  # also while a test is flown
        summary = flown(fault(f"{part} {seed % 6 + 1}", kind, at_s, **keys), seed=seed, duration_s=900)
        assert (summary["verdict"], named(summary), summary["wheels"]["active"]) == ("pass", [], ALL)


@pytest.mark.parametrize(
    ("trouble", "diagnosis"),
    [
        (fault("body", "torque", torque_nm=[1e-3, 0, 0]), ("body", "outside torque")),
        (
            fault("body", "torque", torque_nm=[0.577e-2, -0.408e-2, 0.707e-2], for_s=100),
            ("body", "outside torque"),
        ),
        (fault("gyro", "bias-jump", size_deg_h=[100, 0, -50]), ("gyro", "bias jump")),
        (fault("gyro", "bias-jump", size_deg_h=[0, 3000, 0]), ("gyro", "bias jump")),
        (fault("gyro", "noisy", factor=10), ("gyro", "noisy")),
        (fault("star tracker", "outage", for_s=200), ("star tracker", "no readings")),
    ],
)
@pytest.mark.parametrize("tachometer", [True, False])
def test_no_wheel_is_blamed_for_the_sensors_or_an_outside_torque(trouble, diagnosis, tachometer):
    for seed in range(3):
        summary = flown(trouble, seed=seed, wheels={"tachometer": tachometer})
        assert named(summary) == []
        # With no tachometers, a small torque cannot be told from the wheels' own friction.
        if tachometer or trouble["target"] != "body":
            assert set(named(summary, "diagnosed")) == {diagnosis}


def test_a_slew_of_150_degrees_at_full_torque_retires_nothing():
    for seed in range(6):
        turn = {"pointing": "inertial", "at_s": 580 + 4 * seed, "target_deg": [0, 0, 150]}
        table = six_wheels(seed=seed, timeline=[turn], fsw={"pointing": "inertial", "bandwidth_rad_s": 1.0})
        result = nullspin.run(table)
        assert abs(result.telemetry["wheel_command_nm"]).max() == pytest.approx(0.1)
        assert named(result.summary) == []
        assert result.summary["pointing_error_deg"]["final"] < 0.02


def test_wheels_that_cross_zero_or_dwell_there_are_left_alone():
    for seed, bias_rpm in enumerate([0, 0, 5, 30, [-1000, 1000] * 3]):
        result = nullspin.run(six_wheels(seed=seed, duration_s=5640, fsw={"bias_speed_rpm": bias_rpm}))
        speeds = result.telemetry["wheel_speed_rpm"]
        assert ((speeds.min(axis=0) < 0) & (speeds.max(axis=0) > 0)).all()
        assert named(result.summary) == []


@pytest.mark.parametrize(
    "stall",
    [
        fault("wheel 2", "dead", for_s=10),
        fault("wheel 5", "seized", for_s=10),
        fault("wheel 1", "runaway", torque_nm=0.05, for_s=5),
        fault("wheel 4", "weak", gain=0.4, for_s=100),
        fault("tach 3", "zero", for_s=50),
    ],
)
def test_a_wheel_that_recovers_is_back_in_service(stall):
    for seed in range(4):
        summary = flown(stall, seed=seed)
        assert named(summary, "restored") == [(stall["target"], "retest")]
        assert summary["wheels"]["active"] == ALL
        assert summary["wheels"]["final_speed_rpm"] == pytest.approx([1000, -1000] * 3, abs=100)


@pytest.mark.parametrize(
    "keys", [{"kind": "stall-near-zero", "stall_s": 10}, {"kind": "dead-time", "delay_s": 8}]
)
def test_a_wheel_that_stalls_on_its_way_through_zero_ends_in_service(keys):
    for number in ALL:
        start_rpm = [0] * 6 if keys["kind"] == "dead-time" else [-300, 300] * 3
        summary = flown(fault(f"wheel {number}", at_s=0, **keys), wheels={"initial_speed_rpm": start_rpm})
        assert summary["faults"][0]["outcome"] == "tolerated"
        assert summary["wheels"]["active"] == ALL


@pytest.mark.parametrize(
    "lasting",
    [
        fault("wheel 2", "dead"),
        fault("wheel 2", "weak", gain=0.75),
        fault("wheel 2", "friction", extra_nm=0.003),
        fault("wheel 2", "runaway", torque_nm=0.003),
        fault("wheel 2", "one-way-stall", direction="backward"),
        fault("tach 2", "lost-sign"),
        fault("tach 2", "gain", gain=0.85),
    ],
)
def test_a_lasting_fault_fails_every_retest(lasting):
    summary = flown(lasting, duration_s=5000)
    assert summary["isolations"]["named"] == [lasting["target"]]
    assert events(summary, "restored") == []


@pytest.mark.parametrize("tachometer", [True, False])
def test_tests_on_healthy_wheels_turn_the_craft_by_less_than_a_fiftieth_of_a_degree(tachometer):
    for seed in range(6):
        table = six_wheels(seed=seed, duration_s=720, log_hz=10, wheels={"tachometer": tachometer})
        tested, left = (
            nullspin.run(table, set={"fsw.null_test_every_s": every_s}) for every_s in (600, 6000)
        )
        assert len(events(tested.summary, "null_test")) == 6
        assert not any(test["disturbed"] for test in events(tested.summary, "null_test"))
        moved_deg = tested.telemetry["euler_error_deg"] - left.telemetry["euler_error_deg"]
        assert 1e-3 < np.linalg.norm(moved_deg, axis=1).max() < 0.02


def test_wheels_on_the_edge_of_every_tolerance_are_kept():
    for seed in range(8):
        signs = np.random.default_rng(seed).choice([-1, 1], size=(3, 6))
        wheels = {"torque_gain": (1 + 0.08 * signs[0]).tolist(), "misalignment_deg": 0.5}
        wheels["coulomb_nm"] = (5e-4 * (1 + 0.5 * signs[1])).tolist()
        inertia = ([4.2, 4.4, 4.2] * (1 + 0.1 * signs[2, :3])).tolist()
        truth = {"wheels": wheels, "spacecraft": {"inertia_kg_m2": inertia}}
        summary = flown(seed=seed, truth=truth, timeline=[SLEW], wheels={"tachometer": seed % 2 == 0})
        assert summary["isolations"] == {"named": [], "false": 0, "ambiguous": 0, "retired_at_end": []}


@pytest.mark.parametrize("turn_deg", [10, 30, 50])
def test_an_inertia_error_in_a_slew_is_not_blamed_on_a_noiseless_tachometer(turn_deg):
    table = six_wheels(
        duration_s=200,
        initial={"error_deg": [0, turn_deg, 20 + turn_deg / 2]},
        wheels={"tach_noise_rpm": 0, "max_torque_nm": 0.02},
        fsw={"bandwidth_rad_s": 0.1},
        truth={"spacecraft": {"inertia_kg_m2": [3.9, 4.1, 3.9]}, "wheels": {"coulomb_nm": [7e-4, 3e-4] * 3}},
    )
    del table["sensors"]
    assert named(nullspin.run(table).summary) == []


@pytest.mark.parametrize(("seed", "fraction"), [(169, 0.216), (25, 0.295), (1, 0.5)])
def test_a_link_that_loses_many_frames_gets_no_wheel_or_rod_named(seed, fraction):
    lossy = fault("link", "loss", 100, fraction=fraction)
    assert named(flown(lossy, seed=seed, fsw={"null_test_every_s": 200})) == []
