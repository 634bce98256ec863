"""Optional models. Each lives in one module, is listed here, and is imported and compiled only when it is on.

A module has `build(site: Site) -> Model`.
"""

from collections.abc import Callable

import numpy as np

from fsw.math.tables import Table
from plant.settings import PlantSettings


def _any_of(table: Table, *keys: str) -> bool:
    return any(np.any(getattr(table, key) or 0) for key in keys)


# In the order in which they run, each with the test for whether a scenario uses it.
MODELS: dict[str, Callable[[PlantSettings], bool]] = {
    "plant.models.wheel_drive": lambda s: _any_of(s.vehicle.wheels, "delay_s", "lag_s", "torque_step_nm"),
    "plant.models.wheel_power": lambda s: _any_of(s.vehicle.wheels, "idle_power_w", "motor_constant_nm_rt_w"),
    "plant.models.rod_coils": lambda s: _any_of(s.vehicle.rods, "lag_s", "coupling_nt_am2"),
    "plant.models.thrusters": lambda s: bool(len(s.vehicle.thrusters)),
    "plant.models.sensing": lambda s: _any_of(
        s.vehicle.sensors,
        "gyro_bias_walk_deg_h_rt_h",
        "star_tracker_max_rate_deg_s",
        "sun_sensor_axes",
        "sun_sensor_noise_deg",
    ),
    "plant.models.arrays": lambda s: bool(s.vehicle.spacecraft.tracking_arrays),
    "plant.models.plates": lambda s: s.environment.drag or s.environment.solar_pressure,
    "plant.models.harmonics": lambda s: bool(s.environment.torques),
}
