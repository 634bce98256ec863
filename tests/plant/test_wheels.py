"""Wheels, limits and friction, against closed forms and the conservation of momentum."""

import numpy as np
import pytest

from plant.faults import KINDS
from tests.craft import fly, momentum_N_nms, open_loop, speeds_rad_s

RPM = np.pi / 30
ONE = {"axes": [[0, 0, 1]], "inertia_kg_m2": 0.01}
HEAVY = {"inertia_kg_m2": [1e6, 1e6, 1e6]}  # so that the body stays put


def test_6000_rpm_is_628_rad_s_on_the_wire():
    world = open_loop(wheels=ONE | {"initial_speed_rpm": 5990})
    fly(world, 5, [0.1])
    world.sense()
    assert world.sensors.speed_rad_s[0] == pytest.approx(628.3185, abs=1e-4)


def test_a_limit_that_is_crossed_inside_a_step_loses_no_momentum():
    wheel = ONE | {"max_speed_rpm": 100 / RPM, "initial_speed_rpm": 99 / RPM}
    world = open_loop(wheels=wheel, spacecraft={"inertia_kg_m2": [1, 1, 1]}, rate_hz=1, max_step_s=1)
    fly(world, 1, [0.1])
    assert speeds_rad_s(world) == pytest.approx([100])
    assert momentum_N_nms(world) == pytest.approx([0, 0, 0.99], abs=1e-12)


def test_a_wheel_coasts_to_rest_when_the_closed_form_says_and_stays_exactly_there():
    # j ω̇ = −Tc − b ω stops after (j / b) ln(1 + b ω₀ / Tc) = 100 ln 2 s.
    wheel = ONE | {"coulomb_nm": 1e-3, "viscous_nm_s": 1e-4, "initial_speed_rpm": 10 / RPM}
    world = open_loop(wheels=wheel, spacecraft=HEAVY, duration_s=200)
    fly(world, 69.2)
    assert speeds_rad_s(world)[0] == pytest.approx(20 * np.exp(-0.692) - 10, rel=1e-3)
    fly(world, 0.2)
    for _ in range(100):
        fly(world, 0.1)
        assert speeds_rad_s(world)[0] == 0


def test_less_than_the_breakaway_torque_moves_nothing():
    world = open_loop(wheels=ONE | {"coulomb_nm": 1e-3, "stiction_nm": 5e-4})
    fly(world, 10, [1.49e-3])
    assert (speeds_rad_s(world)[0], *world.plant.body.omega_BN_B_rad_s) == (0, 0, 0, 0)
    fly(world, 1, [1.51e-3])
    assert speeds_rad_s(world)[0] > 0


def test_gain_and_misalignment_show_in_the_bodys_turn():
    wheel = ONE | {"torque_gain": 0.9, "misalignment_deg": 2}
    world = open_loop(wheels=wheel, spacecraft={"inertia_kg_m2": [100, 100, 100]})
    fly(world, 1, [0.05])
    rate = np.array(world.plant.body.omega_BN_B_rad_s)
    assert np.linalg.norm(rate) == pytest.approx(0.9 * 0.05 / (100 - 0.01))
    assert np.degrees(np.arccos(-rate[2] / np.linalg.norm(rate))) == pytest.approx(2)


def test_a_dead_motor_shows_its_friction_and_not_its_command():
    dead = {"target": "wheel 1", "kind": "dead", "at_s": 0}
    world = open_loop(
        wheels=ONE | {"coulomb_nm": 2e-4, "initial_speed_rpm": 100}, spacecraft=HEAVY, faults=[dead]
    )
    fly(world, 10, [1e-3])
    world.sense()
    assert world.sensors.speed_rad_s[0] == pytest.approx(100 * RPM - 10 * 2e-4 / 0.01)


def test_a_seized_wheel_gives_the_body_all_its_momentum_within_a_second():
    seized = {"target": "wheel 1", "kind": "seized", "at_s": 0}
    world = open_loop(wheels=ONE | {"initial_speed_rpm": 3000}, faults=[seized])
    fly(world, 1, [0.1])
    assert speeds_rad_s(world)[0] == 0
    assert world.plant.body.omega_BN_B_rad_s == pytest.approx((0, 0, 0.01 * 3000 * RPM / 3.6))


def test_a_runaway_ignores_commands_until_it_is_powered_off():
    runaway = {"target": "wheel 1", "kind": "runaway", "torque_nm": 0.02, "at_s": 0}
    world = open_loop(wheels=ONE, spacecraft=HEAVY, faults=[runaway])
    fly(world, 2, [-0.1])
    world.commands.power[0] = 0
    fly(world, 2)
    assert speeds_rad_s(world)[0] == pytest.approx(0.02 * 2 / 0.01)


