"""Every driver against its emulator, through the gate."""

import math
import random
from contextlib import nullcontext

import pytest

from hil.bench import arming
from hil.bench.client import BenchStoppedError
from hil.bench.entry import RPM
from hil.errors import InputError, RunError
from tests.hil.bench.benches import INERTIA, KINDS, RODS, WHEELS, VirtualBench, arm, settings


def armed(*devices, **keys):
    arm(bench := VirtualBench(settings(*devices, **keys)))
    return bench


@pytest.mark.parametrize("kind", WHEELS)
@pytest.mark.parametrize("sense", [1, -1])
def test_a_wheel_gains_the_speed_that_its_torque_gives(kind, sense):
    bench = armed((kind, {"reversed": sense < 0}))
    bench.run({"wheel 1": 0.01}, 10.0)
    assert bench.parts["wheel 1"].speed_rad_s == pytest.approx(sense * 0.01 * 10 / INERTIA, rel=0.02)
    assert bench.speed_rad_s("wheel 1") == pytest.approx(0.01 * 10 / INERTIA, rel=0.02)


@pytest.mark.parametrize("kind", RODS)
def test_a_rod_gives_and_reports_its_dipole(kind):
    bench = armed(kind)
    bench.run({"rod 1": -0.12}, 0.5)
    assert bench.parts["rod 1"].dipole_am2 == pytest.approx(-0.12, abs=1e-3)
    assert bench.samples["rod 1"][-1].value == pytest.approx(-0.12, abs=1e-3)


@pytest.mark.parametrize(
    "devices",
    [
        [("nsp", {"address": 0x61}), ("nsp", {"address": 0x62})],
        ["vesc", ("vesc", {"can_id": 7})],
        ["odrive", ("odrive", {"axis": 1})],
        [("pololu", {"device_number": 13, "crc": "both"}), ("pololu", {"device_number": 14, "crc": "both"})],
        ["roboclaw", ("roboclaw", {"channel": 2})],
        ["roboclaw", ("roboclaw", {"address": 0x81})],
        [("wire", {"channel": 3}), "wire"],
    ],
)
def test_wheels_that_share_a_port_are_not_mixed_up(devices):
    pairs = [(device, {}) if isinstance(device, str) else device for device in devices]
    bench = armed(*((kind, more | {"port": "shared"}) for kind, more in pairs))
    bench.run({"wheel 1": 0.01, "wheel 2": -0.005}, 4.0)
    assert [bench.speed_rad_s(f"wheel {n}") for n in (1, 2)] == pytest.approx([20, -10], rel=0.05)
    assert not bench.missed


@pytest.mark.parametrize("kind", KINDS)
def test_nothing_moves_unarmed(kind):
    bench = VirtualBench(settings(kind))
    arming.find(bench)
    bench.armed = True  # Even a line that asks the gate for commands gets none.
    (name,) = bench.parts
    bench.run({name: 0.01}, 1.0)
    assert bench.readings[name] == 10
    assert bench.parts[name].peak_effort == 0


@pytest.mark.parametrize("kind", KINDS)
def test_no_command_beyond_a_limit_reaches_a_device(kind):
    bench = armed((kind, {"emulator": {"delay_s": 0.03}}), max_speed_rpm=300)
    (name,), draw = bench.parts, random.Random(1)
    for wish in (1e9, math.inf, -1e300, math.nan, -0.021, 5.0):
        bench.run({name: wish}, 8.0)
        for _ in range(10):
            bench.cycle({name: draw.uniform(-1, 1)})
    part = bench.parts[name]
    if kind in RODS:
        assert 0.199 < part.peak_effort <= 0.2
        return
    assert 280 * RPM < part.peak_speed_rad_s <= 302 * RPM  # One tachometer counts in steps of 2 rpm.
    if not kind.endswith("speed"):  # A voltage is right for the speed as it was last read.
        assert 0.0199 < part.peak_effort <= 0.02 * (1.01 if kind in ("pololu", "roboclaw") else 1 + 1e-7)


@pytest.mark.parametrize("kind", KINDS)
def test_a_device_stops_when_told_and_a_silent_one_is_not_called_stopped(kind):
    bench = armed(kind)
    (name,), (line,), (cable,) = bench.parts, bench.lines, bench.cables.values()
    bench.run({name: 0.01}, 0.5)
    assert bench.parts[name].ordered
    cable.silent.add(bench.devices[name])
    assert "no reply" in line.stop()[name]
    cable.silent.clear()
    assert line.stop() == {name: None}
    assert bench.parts[name].ordered is None


