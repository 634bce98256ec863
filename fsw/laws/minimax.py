"""The wheel torques whose largest share of its limit is least, from the geometry of Markley and others (2010).

The torques that the array can give fill a polyhedron, and a demand leaves it through one face. The wheels out of
that face's plane all take the same share of their limits. Those in the plane share what is left in the same way,
across one edge, and those along that edge share the rest. So coplanar and parallel axes need no solver either.
"""

from collections.abc import Sequence
from math import copysign
from typing import Annotated

import numpy as np

from fsw.geometry import FLAT, WheelArray
from fsw.interface import MAX_WHEELS, PerWheel
from fsw.laws.base import Law
from fsw.math.kernels import Plug, kernel
from fsw.math.records import Record, Vec3, record
from fsw.math.vectors import add_scaled, cross, dot, norm, scale
from fsw.settings import FlightSettings
from fsw.state import Flight
from fsw.vehicle import Vehicle


@record
class Envelope(Record):
    wheel_count: int
    face_count: int
    faces: Annotated[list[Vec3], MAX_WHEELS * (MAX_WHEELS - 1) // 2]  # each normal over its distance
    axes: Annotated[list[Vec3], MAX_WHEELS]
    limits_nm: PerWheel  # zero for a wheel out of service
    shares_nm: PerWheel
    free: Annotated[list[int], MAX_WHEELS]


@kernel
def _reach(envelope: Envelope, normal: Vec3) -> float:
    """The most torque that the free wheels give along this unit vector."""
    total = 0.0
    for i in range(envelope.wheel_count):
        total += envelope.free[i] * envelope.limits_nm[i] * abs(dot(envelope.axes[i], normal))
    return total


@kernel
def _settle(envelope: Envelope, normal: Vec3, rest: Vec3) -> Vec3:
    """Let the free wheels that have a part along `normal` give that part of the torque. Returns what is left."""
    level = dot(normal, rest) / _reach(envelope, normal)
    for i in range(envelope.wheel_count):
        along = dot(envelope.axes[i], normal)
        if envelope.free[i] and abs(along) > FLAT:
            envelope.free[i] = 0
            envelope.shares_nm[i] = level * copysign(envelope.limits_nm[i], along)
            rest = add_scaled(rest, -envelope.shares_nm[i], envelope.axes[i])
    return rest


@kernel
def solve(envelope: Envelope, torque: Vec3) -> None:
    """Fill `shares_nm`. The array must have rank 3."""
    for i in range(envelope.wheel_count):
        envelope.shares_nm[i], envelope.free[i] = 0.0, 1 if envelope.limits_nm[i] > 0.0 else 0
    face, most = envelope.faces[0], -1.0
    for k in range(envelope.face_count):
        level = abs(dot(envelope.faces[k], torque))
        if level > most:
            face, most = envelope.faces[k], level
    face = scale(1.0 / norm(face), face)
    rest = _settle(envelope, face, torque)
    edge, most = face, -1.0
    for i in range(envelope.wheel_count):
        if envelope.free[i]:
            across = cross(face, envelope.axes[i])
            level = abs(dot(across, rest)) / _reach(envelope, across)
            if level > most:
                edge, most = across, level
    _settle(envelope, cross(face, edge), _settle(envelope, edge, rest))


def describe(envelope: Envelope, array: WheelArray, limits_nm: Sequence[float]) -> None:
    count, limits = len(array.axes), np.multiply(limits_nm, array.mask)
    normals = array.face_normals if array.rank == 3 else np.empty((0, 3))
    faces = normals / (np.abs(normals @ array.matrix) @ limits)[:, None]
    envelope.wheel_count, envelope.face_count = count, len(faces)
    envelope.faces[: len(faces)] = [tuple(face) for face in faces]
    envelope.axes[:count], envelope.limits_nm[:count] = list(array.axes), limits.tolist()


def share(envelope: Envelope, flight: Flight) -> None:
    if envelope.face_count:
        solve(envelope, flight.demand_B_nm)
    for i in range(flight.wheel_count):
        wheel = flight.wheels[i]
        # With fewer than three axes there is no polyhedron, and least squares does what can be done.
        wheel.share_nm = (
            envelope.shares_nm[i] if envelope.face_count else dot(wheel.pinv_row, flight.demand_B_nm)
        )


def build(vehicle: Vehicle, settings: FlightSettings) -> Law:
    envelope = Envelope()
    return Law(Plug(share, envelope), lambda array: describe(envelope, array, vehicle.wheels.max_torque_nm))
