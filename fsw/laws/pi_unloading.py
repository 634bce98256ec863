"""The PI unloading of Ismail and Varatharajoo (2010): the cross-product law on v = K_P Δh + K_I ∫Δh dt."""

from fsw.laws.base import Law
from fsw.laws.cross_product import by_axis, dipole_against_am2, rods_are_full
from fsw.math.kernels import Plug
from fsw.math.records import Record, Vec3, record
from fsw.math.vectors import add, add_scaled, scale, sub
from fsw.settings import FlightSettings, per_axis
from fsw.state import Flight
from fsw.vehicle import Vehicle


@record
class ProportionalIntegral(Record):
    gains_per_s: Vec3
    integral_gains_per_s2: Vec3
    bias_B_nms: Vec3
    integral_nms2: Vec3


def unload(law: ProportionalIntegral, flight: Flight) -> None:
    excess_nms = sub(flight.wheel_momentum_B_nms, law.bias_B_nms)
    if not rods_are_full(flight):
        law.integral_nms2 = add_scaled(law.integral_nms2, flight.dt_s, excess_nms)
    torque_nm = add(
        by_axis(law.gains_per_s, excess_nms), by_axis(law.integral_gains_per_s2, law.integral_nms2)
    )
    flight.dipole_B_am2 = dipole_against_am2(torque_nm, flight.field_B_t)


def build(vehicle: Vehicle, settings: FlightSettings) -> Law:
    gains, given = per_axis(settings.unloading_gain_per_s), settings.unloading_integral_gain_per_s2
    integral_gains = scale(0.25, by_axis(gains, gains)) if given is None else per_axis(given)
    return Law(Plug(unload, ProportionalIntegral(gains, integral_gains, settings.momentum_bias_nms)))
