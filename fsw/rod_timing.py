"""Switch the rods off now and then, so that the magnetometer reads the Earth's field; and follow their lag.

Between two readings the field is carried along with the gyro, and the dipole is raised to make up for the pauses.
"""

from math import ceil, exp, hypot, log
from typing import Annotated

from fsw.interface import MAX_RODS
from fsw.math.kernels import Plug
from fsw.math.quaternions import from_rotation_vector, to_body
from fsw.math.records import Record, Vec3, record
from fsw.math.vectors import ZERO, add_scaled, cross, scale, sub
from fsw.settings import FlightSettings
from fsw.state import Flight
from fsw.vehicle import Vehicle

_CLEAN_NT = 10.0  # By default, a pause lasts until the rods' field at the magnetometer has fallen to this.
_PERIOD_S, _PAUSES_IN_A_PERIOD = 1.0, 4


@record
class Coil(Record):
    remains: float  # of an error of dipole, after one cycle
    mean_remains: float
    dipole_am2: float


@record
class Timing(Record):
    on_cycles: int
    off_cycles: int  # zero if the rods never pause
    paused: bool
    until_seq: int
    field_B_t: Vec3
    coils: Annotated[list[Coil], MAX_RODS]


def read_field(timing: Timing, flight: Flight) -> None:
    """A pause is counted from the frame in which it was commanded, so lost frames cannot shorten it."""
    flight.field_is_held = flight.started and not (timing.paused and flight.seq >= timing.until_seq)
    if flight.field_is_held:
        flight.field_B_t = to_body(
            from_rotation_vector(scale(flight.dt_s, flight.omega_B_rad_s)), timing.field_B_t
        )
        if flight.seq >= timing.until_seq:
            timing.paused, timing.until_seq = True, flight.seq + timing.off_cycles
    else:
        timing.paused, timing.until_seq = False, flight.seq + timing.on_cycles
    timing.field_B_t = flight.field_B_t


def drive_rods(timing: Timing, flight: Flight) -> None:
    gain = 0.0 if timing.paused else (timing.on_cycles + timing.off_cycles) / timing.on_cycles
    for i in range(flight.rod_count):
        if gain * abs(flight.rods[i].dipole_am2) > flight.rods[i].max_dipole_am2:
            gain = flight.rods[i].max_dipole_am2 / abs(flight.rods[i].dipole_am2)
    total = ZERO
    for i in range(flight.rod_count):
        rod, coil = flight.rods[i], timing.coils[i]
        rod.command_am2 = meant_am2 = gain * rod.dipole_am2
        rod.dipole_am2 = meant_am2 + coil.mean_remains * (coil.dipole_am2 - meant_am2)
        coil.dipole_am2 = meant_am2 + coil.remains * (coil.dipole_am2 - meant_am2)
        total = add_scaled(total, rod.dipole_am2, rod.axis_B)
    change_nm = cross(sub(total, flight.rod_dipole_B_am2), flight.field_B_t)
    flight.rod_dipole_B_am2, flight.unloading_B_nm = total, add_scaled(flight.unloading_B_nm, 1.0, change_nm)


def plug_in(flight: Flight, vehicle: Vehicle, settings: FlightSettings) -> list[Plug]:
    """Nothing is compiled for rods that neither lag nor pause."""
    rods, period_s, off_s = vehicle.rods, flight.period_s, settings.rod_off_s
    stray_nt = sum(
        most * hypot(*b) for most, b in zip(rods.max_dipole_am2, rods.coupling_nt_am2, strict=True)
    )
    if off_s is None:  # Of the two further cycles, one allows for a command that comes late.
        off_s = max(rods.lag_s) * log(stray_nt / _CLEAN_NT) + 1.5 * period_s if stray_nt > _CLEAN_NT else 0.0
    timing = Timing(off_cycles=ceil(off_s / period_s - 1e-9))
    whole_s = settings.rod_period_s or max(_PERIOD_S, _PAUSES_IN_A_PERIOD * timing.off_cycles * period_s)
    timing.on_cycles = max(1, round(whole_s / period_s) - timing.off_cycles)
    for coil, lag_s in zip(timing.coils, rods.lag_s, strict=False):
        coil.remains = exp(-period_s / lag_s) if lag_s else 0.0
        coil.mean_remains = (1 - coil.remains) * lag_s / period_s
    plugs = []
    if timing.off_cycles:
        plugs.append(Plug(read_field, timing))
        flight.after_sensors = plugs[-1].hook
    if timing.off_cycles or any(rods.lag_s):
        plugs.append(Plug(drive_rods, timing))
        flight.after_rods = plugs[-1].hook
    return plugs
