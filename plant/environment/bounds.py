"""The most torque that a stated environment can put on a craft, apart from gravity gradient and dipoles."""

from functools import lru_cache
from math import dist, hypot, pi, sqrt

import numpy as np

from fsw.structure import Spacecraft
from plant.environment.constants import EARTH_RATE_RAD_S, MU_M3_S2, SOLAR_PRESSURE_PA
from plant.environment.settings import Environment, Orbit

# Air that is predicted from the indices is often out by half, and J2 moves the perigee by kilometres.
_AIR_MARGIN = 2.0
_PERIHELION_GAIN = 1.035


@lru_cache(maxsize=8)
def disturbance_nm(craft: Spacecraft, orbit: Orbit | None, environment: Environment) -> float:
    given_nm = sum(hypot(*t.constant_nm) + hypot(*t.sine_nm, *t.cosine_nm) for t in environment.torques)
    pressure_pa = 0.0
    if environment.solar_pressure:
        pressure_pa += environment.solar_pressure_pa or _PERIHELION_GAIN * SOLAR_PRESSURE_PA
    if orbit and environment.drag:
        pressure_pa += _AIR_MARGIN * _most_ram_pressure_pa(orbit, environment)
    # A mirror takes twice the pressure that falls on it.
    return given_nm + 2 * pressure_pa * _moment_of_area_m3(craft)


def _moment_of_area_m3(craft: Spacecraft) -> float:
    centre_m = craft.mass_centre_m
    total = sum(plate.area_m2 * dist(plate.centre_m, centre_m) for plate in craft.plates)
    for array in craft.arrays:
        shadow_m = (array.length_m or sqrt(array.area_m2)) / 8 if craft.bus else 0.0
        total += array.area_m2 * (dist(array.hinge_m, centre_m) + hypot(*array.arm_m) + shadow_m)
    if bus := craft.bus:
        lever_m = dist(bus.centre_m, centre_m) + hypot(bus.radius_m, bus.length_m / 2)
        total += bus.radius_m * (2 * bus.length_m + pi * bus.radius_m) * lever_m
    return total


def _most_ram_pressure_pa(orbit: Orbit, environment: Environment) -> float:
    """ρ v² at the height of the perigee, at the worst hour of the day on the equator."""
    from plant.environment import air, orbits

    r, v = orbits.initial_state(orbit)
    momentum2, axis_m = (np.cross(r, v) ** 2).sum(), orbits.semi_major_axis_m(orbit)
    perigee_m = axis_m * (1 - sqrt(max(0.0, 1 - momentum2 / (MU_M3_S2 * axis_m))))
    hours_rad = np.linspace(0, 2 * pi, 12, endpoint=False)
    ring_m = perigee_m * np.column_stack([np.cos(hours_rad), np.sin(hours_rad), 0 * hours_rad])
    density_kg_m3 = air.density_kg_m3(environment, orbit.epoch, 0 * hours_rad, ring_m).max()
    return float(density_kg_m3 * (sqrt(momentum2) / perigee_m + EARTH_RATE_RAD_S * perigee_m) ** 2)
