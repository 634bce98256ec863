"""No damaged, stale, early, foreign, oversized, deeply nested or non-finite frame ever acts."""

import json
import math
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fsw.interface import NO_COMMAND, Order
from hil.errors import RunError
from hil.wire.frames import MAX_FRAME_BYTES, Deframer, Rejected, encode, frame, pack, unpack
from hil.wire.fsw_protocol import FswProtocol
from hil.wire.handshake import hello
from hil.wire.plant_protocol import PlantProtocol
from tests.hil.wire.rig import SHAPE, ToySoftware, ToyWorld

RUN, BOOT = 77, 5
seeded = settings(derandomize=True, max_examples=150, deadline=None, database=None)


def plant_at(seq, lockstep=False, world=None, boot=BOOT):
    """A plant that has sent frames up to `seq`, all at time 0, and had no answer."""
    world = world or ToyWorld()
    plant = PlantProtocol(world, SHAPE, RUN, lockstep, timeout_s=0.3)
    plant.receive(hello(SHAPE) | ({"boot": boot} if boot else {}), 0.0)
    plant.replies.clear()
    plant.sense(0.0)
    plant.start_clock(0.0)
    for _ in range(seq):
        plant.advance(0.0)
        plant.sense(0.0)
    return plant, world


def command(seq, **more):
    return {"type": "commands", "run": RUN, "seq": seq, "torque": [0.1, 0.2, 0.3]} | more


def sensors(seq, **more):
    return {"type": "sensors", "run": RUN, "seq": seq, "t": seq / 10, "speed": [1, 2, 3]} | more


def flight_software():
    software = ToySoftware()
    fsw = FswProtocol(lambda: software, SHAPE, BOOT)
    fsw.receive(hello(SHAPE) | {"run": RUN, "lockstep": True}, 0.0)
    return fsw, software


def nested(levels):
    return [nested(levels - 1)] if levels else 0


@pytest.mark.parametrize(
    ("wire", "reason"),
    [
        (encode(command(5))[1:], Rejected.DAMAGED),
        (encode(command(1)), Rejected.STALE),
        (encode(command(6)), Rejected.EARLY),
        (encode(command(5, run=RUN - 1)), Rejected.FOREIGN),
        (encode(command(5, boot=BOOT + 1)), Rejected.FOREIGN),
        (encode(command(5, type="sensors")), Rejected.FOREIGN),
        (encode(command(5, events=[{"id": 1, "t_s": 0, "kind": "fault_injected"}])), Rejected.FOREIGN),
        (frame(pack(command(5, pad="x" * MAX_FRAME_BYTES))), Rejected.OVERSIZED),
        (encode(command(5, pad=nested(20))), Rejected.TOO_DEEP),
        (encode(command(5, torque=[0, math.nan, 0])), Rejected.NON_FINITE),
        (encode(command(5, dipole=[math.inf], power=[0, 0, 0])), Rejected.NON_FINITE),
        (encode(command(5, torque=[0, 0])), Rejected.MALFORMED),
        (encode(command(5, torque=[True, 0, 0])), Rejected.MALFORMED),
        (encode(command(5, power=[0, 0, 2])), Rejected.MALFORMED),
        (encode(command(5, power=[0, 0, 0], events=[{"kind": "x"}])), Rejected.MALFORMED),
        (encode(command(4.5)), Rejected.MALFORMED),
    ],
    ids=lambda value: value.value if isinstance(value, Rejected) else "",
)
def test_bad_command_is_counted_and_the_next_good_one_acts(wire, reason):
    plant, world = plant_at(5)
    assert [plant.receive(item, 0.0) for item in Deframer().feed(wire)] == [reason]
    plant.advance(0.0)
    assert world.history[-1] == (NO_COMMAND, [0, 0, 0], 0, [True] * 3)
    assert plant.rejections.by_reason() == {reason.value: 1}
    assert world.events == []
    plant.sense(0.0)
    assert plant.receive(command(6), 0.0) is None
    plant.advance(0.0)
    assert world.history[-1][:2] == (6, [0.1, 0.2, 0.3])


