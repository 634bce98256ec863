import msgpack
import numpy as np
import pytest

from hil.wire.frames import (
    MAX_DEPTH,
    MAX_FRAME_BYTES,
    MAX_MESSAGE_BYTES,
    Deframer,
    Rejected,
    encode,
    frame,
    pack,
    unpack,
)

COMMAND = {"type": "commands", "run": 7, "seq": 5, "torque": [0.001, -0.002, 0.0]}


def test_frame_holds_the_published_crc_check_value():
    # CRC-32 of "123456789" is 0xCBF43926; with no zero in 13 bytes, the one COBS code is 14.
    assert frame(b"123456789") == b"\x0e123456789\x26\x39\xf4\xcb\x00"


def test_three_frames_arrive_wherever_the_read_is_cut():
    messages = [COMMAND | {"seq": seq} for seq in range(3)]
    wire = b"".join(map(encode, messages))
    for cut in range(len(wire) + 1):
        deframer = Deframer()
        assert deframer.feed(wire[:cut]) + deframer.feed(wire[cut:]) == messages
    deframer = Deframer()
    assert [item for byte in wire for item in deframer.feed(bytes([byte]))] == messages


def test_no_single_bit_error_is_accepted_and_the_next_frame_arrives():
    good = encode(COMMAND)
    for bit in range(8 * (len(good) - 1)):
        bad = bytearray(good)
        bad[bit // 8] ^= 1 << bit % 8
        *damaged, following = Deframer().feed(bytes(bad) + good)
        assert set(damaged) == {Rejected.DAMAGED}
        assert following == COMMAND


def test_false_length_header_holds_nothing_back():
    claims_4_gb = frame(b"\xdb\xff\xff\xff\xff")
    assert Deframer().feed(claims_4_gb + encode(COMMAND)) == [Rejected.MALFORMED, COMMAND]


def test_endless_frame_is_counted_once():
    deframer = Deframer()
    assert not any(deframer.feed(b"x" * 1000) for _ in range(1000))
    assert deframer.feed(b"\0" + encode(COMMAND)) == [Rejected.OVERSIZED, COMMAND]


def test_largest_message_fits_and_a_larger_frame_is_not_sent():
    assert len(frame(b"x" * MAX_MESSAGE_BYTES)) <= MAX_FRAME_BYTES
    with pytest.raises(ValueError, match="4096"):
        encode({"text": "x" * MAX_FRAME_BYTES})


@pytest.mark.parametrize(("lists", "accepted"), [(MAX_DEPTH - 1, True), (MAX_DEPTH, False), (3000, False)])
def test_nesting_is_limited(lists, accepted):
    result = unpack(b"\x81\xa1x" + b"\x91" * lists + b"\x01")
    assert isinstance(result, dict) if accepted else result is Rejected.TOO_DEEP


@pytest.mark.parametrize(
    "payload", [b"", b"\x01", b"\x90", b"\x80\x80", b"\x81\x90\x01", b"\x81\xa1\xff\x01"]
)
def test_only_one_whole_map_is_a_message(payload):
    assert unpack(payload) is Rejected.MALFORMED


def test_numpy_values_and_integer_keys_round_trip():
    message = {"a": np.float32(0.5), "b": np.int64(3), "c": np.array([1.0, 2.0]), "d": {1: "one"}}
    assert unpack(pack(message)) == {"a": 0.5, "b": 3, "c": [1.0, 2.0], "d": {1: "one"}}


def test_float32_saves_four_bytes_a_number_but_keeps_time_exact():
    message = {"t": 86400.1, "rate": [0.1, 0.2, 0.3]}
    short = pack(message, float32=True)
    assert len(pack(message)) - len(short) == 12
    assert msgpack.unpackb(short) == {"t": 86400.1, "rate": np.float32([0.1, 0.2, 0.3]).tolist()}
