"""m = k (Δh × B) / |B|², whose torque is −k times the part of Δh across the field."""

from fsw.laws.base import Law
from fsw.math.kernels import Plug, kernel
from fsw.math.records import Record, Vec3, record
from fsw.math.vectors import ZERO, cross, dot, scale, sub
from fsw.settings import FlightSettings, per_axis
from fsw.state import Flight
from fsw.vehicle import Vehicle


@record
class CrossProduct(Record):
    gains_per_s: Vec3
    bias_B_nms: Vec3


@kernel
def by_axis(gains: Vec3, a: Vec3) -> Vec3:
    return (gains[0] * a[0], gains[1] * a[1], gains[2] * a[2])


@kernel
def dipole_against_am2(torque_nm: Vec3, field_t: Vec3) -> Vec3:
    """The least dipole whose torque cancels the part of this one across the field."""
    square = dot(field_t, field_t)
    return scale(1.0 / square, cross(torque_nm, field_t)) if square > 0.0 else ZERO


@kernel
def rods_are_full(flight: Flight) -> bool:
    """Whether the last dipole that was asked for is beyond a rod. An integral must then rest."""
    full = False
    for i in range(flight.rod_count):
        full = full or abs(dot(flight.rods[i].pinv_row, flight.dipole_B_am2)) > flight.rods[i].max_dipole_am2
    return full


def unload(law: CrossProduct, flight: Flight) -> None:
    excess_nms = sub(flight.wheel_momentum_B_nms, law.bias_B_nms)
    flight.dipole_B_am2 = dipole_against_am2(by_axis(law.gains_per_s, excess_nms), flight.field_B_t)


def build(vehicle: Vehicle, settings: FlightSettings) -> Law:
    return Law(
        Plug(unload, CrossProduct(per_axis(settings.unloading_gain_per_s), settings.momentum_bias_nms))
    )
