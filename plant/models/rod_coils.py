"""The rods' lag, as its mean effect over each cycle, and their field at the magnetometer."""

from math import exp
from typing import Annotated

from fsw.interface import MAX_RODS
from fsw.math.kernels import Plug
from fsw.math.records import Record, Vec3, record
from fsw.math.units import NT
from fsw.math.vectors import ZERO, add_scaled, clip, scale
from plant.models.base import Model, Site
from plant.state import Plant


@record
class Coil(Record):
    coupling_t_am2: Vec3
    remains: float  # of an error of dipole, after one cycle
    mean_remains: float
    dipole_am2: float  # at the end of the cycle, were the rod healthy


@record
class Coils(Record):
    coils: Annotated[list[Coil], MAX_RODS]


def lag(model: Coils, plant: Plant) -> None:
    offset_t = ZERO
    for i in range(plant.rod_count):
        rod, coil = plant.rods[i], model.coils[i]
        command_am2 = clip(rod.command_am2, rod.max_dipole_am2)
        rod.command_am2 = command_am2 + coil.mean_remains * (coil.dipole_am2 - command_am2)
        coil.dipole_am2 = command_am2 + coil.remains * (coil.dipole_am2 - command_am2)
        final_am2 = rod.dipole_am2 if rod.driven else rod.gain * coil.dipole_am2 + rod.stray_am2
        offset_t = add_scaled(offset_t, final_am2, coil.coupling_t_am2)
    plant.instruments.mag_offset_B_t = offset_t


def build(site: Site) -> Model:
    rods, rate_hz, model = site.settings.vehicle.rods, site.settings.rate_hz, Coils()
    for coil, lag_s, coupling in zip(model.coils, rods.lag_s, rods.coupling_nt_am2, strict=False):
        remains = exp(-1 / (lag_s * rate_hz)) if lag_s else 0.0
        coil.assign(
            coupling_t_am2=scale(NT, coupling), remains=remains, mean_remains=(1 - remains) * lag_s * rate_hz
        )
    return Model(before_step=Plug(lag, model))
