"""Arrays that track the Sun. They change the craft's inertia, and carry momentum while they turn."""

from math import floor, tau
from typing import Annotated

from fsw.math.kernels import Plug, kernel
from fsw.math.mounts import Angles, Mount, axes_B, mount_of, turned_inertia_kg_m2, wanted_rad, with_turned
from fsw.math.quaternions import to_body
from fsw.math.records import Mat3, Record, record
from fsw.math.units import DEG
from fsw.math.vectors import ZERO, add, add_scaled, clip, dot, scale, times, transposed_times
from fsw.structure import MAX_ARRAYS
from plant.models.base import Model, Site
from plant.state import Plant


@record
class Wing(Record):
    mount: Mount
    index: int
    shown: int
    bandwidth_rad_s: float
    max_rate_rad_s: float
    angles_rad: Angles
    rates_rad_s: Angles
    drifts_rad_s: Angles  # the servos' integrals, which take up a steady turn


@record
class Wings(Record):
    J_zero_kg_m2: Mat3
    count: int
    wings: Annotated[list[Wing], MAX_ARRAYS]


@kernel
def _wrapped(angle_rad: float) -> float:
    return angle_rad - tau * floor(angle_rad / tau + 0.5)


@kernel
def _servo(wing: Wing, error_rad: float, rate_rad_s: float, drift_rad_s: float, dt_s: float) -> Angles:
    """The next rate and integral. The rate is smoothed, so that the body feels no jolt."""
    w, most = wing.bandwidth_rad_s, wing.max_rate_rad_s
    wanted_rad_s = drift_rad_s + w * error_rad
    if abs(wanted_rad_s) < most:
        drift_rad_s += w * w * error_rad * dt_s / 3.0
    return rate_rad_s + 3.0 * w * dt_s * (clip(wanted_rad_s, most) - rate_rad_s), drift_rad_s


@kernel
def _place(model: Wings, plant: Plant) -> None:
    J, carried = model.J_zero_kg_m2, ZERO
    for i in range(model.count):
        wing = model.wings[i]
        mount, (first_rad_s, second_rad_s) = wing.mount, wing.rates_rad_s
        axes = axes_B(mount, wing.angles_rad)
        own = turned_inertia_kg_m2(mount, axes)
        spin = add_scaled(
            scale(first_rad_s, mount.first_axis), second_rad_s, transposed_times(axes, mount.second_axis)
        )
        J, carried = with_turned(J, mount, own), add(carried, times(own, spin))
        plant.arrays[wing.index].axes_B = axes
        plant.shown[wing.shown], plant.shown[wing.shown + 1] = (
            wing.angles_rad[0] / DEG,
            wing.angles_rad[1] / DEG,
        )
    plant.body.J_B_kg_m2, plant.body.carried_B_nms, plant.body.inertia_changed = J, carried, True


def track_sun(model: Wings, plant: Plant) -> None:
    sun_B, dt_s = to_body(plant.body.q_BN, plant.track.sun_N), 1.0 / plant.rate_hz
    for i in range(model.count):
        wing = model.wings[i]
        angles, rates, drifts = wing.angles_rad, wing.rates_rad_s, wing.drifts_rad_s
        if plant.seq > 0:
            angles = (
                _wrapped(angles[0] + dt_s * rates[0]),
                clip(angles[1] + dt_s * rates[1], wing.mount.limit_rad),
            )
        wanted = wanted_rad(wing.mount, sun_B)
        first = _servo(wing, _wrapped(wanted[0] - angles[0]), rates[0], drifts[0], dt_s)
        second = _servo(wing, wanted[1] - angles[1], rates[1], drifts[1], dt_s)
        if abs(angles[1]) >= wing.mount.limit_rad and second[0] * angles[1] >= 0.0:
            second = 0.0, 0.0
        wing.angles_rad, wing.rates_rad_s, wing.drifts_rad_s = (
            angles,
            (first[0], second[0]),
            (first[1], second[1]),
        )
    _place(model, plant)


def build(site: Site) -> Model:
    craft, plant = site.settings.vehicle.spacecraft, site.plant
    model = Wings(craft.inertia_kg_m2)
    for index, array in enumerate(craft.arrays):
        if array.first_axis:
            model.wings[model.count].assign(
                mount=mount_of(array),
                index=index,
                shown=site.show(f"array_{index + 1}_first_deg"),
                bandwidth_rad_s=min(array.bandwidth_rad_s, 0.2 * plant.rate_hz),
                max_rate_rad_s=array.max_rate_deg_s * DEG,
            )
            site.show(f"array_{index + 1}_second_deg")
            model.count += 1

    def start_on_the_sun() -> None:
        for wing in model.wings[: model.count]:
            wing.angles_rad = wanted_rad(wing.mount, to_body(plant.body.q_BN, plant.track.sun_N))
            against_body = clip(-dot(wing.mount.first_axis, plant.body.omega_BN_B_rad_s), wing.max_rate_rad_s)
            wing.rates_rad_s = wing.drifts_rad_s = (against_body, 0.0)
        _place(model, plant)

    return Model(before_step=Plug(track_sun, model), on_release=start_on_the_sun)
