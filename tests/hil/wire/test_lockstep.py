import asyncio

import pytest

from fsw.interface import Event, Order
from hil.errors import RunError
from hil.wire.fsw_protocol import Pilot
from hil.wire.plant_process import PlantProcess, Terms
from hil.wire.settings import Corrupt, Delay, LinkSettings, Loss, Outage
from tests.hil.wire.rig import (
    SHAPE,
    ToySoftware,
    ToyWorld,
    flown_directly,
    fly,
    in_virtual_time,
    link_pair,
    power_cut,
    start_fsw,
    until,
)


def test_clean_link_changes_no_number_and_carries_events_and_telemetry():
    world = ToyWorld()
    figures = in_virtual_time(fly(world)).figures()
    assert world.history == flown_directly().history
    assert world.events == flown_directly().events
    assert len(world.telemetry) == 5
    assert (figures["frames"], figures["rejected"], figures["repeats"]) == (100, 0, 0)


@pytest.mark.parametrize(
    "faults",
    [
        [Loss(at_s=0, fraction=0.05), Corrupt(at_s=0, fraction=0.05)],
        [Loss(at_s=1, fraction=0.5)],
        [Delay(at_s=1, for_s=3, delay_s=0.4)],
        [Outage(at_s=1.9, for_s=20)],
    ],
)
def test_faults_cost_time_and_change_no_number(faults):
    world = ToyWorld(500, orders={30: [Order("null_test"), Order("restore", "wheel 2")]})
    figures = in_virtual_time(fly(world, faults=faults)).figures()
    assert world.history == flown_directly(500).history
    assert figures["repeats"] > 0
    assert world.kinds().count("fault_injected") == len(faults)
    assert world.kinds().count("isolated") == 1
    assert [event.cause for event in world.events if event.kind == "obeyed"] == ["null_test", "restore"]
    assert len(world.telemetry) == 50


def test_loss_strikes_the_stated_fraction_of_frames():
    figures = in_virtual_time(fly(ToyWorld(4000), faults=[Loss(at_s=0, fraction=0.1)])).figures()
    # An attempt needs two frames, so 1 / 0.9² - 1 repeats are expected for each cycle; σ is 34.
    assert figures["repeats"] == pytest.approx(4000 * (1 / 0.81 - 1), abs=120)


def test_frame_is_repeated_every_retry_s_until_give_up_s():
    near, far = link_pair()
    settings = LinkSettings(retry_s=0.5, give_up_s=5.2)
    with pytest.raises(RunError, match=r"Frame 10 got no answer .* 5.2 s \(link.give_up_s\)"):
        in_virtual_time(fly(ToyWorld(), (near, far), faults=[Outage(at_s=1)], settings=settings))
    world = ToyWorld()
    process = in_virtual_time(fly(world, faults=[Outage(at_s=1, for_s=4.2)], settings=settings))
    assert process.figures()["repeats"] == 9
    assert world.kinds() == ["fault_injected", "link_lost", "link_restored", "isolated"]


@pytest.mark.parametrize(("plant_late_s", "fsw_late_s"), [(10, 0), (0, 10)])
def test_either_end_may_start_ten_seconds_late(plant_late_s, fsw_late_s):
    async def job():
        near, far = link_pair()
        fsw = start_fsw(far, after_s=fsw_late_s)
        await asyncio.sleep(plant_late_s)
        await PlantProcess(world, near, Terms(SHAPE)).fly()
        await fsw
        return [message["seq"] for message in far.sent if message["type"] == "commands"]

    world = ToyWorld()
    assert in_virtual_time(job()) == list(range(50))
    assert world.history == flown_directly().history


@pytest.mark.parametrize("change", [{"wheels": 4}, {"rods": 0}, {"rate_hz": 20.0}, {"thrusters": 2}])
def test_mismatch_ends_both_sides_and_names_the_field(change):
    async def job():
        near, far = link_pair()
        fsw = start_fsw(far, shape=SHAPE._replace(**change))
        return await asyncio.gather(
            PlantProcess(ToyWorld(), near, Terms(SHAPE)).fly(), fsw, return_exceptions=True
        )

    for error in in_virtual_time(job()):
        assert isinstance(error, RunError)
        assert f"`{next(iter(change))}`" in str(error)


@pytest.mark.parametrize(("applied", "heard"), [({}, 12), ({"applied": -1}, 4)])
def test_a_plant_that_never_acknowledges_still_hears_of_later_events(applied, heard):
    pilot, ids = Pilot(software := ToySoftware(), SHAPE, run=1), set()
    for seq in range(12):
        software.events.append(Event(0.0, "null_test", cause="x" * 300))  # Four fill a frame.
        answer = pilot.step({"seq": seq, "t": seq / 10, "speed": [0, 0, 0]} | applied)
        ids |= {event["id"] for event in answer["events"]}
    assert ids == set(range(1, heard + 1))  # Nothing gives way while no answer arrives.


def test_line_noise_in_place_of_a_hello_points_at_the_baud_rate():
    said = []

    async def job():
        near, far = link_pair()
        far.write(b"\xfe\x80\x00" * 5)
        process = PlantProcess(ToyWorld(), near, Terms(SHAPE))
        process.warn = said.append
        await process.fly()

    with pytest.raises(RunError, match=r"No flight software said hello.*5 damaged.*baud rate"):
        in_virtual_time(job())
    assert ["5 damaged" in text for text in said] == [True]  # Nobody waits a minute to learn it.


def test_restarted_flight_software_adopts_power_and_is_told_the_mode_again():
    async def job():
        near, far = link_pair(delay_s=0.01)
        first = start_fsw(far)
        plant = asyncio.create_task(PlantProcess(world, near, Terms(SHAPE)).fly())
        await until(lambda: world.seq >= 30)
        await power_cut(first, far)
        await asyncio.gather(plant, start_fsw(far, boot=2))

    world = ToyWorld(100, orders={5: [Order("mode", details={"pointing": "sun"})]})
    in_virtual_time(job())
    assert world.kinds() == ["obeyed", "isolated", "fsw_restarted", "obeyed"]
    assert world.events[-1].details == {"pointing": "sun"}
    assert all(powered == [True, False, True] for *_, powered in world.history[19:])


def test_new_run_resets_the_flight_software():
    async def job():
        near, far = link_pair()
        fsw = start_fsw(far)
        abandoned = asyncio.create_task(PlantProcess(ToyWorld(10_000), near, Terms(SHAPE)).fly())
        await asyncio.sleep(0.1)
        await power_cut(abandoned, near)
        await PlantProcess(world, near, Terms(SHAPE)).fly()
        await fsw

    world = ToyWorld()
    in_virtual_time(job())
    assert world.history == flown_directly().history


@pytest.mark.parametrize("interrupted", ["plant", "fsw"])
def test_interrupting_one_side_ends_the_other(interrupted):
    async def job():
        near, far = link_pair()
        plant = asyncio.create_task(PlantProcess(ToyWorld(10_000), near, Terms(SHAPE)).fly())
        tasks = {"plant": plant, "fsw": start_fsw(far)}
        await asyncio.sleep(0.1)
        tasks.pop(interrupted).cancel()
        await tasks.popitem()[1]

    with pytest.raises(RunError, match="was interrupted"):
        in_virtual_time(job())
