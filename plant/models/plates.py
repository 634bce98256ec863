"""The torques of air and sunlight on the plates, the bus and the arrays."""

from math import sqrt
from typing import Annotated

import numpy as np

from fsw.math.kernels import Plug, kernel
from fsw.math.quaternions import to_body
from fsw.math.records import Buffer, Mat3, Record, Vec3, record
from fsw.math.vectors import ZERO, add, add_scaled, cross, dot, norm, scale, sub, transposed_times, unit
from fsw.structure import MAX_ARRAYS, MAX_PLATES, SolarArray, Surface
from plant.environment import air, ephemeris
from plant.environment.constants import EARTH_RATE_RAD_S, SOLAR_PRESSURE_PA
from plant.environment.grid import Chunk, through_four_nodes
from plant.environment.interpolation import evaluate, locate
from plant.environment.surfaces import Cylinder, air_force_n, cylinder_facets, lit_part, solar_force_n
from plant.models.base import Model, Site
from plant.state import Cubic, Plant

# The sums are dear and change slowly, so they are held until this time has passed or the body has turned this far.
_HOLD_S, _HOLD_RAD = 1.0, 2e-3
_SHADOW_CELLS = (48, 12)
_SHADOW_HOLD_RAD = 0.01  # The shadow is found again once the Sun, or the array, has moved this far.
_BUS_FACETS = 26


@record
class Face(Record):
    area_m2: float
    normal: Vec3
    lever_m: Vec3  # from the mass centre
    specular: float
    diffuse: float
    tangential: float
    square: float


@record
class Panel(Record):
    """An array. Its vectors are those at zero gimbal angles."""

    front: Face
    back: Face
    normal: Vec3
    hinge_m: Vec3
    arm_m: Vec3
    length_m: Vec3
    width_m: Vec3
    shown: int
    lit_share: float
    lit_shift_m: Vec3  # from its centre to that of its lit part
    cast_sun_B: Vec3  # where the Sun stood when those were found
    cast_normal_B: Vec3


@record
class Flow(Record):
    density_kg_m3: float
    velocity_B_m_s: Vec3
    pressure_pa: float
    sun_B: Vec3
    air_nm: Vec3
    solar_nm: Vec3


@record
class Skin(Record):
    weather: Buffer[Cubic]  # the air's density, and the pressure of sunlight
    air_rate_rad_s: float
    eclipses: bool
    hold_cycles: int
    turned_rad: float
    shown: int
    flow: Flow
    has_bus: bool
    bus: Cylinder
    panel_count: int
    panels: Annotated[list[Panel], MAX_ARRAYS]
    face_count: int
    faces: Annotated[list[Face], MAX_PLATES + _BUS_FACETS]


@kernel
def _load(flow: Flow, face: Face, lit_share: float, lit_lever_m: Vec3) -> None:
    area, normal = face.area_m2, face.normal
    drag_n = air_force_n(flow.density_kg_m3, flow.velocity_B_m_s, area, normal, face.tangential, face.square)
    light_n = solar_force_n(
        flow.pressure_pa, flow.sun_B, lit_share * area, normal, face.specular, face.diffuse
    )
    flow.air_nm = add(flow.air_nm, cross(face.lever_m, drag_n))
    flow.solar_nm = add(flow.solar_nm, cross(lit_lever_m, light_n))


@kernel
def _cast_shadow(skin: Skin, panel: Panel, axes: Mat3) -> None:
    sun, normal, lever_m = skin.flow.sun_B, panel.front.normal, panel.front.lever_m
    if max(norm(sub(sun, panel.cast_sun_B)), norm(sub(normal, panel.cast_normal_B))) > _SHADOW_HOLD_RAD:
        length_m, width_m = transposed_times(axes, panel.length_m), transposed_times(axes, panel.width_m)
        panel.lit_share, lit_lever_m = lit_part(skin.bus, sun, lever_m, length_m, width_m, _SHADOW_CELLS)
        panel.lit_shift_m, panel.cast_sun_B, panel.cast_normal_B = sub(lit_lever_m, lever_m), sun, normal


@kernel
def _load_panel(skin: Skin, plant: Plant, index: int) -> None:
    panel, axes, sunlit = skin.panels[index], plant.arrays[index].axes_B, skin.flow.pressure_pa > 0.0
    lever_m, normal = (
        add(panel.hinge_m, transposed_times(axes, panel.arm_m)),
        transposed_times(axes, panel.normal),
    )
    panel.front.normal, panel.back.normal = normal, scale(-1.0, normal)
    panel.front.lever_m = panel.back.lever_m = lever_m
    if skin.has_bus:
        if sunlit:
            _cast_shadow(skin, panel, axes)
        plant.shown[panel.shown] = (1.0 - panel.lit_share) * panel.front.area_m2 if sunlit else 0.0
    for face in (panel.front, panel.back):
        _load(skin.flow, face, panel.lit_share, add(lever_m, panel.lit_shift_m))


