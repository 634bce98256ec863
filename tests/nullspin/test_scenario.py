"""Scenario files as people save them, and the messages that bad ones get."""

import codecs

import pytest

from nullspin import InputError, examples
from nullspin.scenario import load

TEXT = examples.find("six-wheel-failure").read_text(encoding="utf-8")


def saved(tmp_path, data):
    path = tmp_path / "mine.toml"
    path.write_bytes(data if isinstance(data, bytes) else data.encode())
    return path


@pytest.mark.parametrize(
    "data",
    [
        codecs.BOM_UTF8 + TEXT.encode(),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-16-be"),
        TEXT.encode("cp1252"),
        TEXT.replace("\n", "\r\n"),
        TEXT.replace('"wheel 3"', '"Wheel 3"').replace('"dead"', '"DEAD"').replace("[orbit]", "[Orbit]"),
        TEXT.replace("2026-03-20T00:00:00Z", '"2026-03-20T00:00:00Z"'),
        TEXT.replace("2026-03-20T00:00:00Z", "2026-03-20"),
        TEXT.replace("2026-03-20T00:00:00Z", "2026-03-20T02:00:00+02:00"),
        TEXT.replace('"cross-product"', '"Cross product"'),
    ],
    ids=range(10),
)
def test_a_file_as_people_save_it_is_the_clean_scenario(tmp_path, data):
    assert load(saved(tmp_path, data)) == load("six-wheel-failure")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "max_torque_nm",
            "max_torqe_nm",
            'wheels.max_torqe_nm: is not a known key; did you mean "max_torque_nm"?',
        ),
        ("max_speed_rpm", "max_speed", 'wheels.max_speed: is not a known key; did you mean "max_speed_rpm"?'),
        ("[rods]", "[rod]", 'rod: is not a known key; did you mean "rods"?'),
        ("initial_speed_rpm = [1000, ", "initial_speed_rpm = [", "wheels.initial_speed_rpm: has 5 values"),
        ("[4.2, 4.4, 4.2]", "[1, 1, 5]", "spacecraft.inertia_kg_m2: is impossible"),
        ("[4.2, 4.4, 4.2]", "[4.2, -4.4, 4.2]", "spacecraft.inertia_kg_m2: is impossible"),
        ("inertia_kg_m2 = 0.002", "inertia_kg_m2 = 3", "wheels.inertia_kg_m2: adds up to more than"),
        ("altitude_km = 470", "altitude_km = -20", "orbit.altitude_km: "),
        ("altitude_km = 470", "altitude_km = 470\neccentricity = 0.5", "orbit."),
        ("coulomb_nm = 5e-4", "coulomb_nm = nan", "wheels.coulomb_nm: must be a finite number"),
        ("duration_s = 1200", "duration_s = inf", "duration_s: must be a finite number"),
        ("duration_s = 1200", "duration_s = true", "duration_s: must be a number"),
        ("duration_s = 1200", "duration_s = 1e12", "duration_s: must be at most 1e+09"),
        ("duration_s = 1200", "", "duration_s: is needed"),
        ('"wheel 3"', '"wheel 7"', "faults.1.target: there is no wheel 7: the craft has 6 wheels"),
        ('"wheel 3"', '"wheel 0"', "faults.1.target: there is no wheel 0"),
        ('"dead"', '"ded"', 'did you mean "dead"?'),
        ('"dead"', '"weak"', "faults.1.gain: is needed"),
        ("half_angle_deg = 54.74", "half_angle_deg = 90", "wheels.axes: the array has rank 2"),
        ("count = 6", "count = 17", "wheels.count: must be a whole number from 1 to 16"),
        ("damping = 1.0", "damping = 1,0", "write decimals with a point"),
        ("altitude_km = 470", "altitude_km = 470 km", "the unit is in the key"),
        ("bandwidth_rad_s = 0.4", "bandwidth_rad_s = 40", "fsw.bandwidth_rad_s: is too high for 10 Hz"),
        ("seed = 1", "format = 2", "format: is 2, and this release reads up to 1"),
        ("seed = 1", "seed = " + "[" * 5000, "nested deeper than the limit"),
        ("seed = 1", "#" * 2**20, "larger than the limit of 1 MiB"),
        ("seed = 1", "'a'.\"b\"." * 500 + "c = }", "nested deeper than the limit"),
        ("seed = 1", "seed = {" + "a." * 1000 + "c = }", "nested deeper than the limit"),
        ("seed = 1", "seed = 0x" + "f" * 5000, "too many digits"),
        ("[wheels]", "[wheels]\nmax_momentum_nms = 1", "follows from its inertia_kg_m2"),
    ],
    ids=range(30),
)
def test_a_mistake_gets_one_line_with_the_file_and_the_key(tmp_path, command, old, new, message):
    path = saved(tmp_path, TEXT.replace(old, new, 1))
    status, output = command("run", path, "--out", tmp_path / "run")
    assert status == 2
    assert output.startswith(f"error: {path}: ")
    assert message in output
    assert output.count("\n") == 1
    assert not (tmp_path / "run").exists()


def test_an_example_that_is_misspelt_is_suggested():
    with pytest.raises(InputError, match='did you mean "six-wheel-failure"'):
        load("six-wheel-faliure")


def test_the_flight_software_is_told_nothing_of_the_truth_or_the_faults():
    told = load("six-wheel-failure").as_told()
    assert not {"truth", "faults"} & told.keys()
    assert set(told["wheels"]["coulomb_nm"]) == {5e-4}


def test_set_replaces_a_keys_rival_form_and_picks_one_moment_of_inertia():
    changes = {"wheels.axes": [[1, 0, 0], [0, 0, 1], [0, 1, 0]] * 2, "initial.quaternion": [0, 0, 1, 0]}
    changes |= {"spacecraft.inertia_kg_m2": [4, 5, 6], "truth.spacecraft": {}}
    flown = load("six-wheel-failure", changes | {"truth.spacecraft.inertia_kg_m2.2": 7})
    assert (flown.wheels.axes[2], flown.initial.quaternion) == ((0, 1, 0), (0, 0, 1, 0))
    assert flown.truth.spacecraft.inertia_kg_m2 == ((4, 0, 0), (0, 7, 0), (0, 0, 6))


def test_set_from_python_is_a_dict():
    with pytest.raises(InputError, match="set: give a dict"):
        load("six-wheel-failure", ["seed=1"])


def test_the_truth_of_one_wheel_leaves_the_others_as_told_in_any_order():
    changes = {"truth.wheels.lag_s.1": 0.5, "wheels.lag_s": 0.2}
    assert load("six-wheel-failure", changes).truth.wheels.lag_s[:2] == (0.5, 0.2)
    assert load("six-wheel-failure", changes | {"truth.wheels.lag_s": 0.1}).truth.wheels.lag_s[0] == 0.1