WHEEL_FAULTS = {
    "dead": {},
    "weak": {"gain": 0.5},
    "friction": {"extra_nm": 0.03, "ramp_s": 5},
    "seized": {},
    "runaway": {"torque_nm": -0.1},
    "one-way-stall": {"direction": "backward"},
    "friction-episodes": {"extra_nm": 0.01, "on_s": 2, "off_s": 2},
    "drag-spike": {"extra_nm": 0.01, "decay_s": 3},
    "low-speed-drag": {"extra_nm": 0.01},
    "dead-time": {"delay_s": 2},
    "stall-near-zero": {"stall_s": 2},
}


@pytest.mark.parametrize("kind", [None, *KINDS["wheel"]])
def test_every_wheel_fault_changes_the_motion_and_conserves_momentum(kind):
    def flight(faults):
        wheels = {"initial_speed_rpm": [0, 900, -400, 5900], "coulomb_nm": 1e-3, "viscous_nm_s": 1e-5}
        world = open_loop(wheels=wheels, initial={"rate_deg_s": [1, -2, 3]}, faults=faults, max_step_s=0.01)
        before = momentum_N_nms(world)
        for torque_nm in (0.02, -0.04, 0.04):
            fly(world, 8, [torque_nm, -0.05, 0.01, 0.02])
            assert momentum_N_nms(world) == pytest.approx(before, abs=1e-8)
        return speeds_rad_s(world)[0]

    healthy = flight([])
    if kind:
        assert (
            abs(flight([{"target": "wheel 1", "kind": kind, "at_s": 0, **WHEEL_FAULTS[kind]}]) - healthy)
            > 0.1
        )


@pytest.mark.parametrize(
    ("kind", "keys", "readings_rpm"),
    [
        ("zero", {}, [0, 0]),
        ("frozen", {}, [-100, -100]),
        ("spike", {"size_rpm": 200}, [90, -120]),
        ("gain", {"gain": 1.15}, [-126.5, -138]),
        ("lost-sign", {}, [110, 120]),
    ],
)
def test_tachometer_faults(kind, keys, readings_rpm):
    broken = {"target": "tach 1", "kind": kind, "at_s": 0.1, **keys}
    world = open_loop(
        wheels=ONE | {"initial_speed_rpm": -100, "max_torque_nm": 1}, spacecraft=HEAVY, faults=[broken]
    )
    fly(world, 0.1, [-0.01 * 100 * RPM])  # 10 rpm in each cycle
    for expected_rpm in readings_rpm:
        fly(world, 0.1)
        assert world.sensors.speed_rad_s[0] / RPM == pytest.approx(expected_rpm, abs=1e-4)


def test_a_fault_can_wait_for_a_speed():
    dead = {"target": "wheel 1", "kind": "dead", "when": {"wheel": 1, "above_rpm": 5.05 / RPM}}
    world = open_loop(wheels=ONE, spacecraft=HEAVY, faults=[dead])
    fly(world, 10, [0.01])
    assert speeds_rad_s(world)[0] == pytest.approx(5.1)
    assert [event.t_s for event in world.events] == [5.1]


def test_the_noise_is_as_stated():
    sensors = {"gyro_arw_deg_rt_h": 0.6, "gyro_bias_deg_h": [3600, 0, 0], "star_tracker_noise_arcsec": 36}
    world, samples = open_loop(wheels=ONE | {"tach_noise_rpm": 2}, sensors=sensors, rate_hz=100), []
    for _ in range(5000):
        fly(world, 0.01)
        samples.append(
            [*world.sensors.omega_BN_B_rad_s, *world.sensors.q_BN[1:], world.sensors.speed_rad_s[0]]
        )
    # 0.6 °/√h is 0.01 °/√s, or 0.1 °/s in a sample of 0.01 s. A quaternion holds half of 36″.
    assert np.std(samples, axis=0) == pytest.approx([*np.radians([0.1] * 3 + [0.005] * 3), 2 * RPM], rel=0.04)
    assert np.degrees(np.mean(samples, axis=0)[:3]) == pytest.approx([1, 0, 0], abs=0.005)


@pytest.mark.parametrize("count", [0, 16])
def test_the_plant_takes_none_to_sixteen_wheels(count):
    axes = np.random.default_rng(0).normal(size=(count, 3)).tolist()
    world = open_loop(wheels={"axes": axes}, initial={"rate_deg_s": [3, 2, 1]})
    before = momentum_N_nms(world)
    fly(world, 20, [0.01] * count)
    assert momentum_N_nms(world) == pytest.approx(before, abs=1e-8)
