"""The places where other code joins the compiled loop."""

import json
import subprocess
import sys

import numpy as np
import pytest

import nullspin
from fsw.math.kernels import PythonPlug
from nullspin import examples
from plant.models.base import Model
from tests.craft import fly, momentum_N_nms, open_loop, tables

LAWS = """
import numpy as np

def push(now):
    return [0.0, 0.0, 0.0036]

def first_three(now):
    return [*np.linalg.solve(now.wheel_axes[:3].T, now.demand_nm), 0.0]

def steady_dipole(now):
    return [1.0, -2.0, 3.0]

class Tiring:
    calls = 0

    def __call__(self, now):
        self.calls += 1
        return [0, 0, 1 / (26 - self.calls) * 1e-6]

def not_a_number(now):
    return [0.0, float("nan") if now.t_s >= 3 else 0.0, 0.0]
"""


@pytest.fixture
def law(tmp_path):
    (tmp_path / "laws.py").write_text(LAWS)
    return lambda name: f"{tmp_path / 'laws.py'}:{name}"


def test_a_control_law_in_plain_python_flies_inside_the_loop(law):
    telemetry = nullspin.run(tables(fsw={"control": law("push")}, duration_s=10)).telemetry
    free_kg_m2 = 3.6 - 4 * 0.008 / 3  # The rotors' spin inertia does not turn with the body.
    assert telemetry["rate_rad_s"][-1] == pytest.approx([0, 0, 0.0036 * 10 / free_kg_m2], abs=1e-12)


def test_so_do_an_allocation_and_an_unloading_law(law):
    fsw = {"allocation": law("first_three"), "unloading": law("steady_dipole")}
    table = tables(fsw=fsw, rods={"max_dipole_am2": 5}, initial={"error_deg": [0.3, 0.2, 0.1]}, duration_s=1)
    telemetry = nullspin.run(table).telemetry
    assert (telemetry["wheel_command_nm"][0] != 0).tolist() == [True, True, True, False]
    assert telemetry["rod_dipole_am2"][0].tolist() == [1, -2, 3]


@pytest.mark.parametrize(
    ("name", "reason"),
    [("Tiring", "control law failed at t = 2.5 s: ZeroDivisionError"), ("not_a_number", "t = 3 s")],
)
def test_a_law_that_fails_ends_the_run_with_its_reason(law, name, reason):
    for _ in range(2):  # A class starts afresh in each run.
        result = nullspin.run(tables(fsw={"control": law(name)}))
        assert result.verdict == "error"
        assert reason in result.summary["reason"]


def test_a_law_that_is_not_there_is_bad_input(law):
    with pytest.raises(nullspin.InputError, match=r"fsw\.control: .* has no function .* named pull"):
        nullspin.run(tables(fsw={"control": law("pull")}))


def test_the_shipped_law_flies_from_a_copy_and_over_a_wire(tmp_path):
    for name in ("user-law.toml", "user_law.py"):
        (tmp_path / name).write_text(examples.find(name).read_text())
    direct, wired = (nullspin.run(tmp_path / "user-law.toml", link=link) for link in ("direct", "serial"))
    assert direct.verdict == "pass"
    assert direct.summary["wheels"] == wired.summary["wheels"]


def test_a_wheel_whose_speed_comes_from_outside_turns_the_body():
    world = open_loop(wheels={"axes": [[0, 0, 1]]})
    world.drive_wheel(0, 45.0)
    fly(world, 1, [-0.1])
    assert world.plant.body.omega_BN_B_rad_s == pytest.approx((0, 0, -0.008 * 45 / 3.6))


def test_an_inertia_that_changes_with_time_spins_the_body_like_a_skater():
    world = open_loop(initial={"rate_rad_s": [0, 0, 0.1]}, wheels={"axes": []})
    body, before = world.plant.body, momentum_N_nms(world)

    def draw_in():
        moment = 3.6 - 1.8 * min(1, world.t_s / 5)
        body.assign(J_B_kg_m2=np.diag([4.2, 4.4, moment]).tolist(), inertia_changed=True)

    world.add_model(Model(before_step=PythonPlug(draw_in)))
    fly(world, 10)
    assert body.omega_BN_B_rad_s == pytest.approx((0, 0, 0.2))
    assert momentum_N_nms(world) == pytest.approx(before)


def test_a_model_that_is_off_is_neither_imported_nor_compiled_nor_called():
    script = """
import json, sys
from fsw.math.kernels import native
from nullspin import building
from nullspin.scenario import load
for changes in ({}, {"wheels.lag_s": 0.1}):
    plant = building.world(load("peer-orbit", changes)).plant
    models = sorted(name for name in sys.modules if name.startswith("plant.models.") and "base" not in name)
    print(json.dumps([models, native.cache_info().currsize, plant.step_model_count + plant.sense_model_count]))
"""
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert [json.loads(line) for line in output.splitlines()] == [
        [[], 2, 0],
        [["plant.models.wheel_drive"], 3, 1],
    ]
