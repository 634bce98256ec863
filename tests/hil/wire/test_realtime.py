"""On a virtual clock, so that these hold on any machine."""

import asyncio

import pytest

from fsw.interface import NO_COMMAND
from hil.errors import RunError
from hil.wire import preflight
from hil.wire.frames import encode, pack
from hil.wire.messages import Shape
from hil.wire.plant_process import PlantProcess, Terms
from hil.wire.settings import Corrupt, Delay, LinkSettings, Loss, Outage
from tests.hil.wire.rig import (
    SHAPE,
    ToyWorld,
    flown_directly,
    fly,
    in_virtual_time,
    link_pair,
    power_cut,
    start_fsw,
    until,
)

AT_100_HZ = SHAPE._replace(rate_hz=100.0)
NOTHING = (NO_COMMAND, [0.0] * 3, 0.0)


def applied(world):
    return [seq for seq, *_ in world.history]


def test_healthy_link_gives_the_numbers_of_lockstep():
    world = ToyWorld()
    process = in_virtual_time(fly(world, link_pair(delay_s=0.01), realtime=True))
    figures = process.figures()
    assert world.history == flown_directly().history
    assert (figures["missed_deadlines"], figures["rejected"], process.invalid()) == (0, 0, None)
    assert figures["round_trip_ms"]["p50"] == pytest.approx(20, abs=1.5)
    assert figures["jitter_ms"]["max"] < 0.5


def test_coarse_clock_does_not_stretch_the_run():
    async def job():
        process = await fly(world, link_pair(delay_s=0), realtime=True)
        return asyncio.get_running_loop().time() - process.deadlines.due_s(0)

    world = ToyWorld(1000, AT_100_HZ)
    assert in_virtual_time(job(), tick_s=0.015625) == pytest.approx(10, abs=0.015625)
    assert world.seq / world.shape.rate_hz == 10


def test_last_command_is_held_for_timeout_s_and_then_nothing_acts():
    world = ToyWorld()
    process = in_virtual_time(fly(world, realtime=True, faults=[Outage(at_s=1, for_s=1)]))
    assert applied(world)[8:22] == [8, 9, 9, 9, *[NO_COMMAND] * 8, 20, 21]
    assert all(step[:3] == NOTHING for step in world.history[12:20])
    events = [(event.t_s, event.kind) for event in world.events][:4]
    assert events == [
        (1.0, "fault_injected"),
        (1.2, "link_lost"),
        (2.0, "fault_lifted"),
        (2.0, "link_restored"),
    ]
    assert (process.figures()["missed_deadlines"], process.invalid()) == (10, None)


@pytest.mark.parametrize(("delay_s", "lag"), [(0.03, 0), (0.07, 1), (0.12, 2), (0.17, None)])
def test_delay_acts_each_way_and_a_command_too_old_never_acts(delay_s, lag):
    world = ToyWorld()
    in_virtual_time(fly(world, realtime=True, faults=[Delay(at_s=1, delay_s=delay_s)]))
    assert applied(world)[20:] == [NO_COMMAND if lag is None else seq - lag for seq in range(20, 50)]


def test_injected_losses_are_counted_but_do_not_make_a_run_invalid():
    faults = [Loss(at_s=0, fraction=0.05), Corrupt(at_s=0, fraction=0.05)]
    process = in_virtual_time(fly(ToyWorld(2000), realtime=True, faults=faults))
    # Two frames must each survive two faults; σ is 17.
    assert process.figures()["missed_deadlines"] == pytest.approx(2000 * (1 - 0.95**4), abs=60)
    assert process.figures()["rejected_by_reason"].keys() == {"damaged"}
    assert process.invalid() is None


def test_forced_overrun_is_counted_and_makes_the_run_invalid():
    class Stalling(ToyWorld):
        def advance(self):
            super().advance()
            asyncio.get_running_loop().true_s += 1.05 * (self.seq == 10)

    world = Stalling()
    process = in_virtual_time(fly(world, realtime=True))
    assert process.figures()["overruns"] == 9  # The step of frame 9 ends at 1.95 s, in the cycle of frame 19.
    assert "the plant ran late" in process.invalid()
    assert world.history[10][:3] == NOTHING  # The answer to frame 9 was a second old by then.
    assert applied(world)[20:] == list(range(20, 50))


