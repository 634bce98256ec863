import asyncio
import json
import signal
import time

import pytest
from mcap.reader import make_reader
from mcap.writer import Writer

from fsw.interface import Order
from hil.errors import InputError
from hil.wire import recorder as recorder_module
from hil.wire.plant_process import PlantProcess, Terms
from hil.wire.recorder import Recorder
from hil.wire.recording import Recording
from hil.wire.replay import replay
from hil.wire.settings import Corrupt, Delay, Loss, Outage
from tests.hil.wire.rig import (
    SHAPE,
    ToySoftware,
    ToyWorld,
    fly,
    in_virtual_time,
    link_pair,
    power_cut,
    start_fsw,
    until,
)


def record(folder, cycles=200, float32=False, **terms):
    world = ToyWorld(cycles, orders={30: [Order("null_test")]})
    with Recorder(folder / "recording.mcap", {}, float32) as recorder:
        in_virtual_time(fly(world, link_pair(float32=float32), recorder, **terms))
    assert recorder.figures() == {"file": "recording.mcap", "dropped": 0}
    return Recording(folder)


def replayed(recording, build=ToySoftware, **options):
    return replay(recording.frames(), build, SHAPE, **options)


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return record(tmp_path_factory.mktemp("clean"), cycles=6000)


def test_mcap_library_finds_every_frame_as_json_that_its_schema_describes(clean):
    with clean.path.open("rb") as file:
        reader = make_reader(file, validate_crcs=True)
        assert reader.get_summary().statistics.message_count == 2 + 2 * 6000 + 3
        rows = list(reader.iter_messages(["/plant/sensors", "/fsw/commands"]))
    for schema, channel, message in rows[:100]:
        assert (schema.encoding, channel.message_encoding) == ("jsonschema", "json")
        assert json.loads(message.data).keys() <= json.loads(schema.data)["properties"].keys()
    assert rows[-1][2].publish_time - rows[0][2].publish_time == 599_900_000_000


def test_replay_finds_no_difference_and_repeats_the_orders(clean):
    outcome = replayed(clean)
    assert (outcome.compared, outcome.first, clean.whole) == (6000, None, True)
    assert [event.kind for event in outcome.events] == ["isolated", "obeyed"]


def test_replay_names_the_first_command_that_differs(clean):
    class OneBitOff(ToySoftware):
        def step(self):
            super().step()
            self.commands.dipole_am2[0] += 2**-52 * (self.steps > 123)

    first = replayed(clean, OneBitOff).first
    assert (first.seq, first.t_s, first.key, first.target) == (123, 12.3, "dipole", "rod 1")
    assert replayed(clean, OneBitOff, tolerance=1e-12).first is None


def test_file_cut_anywhere_is_good_up_to_the_cut(clean, tmp_path):
    data, counts = clean.path.read_bytes(), []
    for size in [*range(200, len(data), len(data) // 4), len(data) - 20]:
        (tmp_path / "cut.mcap").write_bytes(data[:size])
        outcome = replayed(cut := Recording(tmp_path / "cut.mcap"))
        assert (outcome.first, cut.whole) == (None, False)
        counts.append(outcome.compared)
    assert counts == sorted(counts)
    assert counts[0] == 0 < counts[-3] < counts[-1] == 6000


@pytest.mark.parametrize("realtime", [False, True])
def test_run_on_a_bad_link_with_32_bit_floats_replays(tmp_path, realtime):
    faults = [Loss(at_s=0, fraction=0.2), Corrupt(at_s=0, fraction=0.1), Outage(at_s=5, for_s=2)]
    faults.append(Delay(at_s=10, for_s=2, delay_s=0.2))
    recording = record(tmp_path, float32=True, realtime=realtime, faults=faults)
    outcome = replayed(recording, float32=True)
    assert outcome.first is None
    assert outcome.compared > 60
    assert "/link/rejected" in {frame.topic for frame in recording.frames()}


@pytest.mark.parametrize("realtime", [False, True])
def test_run_with_a_restart_replays(tmp_path, realtime):
    async def job():
        near, far = link_pair(delay_s=0.01)
        first = start_fsw(far)
        plant = asyncio.create_task(
            PlantProcess(world, near, Terms(SHAPE, realtime=realtime), recorder).fly()
        )
        await until(lambda: world.seq >= 30)
        await power_cut(first, far)
        await asyncio.gather(plant, start_fsw(far, boot=2, after_s=1))

    world = ToyWorld(100)
    with Recorder(tmp_path / "recording.mcap", {}) as recorder:
        in_virtual_time(job())
    outcome = replayed(Recording(tmp_path))
    assert (outcome.first, outcome.until_s) == (None, 9.9)


def test_stalled_writer_costs_no_tick_and_a_full_queue_leaves_a_marked_gap(tmp_path, monkeypatch):
    monkeypatch.setattr(recorder_module, "MAX_BATCHES", 4)
    with Recorder(tmp_path / "recording.mcap", {}) as recorder:
        recorder.process.send_signal(signal.SIGSTOP)
        process = in_virtual_time(fly(ToyWorld(2000), recorder=recorder, realtime=True))
        recorder.process.send_signal(signal.SIGCONT)
    assert process.figures()["missed_deadlines"] == 0
    frames = list(Recording(tmp_path).frames())
    gaps = [frame.message["frames"] for frame in frames if frame.topic == "/link/gap"]
    assert sum(gaps) == recorder.dropped == 2 + 2 * 2000 + 3 - (len(frames) - len(gaps)) > 0
    outcome = replayed(Recording(tmp_path))
    assert (outcome.first, outcome.stopped_at_gap) == (None, True)


def test_killed_writer_leaves_a_file_that_replays_and_a_run_that_ends(tmp_path):
    class Killing(ToyWorld):
        def advance(self):
            super().advance()
            if recorder.process.poll() is None:
                time.sleep(0.01)
                if path.exists() and path.stat().st_size > 1000:
                    recorder.process.kill()
                    self.cycles = self.seq + 500

    path = tmp_path / "recording.mcap"
    with Recorder(path, {}) as recorder:
        in_virtual_time(fly(Killing(10_000), recorder=recorder))
    assert "status -9" in recorder.figures()["cut_short"]
    outcome = replayed(recording := Recording(path))
    assert (outcome.first, recording.whole) == (None, False)
    assert outcome.compared > 0


def test_other_files_are_refused_by_name(tmp_path):
    with pytest.raises(InputError, match="--link serial"):
        Recording(tmp_path)
    (tmp_path / "text.mcap").write_text("t,q\n")
    with pytest.raises(InputError, match="not a nullspin recording"):
        Recording(tmp_path / "text.mcap")
    writer = Writer(str(tmp_path / "newer.mcap"))
    writer.start(), writer.add_metadata("nullspin", {"format": "2"}), writer.finish()
    with pytest.raises(InputError, match="format '2'"):
        Recording(tmp_path / "newer.mcap")
