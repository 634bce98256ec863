"""Turn until a Sun sensor first sees the Sun: a whole turn at a time, about axes across the first sensor's."""

from math import cos, floor, sin, tau

import numpy as np

from fsw.geometry import WheelArray
from fsw.laws.base import Law
from fsw.math.kernels import Plug
from fsw.math.records import Record, Vec3, record
from fsw.math.units import DEG, RPM
from fsw.math.vectors import add_scaled, cross, dot, scale, unit
from fsw.settings import FlightSettings
from fsw.state import Flight
from fsw.vehicle import Vehicle

_SHIFT_RAD = (
    1.2  # from one turn's axis to the next. As the golden share of a half turn, it leaves no gap for long.
)
_STORAGE_SHARE = 0.3


@record
class Search(Record):
    first_axis: Vec3
    second_axis: Vec3
    rate_rad_s: float
    turned_rad: float


def search(law: Search, flight: Flight) -> None:
    if dot(flight.sun_N, flight.sun_N) == 0.0:
        law.turned_rad += law.rate_rad_s * flight.dt_s
        shift_rad = _SHIFT_RAD * floor(law.turned_rad / tau)
        axis = add_scaled(scale(cos(shift_rad), law.first_axis), sin(shift_rad), law.second_axis)
        flight.target_rate_B_rad_s = scale(law.rate_rad_s, axis)


def build(vehicle: Vehicle, settings: FlightSettings) -> Law:
    sight, wheels = vehicle.sensors.sun_sensor_axes[0], vehicle.wheels
    across = unit(cross(sight, (1.0, 0.0, 0.0) if abs(sight[0]) < 0.9 else (0.0, 1.0, 0.0)))
    stored_nms = WheelArray.of(wheels.axes).radius(
        np.multiply(wheels.inertia_kg_m2, wheels.max_speed_rpm) * RPM
    )
    most_rad_s = _STORAGE_SHARE * stored_nms / np.linalg.eigvalsh(vehicle.spacecraft.inertia_kg_m2)[-1]
    return Law(
        Plug(search, Search(across, cross(sight, across), min(settings.sun_search_deg_s * DEG, most_rad_s)))
    )
