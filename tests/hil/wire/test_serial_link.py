import asyncio
import time

import pytest

from fsw.interface import NO_COMMAND
from hil.errors import InputError, RunError
from hil.wire.address import line_baud, link_to
from hil.wire.frames import Rejected, encode
from hil.wire.link import MAX_INBOX, MAX_OUTBOX
from hil.wire.plant_process import PlantProcess, Terms
from hil.wire.pty_link import PtyLink, Terminal
from hil.wire.serial_link import SerialLink
from hil.wire.settings import Corrupt, LinkSettings, Loss
from tests.hil.wire.rig import SHAPE, ToyWorld, flown_directly, fly, start_fsw, until


async def test_noisy_pseudo_terminal_changes_no_number():
    world = ToyWorld(200)
    faults = [Loss(at_s=0, fraction=0.05), Corrupt(at_s=0, fraction=0.05)]
    async with PtyLink() as near, SerialLink(near.name, 115200) as far:
        process = await fly(world, (near, far), faults=faults)
    assert world.history == flown_directly(200).history
    assert process.figures()["rejected_by_reason"]["damaged"] > 0


async def test_serial_runs_on_a_loop_that_cannot_watch_a_port(monkeypatch):
    def as_on_windows(*_):
        raise NotImplementedError

    world = ToyWorld()
    async with PtyLink() as near:
        monkeypatch.setattr(asyncio.get_running_loop(), "add_reader", as_on_windows)
        async with SerialLink(near.name, 115200) as far:
            await fly(world, (near, far))
    assert world.history == flown_directly().history


async def test_pyserial_url_carries_frames_and_opens_again():
    async def echo_once(reader, writer):
        writer.write(await reader.readuntil(b"\0"))
        writer.close()

    async with await asyncio.start_server(echo_once, "127.0.0.1", 0) as server:
        address = f"socket://127.0.0.1:{server.sockets[0].getsockname()[1]}"
        async with link_to(address, "fsw", LinkSettings()) as link:
            link.send({"n": 1})
            await until(lambda: link.reconnections == 1)
            assert link.take() == {"n": 1}


async def test_unplugged_adapter_gives_one_event_no_busy_loop_and_a_run_that_goes_on(tmp_path):
    device, world = tmp_path / "ttyUSB0", ToyWorld(10**6)
    far = await PtyLink().__aenter__()
    device.symlink_to(far.name)
    async with SerialLink(str(device), 115200) as near:
        fsw = start_fsw(far)
        plant = asyncio.create_task(PlantProcess(world, near, Terms(SHAPE)).fly())
        await until(lambda: world.seq > 30)
        far.write(encode({"type": "commands"})[:9])
        device.unlink()
        far._detach()
        await until(lambda: "link_lost" in world.kinds())
        cpu_s, wall_s = time.process_time(), time.monotonic()
        await asyncio.sleep(0.5)
        assert time.process_time() - cpu_s < 0.5 * (time.monotonic() - wall_s)
        world.cycles = world.seq + 20
        async with far:
            device.symlink_to(far.name)
            await asyncio.wait_for(asyncio.gather(plant, fsw), 30)
    assert world.kinds() == ["isolated", "link_lost", "link_restored"]
    assert str(device) in world.events[1].cause
    assert world.history == flown_directly(world.cycles).history


async def test_peer_that_stops_reading_stops_no_tick_and_its_old_answers_never_act():
    shape = SHAPE._replace(rate_hz=100.0)
    world = ToyWorld(10**6, shape)
    settings = LinkSettings(timeout_s=0.1)
    loop = asyncio.get_running_loop()
    async with PtyLink() as near, SerialLink(near.name, 115200) as far:
        fsw = start_fsw(far, shape=shape)
        process = PlantProcess(world, near, Terms(shape, settings, realtime=True))
        # No verdict on latency: the machine may be busy.
        process._preflight = lambda: near.follow(process._exchange(process._protocol.sense(0.0)))
        plant = asyncio.create_task(process.fly())
        await until(lambda: world.seq > 5)
        loop.remove_reader(far._fd)
        await until(lambda: "link_lost" in world.kinds())
        stopped = world.seq
        await until(lambda: world.seq > stopped + 20)
        while not near.unsent:
            near.write(b"\0" * 1000)  # The same as minutes of frames.
        await until(lambda: near.unsent > 2 * MAX_OUTBOX)
        assert len(near._outbox) <= MAX_OUTBOX
        loop.add_reader(far._fd, far._on_readable)
        await until(lambda: world.history[-1][0] > stopped)
        world.cycles = 0
        await asyncio.gather(plant, fsw)
    assert all(seq == NO_COMMAND or step - seq < 10 for step, (seq, *_) in enumerate(world.history))
    assert process.figures()["rejected_by_reason"]["stale"] > 0


async def test_flood_keeps_the_newest_messages_and_counts_the_rest():
    link = PtyLink()
    for n in range(MAX_INBOX + 10):
        link.deliver({"n": n})
    assert list(iter(link.take, None)) == [Rejected.OVERFLOW] * 10 + [{"n": 10 + n} for n in range(MAX_INBOX)]


async def test_port_that_is_missing_or_taken_is_named(tmp_path):
    with pytest.raises(RunError, match="ttyUSB9: there is no such device"):
        await SerialLink(str(tmp_path / "ttyUSB9"), 115200).__aenter__()
    with pytest.raises(InputError, match="protocol 'tcp' not known"):
        await SerialLink("tcp://127.0.0.1:1", 115200).__aenter__()
    async with PtyLink() as near, SerialLink(near.name, 115200):
        with pytest.raises(RunError, match="another program has it open"):
            await SerialLink(near.name, 115200).__aenter__()


async def test_only_a_real_line_has_a_baud_budget_by_default(tmp_path):
    async with PtyLink() as link:
        (alias := tmp_path / "alias").symlink_to(link.name)
        assert line_baud(str(alias), LinkSettings()) is None
        assert line_baud(link.name, LinkSettings(baud=9600)) == 9600
    assert line_baud("/dev/ttyUSB0", LinkSettings()) == 115200
    assert line_baud("mqtt://broker/x", LinkSettings(baud=9600)) is None


async def test_pseudo_terminal_that_has_gone_is_not_opened_again():
    terminal = Terminal()
    async with SerialLink(terminal.path, 115200) as link:
        fsw = start_fsw(link)
        terminal.close()
        with pytest.raises(RunError, match="The plant has gone"):
            await asyncio.wait_for(fsw, 30)
        assert link.reconnections == 0
