"""The stated noise in SI, and the limits that follow from it and from the tolerances.

Every floor is a share of one of the wheel's own limits, so a craft of any size flies the same way, with noise
or without.
"""

from dataclasses import dataclass
from math import sqrt

import numpy as np

from fsw.math.units import DEG_RT_H, RPM
from fsw.settings import Tolerance
from fsw.vehicle import Vehicle

SIGMAS = 6.0  # A monitor's bound: one false trip in 5 × 10⁸ samples.


@dataclass(frozen=True)
class Noise:
    """Arrays have one value for each wheel."""

    gyro_rad_s: float
    tach_rad_s: np.ndarray
    wheel_nms: np.ndarray  # in one sample of a wheel's momentum
    body_nms: float  # in one sample of the craft's momentum, on its worst axis
    rotors_nms2: float  # the part of its variance that comes from the wheels' readings
    most_kg_m2: float
    least_kg_m2: float
    friction_limit_nm: np.ndarray  # drag beyond the told friction that retires a wheel

    @staticmethod
    def of(vehicle: Vehicle, tolerance: Tolerance, rate_hz: float) -> "Noise":
        wheels = vehicle.wheels
        j, top_rad_s = np.array(wheels.inertia_kg_m2), np.multiply(wheels.max_speed_rpm, RPM)
        gyro_rad_s = vehicle.sensors.gyro_arw_deg_rt_h * DEG_RT_H * sqrt(rate_hz)
        stated_rad_s = np.hypot(wheels.tach_noise_rpm, np.divide(wheels.tach_step_rpm, sqrt(12))) * RPM
        tach_rad_s = np.maximum(stated_rad_s, 2e-6 * top_rad_s)
        wheel_nms = j * np.hypot(tach_rad_s, gyro_rad_s)
        rotors_nms2 = wheel_nms @ wheel_nms / 2
        least, _, most = np.linalg.eigvalsh(vehicle.spacecraft.inertia_kg_m2).tolist()
        # A tenth more than the tolerances, so that noise does not retire a wheel that is on their edge.
        friction_nm = 1.1 * (tolerance.friction + tolerance.drag_spike) * np.array(wheels.coulomb_nm)
        friction_nm += tolerance.friction * np.array(wheels.viscous_nm_s) * top_rad_s / 2
        return Noise(
            gyro_rad_s,
            tach_rad_s,
            wheel_nms,
            body_nms=sqrt((most * (1 + tolerance.inertia) * gyro_rad_s) ** 2 + rotors_nms2),
            rotors_nms2=rotors_nms2,
            most_kg_m2=most,
            least_kg_m2=least,
            friction_limit_nm=np.maximum(friction_nm, np.multiply(wheels.max_torque_nm, 0.005)),
        )
