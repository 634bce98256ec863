"""A craft at nadir with Sun-tracking arrays, pushed by sunlight alone."""

import numpy as np

from tests.craft import tables

PRESSURE_PA = 4.5e-6
RATE_RAD_S = np.sqrt(3.986004418e14 / 7078137.0**3)
PERIOD_S = 2 * np.pi / RATE_RAD_S


def array(side, **changes):
    cells = {"area_m2": 18, "specular": 0.2, "diffuse": 0.075, "normal": [1, 0, 0]}
    mount = {"hinge_m": [0, 4 * side, -2.7], "arm_m": [0, 3.5 * side, 0], "first_axis": [0, side, 0]}
    return cells | mount | {"second_axis": [0, 0, side]} | changes


def craft(arrays, centre_m=(0, 0.3, 0), **orbit):
    return tables(
        duration_s=PERIOD_S,
        log_hz=0.02,
        orbit={"epoch": "2026-06-21", "altitude_km": 700, "inclination_deg": 20, "raan_deg": 150} | orbit,
        environment={"solar_pressure": True, "solar_pressure_pa": PRESSURE_PA, "eclipses": False},
        spacecraft={"inertia_kg_m2": [90, 90, 90], "mass_centre_m": centre_m, "arrays": arrays},
        fsw={"pointing": "nadir"},
    )
