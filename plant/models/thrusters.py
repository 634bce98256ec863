"""On/off thrusters. A pulse's impulse is spread over its cycle, and does not move the orbit."""

from typing import Annotated, Any

from fsw.interface import MAX_THRUSTERS
from fsw.math.kernels import Plug
from fsw.math.records import Record, Vec3, record
from fsw.math.vectors import add_scaled
from plant.models.base import Model, Site
from plant.state import Plant

_STANDARD_GRAVITY_M_S2 = 9.80665


@record
class Valve(Record):
    torque_nm: Vec3
    least_share: float  # of a cycle
    open: bool  # at the end of the last cycle
    on_s: float
    pulses: int


@record
class Valves(Record):
    shown: int
    valves: Annotated[list[Valve], MAX_THRUSTERS]


def fire(model: Valves, plant: Plant) -> None:
    for i in range(plant.thruster_count):
        valve, share = model.valves[i], plant.thrust[i]
        if share <= 0.0 or (share < valve.least_share and not valve.open):
            share = 0.0
        else:
            share = 1.0 if share > 1.0 else share
            valve.pulses += 0 if valve.open else 1
            valve.on_s += share / plant.rate_hz
            plant.body.torque_B_nm = add_scaled(plant.body.torque_B_nm, share, valve.torque_nm)
        valve.open, plant.shown[model.shown + i] = share == 1.0, valve.on_s


def build(site: Site) -> Model:
    thrusters, craft = site.settings.vehicle.thrusters, site.settings.vehicle.spacecraft
    site.plant.thruster_count = len(thrusters)
    model = Valves(site.show("thruster_on_s", len(thrusters)))
    valves = model.valves[: len(thrusters)]
    for valve, torque_nm, least_s in zip(
        valves, thrusters.torques_nm(craft.mass_centre_m), thrusters.min_on_s, strict=True
    ):
        valve.assign(torque_nm=tuple(torque_nm), least_share=min(1.0, least_s * site.settings.rate_hz) - 1e-9)

    def figures() -> dict[str, Any]:
        on_s = [valve.on_s for valve in valves]
        burns = zip(on_s, thrusters.thrust_n, thrusters.isp_s, strict=True)
        propellant_kg = sum(t * thrust / (isp * _STANDARD_GRAVITY_M_S2) for t, thrust, isp in burns)
        return {
            "thrusters": {"on_s": on_s, "pulses": [v.pulses for v in valves], "propellant_kg": propellant_kg}
        }

    return Model(before_step=Plug(fire, model), figures=figures)
