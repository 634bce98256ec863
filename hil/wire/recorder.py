"""Hands each frame to the process that writes the recording. The control loop never waits for the disk."""

import os
import queue
import subprocess
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import msgpack

from hil.wire.frames import Message, Rejected
from hil.wire.processes import reap, spawn

FILE_NAME = "recording.mcap"
BATCH_FRAMES = 128
BATCH_EVERY_NS = 50_000_000
MAX_BATCHES = 256  # about 9 MB of usual frames, and 12 s of a stalled disk
FINISH_S = 30.0


class Recorder:
    """Use with `with`. If the queue fills, frames are dropped and counted, and the file marks the gap."""

    def __init__(self, path: Path, about: dict[str, str], float32: bool = False) -> None:
        self.dropped = 0
        self._path, self._head = path, {"about": about, "float32": float32}
        self._pack = msgpack.Packer(default=lambda value: value.tolist()).pack
        self._batch: list[tuple[int, str, Message]] = []
        self._batch_ns = self._unmarked = 0
        self._batches: queue.Queue[bytes | None] = queue.Queue(MAX_BATCHES + 2)  # room for the last, and None
        self.backed_up = False
        self._complaint = ""  # the last words of a writer that died

    def __enter__(self) -> Self:
        self.process = spawn("hil.wire.mcap_writer", os.fspath(self._path), stderr=subprocess.PIPE)
        self._batches.put(self._pack(self._head))
        self._feeder = threading.Thread(target=self._feed, daemon=True)
        self._feeder.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._batches.put(self._pack(self._batch))
        self._batches.put(None)
        reap(self.process, FINISH_S)
        self._feeder.join()
        assert self.process.stderr
        with self.process.stderr as errors:
            self._complaint = errors.read().decode(errors="replace").strip().rpartition("\n")[2]

    def frame(self, sender: str, message: Message) -> None:
        """The message is packed later, with its batch, so it must not be changed."""
        now_ns = time.time_ns()
        self._batch.append((now_ns, sender, message))
        if len(self._batch) >= BATCH_FRAMES or now_ns - self._batch_ns > BATCH_EVERY_NS:
            self._hand_over(now_ns)

    def rejected(self, reason: Rejected, item: Message | Rejected) -> None:
        content = {} if isinstance(item, Rejected) else {"message": item}
        self.frame("link", {"type": "rejected", "reason": reason.value} | content)

    def figures(self) -> dict[str, Any]:
        """Once it has closed."""
        figures: dict[str, Any] = {"file": self._path.name, "dropped": self.dropped}
        if self.process.returncode:
            figures["cut_short"] = (
                self._complaint or f"its writer ended with status {self.process.returncode}"
            )
        return figures

    def _hand_over(self, now_ns: int) -> None:
        if self._batches.qsize() < MAX_BATCHES:
            self._batches.put(self._pack(self._batch))
            self._batch, self._unmarked = [], 0
            self.backed_up = self._batches.qsize() > MAX_BATCHES // 2
        else:
            frames = len(self._batch) - bool(self._unmarked)
            self.dropped += frames
            self._unmarked += frames
            self._batch = [(now_ns, "link", {"type": "gap", "frames": self._unmarked})]
        self._batch_ns = now_ns

    def _feed(self) -> None:
        pipe = self.process.stdin
        assert pipe
        while (batch := self._batches.get()) is not None:
            with suppress(OSError):  # The writer has died. The run goes on, and the summary says so.
                pipe.write(batch)
                pipe.flush()
            self.backed_up = self._batches.qsize() > MAX_BATCHES // 2
        with suppress(OSError):
            pipe.close()
