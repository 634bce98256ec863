"""A control law is a function of `nullspin.LawInput` that returns the torque on the body, in N m."""

import numpy as np

from nullspin import LawInput

SLOPE_PER_S = 0.2
MOST_RAD_S2 = 0.01
LAYER_RAD_S = 0.01  # Inside this boundary layer the law is linear, so it does not chatter.


def sliding_mode(now: LawInput) -> np.ndarray:
    surface_rad_s = now.rate_error_rad_s + SLOPE_PER_S * now.error_rad
    wanted_rad_s2 = -SLOPE_PER_S * now.rate_error_rad_s - MOST_RAD_S2 * np.tanh(surface_rad_s / LAYER_RAD_S)
    momentum_nms = now.inertia_kg_m2 @ now.rate_rad_s + now.wheel_momentum_nms
    return now.inertia_kg_m2 @ wanted_rad_s2 + np.cross(now.rate_rad_s, momentum_nms)