def push(skin: Skin, plant: Plant) -> None:
    body, track, flow = plant.body, plant.track, skin.flow
    if plant.seq % skin.hold_cycles == 0 or skin.turned_rad > _HOLD_RAD:
        skin.turned_rad = 0.0
        interval, s = locate(track, plant.seq / plant.rate_hz)
        density_kg_m3, pressure_pa, _ = evaluate(skin.weather[interval], s)
        wind_m_s = cross((0.0, 0.0, skin.air_rate_rad_s), track.r_N_m)
        flow.density_kg_m3 = max(0.0, density_kg_m3)
        flow.velocity_B_m_s = to_body(body.q_BN, sub(track.v_N_m_s, wind_m_s))
        flow.pressure_pa = pressure_pa if track.sunlit or not skin.eclipses else 0.0
        flow.sun_B, flow.air_nm, flow.solar_nm = to_body(body.q_BN, track.sun_N), ZERO, ZERO
        for i in range(skin.face_count):
            _load(flow, skin.faces[i], 1.0, skin.faces[i].lever_m)
        for i in range(skin.panel_count):
            _load_panel(skin, plant, i)
        at, shown = skin.shown, plant.shown
        shown[at], shown[at + 1], shown[at + 2] = flow.air_nm
        shown[at + 3], shown[at + 4], shown[at + 5] = flow.solar_nm
        shown[at + 6], shown[at + 7] = flow.density_kg_m3, 1.0 if track.sunlit else 0.0
    skin.turned_rad += norm(body.omega_BN_B_rad_s) / plant.rate_hz
    body.torque_B_nm = add(body.torque_B_nm, add(flow.air_nm, flow.solar_nm))


def _face(surface: Surface, area_m2: float, normal: Vec3, lever_m: Vec3) -> Face:
    accommodation = surface.tangential_accommodation, surface.normal_accommodation
    return Face(area_m2, normal, lever_m, surface.specular, surface.diffuse, *accommodation)


def _panel(array: SolarArray, mass_centre_m: Vec3) -> Panel:
    normal, length_m = array.normal, array.length_m or sqrt(array.area_m2)
    hints = (array.arm_m, array.first_axis or ZERO, (0.0, 1.0, 0.0), (1.0, 0.0, 0.0))
    in_plane = (add_scaled(hint, -dot(hint, normal), normal) for hint in hints)
    span = unit(next(part for part in in_plane if norm(part) > 1e-6))
    front, back = (_face(array, array.area_m2, ZERO, ZERO) for _ in range(2))
    back.assign(specular=array.back_specular, diffuse=array.back_diffuse)
    edges_m = scale(length_m, span), scale(array.area_m2 / length_m, cross(normal, span))
    return Panel(front, back, normal, sub(array.hinge_m, mass_centre_m), array.arm_m, *edges_m, lit_share=1.0)


def build(site: Site) -> Model:
    settings = site.settings
    craft, environment, orbit = settings.vehicle.spacecraft, settings.environment, settings.orbit
    skin = Skin(
        air_rate_rad_s=EARTH_RATE_RAD_S * environment.air_turns,
        eclipses=environment.eclipses,
        hold_cycles=max(1, int(_HOLD_S * settings.rate_hz)),
        shown=site.show("air_torque_nm", 3),
    )
    for name, width in (("solar_torque_nm", 3), ("air_density_kg_m3", None), ("sunlit", None)):
        site.show(name, width)
    faces = [_face(p, p.area_m2, p.normal, sub(p.centre_m, craft.mass_centre_m)) for p in craft.plates]
    if bus := craft.bus:
        skin.has_bus = True
        skin.bus = Cylinder(sub(bus.centre_m, craft.mass_centre_m), bus.axis, bus.radius_m, bus.length_m)
        faces += [_face(bus, *facet) for facet in cylinder_facets(skin.bus, _BUS_FACETS - 2)]
    skin.face_count, skin.panel_count = len(faces), len(craft.arrays)
    skin.faces[: len(faces)] = faces
    for i, array in enumerate(craft.arrays):
        skin.panels[i] = _panel(array, craft.mass_centre_m)
        skin.panels[i].shown = site.show(f"array_{i + 1}_shaded_m2") if bus else 0
        site.plant.arrays[i].axes_B = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))

    def tabulate(chunk: Chunk) -> None:
        weather = np.zeros_like(chunk.r_m)
        if orbit and environment.drag:
            weather[:, 0] = air.density_kg_m3(environment, orbit.epoch, chunk.nodes_s, chunk.r_m)
        if orbit and environment.solar_pressure:
            distance2_au2 = (ephemeris.sun_au(orbit.epoch, chunk.nodes_s) ** 2).sum(axis=1)
            weather[:, 1] = environment.solar_pressure_pa or SOLAR_PRESSURE_PA / distance2_au2
        skin.weather = through_four_nodes(weather)

    return Model(before_step=Plug(push, skin), on_chunk=tabulate)
