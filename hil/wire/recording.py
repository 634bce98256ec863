"""Reads a recording from its start, so one that a crash cut short is good up to the cut."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from mcap.records import Channel, Footer, McapRecord, Metadata
from mcap.records import Message as McapMessage
from mcap.stream_reader import StreamReader

from fsw.interface import MAX_RODS, MAX_THRUSTERS, MAX_WHEELS
from hil.errors import InputError
from hil.wire.frames import Message
from hil.wire.mcap_writer import FORMAT, METADATA_NAME
from hil.wire.messages import Shape
from hil.wire.recorder import FILE_NAME

MAX_RECORD_BYTES = 64 << 20  # Our chunks hold about 1 MB.


class Frame(NamedTuple):
    topic: str
    wall_ns: int
    message: Message


class Recording:
    """`path` is the file, or the run folder that holds it. `whole` is known once `frames` has run out."""

    def __init__(self, path: Path) -> None:
        self.path = path / FILE_NAME if path.is_dir() else path
        self.whole = False
        if not self.path.is_file():
            raise InputError(
                f"{self.path} does not exist. Only a run in two processes has a recording: "
                "use --link serial or --link mqtt."
            )
        first = next((item for item in self._records() if isinstance(item, Metadata | McapMessage)), None)
        if not isinstance(first, Metadata) or first.name != METADATA_NAME:
            raise InputError(f"{self.path} is not a nullspin recording, or was cut before its first frame.")
        self.about: dict[str, str] = first.metadata
        if (found := self.about.get("format")) != str(FORMAT):
            raise InputError(
                f"{self.path} has format {found!r}, and this nullspin reads {FORMAT}. Upgrade it."
            )

    @property
    def shape(self) -> Shape:
        try:
            wheels, rods, thrusters = (int(self.about[key]) for key in ("wheels", "rods", "thrusters"))
            if wheels <= MAX_WHEELS and rods <= MAX_RODS and thrusters <= MAX_THRUSTERS:
                return Shape(wheels, rods, float(self.about["rate_hz"]), thrusters)
        except (KeyError, ValueError):
            pass
        raise InputError(f"{self.path} does not say how many wheels and rods it has, so it has been altered.")

    def frames(self) -> Iterator[Frame]:
        topics: dict[int, str] = {}
        for record in self._records():
            if isinstance(record, McapMessage):
                yield Frame(topics.get(record.channel_id, ""), record.log_time, self._parsed(record.data))
            elif isinstance(record, Channel):
                topics[record.id] = record.topic
            elif isinstance(record, Footer):
                self.whole = True

    def _parsed(self, data: bytes) -> Any:
        try:
            message = json.loads(data)
        except (ValueError, RecursionError):
            message = None
        if not isinstance(message, dict):
            raise InputError(
                f"{self.path} holds a message that is not a JSON object, so it has been altered."
            )
        return message

    def _records(self) -> Iterator[McapRecord]:
        try:
            file = self.path.open("rb")
        except OSError as error:
            raise InputError(f"Cannot read {self.path}: {error.strerror}.") from None
        with file:
            try:
                yield from StreamReader(file, validate_crcs=True, record_size_limit=MAX_RECORD_BYTES).records
            except Exception:  # A cut shows as an error of struct, zstd, the CRC or mcap, by where it falls.
                return