def test_of_5_5_4_6_only_5_and_6_act_once_each():
    plant, world = plant_at(6)
    fates = [plant.receive(command(seq, telemetry={"n": seq}), 0.0) for seq in (5, 5, 4, 6)]
    assert fates == [None, Rejected.STALE, Rejected.STALE, None]
    assert world.telemetry == [{"n": 5}, {"n": 6}]


def test_answer_to_the_newest_frame_is_stale_if_the_clock_says_so():
    assert plant_at(5)[0].receive(command(5), now_s=0.31) is Rejected.STALE


def test_any_number_type_and_unknown_keys_are_taken():
    plant, world = plant_at(5)
    message = command(5.0, run=float(RUN), torque=[1, -2, 0], power=[1, 0.0, True], note=b"\0")
    assert plant.receive(unpack(pack(message, float32=True)), 0.0) is None
    plant.advance(0.0)
    assert world.history[-1] == (5, [1, -2, 0], 0, [True, False, True])


def test_second_boot_is_refused_while_the_first_speaks_and_obeyed_after_its_silence():
    plant, _ = plant_at(5)
    rival = hello(SHAPE) | {"boot": BOOT + 1}
    assert plant.receive(rival, 0.1) is Rejected.FOREIGN
    plant.receive(command(5, boot=BOOT), 0.2)
    (refusal,) = plant.replies
    assert (refusal["type"], refusal["to"], "`boot`" in refusal["reason"]) == ("refuse", BOOT + 1, True)
    running, _ = flight_software()
    running.receive(refusal, 0.2)
    assert running.refusal is None
    assert plant.receive(rival, 0.49) is Rejected.FOREIGN
    assert plant.receive(rival, 0.51) is None
    plant.advance(0.6), plant.sense(0.6)
    assert plant.receive(command(6, boot=BOOT), 0.6) is Rejected.FOREIGN
    assert plant.receive(command(6, boot=BOOT + 1), 0.6) is None


@pytest.mark.parametrize(("change", "field"), [({"version": 2}, "version"), ({"needs": ["warp"]}, "needs")])
def test_hello_that_is_refused_in_mid_run_does_not_end_it(change, field):
    plant, _ = plant_at(5)
    plant.receive(hello(SHAPE) | change, 0.0)
    assert f"`{field}`" in plant.replies[0]["reason"]
    assert plant.receive(command(5), 0.0) is None


def test_client_with_no_boot_may_restart_its_event_ids_without_doubling_an_event():
    plant, world = plant_at(5, boot=None)
    first, second = ({"id": 0, "t_s": 0.1, "kind": kind} for kind in ("first", "second"))
    for seq, event in ((3, first), (4, first), (5, second)):
        plant.receive(command(seq, events=[event]), 0.0)
        plant.receive(hello(SHAPE), 0.0)
    assert world.kinds() == ["first", "second"]


def test_orders_for_a_client_that_never_acknowledges_still_fit_a_frame():
    plant, _ = plant_at(5, world=ToyWorld(orders={5: [Order("mode", details={"x": "y" * 90})] * 1000}))
    assert len(encode(plant.frame())) < MAX_FRAME_BYTES


def test_flood_of_events_and_telemetry_still_fits_a_frame():
    fsw, software = flight_software()
    software.telemetry = lambda: {f"signal {n}": [0.1] * 16 for n in range(100)}
    for n in range(300):
        software.order(Order("x" * 30 * n))
    assert len(encode(fsw.receive(sensors(0), 0.0))) <= MAX_FRAME_BYTES