def test_link_that_slows_after_the_preflight_makes_the_run_invalid():
    async def job():
        near, far = link_pair()
        asyncio.get_running_loop().call_later(2, setattr, far, "delay_s", 0.15)
        return await fly(ToyWorld(), (near, far), realtime=True)

    assert "the answers came late" in in_virtual_time(job()).invalid()


@pytest.mark.parametrize("down_s", [0.01, 2.0])
def test_reboot_with_boot_text_leaves_torques_at_zero_and_a_retired_wheel_off(down_s):
    async def job():
        near, far = link_pair()
        first = start_fsw(far)
        process = PlantProcess(world, near, Terms(SHAPE, realtime=True))
        plant = asyncio.create_task(process.fly())
        await until(lambda: world.seq == 30)
        await power_cut(first, far)
        for _ in range(10):
            far.write(b"U-Boot 2024.01\r\nDRAM:  512 MiB\r\n")
            await asyncio.sleep(down_s / 10)
        while far.take() is not None:
            pass
        await asyncio.gather(plant, start_fsw(far, boot=2))
        return process

    world = ToyWorld(100)
    process = in_virtual_time(job())
    assert world.kinds() == ["isolated", "link_lost", "fsw_restarted", "link_restored"]
    assert all(step[:3] == NOTHING for step in world.history[32 : 34 + int(10 * down_s)])
    assert applied(world)[60:] == list(range(60, 100))
    assert all(powered == [True, False, True] for *_, powered in world.history[19:])
    assert (process.figures()["fsw_restarts"], process.invalid()) == (1, None)


@pytest.mark.parametrize("give_up_s", [2, 60])
def test_flight_software_that_never_comes_back_is_no_pass(give_up_s):
    async def job():
        near, far = link_pair()
        fsw = start_fsw(far)
        terms = Terms(SHAPE, LinkSettings(give_up_s=give_up_s), realtime=True)
        process = PlantProcess(world, near, terms)
        plant = asyncio.create_task(process.fly())
        await until(lambda: world.seq == 10)
        await power_cut(fsw, far)
        await plant
        return process.invalid()

    world = ToyWorld()
    if give_up_s == 2:
        with pytest.raises(RunError, match="No command came in time"):
            in_virtual_time(job())
    else:
        assert "ended before it came back" in in_virtual_time(job())


@pytest.mark.parametrize(
    ("medium", "round_trip_s", "cause"),
    [("serial", 0.016, "latency timer"), ("tcp", 0.044, "TCP_NODELAY"), ("tcp", 0.2, "too slow")],
)
def test_preflight_refuses_100_hz_and_names_the_cause(medium, round_trip_s, cause):
    world = ToyWorld(shape=AT_100_HZ)
    with pytest.raises(RunError, match=f"cannot carry 100 Hz.*{cause}.*lower rate_hz to"):
        in_virtual_time(fly(world, link_pair(delay_s=round_trip_s / 2, medium=medium), realtime=True))
    assert world.history == []


def test_preflight_budgets_the_frames_that_really_cross():
    with pytest.raises(RunError, match=r"9600 baud cannot carry 10 Hz.*38400 baud.*telemetry"):
        in_virtual_time(fly(ToyWorld(), realtime=True, baud=9600))


def test_197_byte_map_does_not_fit_100_hz_at_115200_baud():
    message = {"telemetry": "x" * 184}
    assert (len(pack(message)), len(encode(message))) == (197, 203)
    assert "17.6 ms" in preflight.baud_objection([message], 100, 115200, float32=False)


def test_float32_is_offered_where_it_is_enough():
    exchange = preflight.usual_exchange(Shape(6, 3, 25.0), orbit=True)
    assert "link.float32" in preflight.baud_objection(exchange, 25, 115200, float32=False)
    assert preflight.baud_objection(exchange, 25, 115200, float32=True) is None
