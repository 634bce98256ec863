"""The plant's own torque models, read along the orbit with the attitude held on its target."""

from dataclasses import dataclass, replace
from importlib import import_module
from itertools import groupby
from math import ceil

import numpy as np

from fsw.math.kernels import call
from fsw.math.mounts import axes_B, mount_of, turned_inertia_kg_m2, wanted_rad, with_turned
from fsw.math.quaternions import to_body, to_inertial
from fsw.math.vectors import ZERO, add, cross, scale, times, unit
from fsw.vehicle import Mode
from hil import cache
from hil.errors import InputError
from plant import assembly
from plant.dynamics import gravity_gradient_nm
from plant.environment import grid, orbits
from plant.environment.interpolation import move_to, surroundings_at
from plant.environment.settings import IGRF_END, Orbit
from plant.environment.tle import OrbitLost
from plant.models import MODELS
from plant.models.base import Site
from plant.noise import Noise
from plant.settings import Initial, PlantSettings
from plant.state import Plant

SAMPLES = 120  # in each orbit
_DAY_S = 86400.0
_LOADS = ("plant.models.plates", "plant.models.harmonics")


@dataclass(frozen=True)
class Survey:
    """Whole orbits that span a day, since the field turns with the Earth. Each array has a row for each time."""

    t_s: np.ndarray
    position_m: np.ndarray  # inertial
    down: np.ndarray  # in body axes, as are the Sun and the torques
    sun: np.ndarray
    torques_nm: dict[str, np.ndarray]  # by kind
    impulse_nms: np.ndarray  # of all the torques, inertial
    stored_nms: np.ndarray  # what the wheels have taken up, inertial

    def peak_nm(self, kind: str) -> float:
        return float(np.linalg.norm(self.torques_nm[kind], axis=1).max())

    @property
    def secular_nms(self) -> float:
        """The most that one orbit leaves behind."""
        return float(np.linalg.norm(np.diff(self.impulse_nms[::SAMPLES], axis=0), axis=1).max())

    @property
    def cyclic_nms(self) -> float:
        """The widest swing within an orbit, with the steady growth taken out."""
        widest, shares = 0.0, np.linspace(0, 1, SAMPLES + 1)
        for k in range(0, len(self.t_s) - 1, SAMPLES):
            growth = self.impulse_nms[k + SAMPLES] - self.impulse_nms[k]
            swing = self.stored_nms[k : k + SAMPLES + 1] - np.outer(shares, growth)
            widest = max(widest, float(np.linalg.norm(swing[:, None] - swing, axis=2).max()))
        return widest


def survey(settings: PlantSettings, orbit: Orbit, mode: Mode, *, with_loads: bool = True) -> Survey:
    period_s = orbits.period_s(orbit)
    t_s = np.arange(ceil(_DAY_S / period_s) * SAMPLES + 1) * period_s / SAMPLES
    if settings.environment.field == "igrf" and t_s[-1] > (IGRF_END - orbit.epoch).total_seconds():
        raise InputError(
            f"orbit.epoch: IGRF-14 ends at {IGRF_END:%Y-%m-%d}, within the day that is read; move it back"
        )
    settings = replace(settings, rate_hz=1.0, initial=Initial())  # so that a frame's number is its time
    site = Site(settings, assembly.assemble(settings, Noise(0)), Noise(0))
    cache.use()
    models = [import_module(name).build(site) for name in _LOADS if with_loads and MODELS[name](settings)]
    plant, rows = site.plant, []
    assembly.aim(plant, settings, mode)
    for _, group in groupby(t_s.tolist(), lambda t: t // grid.CHUNK_S):
        moments = list(group)
        start_s = moments[0] // grid.STEP_S * grid.STEP_S
        try:
            chunk = grid.chunk(orbit, settings.environment, start_s, moments[-1] - start_s)
        except OrbitLost as error:
            raise InputError(f"orbit.tle: {error}") from None
        plant.track.assign(in_orbit=True, start_s=start_s, per_step=1 / grid.STEP_S, sun=chunk.sun)
        plant.track.assign(position=chunk.position, gradient=chunk.gradient, field=chunk.field)
        for model in models:
            if model.on_chunk:
                model.on_chunk(chunk)
        for moment_s in moments:
            _pose(plant, settings, moment_s)
            for model in models:
                if model.before_step:
                    call(model.before_step.hook, plant)
            rows.append(_reading(site, moment_s))
    position, down, sun, turning, total, *kinds = np.array(rows).transpose(1, 0, 2)
    impulse = (np.cumsum(total, axis=0) - (total + total[0]) / 2) * t_s[1]
    torques = dict(zip(("gravity", "magnetic", "air", "solar", "given"), kinds, strict=True))
    return Survey(t_s, position, down, sun, torques, impulse, impulse - turning + turning[0])


def _pose(plant: Plant, settings: PlantSettings, t_s: float) -> None:
    plant.seq, plant.body.torque_B_nm = int(t_s), ZERO
    move_to(plant.track, t_s)
    assembly.release(plant, settings)
    craft, sun_B = settings.vehicle.spacecraft, to_body(plant.body.q_BN, plant.track.sun_N)
    inertia = craft.inertia_kg_m2
    for index, mount in enumerate(map(mount_of, craft.arrays)):
        plant.arrays[index].axes_B = axes = axes_B(mount, wanted_rad(mount, sun_B))
        inertia = with_turned(inertia, mount, turned_inertia_kg_m2(mount, axes))
    plant.body.J_B_kg_m2 = inertia


def _reading(site: Site, t_s: float) -> list[object]:
    plant, body, q_BN = site.plant, site.plant.body, site.plant.body.q_BN
    gradient_B, field_B = (to_body(q_BN, each) for each in surroundings_at(plant.track, t_s))
    gravity, magnetic = gravity_gradient_nm(body, gradient_B), cross(plant.residual_dipole_B_am2, field_B)
    air, solar = (
        plant.shown[site.shown[name]] if name in site.shown else ZERO
        for name in ("air_torque_nm", "solar_torque_nm")
    )
    r_m, total = plant.track.r_N_m, add(add(gravity, magnetic), body.torque_B_nm)
    return [
        r_m,
        to_body(q_BN, unit(scale(-1.0, r_m))),
        to_body(q_BN, plant.track.sun_N),
        to_inertial(q_BN, times(body.J_B_kg_m2, body.omega_BN_B_rad_s)),
        to_inertial(q_BN, total),
        *(gravity, magnetic, air, solar, np.subtract(body.torque_B_nm, np.add(air, solar))),
    ]
