import pytest

from hil.bench import arming, check
from tests.hil.bench.benches import KINDS, VirtualBench, arm, settings

REAL = {"coulomb_nm": 5e-4, "viscous_nm_s": 1e-6, "tach_noise_rpm": 0.5, "delay_s": 0.02}


def checked(bench):
    findings = check.survey(bench)
    assert not any(part.peak_effort for part in bench.parts.values())
    arming.arm(bench, lambda text: None, None)
    check.pulse(bench, findings, {}, lambda text: None)
    return findings


def wheel(kind="odrive", **hidden):
    return kind, {"emulator": REAL | hidden}


@pytest.mark.parametrize("kind", KINDS)
def test_a_sound_device_passes_at_low_power(kind):
    bench = VirtualBench(settings(wheel(kind)))
    findings = checked(bench)
    ((name, device),) = findings.devices.items()
    assert findings.problems == []
    assert device.gain == pytest.approx(1, abs=0.1)
    assert 1 < device.round_trip_ms < 30
    assert max(abs(sent.effort or 0) for sent in bench.sent[name]) <= 0.3 * (0.02 if "wheel" in name else 0.2)


@pytest.mark.parametrize("kind", ["nsp", "roboclaw-rod"])
def test_a_device_that_was_left_driven_is_named(kind):
    before, after = VirtualBench(settings(kind)), VirtualBench(settings(kind))
    arm(before)
    before.run(dict.fromkeys(before.entries, 0.01), 0.5)
    before.devices[name := next(iter(before.entries))].watchdog_s = None
    after.cables, after.clock.now_s = before.cables, before.clock.now_s
    assert check.survey(after).problems == [f"{name} is STILL DRIVEN by an earlier command: cut its power"]


def test_a_complaint_is_passed_on_but_not_the_watchdog_that_ended_the_last_run():
    before, after = VirtualBench(settings("odrive")), VirtualBench(settings("odrive"))
    arm(before)
    before.pass_time(2.0)
    after.cables, after.clock.now_s = before.cables, before.clock.now_s
    assert check.survey(after).devices["wheel 1"].complaint is None
    before.devices["wheel 1"].properties["error"] = 0x40
    assert check.survey(after).devices["wheel 1"].complaint == "axis error 0x40"


def test_it_measures_noise_and_says_what_it_cannot_prove():
    findings = check.survey(VirtualBench(settings(wheel(tach_noise_rpm=3), wheel(), "imtq"), period_s=0.05))
    assert findings.devices["wheel 1"].noise_rpm == pytest.approx(3, rel=0.3)
    said = " ".join(findings.unproven)
    assert all(
        words in said for words in ("body axes", "no independent reference", "polarity", "not swapped")
    )


@pytest.mark.parametrize(
    ("hidden", "words"),
    [
        ({"tach_gain": -1}, "is reversed"),
        ({"torque_gain": -1}, "is reversed"),
        ({"torque_gain": 0}, "did not follow"),
        ({"tach_gain": 7}, "has the wrong scale"),
    ],
)
def test_it_names_the_wheel_that_is_wrong_and_no_other(hidden, words):
    (problem,) = checked(VirtualBench(settings(wheel("nsp"), wheel("vesc", **hidden)))).problems
    assert problem.startswith(f"wheel 2 {words}")


def test_it_measures_a_scale_error_of_fifteen_percent():
    findings = checked(VirtualBench(settings(wheel("vesc", tach_gain=1.15, tach_noise_rpm=0.1))))
    assert findings.devices["wheel 1"].gain == pytest.approx(1.15, abs=0.01)
    assert "wrong scale" in findings.problems[0]


def test_tach_reversed_mends_a_reversed_wheel():
    bench = VirtualBench(settings(("vesc", {"tach_reversed": True, "emulator": REAL | {"tach_gain": -1}})))
    assert checked(bench).problems == []


def test_it_names_crossed_leads():
    bench = VirtualBench(settings(wheel(), wheel()))
    one, two = bench.parts.values()
    one.tach_rad_s, two.tach_rad_s = two.tach_rad_s, one.tach_rad_s
    assert [problem[:35] for problem in checked(bench).problems] == [
        "wheel 1: its command turned wheel 2",
        "wheel 2: its command turned wheel 1",
    ]


def test_it_names_unlike_wheels_on_each_others_ports():
    bench = VirtualBench(settings(wheel(inertia_kg_m2=0.001), wheel()), inertias={"wheel 2": 0.001})
    assert "wheel 1 and wheel 2 each have the other's inertia: swapped ports?" in checked(bench).problems


def test_it_names_a_rod_that_reports_the_wrong_sign():
    (problem,) = checked(VirtualBench(settings(wheel("wire-rod", torque_gain=-1)))).problems
    assert problem.startswith("rod 1 is reversed")
