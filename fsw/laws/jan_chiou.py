"""The unloading of Jan and Chiou (2002) for a craft with a momentum bias, and the law that it improves on.

    M = −K B × (H + K_ol ∫H dt) + M_gg

H is the wheels' excess, with the roll momentum that a yaw error ψ stands for: ψ times the bias. M_gg is the least
dipole that cancels the roll torque of the gravity gradient and gives none in yaw. The baseline (Stickler and
Alfriend, 1976) has no roll term, no integral and no M_gg.
"""

from math import sqrt
from typing import Annotated

from fsw.laws.base import Law
from fsw.laws.cross_product import dipole_against_am2, rods_are_full
from fsw.math.kernels import Plug, kernel
from fsw.math.mounts import Mount, axes_B, mount_of, turned_inertia_kg_m2, wanted_rad, with_turned
from fsw.math.quaternions import to_body
from fsw.math.records import Record, Vec3, record
from fsw.math.units import DEG
from fsw.math.vectors import add, add_scaled, cross, dot, scale, sub, times
from fsw.settings import FlightSettings
from fsw.state import NADIR, Flight
from fsw.structure import MAX_ARRAYS
from fsw.vehicle import Vehicle

_MU_M3_S2 = 3.986004418e14
_LEAST_PITCH_FIELD = 0.1  # of the whole. M_gg grows without bound as the field's pitch part goes to zero.


@record
class Dumping(Record):
    gain_am2_t_nms: float
    bias_B_nms: Vec3
    integral_gain_per_s: float
    roll_estimate: bool
    feed_forward: bool
    phase_rad: float
    integral_nms: Vec3
    mount_count: int
    mounts: Annotated[list[Mount], MAX_ARRAYS]


@kernel
def _roll_gradient_nm(law: Dumping, flight: Flight) -> float:
    """With the arrays taken to face the Sun, where it was last seen."""
    q_BN, J = flight.estimator.q_BN, flight.J_B_kg_m2
    if dot(flight.sun_N, flight.sun_N) > 0.0:
        for i in range(law.mount_count):
            mount = law.mounts[i]
            first_rad, second_rad = wanted_rad(mount, to_body(q_BN, flight.sun_N))
            axes = axes_B(mount, (first_rad + law.phase_rad, second_rad))
            J = with_turned(J, mount, turned_inertia_kg_m2(mount, axes))
    r_B, square = to_body(q_BN, flight.r_N_m), dot(flight.r_N_m, flight.r_N_m)
    return 3.0 * _MU_M3_S2 / (square * square * sqrt(square)) * cross(r_B, times(J, r_B))[0]


def dump(law: Dumping, flight: Flight) -> None:
    field, at_nadir = flight.field_B_t, flight.pointing == NADIR and flight.estimator.has_fix
    excess_nms = sub(flight.wheel_momentum_B_nms, law.bias_B_nms)
    if law.roll_estimate and at_nadir:
        excess_nms = add(excess_nms, (cross(flight.error_rad, law.bias_B_nms)[0], 0.0, 0.0))
    if at_nadir and not rods_are_full(flight):
        law.integral_nms = add_scaled(law.integral_nms, law.integral_gain_per_s * flight.dt_s, excess_nms)
    dipole = scale(law.gain_am2_t_nms, cross(add(excess_nms, law.integral_nms), field))
    if law.feed_forward and at_nadir and field[1] ** 2 > _LEAST_PITCH_FIELD**2 * dot(field, field):
        # The torque must lie across the field, so cancelling roll costs some pitch.
        torque_nm = scale(_roll_gradient_nm(law, flight), (1.0, -field[0] / field[1], 0.0))
        dipole = add(dipole, dipole_against_am2(torque_nm, field))
    flight.dipole_B_am2 = dipole


def build(vehicle: Vehicle, settings: FlightSettings) -> Law:
    terms, arrays = settings.jan_chiou, vehicle.spacecraft.tracking_arrays
    law = Dumping(terms.gain_am2_t_nms, settings.momentum_bias_nms)
    if settings.unloading == "jan-chiou":
        law.assign(
            integral_gain_per_s=terms.integral_gain_per_s,
            roll_estimate=terms.roll_estimate,
            feed_forward=terms.feed_forward,
            phase_rad=terms.feed_forward_phase_deg * DEG,
            mount_count=len(arrays),
        )
        law.mounts[: len(arrays)] = [mount_of(array) for array in arrays]
    return Law(Plug(dump, law))