@pytest.mark.parametrize("kind", KINDS)
def test_a_watchdog_that_was_read_back_is_real(kind):
    bench = VirtualBench(settings(kind))
    ((name, watchdog_s),) = arm(bench).items()
    assert (watchdog_s is None) == (kind in ("nsp", "nsp-speed", "pololu"))
    bench.run({name: 0.01}, 0.5)
    bench.pass_time(watchdog_s or 60.0)
    assert (bench.parts[name].ordered is None) == (watchdog_s is not None)
    assert (watchdog_s or 0) < 1


def test_an_abandoned_nsp_wheel_stays_near_the_bench_limit_and_gets_its_own_limit_back():
    bench = armed("nsp", max_speed_rpm=300)
    bench.run({"wheel 1": 0.02}, 0.5)
    bench.pass_time(20.0)
    assert bench.parts["wheel 1"].speed_rad_s == pytest.approx(330 * RPM, rel=0.01)
    bench.lines[0].stop()
    assert bench.parts["wheel 1"].limit_rad_s == 1500


def test_a_device_without_a_watchdog_needs_the_users_word():
    bench, said = VirtualBench(settings("nsp", "odrive", power_cutoff=False)), []
    arming.find(bench)
    with pytest.raises(InputError, match="power_cutoff = true"):
        arming.arm(bench, said.append, None)
    with pytest.raises(InputError, match="not armed"):
        arming.arm(bench, said.append, lambda question: False)
    assert not bench.gate.open
    arming.arm(bench, said.append, lambda question: True)
    assert bench.gate.open
    assert "wheel 1" in said[0] and "wheel 2" not in said[0]


def test_a_vesc_that_keeps_its_configuration_to_itself_needs_a_cut_off():
    bench = VirtualBench(settings("vesc", power_cutoff=False))
    device, obey = bench.devices["wheel 1"], bench.devices["wheel 1"]._obey
    device._obey = lambda payload: None if payload[0] == 17 else obey(payload)
    with pytest.raises(InputError, match=r"No watchdog .* in wheel 1"):
        arm(bench)


def test_what_a_device_really_holds_decides():
    bench = VirtualBench(settings("vesc"))
    bench.devices["wheel 1"].version, bench.devices["wheel 1"].watchdog_s = (5, 3), 0.0
    assert arm(bench) == {"wheel 1": None}
    bench = VirtualBench(settings("pololu-rod"))
    bench.devices["rod 1"].watchdog_s = None
    with pytest.raises(RunError, match=r"did not stop after 0\.4 s"):
        arm(bench)
    bench = VirtualBench(settings("odrive"))
    bench.devices["wheel 1"].firmware = "0.4.12"
    with pytest.raises(RunError, match=r"needs 0\.5\.1"):
        arm(bench)


@pytest.mark.parametrize(("limit_c", "temperature_c"), [(40, 45), (90, 85)])  # 70 would judge both otherwise.
def test_max_temperature_c_decides_what_is_too_hot(limit_c, temperature_c):
    bench = armed("nsp", max_temperature_c=limit_c)
    bench.parts["wheel 1"].temperature_c = temperature_c
    too_hot = pytest.raises(BenchStoppedError, match=r"45 °C, beyond bench\.max_temperature_c")
    with too_hot if temperature_c > limit_c else nullcontext():
        bench.run({"wheel 1": 0.01}, 1.0)
    assert bench.gate.open == (temperature_c < limit_c)


def test_a_device_that_restarts_is_not_driven_again():
    for kind, restart in (
        ("nsp", lambda d: d._obey(0x01, b"")),
        ("wire", lambda d: d._obey({"type": "hello"})),
    ):
        bench = armed(kind)
        bench.run({"wheel 1": 0.01}, 0.5)
        restart(bench.devices["wheel 1"])
        with pytest.raises(BenchStoppedError, match="no valid reading"):
            bench.run({"wheel 1": 0.01}, 2.0)
        assert bench.parts["wheel 1"].ordered is None
        assert bench.lines[0].stop() == {"wheel 1": None}


