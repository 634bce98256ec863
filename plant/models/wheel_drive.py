"""A wheel's rounding of its command, its delay and its torque lag, as their mean effect over each cycle."""

from math import ceil, exp
from typing import Annotated

import numpy as np

from fsw.interface import MAX_WHEELS
from fsw.math.kernels import Plug
from fsw.math.records import Buffer, Record, record
from fsw.math.vectors import clip
from plant.models.base import Model, Site
from plant.state import Plant


@record
class Drive(Record):
    step_nm: float
    whole_cycles: int
    fraction: float
    remains: float  # of a torque error, after one cycle
    mean_remains: float
    torque_nm: float


@record
class Drives(Record):
    depth: int
    past_nm: Buffer[float]
    drives: Annotated[list[Drive], MAX_WHEELS]


def delay_and_lag(model: Drives, plant: Plant) -> None:
    mask = model.depth - 1
    for i in range(plant.body.wheel_count):
        rotor, drive, ring = plant.body.rotors[i], model.drives[i], i * model.depth
        if drive.step_nm > 0.0:
            rotor.command_nm = np.rint(rotor.command_nm / drive.step_nm) * drive.step_nm
        model.past_nm[ring + (plant.seq & mask)] = clip(rotor.command_nm, rotor.max_torque_nm)
        newer_nm = model.past_nm[ring + ((plant.seq - drive.whole_cycles) & mask)]
        older_nm = model.past_nm[ring + ((plant.seq - drive.whole_cycles - 1) & mask)]
        delayed_nm = newer_nm + drive.fraction * (older_nm - newer_nm)
        rotor.command_nm = delayed_nm + drive.mean_remains * (drive.torque_nm - delayed_nm)
        drive.torque_nm = delayed_nm + drive.remains * (drive.torque_nm - delayed_nm)


def build(site: Site) -> Model:
    wheels, rate_hz = site.settings.vehicle.wheels, site.settings.rate_hz
    model = Drives(depth=1 << (ceil(max(wheels.delay_s) * rate_hz) + 1).bit_length())
    model.past_nm = np.zeros(model.depth * len(wheels))
    for i, drive in enumerate(model.drives[: len(wheels)]):
        drive.step_nm, delay_s, lag_s = wheels.torque_step_nm[i], wheels.delay_s[i], wheels.lag_s[i]
        whole, drive.fraction = divmod(delay_s * rate_hz, 1.0)
        drive.whole_cycles = int(whole)
        drive.remains = exp(-1 / (lag_s * rate_hz)) if lag_s else 0.0
        drive.mean_remains = (1 - drive.remains) * lag_s * rate_hz
    return Model(before_step=Plug(delay_and_lag, model))
