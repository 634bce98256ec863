"""The gyro's bias walk, the star tracker's rate limit, and the Sun sensors' noise and fields of view."""

from math import cos, inf, sqrt
from typing import Annotated

from fsw.math.kernels import Plug
from fsw.math.quaternions import to_body
from fsw.math.records import Buffer, Record, Vec3, record
from fsw.math.units import DEG, DEG_H_RT_H
from fsw.math.vectors import add_scaled, dot, scale
from fsw.vehicle import MAX_SUN_SENSORS
from plant.models.base import Model, Site
from plant.state import Plant


@record
class SunSensor(Record):
    axis_B: Vec3


@record
class Senses(Record):
    walked_seq: int
    walk_step_rad_s: float
    walk_noise: Buffer[Vec3]
    tracker_limit_rad_s: float
    sun_sigma_rad: float
    sun_noise: Buffer[Vec3]
    sun_edge_cosine: float
    sun_sensor_count: int
    sun_sensors: Annotated[list[SunSensor], MAX_SUN_SENSORS]


def impair(model: Senses, plant: Plant) -> None:
    instruments, omega = plant.instruments, plant.body.omega_BN_B_rad_s
    sample = plant.seq - instruments.noise_start
    if model.walk_step_rad_s > 0.0 and plant.seq > model.walked_seq:
        model.walked_seq = plant.seq
        instruments.gyro_walk_rad_s = add_scaled(
            instruments.gyro_walk_rad_s, model.walk_step_rad_s, model.walk_noise[sample]
        )
    instruments.tracker_blind = dot(omega, omega) > model.tracker_limit_rad_s * model.tracker_limit_rad_s
    if model.sun_sigma_rad > 0.0:
        instruments.sun_error_B = scale(model.sun_sigma_rad, model.sun_noise[sample])
    if model.sun_sensor_count:
        sun_B, nearest = to_body(plant.body.q_BN, plant.track.sun_N), -1.0
        for i in range(model.sun_sensor_count):
            nearest = max(nearest, dot(model.sun_sensors[i].axis_B, sun_B))
        instruments.sun_blind = nearest < model.sun_edge_cosine


def build(site: Site) -> Model:
    sensors = site.settings.vehicle.sensors
    model = Senses(
        walk_step_rad_s=sensors.gyro_bias_walk_deg_h_rt_h * DEG_H_RT_H / sqrt(site.settings.rate_hz),
        tracker_limit_rad_s=(sensors.star_tracker_max_rate_deg_s or inf) * DEG,
        sun_sigma_rad=sensors.sun_sensor_noise_deg * DEG,
        sun_edge_cosine=cos(sensors.sun_sensor_half_angle_deg * DEG),
        sun_sensor_count=len(sensors.sun_sensor_axes),
    )
    for sensor, axis in zip(model.sun_sensors, sensors.sun_sensor_axes, strict=False):
        sensor.axis_B = axis
    if model.walk_step_rad_s:
        model.walk_noise = site.noise.buffer("gyro bias walk", 3)
    if model.sun_sigma_rad:
        model.sun_noise = site.noise.buffer("sun sensor", 3)
    return Model(before_sense=Plug(impair, model))
