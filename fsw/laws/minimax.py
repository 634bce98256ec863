"""The wheel torques whose largest share of its limit is least, from the geometry of Markley and others (2010).

The torques that the array can give fill a polyhedron, and a demand leaves it through one face. The wheels out of
that face's plane all take the same share of their limits. Those in the plane share what is left in the same way,
across one edge, and those along that edge share the rest. So coplanar and parallel axes need no solver either.
"""

from math import copysign
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike

from fsw.geometry import FLAT, WheelArray
from fsw.interface import MAX_WHEELS
from fsw.laws.base import Law
from fsw.math.kernels import Plug, kernel
from fsw.math.records import Record, Vec3, record
from fsw.math.vectors import add_scaled, cross, dot, unit
from fsw.settings import FlightSettings
from fsw.state import Flight
from fsw.vehicle import Vehicle


@record
class Face(Record):
    gauge: Vec3  # the normal over the face's distance


@record
class Member(Record):
    axis: Vec3
    limit_nm: float  # zero for a wheel out of service
    share_nm: float
    free: bool


@record
class Envelope(Record):
    wheel_count: int
    face_count: int
    faces: Annotated[list[Face], MAX_WHEELS * (MAX_WHEELS - 1) // 2]
    wheels: Annotated[list[Member], MAX_WHEELS]


@kernel
def _level(envelope: Envelope, normal: Vec3, torque: Vec3) -> float:
    """The share of their limits at which the free wheels give the torque's part along this unit vector."""
    reach_nm = 0.0
    for i in range(envelope.wheel_count):
        wheel = envelope.wheels[i]
        along = abs(dot(wheel.axis, normal))
        if wheel.free and along > FLAT:
            reach_nm += wheel.limit_nm * along
    return dot(normal, torque) / reach_nm if reach_nm > 0.0 else 0.0


@kernel
def _settle(envelope: Envelope, normal: Vec3, rest: Vec3) -> Vec3:
    """Let the free wheels that have a part along `normal` give that part of the torque. Returns what is left."""
    level = _level(envelope, normal, rest)
    for i in range(envelope.wheel_count):
        wheel = envelope.wheels[i]
        along = dot(wheel.axis, normal)
        if wheel.free and abs(along) > FLAT:
            wheel.free, wheel.share_nm = False, level * copysign(wheel.limit_nm, along)
            rest = add_scaled(rest, -wheel.share_nm, wheel.axis)
    return rest


@kernel
def solve(envelope: Envelope, torque: Vec3) -> None:
    """Fill each wheel's `share_nm`. Below rank 3, they give the part of the torque that they can."""
    for i in range(envelope.wheel_count):
        wheel = envelope.wheels[i]
        wheel.share_nm, wheel.free = 0.0, wheel.limit_nm > 0.0
    face, most = envelope.faces[0].gauge, -1.0
    for k in range(envelope.face_count):
        level = abs(dot(envelope.faces[k].gauge, torque))
        if level > most:
            face, most = envelope.faces[k].gauge, level
    face = unit(face)
    rest = _settle(envelope, face, torque)
    edge, most = face, -1.0
    for i in range(envelope.wheel_count):
        if envelope.wheels[i].free:
            across = cross(face, envelope.wheels[i].axis)
            level = abs(_level(envelope, across, rest))
            if level > most:
                edge, most = across, level
    _settle(envelope, cross(face, edge), _settle(envelope, edge, rest))


def gauges(array: WheelArray, limits: ArrayLike = 1.0) -> np.ndarray:
    """For an array of rank 3, a row g for each pair of opposite faces. A torque is in reach if all |g·T| ≤ 1."""
    normals = array.face_normals
    return normals / (np.abs(normals @ array.matrix) * limits).sum(axis=1, keepdims=True)


def describe(envelope: Envelope, array: WheelArray, limits_nm: ArrayLike) -> None:
    if array.rank == 3:
        axes, faces = array.matrix, gauges(array, limits_nm)
    else:  # The polyhedron is flat, and its one face is the plane that the axes lie in.
        axes = array.matrix @ array.pinv @ array.matrix
        faces = np.linalg.eigh(axes @ axes.T)[1].T[:1]
    envelope.wheel_count, envelope.face_count = len(array.axes), len(faces)
    for face, gauge in zip(envelope.faces, faces.tolist(), strict=False):
        face.assign(gauge=tuple(gauge))
    for wheel, axis, limit_nm in zip(
        envelope.wheels, axes.T.tolist(), np.where(array.mask, limits_nm, 0.0), strict=False
    ):
        wheel.assign(axis=tuple(axis), limit_nm=limit_nm)


def share(envelope: Envelope, flight: Flight) -> None:
    solve(envelope, flight.demand_B_nm)
    for i in range(flight.wheel_count):
        flight.wheels[i].share_nm = envelope.wheels[i].share_nm


def build(vehicle: Vehicle, settings: FlightSettings) -> Law:
    envelope = Envelope()
    return Law(Plug(share, envelope), lambda array: describe(envelope, array, vehicle.wheels.max_torque_nm))
