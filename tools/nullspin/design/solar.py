"""Hablani's (1993) closed forms for the solar torque of tracking arrays, and for the momentum that it builds.

The craft holds nadir on a circular orbit, with no eclipse. Each array turns about y through θ₁ = ω₀t + θ₁₀, and
then about its own z through the Sun's elevation θ₂ towards +y. Any consistent units will do.
"""

from collections.abc import Sequence
from math import cos, hypot, pi, radians, sin
from typing import NamedTuple

import numpy as np

from fsw.math.records import Vec3
from fsw.math.vectors import ZERO, add_scaled, clip, cross, sub
from fsw.structure import Spacecraft
from plant.environment.surfaces import solar_force_n

OBLIQUITY_RAD = radians(23.44)


class Wing(NamedTuple):
    area: float
    specular: float
    diffuse: float
    root: Vec3  # the second hinge, from the mass centre: x turns with the first drive, and z does not
    reach: float = 0.0  # from that hinge to the centre, along the array's y
    feather_rad: float = 0.0  # added to θ₂
    limit_rad: float = pi  # the second drive's stop: zero where there is none
    ahead: float = 0.0  # the first drive's axis, along x from the mass centre


class SolarTorque(NamedTuple):
    """g = (c + a sin θ₁, b cos θ₁ + d sin θ₁, e + a cos θ₁) in body axes. Only `a` builds up from orbit to orbit.

    The paper's arrays are level with the mass centre along x, so it has no d and no e.
    """

    a: float
    b: float
    c: float
    d: float
    e: float

    def momentum(self, rate_rad_s: float, t_s: np.ndarray, start_rad: float = 0.0) -> np.ndarray:
        """In body axes, from none at θ₁ = `start_rad`."""
        turn, start = np.exp(-1j * rate_rad_s * t_s), np.exp(-1j * start_rad)
        roll_yaw = 1j * (self.a * t_s * turn * start - complex(self.c, self.e) / rate_rad_s * (1 - turn))
        pitch = (complex(self.b, self.d) * start * (1 - turn)).imag / rate_rad_s
        return np.column_stack([roll_yaw.real, pitch, roll_yaw.imag])


def solar_torque(wings: Sequence[Wing], pressure: float, elevation_rad: float) -> SolarTorque:
    """Forces are found in the frame that turns with the first drive, where they are steady."""
    sun, total = (cos(elevation_rad), sin(elevation_rad), 0.0), np.zeros(5)
    for wing in wings:
        tilt = clip(elevation_rad + wing.feather_rad, wing.limit_rad)
        normal, span = (cos(tilt), sin(tilt), 0.0), (-sin(tilt), cos(tilt), 0.0)
        force = solar_force_n(pressure, sun, wing.area, normal, wing.specular, wing.diffuse)
        c, b, a = cross(add_scaled(wing.root, wing.reach, span), force)
        total += a, b, c, wing.ahead * force[0], wing.ahead * force[1]
    return SolarTorque(*total.tolist())


def wings_of(craft: Spacecraft) -> list[Wing]:
    """The arrays that the closed forms cover: those that turn about y, with the cells and the arm square to it."""
    wings = []
    for array in craft.tracking_arrays:
        first_x, _, first_z = array.first_axis or ZERO
        (arm_x, reach, arm_z), (x, y, z) = array.arm_m, sub(array.hinge_m, craft.mass_centre_m)
        limit_rad = radians(array.second_limit_deg) if array.second_axis else 0.0
        if hypot(first_x, first_z, array.normal[1], arm_x, arm_z) < 1e-6 and (
            limit_rad or not array.feather_deg
        ):
            feather_rad = radians(array.feather_deg) * cross(array.second_axis or ZERO, array.normal)[1]
            wings.append(
                Wing(
                    array.area_m2,
                    array.specular,
                    array.diffuse,
                    (0.0, y, z),
                    reach,
                    feather_rad,
                    limit_rad,
                    x,
                )
            )
    return wings


def elevation_swing(inclination_rad: float, node_rad: float) -> float:
    """A₀ in sin θ₂ = A₀ sin(ν + ν₀), over a year in which the node stays put."""
    i, tilt = inclination_rad, OBLIQUITY_RAD
    return min(1.0, hypot(sin(i) * sin(node_rad), cos(i) * sin(tilt) - sin(i) * cos(node_rad) * cos(tilt)))


def mean_cosine(swing: float) -> float:
    """The year's mean of cos θ₂: the share of full power that one drive collects."""
    from scipy.special import ellipe

    return float(2 / pi * ellipe(swing**2))


def mean_secular_torque(wings: Sequence[Wing], pressure: float, swing: float) -> float:
    """The year's mean of |a|. It presumes frequent dumping, so that seasons do not cancel."""
    elevations = np.arcsin(swing * np.cos((np.arange(180) + 0.5) * pi / 180))
    return float(np.mean([abs(solar_torque(wings, pressure, angle).a) for angle in elevations.tolist()]))
