"""Disturbance torques that are given as a constant, a sine and a cosine."""

from math import cos, sin, tau
from typing import Annotated

from fsw.math.kernels import Plug
from fsw.math.quaternions import to_body
from fsw.math.records import Record, Vec3, record
from fsw.math.vectors import add, add_scaled
from plant.environment.orbits import period_s
from plant.environment.settings import MAX_TORQUES
from plant.models.base import Model, Site
from plant.state import Plant


@record
class Term(Record):
    constant_nm: Vec3
    sine_nm: Vec3
    cosine_nm: Vec3
    rate_rad_s: float
    inertial: bool


@record
class Terms(Record):
    count: int
    terms: Annotated[list[Term], MAX_TORQUES]


def disturb(model: Terms, plant: Plant) -> None:
    body, middle_s = plant.body, (plant.seq + 0.5) / plant.rate_hz
    for i in range(model.count):
        term = model.terms[i]
        phase = term.rate_rad_s * middle_s
        torque_nm = add_scaled(
            add_scaled(term.constant_nm, sin(phase), term.sine_nm), cos(phase), term.cosine_nm
        )
        body.torque_B_nm = add(
            body.torque_B_nm, to_body(body.q_BN, torque_nm) if term.inertial else torque_nm
        )


def build(site: Site) -> Model:
    torques, orbit = site.settings.environment.torques, site.settings.orbit
    model = Terms(len(torques))
    for i, torque in enumerate(torques):
        cycle_s = torque.period_s or (period_s(orbit) / (torque.per_orbit or 1.0) if orbit else None)
        rate_rad_s = tau / cycle_s if cycle_s else 0.0
        model.terms[i] = Term(
            torque.constant_nm, torque.sine_nm, torque.cosine_nm, rate_rad_s, torque.frame == "inertial"
        )
    return Model(before_step=Plug(disturb, model))
