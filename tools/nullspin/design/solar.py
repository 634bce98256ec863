"""Hablani's (1993) closed forms for the solar torque of tracking arrays, and for the momentum that it builds.

The craft holds nadir on a circular orbit, with no eclipse. Each array turns about y through θ₁ = ω₀t + θ₁₀, and
then about its own z through the Sun's elevation θ₂ towards +y. Any consistent units will do.
"""

from collections.abc import Sequence
from math import cos, hypot, pi, radians, sin
from typing import NamedTuple

import numpy as np

from fsw.math.records import Vec3
from fsw.math.vectors import add_scaled, cross
from plant.environment.surfaces import solar_force_n

OBLIQUITY_RAD = radians(23.44)


class Wing(NamedTuple):
    area: float
    specular: float
    diffuse: float
    root: Vec3  # the second hinge, from the mass centre: x turns with the first drive, and z does not
    reach: float = 0.0  # from that hinge to the centre, along the array's y
    feather_rad: float = 0.0  # added to θ₂


class SolarTorque(NamedTuple):
    """g = (c + a sin θ₁, b cos θ₁, a cos θ₁) in body axes. Only `a` builds up from orbit to orbit."""

    a: float
    b: float
    c: float

    def at(self, turn_rad: np.ndarray) -> np.ndarray:
        sine, cosine = np.sin(turn_rad), np.cos(turn_rad)
        return np.column_stack([self.c + self.a * sine, self.b * cosine, self.a * cosine])

    def momentum(self, rate_rad_s: float, t_s: np.ndarray, start_rad: float = 0.0) -> np.ndarray:
        """In body axes, from none at θ₁ = `start_rad`."""
        turn = rate_rad_s * t_s
        roll_yaw = 1j * self.a * t_s * np.exp(-1j * (turn + start_rad))
        roll_yaw -= 1j * self.c / rate_rad_s * (1 - np.exp(-1j * turn))
        pitch = self.b / rate_rad_s * (np.sin(turn + start_rad) - sin(start_rad))
        return np.column_stack([roll_yaw.real, pitch, roll_yaw.imag])


def solar_torque(wings: Sequence[Wing], pressure: float, elevation_rad: float) -> SolarTorque:
    """Forces are found in the frame that turns with the first drive, where they are steady."""
    sun, total = (cos(elevation_rad), sin(elevation_rad), 0.0), np.zeros(3)
    for wing in wings:
        tilt = elevation_rad + wing.feather_rad
        force = solar_force_n(
            pressure, sun, wing.area, (cos(tilt), sin(tilt), 0.0), wing.specular, wing.diffuse
        )
        centre = add_scaled(wing.root, wing.reach, (-sin(tilt), cos(tilt), 0.0))
        total += cross(centre, force)[::-1]
    return SolarTorque(*total.tolist())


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
