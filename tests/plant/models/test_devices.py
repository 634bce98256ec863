import numpy as np
import pytest

from tests.craft import fly, momentum_N_nms, open_loop, speeds_rad_s

HEAVY = {"inertia_kg_m2": [1e9, 1e9, 1e9]}
ORBIT = {"altitude_km": 500, "epoch": "2000-03-20T07:35:00"}  # The Sun is on +x.


def test_a_wheel_answers_a_rounded_command_after_its_delay_and_lag():
    world = open_loop(
        rate_hz=100, spacecraft=HEAVY, wheels={"delay_s": 0.255, "lag_s": 0.3, "torque_step_nm": 0.004}
    )
    fly(world, 0.25, [0.0111])
    assert speeds_rad_s(world)[0] == 0
    fly(world, 0.75)
    acted_s = 1 - 0.255
    expected_nms = 0.012 * (acted_s - 0.3 * (1 - np.exp(-acted_s / 0.3)))
    assert 0.008 * speeds_rad_s(world)[0] == pytest.approx(expected_nms, rel=1e-4)


@pytest.mark.parametrize("rpm", [5, 20, 40, 200])
def test_friction_follows_the_stribeck_curve(rpm):
    wheels = {"initial_speed_rpm": rpm, "coulomb_nm": 1e-4, "stiction_nm": 3e-4, "stribeck_speed_rpm": 20}
    world = open_loop(rate_hz=100, spacecraft=HEAVY, wheels=wheels)
    fly(world, 0.02)
    drag_nm = 0.008 * (rpm * np.pi / 30 - speeds_rad_s(world)[0]) / 0.02
    assert drag_nm == pytest.approx(1e-4 + 3e-4 * np.exp(-((rpm / 20) ** 2)), rel=1e-3)


def test_a_wheel_draws_its_rotors_energy_and_its_losses_and_braking_returns_nothing():
    world = open_loop(
        rate_hz=100, spacecraft=HEAVY, wheels={"idle_power_w": 2, "motor_constant_nm_rt_w": 0.05}
    )
    world.commands.power[3] = 0
    fly(world, 20, [0.1])
    fly(world, 20, [-0.1])
    spun_j, windings_j = (0.1 * 20) ** 2 / (2 * 0.008), 40 * (0.1 / 0.05) ** 2
    assert world.figures()["wheel_power"]["energy_j"] == pytest.approx(
        [80 + spun_j + windings_j, 80, 80, 0], rel=1e-3
    )
    assert world.figures()["wheel_power"]["peak_w"] == pytest.approx(6 + 4 + 0.1 * 250, rel=1e-3)


@pytest.mark.parametrize(
    ("coupling", "per_am2_nt"), [(3000, [0, 3000, 0]), ([[0, 0, 0], [10, -20, 30], [0, 0, 0]], [10, -20, 30])]
)
def test_a_rods_field_rises_in_the_magnetometer_with_its_lag(coupling, per_am2_nt):
    rods = {"max_dipole_am2": 2, "lag_s": 0.2, "coupling_nt_am2": coupling}
    world = open_loop(orbit=ORBIT, environment={"field": "none"}, rods=rods)
    world.commands.dipole_am2[1] = 5
    fly(world, 0.3)
    world.sense()
    assert np.multiply(world.sensors.mag_B_t, 1e9) == pytest.approx(
        np.multiply(per_am2_nt, 2 * (1 - np.exp(-1.5)))
    )


@pytest.mark.parametrize("rate_hz", [1, 20])
def test_the_gyro_bias_walks_as_stated_at_any_rate(rate_hz):
    world, readings = (
        open_loop(duration_s=2001, rate_hz=rate_hz, sensors={"gyro_bias_walk_deg_h_rt_h": 30}),
        [],
    )
    for _ in range(2000):
        fly(world, 1)
        readings.append(world.sensors.omega_BN_B_rad_s)
    assert np.degrees(np.diff(readings, axis=0)).std() * 3600 == pytest.approx(30 / np.sqrt(3600), rel=0.03)


@pytest.mark.parametrize(("rate_deg_s", "reads"), [(1.1, True), (1.2, False)])
def test_the_star_tracker_is_blind_above_its_rate(rate_deg_s, reads):
    world = open_loop(sensors={"star_tracker_max_rate_deg_s": 2}, initial={"rate_deg_s": [rate_deg_s] * 3})
    world.sense()
    assert world.sensors.has_q == reads


@pytest.mark.parametrize(("yaw_deg", "sees"), [(39, True), (41, False), (129, False), (-51, True)])
def test_sun_sensors_see_within_their_cones(yaw_deg, sees):
    sensors = {"sun_sensor_axes": [[1, 0, 0], [0, 1, 0]], "sun_sensor_half_angle_deg": 40}
    world = open_loop(orbit=ORBIT, sensors=sensors, initial={"error_deg": [0, 0, yaw_deg]})
    world.sense()
    assert world.sensors.has_sun == sees


def test_the_sun_sensors_noise_is_as_stated():
    world, readings = open_loop(duration_s=300, orbit=ORBIT, sensors={"sun_sensor_noise_deg": 0.5}), []
    for _ in range(3000):
        fly(world, 0.1)
        readings.append(world.sensors.sun_B)
    assert np.degrees(np.std(readings, axis=0))[1:] == pytest.approx([0.5, 0.5], rel=0.05)


def test_a_thruster_gives_its_impulse_unless_the_pulse_is_too_short():
    thrusters = {
        "directions": [[0, 2, 0]],
        "positions_m": [[0.7, 0, 0]],
        "thrust_n": 0.2,
        "min_on_s": 0.03,
        "isp_s": 100,
    }
    world = open_loop(
        spacecraft={"inertia_kg_m2": [4, 4, 4], "mass_centre_m": [0.2, 0, 0]}, thrusters=thrusters
    )
    for share in (0.2, 0, 0.5, 0, 7, 1, 0.1, 0.1, -1):  # The first 0.1 is the tail of a long pulse.
        world.commands.thrust[0] = share
        fly(world, 0.1)
    assert momentum_N_nms(world) == pytest.approx([0, 0, 0.2 * 0.5 * 0.26], abs=1e-12)
    figures = world.figures()["thrusters"]
    assert (figures["pulses"], figures["propellant_kg"]) == ([2], pytest.approx(0.2 * 0.26 / 980.665))
