"""Messages to bytes and back: msgpack, and on a serial line a CRC-32 and COBS around it.

msgpack alone is no framing: most single-bit errors decode as another valid message, and one false length
holds back all that follows. The CRC catches the first, and every delimiter is a chance to resynchronise.
"""

import zlib
from enum import Enum
from gc import get_referents
from typing import Any

import msgpack
from cobs import cobs

Message = dict[str, Any]

MAX_FRAME_BYTES = 4096  # with the delimiter
MAX_MESSAGE_BYTES = 4074  # the most that fits in a frame, whatever its bytes
MAX_DEPTH = 8  # of lists and maps, counting the message; ours need 5
DELIMITER = b"\0"
_CONTAINERS = frozenset({list, dict})

# A 32-bit time would be good to only 8 ms after a day, and events and orders are too rare to matter.
_ALWAYS_DOUBLE = frozenset({"t", "rate_hz", "timeout_s", "events", "orders"})


class Rejected(Enum):
    """Why something that arrived did not act. Noise on a line is an event, not an exception."""

    OVERSIZED = "oversized"
    DAMAGED = "damaged"  # the COBS code or the CRC is wrong
    MALFORMED = "malformed"  # not a msgpack map, or a key is missing or of the wrong type or length
    TOO_DEEP = "too_deep"
    NON_FINITE = "non_finite"
    RETAINED = "retained"  # kept by an MQTT broker from some earlier time
    FOREIGN = "foreign"  # of another run or another boot, or not meant for this side
    STALE = "stale"  # no newer than the last one that acted, or older than the timeout
    EARLY = "early"  # answers a frame that has not been sent
    OVERFLOW = "overflow"  # pushed out of a full queue by newer ones


def pack(message: Message, float32: bool = False) -> bytes:
    """The bare message, as MQTT carries it. NumPy numbers and arrays go as plain ones."""
    if not float32:
        return msgpack.packb(message, default=_plain)
    single = msgpack.Packer(default=_plain, use_single_float=True)
    double = msgpack.Packer(default=_plain)
    pairs = (
        double.pack(key) + (double if key in _ALWAYS_DOUBLE else single).pack(value)
        for key, value in message.items()
    )
    return double.pack_map_header(len(message)) + b"".join(pairs)


def unpack(payload: bytes) -> Message | Rejected:
    if len(payload) > MAX_FRAME_BYTES:
        return Rejected.OVERSIZED
    try:
        message = msgpack.unpackb(payload, strict_map_key=False)
    except msgpack.StackError:
        return Rejected.TOO_DEEP
    except (ValueError, TypeError, OverflowError):  # TypeError: a list or a map used as a key
        return Rejected.MALFORMED
    if type(message) is not dict:
        return Rejected.MALFORMED
    return message if _shallow(message) else Rejected.TOO_DEEP


def frame(payload: bytes) -> bytes:
    """A packed message as it goes on a serial line."""
    return cobs.encode(payload + zlib.crc32(payload).to_bytes(4, "little")) + DELIMITER


def encode(message: Message, float32: bool = False) -> bytes:
    framed = frame(pack(message, float32))
    if len(framed) > MAX_FRAME_BYTES:
        raise ValueError(f"a frame holds {MAX_FRAME_BYTES} bytes, and this message needs {len(framed)}")
    return framed


class Deframer:
    """Turns a stream of bytes, cut anywhere, into messages. It holds at most one frame's bytes."""

    def __init__(self) -> None:
        self._pending = b""

    def feed(self, received: bytes) -> list[Message | Rejected]:
        *bodies, rest = (self._pending + received).split(DELIMITER)
        self._pending = rest[:MAX_FRAME_BYTES]  # Enough to tell, at the delimiter, that it was too long.
        return [_decode(body) for body in bodies if body]


def _decode(body: bytes) -> Message | Rejected:
    if len(body) >= MAX_FRAME_BYTES:
        return Rejected.OVERSIZED
    try:
        checked = cobs.decode(body)
    except cobs.DecodeError:
        return Rejected.DAMAGED
    payload = checked[:-4]
    if not payload or zlib.crc32(payload).to_bytes(4, "little") != checked[-4:]:
        return Rejected.DAMAGED
    return unpack(payload)


def _shallow(message: Message) -> bool:
    if not get_referents(*get_referents(*get_referents(message))):
        return True  # A usual frame has nothing three levels down, and the collector sees that at C's speed.
    level: list[Any] = [message]
    for _ in range(MAX_DEPTH):
        values: list[Any] = []
        for container in level:
            values += container.values() if type(container) is dict else container
        if not (level := [value for value in values if type(value) in _CONTAINERS]):
            return True
    return False


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"a message cannot hold a {type(value).__name__}")
