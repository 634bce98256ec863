"""Each sensor draws from a stream of its own."""

import numpy as np

from tests import craft

SAMPLES = 10_000


def readings(**changes):
    """Of a craft at rest, so that they are its sensors' noise alone."""
    world, rows = craft.open_loop(duration_s=SAMPLES / 10, **changes), []
    while not world.done:
        world.sense()
        sensors = world.sensors
        rows.append([*sensors.omega_BN_B_rad_s, *sensors.q_BN[1:], *sensors.speed_rad_s[:4]])
        world.advance()
    return np.array(rows)


def test_sensors_and_seeds_are_uncorrelated_and_a_new_sensor_leaves_the_others_noise_alone():
    gyro, tachometers = {"gyro_arw_deg_rt_h": 0.15}, {"tach_noise_rpm": 0.5}
    noisy = {"sensors": gyro | {"star_tracker_noise_arcsec": 10}, "wheels": tachometers}
    first, second = readings(seed=1, **noisy), readings(seed=2, **noisy)
    correlations = np.corrcoef(np.hstack([first, second]).T)
    assert np.abs(correlations - np.eye(20)).max() < 0.05  # five standard errors
    gyro_alone = readings(seed=1, sensors=gyro)
    assert np.array_equal(gyro_alone[:, :3], first[:, :3]) and not gyro_alone[:, 3:].any()
