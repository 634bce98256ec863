"""The process that writes a recording: frames come on standard input, and go to an MCAP file as JSON.

It finishes the file when its input ends, so the file is whole even if the plant is killed.
"""

import json
import os
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

import msgpack
from mcap.writer import Writer
from pydantic_core import to_json

from hil.wire.frames import Message, pack
from hil.wire.schemas import schema

FORMAT = 1
METADATA_NAME = "nullspin"
FLUSH_EVERY_S = 0.5  # the most that is lost if this process is killed


class McapWriter:
    def __init__(self, file: BinaryIO, about: dict[str, str]) -> None:
        self._writer = Writer(file)
        self._writer.start()
        self._writer.add_metadata(METADATA_NAME, about | {"format": str(FORMAT)})
        self._channels: dict[str, int] = {}
        self._log_ns = self._start_ns = self._simulated_ns = 0
        self.flush, self.finish = self._writer.flush, self._writer.finish
        self.flush()

    def add(self, wall_ns: int, sender: str, message: Message) -> None:
        """`log_time` is the wall clock. `publish_time` is simulated time, counted from the first frame's."""
        topic = f"/{sender}/{message['type']}"
        if topic not in self._channels:
            layout = schema(message)
            schema_id = self._writer.register_schema(
                layout["title"], "jsonschema", json.dumps(layout).encode()
            )
            self._channels[topic] = self._writer.register_channel(topic, "json", schema_id)
        self._log_ns = max(wall_ns, self._log_ns + 1)  # Viewers sort by it, and a clock can step back.
        self._start_ns = self._start_ns or wall_ns
        if topic == "/plant/sensors":
            self._simulated_ns = round(1e9 * message["t"])
        data = to_json(message, inf_nan_mode="null", bytes_mode="hex", fallback=repr)
        self._writer.add_message(
            self._channels[topic], self._log_ns, data, self._start_ns + self._simulated_ns
        )


def _input() -> Iterator[Any]:
    """A head, and then batches of frames."""
    unpacker = msgpack.Unpacker(strict_map_key=False)
    while data := os.read(sys.stdin.fileno(), 1 << 16):
        unpacker.feed(data)
        yield from unpacker


def main(path: Path) -> None:
    with suppress(AttributeError, OSError):
        os.nice(5)
    batches = _input()
    if (head := next(batches, None)) is None:
        return
    with path.open("xb") as file:
        writer, flushed_s = McapWriter(file, head["about"]), 0.0
        for batch in batches:
            for wall_ns, sender, message in batch:
                if head["float32"] and sender == "plant":
                    # A replay needs the numbers as the wire rounded them.
                    message = msgpack.unpackb(pack(message, float32=True))
                writer.add(wall_ns, sender, message)
            if time.monotonic() - flushed_s > FLUSH_EVERY_S:
                writer.flush()
                flushed_s = time.monotonic()
        writer.finish()


if __name__ == "__main__":
    main(Path(sys.argv[1]))
