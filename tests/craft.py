"""Small scenarios, and ways to fly the plant open loop."""

import numpy as np
from scipy.spatial.transform import Rotation

from nullspin import building
from nullspin.scenario import load

PYRAMID = [[1, 1, 1], [-1, 1, 1], [-1, -1, 1], [1, -1, 1]]


def tables(**changes):
    wheels = {"axes": PYRAMID, "inertia_kg_m2": 0.008, "max_torque_nm": 0.1, "max_speed_rpm": 6000}
    base = {"duration_s": 60, "spacecraft": {"inertia_kg_m2": [4.2, 4.4, 3.6]}}
    return base | changes | {"wheels": wheels | changes.get("wheels", {})}


def open_loop(**changes):
    return building.world(load(tables(**changes), to_fly=False))


def fly(world, seconds, torques_nm=()):
    world.commands.torque_nm[: len(torques_nm)] = list(torques_nm)
    for _ in range(round(seconds * world.rate_hz)):
        world.sense()
        world.advance()


def speeds_rad_s(world):
    return np.array([rotor.speed_rad_s for rotor in world.plant.body.rotors[: world.wheel_count]])


def momentum_N_nms(world):
    """From the rates and the speeds, not from the plant's own momentum state."""
    body = world.plant.body
    rotors = body.rotors[: world.wheel_count]
    H_B = np.dot(body.J_B_kg_m2, body.omega_BN_B_rad_s)
    H_B = H_B + sum(rotor.inertia_kg_m2 * rotor.speed_rad_s * np.array(rotor.axis_B) for rotor in rotors)
    return Rotation.from_quat(body.q_BN, scalar_first=True).apply(H_B)


def coast(**changes):
    """The telemetry of a flight with no flight software."""
    blocks = []
    world = building.world(load(tables(**changes), to_fly=False), blocks.append)
    fly(world, world.settings.duration_s)
    world.close()
    return {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}