@pytest.mark.parametrize(
    ("message", "reason"),
    [
        (sensors(6, run=1), "foreign"),
        (sensors(4), "stale"),
        (sensors(6, rate=[0, math.nan, 0]), "non_finite"),
        (sensors(6, speed=[None, math.inf, 0]), "non_finite"),
        (sensors(6, q=[0, 0, 0, 0]), "malformed"),
        (sensors(6, orders=[{"id": 1, "kind": "null_test"}, {"id": 2}]), "malformed"),
    ],
)
def test_bad_sensors_do_not_step_the_flight_software(message, reason):
    fsw, software = flight_software()
    fsw.receive(sensors(5), 0.0)
    assert fsw.receive(message, 0.0) is None
    assert (software.steps, software.events, fsw.rejections.by_reason()) == (1, [], {reason: 1})
    assert fsw.receive(sensors(6), 0.0)["seq"] == 6


def test_nil_is_no_reading_and_a_missing_applied_is_the_last_answer():
    fsw, software = flight_software()
    fsw.receive(sensors(5), 0.0)
    fsw.receive(sensors(8, speed=[1, 2, 3.0], age_s=None), 0.0)
    assert (software.sensors.applied_seq, software.sensors.has_q) == (5, False)
    with pytest.raises(RunError, match="not finite"):  # The toy law does not look for NaN.
        fsw.receive(sensors(9, speed=[1, None, 3]), 0.0)
    assert math.isnan(software.sensors.speed_rad_s[1])


scalars = st.none() | st.booleans() | st.integers(-(2**63), 2**64 - 1) | st.floats() | st.text(max_size=4)
KEYS = st.sampled_from(["id", "kind", "t_s", "target", "x"])
values = st.recursive(
    scalars | st.binary(max_size=2),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=4),
    max_leaves=8,
)


def spoilt(message, *optional):
    keys = st.sampled_from([*message, *optional])
    return st.dictionaries(keys, values, min_size=1, max_size=2).map(lambda changes: message | changes)


@seeded
@given(
    spoilt(command(5), "dipole", "power", "boot", "events", "order_ack", "telemetry")
    | spoilt(hello(SHAPE), "boot", "needs", "thrusters")
)
def test_whatever_a_message_holds_only_finite_numbers_reach_the_world(message):
    plant, world = plant_at(5)
    fate = plant.receive(unpack(pack(message)), 0.0)
    plant.advance(0.0)
    seq, torques, dipole, _ = world.history[-1]
    assert all(map(math.isfinite, [*torques, dipole]))
    assert (seq == NO_COMMAND) == (fate is not None or message["type"] == "hello")
    json.dumps([event.as_map() for event in world.events], allow_nan=False)
    assert all(len(encode(reply)) < 500 for reply in plant.replies)


@seeded
@given(spoilt(sensors(5), "q", "rate", "pos", "vel", "mag", "powered", "applied", "orders", "event_ack"))
def test_whatever_a_frame_holds_it_is_stepped_on_or_counted(message):
    fsw, software = flight_software()
    with suppress(RunError):
        fsw.receive(unpack(pack(message)), 0.0)
    assert software.steps + fsw.rejections.counts.total() == 1


@seeded
@given(st.lists(st.binary(max_size=40), max_size=5), st.integers(1, 50))
def test_frame_after_any_noise_and_a_delimiter_gets_through(noise, read_size):
    wire = b"".join(noise) + b"\0" + encode(command(5))
    deframer = Deframer()
    reads = [wire[start : start + read_size] for start in range(0, len(wire), read_size)]
    *before, last = [item for read in reads for item in deframer.feed(read)]
    assert last == command(5)
    assert all(isinstance(item, Rejected) for item in before)


def test_event_is_not_dated_outside_the_run_and_names_wheels_only_by_number():
    plant, world = plant_at(5)
    events = [{"t_s": -3, "active": [1, 2]}, {"t_s": 0.2, "active": "all"}, {"t_s": 1e300}]
    plant.receive(
        command(5, events=[{"id": k, "kind": "switched"} | e for k, e in enumerate(events, 1)]), 0.0
    )
    assert [(e.t_s, e.details) for e in world.events] == [(0, {"active": [1, 2]}), (0.2, {}), (0.5, {})]
