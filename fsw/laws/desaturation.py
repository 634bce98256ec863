"""The two ways of desaturating with thrusters of Cummings, Goodfellow and Vaughan (1971).

Timed pulse: the thrusters give the impulse −Δh, spread out so that the wheels can hold the attitude against it.
Run-down: the wheels are driven to their bias, ḣ = −k Δh, and the thrusters hold the attitude.
In both, the null motion takes out what the wheels hold against each other.
"""

from typing import Annotated

import numpy as np

from fsw import jets
from fsw.geometry import WheelArray
from fsw.interface import MAX_THRUSTERS
from fsw.laws.base import Law
from fsw.math.kernels import Plug, kernel
from fsw.math.records import Record, Vec3, record
from fsw.math.units import RPM
from fsw.math.vectors import ZERO, add_scaled, norm, scale, sub, times
from fsw.settings import FlightSettings
from fsw.state import Flight
from fsw.vehicle import Vehicle

_TORQUE_SHARE = 0.5  # of what the wheels, and the thrusters, can give in every direction
_START_SHARE = 0.6  # of what the wheels can store
_STOP_SHARE = 0.02  # of the momentum that starts a run-down


@record
class Jet(Record):
    torque_nm: Vec3
    forward_s: Vec3  # its on-time for one N m s along +x, +y and +z
    backward_s: Vec3
    least_s: float


@record
class Desaturation(Record):
    bias_B_nms: Vec3
    start_nms: float
    gain_per_s: float
    most_nm: float
    backlog_nms: float
    running: bool
    left_nms: Vec3  # of a timed pulse
    owed_nms: Vec3  # asked of the thrusters, and not yet given
    jets: Annotated[list[Jet], MAX_THRUSTERS]


@kernel
def _at_most(a: Vec3, most: float) -> Vec3:
    return scale(most / norm(a), a) if norm(a) > most else a


@kernel
def _excess_nms(law: Desaturation, flight: Flight) -> Vec3:
    """What the wheels will hold beyond their bias once any slew or tumble has ended."""
    turning_nms = times(flight.J_B_kg_m2, sub(flight.omega_B_rad_s, flight.target_rate_B_rad_s))
    return add_scaled(sub(flight.wheel_momentum_B_nms, law.bias_B_nms), 1.0, turning_nms)


@kernel
def _fire(law: Desaturation, flight: Flight, more_nms: Vec3) -> None:
    """A thruster fires once its part of what is owed has reached its shortest pulse."""
    owed, given = add_scaled(law.owed_nms, 1.0, more_nms), ZERO
    for i in range(flight.thruster_count):
        jet, on_s = law.jets[i], 0.0
        for k in range(3):
            on_s += owed[k] * jet.forward_s[k] if owed[k] > 0.0 else -owed[k] * jet.backward_s[k]
        is_on = on_s >= jet.least_s or flight.thrust[i] == 1.0
        flight.thrust[i] = min(1.0, on_s / flight.period_s) if is_on else 0.0
        given = add_scaled(given, flight.thrust[i], jet.torque_nm)
    law.owed_nms = _at_most(add_scaled(owed, -flight.period_s, given), law.backlog_nms)
    flight.unloading_B_nm = add_scaled(flight.unloading_B_nm, 1.0, given)


@kernel
def _rest(law: Desaturation, flight: Flight) -> None:
    law.owed_nms = ZERO
    for i in range(flight.thruster_count):
        flight.thrust[i] = 0.0


def timed_pulse(law: Desaturation, flight: Flight) -> None:
    if norm(law.left_nms) == 0.0 and norm(_excess_nms(law, flight)) > law.start_nms:
        law.left_nms = scale(-1.0, _excess_nms(law, flight))
    if norm(law.left_nms) > 0.0:
        part_nms = _at_most(law.left_nms, law.most_nm * flight.period_s)
        law.left_nms = sub(law.left_nms, part_nms)
        _fire(law, flight, part_nms)
    else:
        _rest(law, flight)


def run_down(law: Desaturation, flight: Flight) -> None:
    """It runs after the attitude law, and hands that law's torque to the thrusters."""
    law.running = norm(_excess_nms(law, flight)) > law.start_nms * (_STOP_SHARE if law.running else 1.0)
    if law.running:
        wheels_nm = _at_most(
            scale(law.gain_per_s, sub(flight.wheel_momentum_B_nms, law.bias_B_nms)), law.most_nm
        )
        _fire(law, flight, scale(flight.period_s, sub(flight.torque_B_nm, wheels_nm)))
        flight.torque_B_nm = wheels_nm
    else:
        _rest(law, flight)


def build(vehicle: Vehicle, settings: FlightSettings) -> Law:
    wheels, torques = vehicle.wheels, vehicle.thrusters.torques_nm(vehicle.spacecraft.mass_centre_m)
    on_s, least_s = jets.on_times_s(torques), vehicle.thrusters.min_on_s
    law = Desaturation(settings.momentum_bias_nms, gain_per_s=settings.desaturation.run_down_gain_per_s)
    law.backlog_nms = 2 * np.linalg.norm(torques, axis=1) @ least_s
    for i, torque_nm in enumerate(torques):
        law.jets[i] = Jet(tuple(torque_nm), tuple(on_s[0::2, i]), tuple(on_s[1::2, i]), least_s[i])
    thrusters_nm = 1 / np.linalg.norm(np.maximum(on_s[0::2], on_s[1::2]), axis=0).max()

    def fit_to(array: WheelArray) -> None:
        """With fewer than three axes, the figures of the last array that had them stand."""
        if array.rank == 3:
            stored_nms = array.radius(np.multiply(wheels.inertia_kg_m2, wheels.max_speed_rpm) * RPM)
            law.start_nms = settings.desaturation.start_nms or _START_SHARE * stored_nms
            law.most_nm = _TORQUE_SHARE * min(array.radius(wheels.max_torque_nm), thrusters_nm)

    fit_to(WheelArray.of(wheels.axes))
    if settings.unloading == "run-down":
        return Law(Plug(run_down, law), fit_to, after_control=True)
    return Law(Plug(timed_pulse, law), fit_to)
