"""The manual's page on the protocol is held to the code, and its bytes to the formats' own libraries."""

import json
import re
import zlib
from pathlib import Path

import msgpack
from cobs import cobs

from hil.wire import conform, handshake
from hil.wire.frames import Deframer, Rejected, encode
from hil.wire.messages import Shape
from hil.wire.plant_protocol import PlantProtocol
from tests.hil.wire.rig import ToyWorld

PAGE = (Path(__file__).parents[3] / "docs" / "protocol.md").read_text(encoding="utf-8")
EXAMPLES = [
    (json.loads(text), bytes.fromhex(message), bytes.fromhex(serial))
    for text, message, serial in re.findall(
        r"```text\n(\{.*?\})\nmessage (.*?)serial (.*?)```", PAGE, re.DOTALL
    )
]


def test_bytes_are_the_messages_beside_them():
    assert [fields["type"] for fields, *_ in EXAMPLES] == ["hello", "hello", "sensors", "commands", "end"]
    for fields, message, serial in EXAMPLES:
        assert msgpack.unpackb(message) == fields
        assert serial == cobs.encode(message + zlib.crc32(message).to_bytes(4, "little")) + b"\0"
        assert encode(fields, float32=fields["type"] == "sensors") == serial


def test_plant_answers_the_pages_hello_and_obeys_its_commands():
    hello, answer, _, commands, _ = (Deframer().feed(serial)[0] for *_, serial in EXAMPLES)
    world = ToyWorld()
    plant = PlantProtocol(world, Shape(3, 0, 10.0), 0x12345678, lockstep=True, timeout_s=0.3)
    plant.receive(hello, 0.0)
    assert plant.replies == [answer]
    plant.sense(0.0)
    plant.receive(commands, 0.0)
    plant.advance(0.0)
    assert world.history[0][:2] == (0, [0.0625, 0.0, -0.5])


def test_every_rule_reason_and_feature_is_listed():
    rules = [rule.__name__.replace("_", "-") for rule in conform.RULES]
    names = [*rules, *(reason.value for reason in Rejected), *handshake.FEATURES]
    assert [name for name in names if f"`{name}`" not in PAGE] == []