@pytest.mark.parametrize("kind", KINDS)
def test_a_device_that_is_back_from_two_seconds_of_boot_text_stays_disarmed(kind):
    bench = armed(kind)
    ((name, device),) = bench.devices.items()
    bench.run({name: 0.01}, 0.5)
    assert bench.parts[name].ordered
    device.switch_off()
    device.receive, back_s = (lambda *_: b"U-Boot 2024.01\r\n"), bench.clock.now_s + 2
    with pytest.raises(BenchStoppedError, match="no valid reading"):
        bench.run({name: 0.01}, 2.0)
    bench.pass_time(back_s - bench.clock.now_s)
    del device.receive
    assert bench.lines[0].stop() == {name: None}  # It answers again.
    bench.gate.arm(bench.clock.now_s)
    bench.gate.wish({name: 0.01}, bench.clock.now_s)
    bench.lines[0].command()
    assert (bench.gate.open, bench.parts[name].ordered) == (False, None)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "noise", [{"garbled": 0.15}, *({"late": 0.08, "late_s": s} for s in (0.07, 0.1, 0.2, 0.3))]
)
def test_a_garbled_or_late_reply_is_never_taken_for_a_reading(kind, noise):
    bench = armed(kind, timeout_s=5)
    (name,), (device,) = bench.parts, bench.devices.values()
    device.entry = device.entry.model_copy(
        update={"emulator": device.entry.emulator.model_copy(update=noise)}
    )
    part, truth = bench.parts[name], {}
    bench.samples[name].clear()
    for cycle in range(150):
        # Each cycle has a value of its own, so a reading from any other shows.
        part.speed_rad_s = 10.0 + cycle
        bench.cycle({name: (cycle + 1) / 1000} if kind in RODS else {})
        for sample in list(bench.samples[name])[len(truth) :]:
            truth[sample] = part.speed_rad_s if kind in WHEELS else part.ordered.effort if part.ordered else 0
    assert bench.missed[name] > 3 and len(truth) > 30
    assert [s.value for s in truth] == pytest.approx(
        list(truth.values()), abs=0.15 if kind in WHEELS else 4e-4
    )
    assert all(s.temperature_c == 25 or math.isnan(s.temperature_c) for s in truth)


@pytest.mark.parametrize("kind", WHEELS)
@pytest.mark.parametrize("cycles", [1, 2, 3])
def test_replies_that_are_all_late_by_whole_cycles_give_no_reading(kind, cycles):
    bench = VirtualBench(settings(kind))
    arming.find(bench)
    device = bench.devices["wheel 1"]
    late = device.entry.emulator.model_copy(update={"late": 1.0, "late_s": 0.1 * cycles})
    device.entry = device.entry.model_copy(update={"emulator": late})
    bench.run({}, 5.0)
    assert bench.readings["wheel 1"] == 0


def six_on_a_line(**keys):
    return [("nsp", {"address": 0x61 + n, "port": "line"} | keys) for n in range(6)]


def test_six_nsp_wheels_on_one_line_hold_ten_hertz():
    bench = armed(*six_on_a_line())
    started_s = bench.clock.now_s
    bench.run({f"wheel {n}": 0.001 * n for n in range(1, 7)}, 10.0)
    assert bench.clock.now_s - started_s < 10.05
    assert [bench.speed_rad_s(f"wheel {n}") for n in range(1, 7)] == pytest.approx(
        [5, 10, 15, 20, 25, 30], rel=0.02
    )
    assert not bench.missed


@pytest.mark.parametrize(
    ("keys", "why"),
    [({"baud": 19200}, "Raise the baud rate"), ({"emulator": {"reply_delay_s": 0.016}}, "latency timer")],
)
def test_the_preflight_says_why_a_line_cannot_hold_its_rate(keys, why):
    bench = VirtualBench(settings(*six_on_a_line(**keys)))
    with pytest.raises(RunError, match=f"cannot hold 10 Hz.*{why}"):
        arm(bench)
    assert not any(part.peak_effort for part in bench.parts.values())


@pytest.mark.parametrize(
    ("hidden", "why"), [({"tach_gain": -1}, "turns away"), ({"torque_gain": 0}, "stays 500 rpm short")]
)
def test_a_wheel_that_does_not_come_up_to_speed_ends_the_arming(hidden, why):
    bench = armed(("odrive", {"emulator": hidden}))
    with pytest.raises(RunError, match=why):
        arming.SpeedHolder(bench, {"wheel 1": 500 * RPM}).reach()
    assert bench.parts["wheel 1"].peak_speed_rad_s < 200 * RPM
