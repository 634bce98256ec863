import json
import math
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.craft import fly, open_loop, speeds_rad_s

CASES = sorted((Path(__file__).parent / "trajectories").glob("*.json"))


def world_of(inputs):
    wheels = inputs["wheels"]
    changes = {
        "duration_s": inputs["duration_s"],
        "spacecraft": {"inertia_kg_m2": inputs["inertia_kg_m2"]},
        "initial": {"quaternion": inputs["quaternion"], "rate_rad_s": inputs["rate_rad_s"]},
        "wheels": {
            "axes": [wheel["axis"] for wheel in wheels],
            "inertia_kg_m2": [wheel["spin_inertia_kg_m2"] for wheel in wheels],
            "initial_speed_rpm": [wheel["speed_rad_s"] * 30 / math.pi for wheel in wheels],
            "viscous_nm_s": [wheel["viscous_nm_s_per_rad"] for wheel in wheels],
            "coulomb_nm": [wheel["coulomb_nm"] for wheel in wheels],
            "max_torque_nm": 100,
            "max_speed_rpm": 1e6,
        },
    }
    if inputs["orbit"]:
        changes["orbit"] = {key: inputs["orbit"][key] for key in ("position_m", "velocity_m_s")}
        changes["rods"] = {"max_dipole_am2": 100}
        changes["environment"] = {
            "gravity_gradient": inputs["gravity_gradient"],
            "dipole_nt": [part * 1e9 for part in inputs["magnetic"]["field_vector_t"]],
            "dipole_turns": False,
        }
    world = open_loop(**changes)
    if inputs["magnetic"]:
        world.commands.dipole_am2[:3] = inputs["magnetic"]["body_dipole_a_m2"]
    return world


def test_there_are_four_trajectories():
    assert len(CASES) == 4


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_the_plant_follows_basilisk(path):
    case = json.loads(path.read_text())
    world, tolerance = world_of(case["inputs"]), case["tolerance"]
    for sample in case["samples"]:
        while world.t_s < sample["t_s"] - 1e-6:
            begun = [row for row in case["inputs"]["motor_torques"] if row["from_s"] <= world.t_s + 1e-6]
            fly(world, 0.1, begun[-1]["torque_nm"] if begun else ())
        body = world.plant.body
        theirs, ours = Rotation.from_quat([sample["quaternion"], body.q_BN], scalar_first=True)
        assert (theirs.inv() * ours).magnitude() <= tolerance["attitude_rad"]
        assert (
            np.abs(np.subtract(body.omega_BN_B_rad_s, sample["rate_rad_s"])).max() <= tolerance["rate_rad_s"]
        )
        if "wheel_speeds_rad_s" in sample:
            assert (
                np.abs(speeds_rad_s(world) - sample["wheel_speeds_rad_s"]).max()
                <= tolerance["wheel_speed_rad_s"]
            )
        if "position_m" in sample:
            assert (
                np.abs(np.subtract(world.plant.track.r_N_m, sample["position_m"])).max()
                <= tolerance["position_m"]
            )
