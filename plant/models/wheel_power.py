"""A wheel's electrical power: P = P_idle + (τ / k_m)² + max(0, τ Ω). Braking returns nothing to the bus."""

from typing import Annotated, Any

from fsw.interface import MAX_WHEELS
from fsw.math.kernels import Plug
from fsw.math.records import Record, record
from fsw.math.vectors import clip
from plant.models.base import Model, Site
from plant.state import Plant


@record
class Meter(Record):
    idle_w: float
    loss_w_nm2: float
    energy_j: float


@record
class Meters(Record):
    shown: int
    peak_w: float
    meters: Annotated[list[Meter], MAX_WHEELS]


def measure(model: Meters, plant: Plant) -> None:
    total_w, dt_s = 0.0, 1.0 / plant.rate_hz
    for i in range(plant.body.wheel_count):
        rotor, meter, power_w = plant.body.rotors[i], model.meters[i], 0.0
        if rotor.powered:
            torque_nm = rotor.gain * clip(rotor.command_nm, rotor.max_torque_nm) + rotor.stray_nm
            power_w = (
                meter.idle_w
                + meter.loss_w_nm2 * torque_nm * torque_nm
                + max(0.0, torque_nm * rotor.speed_rad_s)
            )
        plant.shown[model.shown + i] = power_w
        meter.energy_j += power_w * dt_s
        total_w += power_w
    model.peak_w = max(model.peak_w, total_w)


def build(site: Site) -> Model:
    wheels = site.settings.vehicle.wheels
    model = Meters(site.show("wheel_power_w", len(wheels)))
    for meter, idle_w, constant in zip(
        model.meters, wheels.idle_power_w, wheels.motor_constant_nm_rt_w, strict=False
    ):
        meter.assign(idle_w=idle_w, loss_w_nm2=max(constant, 1e-15) ** -2 if constant else 0.0)

    def figures() -> dict[str, Any]:
        energies_j = [meter.energy_j for meter in model.meters[: len(wheels)]]
        mean_w = sum(energies_j) * site.plant.rate_hz / max(1, site.plant.seq)
        return {"wheel_power": {"mean_w": mean_w, "peak_w": model.peak_w, "energy_j": energies_j}}

    return Model(before_step=Plug(measure, model), figures=figures)
