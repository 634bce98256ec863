"""The guardian as a process, with emulators on pseudo-terminals."""

import signal
import subprocess
import sys

import pytest

from hil.bench import arming
from hil.bench.client import Bench, BenchStoppedError
from hil.bench.emulators.rig import Rig
from hil.errors import RunError
from tests.hil.bench.benches import arm, layout, settings
from tests.waiting import wait_until

PATIENT = {"reply_timeout_s": 0.3}  # The machine may be busy.


def rig_of(*kinds, **keys):
    return Rig(settings(*((kind, PATIENT) for kind in kinds), timeout_s=3, **keys))


def bench_on(rig, **ports):
    return Bench(layout(rig.bench.moved(rig.ports | ports), period_s=0.25))


def drive(bench, rig, effort=0.02):
    while not all(part.ordered and part.ordered.effort for part in rig.parts.values()):
        bench.cycle(dict.fromkeys(rig.parts, effort))


def all_off(rig):
    return not any(part.ordered for part in rig.parts.values())


def test_it_imports_neither_numba_nor_the_flight_software():
    code = (
        "import sys, hil.bench.guardian, hil.bench.drivers as d, hil.wire.frames\n"
        "[d.driver_named(name) for name in d.BUILT_IN]\n"
        "print([name for name in ('numba', 'fsw', 'plant', 'numpy') if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_an_emergency_stop_latches():
    with rig_of("nsp", "imtq", stop="ramp") as rig, bench_on(rig) as bench:
        arm(bench)
        rig.parts["wheel 1"].speed_rad_s = 200.0
        drive(bench, rig)
        bench.stop("emergency stop", cut=True)
        wait_until(lambda: all_off(rig) and bench.reason)
        assert rig.parts["wheel 1"].speed_rad_s > 150  # It did not wait for a ramp.
        for attempt in (lambda: bench.ask("arm"), lambda: bench.cycle({"wheel 1": 0.01})):
            with pytest.raises(BenchStoppedError, match="emergency stop"):
                attempt()
    assert all_off(rig)


def test_an_adapter_that_is_plugged_in_again_stays_disarmed(tmp_path):
    adapter = tmp_path / "ttyUSB0"
    with rig_of("vesc") as before, rig_of("vesc") as after:
        adapter.symlink_to(before.ports["wheel 1"])
        with bench_on(before, **{"wheel 1": str(adapter)}) as bench:
            arm(bench)
            drive(bench, before)
            adapter.unlink()  # The name leads to the new port first, so the guardian finds it at once.
            adapter.symlink_to(after.ports["wheel 1"])
            before.fail("wheel 1 unplugged")
            with pytest.raises(BenchStoppedError, match=r"ttyUSB0 \(wheel 1\) failed"):
                for _ in range(100):
                    bench.cycle({"wheel 1": 0.02})
            with pytest.raises(BenchStoppedError):
                bench.ask("arm")
        assert bench.problems == {"wheel 1": None}  # The device was reached again, only to be stopped.
        assert not after.parts["wheel 1"].peak_effort
        with bench_on(after, **{"wheel 1": str(adapter)}) as bench:
            arm(bench)
            drive(bench, after)


def test_a_ramp_brings_the_wheels_to_rest_before_the_bench_closes():
    with rig_of("nsp", stop="ramp") as rig, bench_on(rig) as bench:
        arm(bench)
        rig.parts["wheel 1"].speed_rad_s = 6.0
        drive(bench, rig)
    assert all_off(rig)
    assert abs(rig.parts["wheel 1"].speed_rad_s) < 3.2  # 1 % of the limit


def test_a_device_that_is_not_stopped_is_named_while_the_others_still_ramp(capfd):
    with rig_of("nsp", "nsp", stop="ramp") as rig, pytest.raises(RunError), bench_on(rig) as bench:
        arm(bench)
        rig.parts["wheel 1"].speed_rad_s = 300.0  # half a minute of braking
        drive(bench, rig)
        rig.fail("wheel 2 unplugged")
        wait_until(lambda: "NOT STOPPED" in capfd.readouterr().err)
        assert rig.parts["wheel 1"].ordered
        bench.stop("enough", cut=True)


def test_a_hot_device_stops_the_bench():
    with rig_of("nsp", "imtq") as rig, bench_on(rig) as bench:
        arm(bench)
        drive(bench, rig)
        rig.fail("rod 1 hot")
        with pytest.raises(BenchStoppedError, match="rod 1 is at 120 °C"):
            while True:
                bench.cycle({"wheel 1": 0.01})
    assert all_off(rig)


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM, signal.SIGSTOP])
def test_a_wheel_without_a_watchdog_is_stopped_even_if_the_guardian_is_not_there(number):
    with rig_of("nsp") as rig, pytest.raises(BenchStoppedError, match="guardian"), bench_on(rig) as bench:
        arm(bench)
        drive(bench, rig)
        bench.process.send_signal(number)
        bench.settings = bench.settings.model_copy(update={"timeout_s": 0.5})
        wait_until(lambda: all_off(rig) and bench.reason)  # with no call of ours to prompt it
        bench.command({"wheel 1": 0.01}, 0.0)
    assert all_off(rig)
    assert bench.problems == {"wheel 1": None}


@pytest.mark.parametrize("kinds", [("nsp", "vesc"), ("vesc", "vesc")])
def test_two_swapped_ports_are_named(kinds):
    identities = ["88b9553c", "11b00486"] if kinds[0] == kinds[1] else [None, None]  # from the emulators' IDs
    devices = [(kind, {"identity": identity}) for kind, identity in zip(kinds, identities, strict=True)]
    with Rig(settings(*devices)) as rig:
        one, two = rig.ports.values()
        with bench_on(rig, **{"wheel 1": two, "wheel 2": one}) as bench, pytest.raises(RunError) as error:
            arming.find(bench)
    assert f"wheel 1: its port is swapped with that of wheel 2: it answers on {one}" in str(error.value)
    assert not any(part.peak_effort for part in rig.parts.values())


def test_a_missing_port_and_a_port_in_use_are_named(tmp_path):
    with rig_of("nsp", "imtq", "vesc") as rig, bench_on(rig) as first:
        arming.find(first)
        absent = {"wheel 1": str(tmp_path / "tty"), "rod 1": str(tmp_path / "i2c")}
        with bench_on(rig, **absent) as second:
            rows = arming.missing(second, second.ask("identify"))
    assert [("No such file" in row, "lock" in row) for row in rows] == [
        (True, False),
        (False, True),
        (True, False),
    ]
