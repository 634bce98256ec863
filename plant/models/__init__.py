"""Optional models. Each lives in one module, is listed here, and is imported and compiled only when it is on.

A module has `build(site: Site) -> Model`.
"""

from collections.abc import Callable

from plant.settings import PlantSettings

# In the order in which they run, each with the test for whether a scenario uses it.
MODELS: dict[str, Callable[[PlantSettings], bool]] = {
    "plant.models.wheel_drive": lambda s: any(s.vehicle.wheels.delay_s) or any(s.vehicle.wheels.lag_s),
    "plant.models.arrays": lambda s: bool(s.vehicle.spacecraft.tracking_arrays),
    "plant.models.plates": lambda s: s.environment.drag or s.environment.solar_pressure,
    "plant.models.harmonics": lambda s: bool(s.environment.torques),
}
