"""u = C⁺ T: the wheel torques with the least sum of squares."""

from fsw.laws.base import Law
from fsw.math.kernels import Plug
from fsw.math.records import Record, record
from fsw.math.vectors import dot
from fsw.settings import FlightSettings
from fsw.state import Flight
from fsw.vehicle import Vehicle


@record
class Stateless(Record):
    unused: int


def share(_law: Stateless, flight: Flight) -> None:
    for i in range(flight.wheel_count):
        wheel = flight.wheels[i]
        wheel.share_nm = dot(wheel.pinv_row, flight.demand_B_nm)


def build(vehicle: Vehicle, settings: FlightSettings) -> Law:
    return Law(Plug(share, Stateless()))
