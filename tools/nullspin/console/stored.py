"""A run folder or a recording, as a source."""

import math
import tempfile
import tomllib
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from fsw.math.units import DEG, RPM
from hil.errors import InputError
from hil.wire import messages
from hil.wire.recording import FILE_NAME, Recording
from hil.wire.table import pairs
from hil.wire.tally import Durations
from nullspin import folders, telemetry
from nullspin.console.source import Source, Span
from nullspin.report.envelope import Block
from nullspin.report.run import read_scenario

BLOCK_ROWS = 2048


class Stored(Source):
    def __init__(self, scenario: dict[str, Any], path: Path) -> None:
        super().__init__(scenario)
        self._path = path

    def blocks(self, span_s: Span) -> Iterable[Block]:
        return telemetry.blocks(self._path, span_s) if self._path.exists() else ()


@contextmanager
def opened(path: Path) -> Iterator[Source]:
    """A folder with no summary, whose run was killed or is still going, is shown from its recording."""
    if (path / folders.SUMMARY).exists() or (path.is_dir() and not (path / FILE_NAME).exists()):
        yield _from_folder(path)
    elif not path.exists():
        raise InputError(
            f"{path}: does not exist; give a run folder or a recording, or use `nullspin run --console`"
        )
    else:
        with tempfile.TemporaryDirectory() as scratch:
            yield _from_recording(Recording(path), Path(scratch, folders.TELEMETRY))


def _from_folder(folder: Path) -> Source:
    summary = folders.open_run(folder).summary
    source = Stored(read_scenario(folder)[1], folder / folders.TELEMETRY)
    source.events, source.link = summary.get("events", []), summary.get("link", {})
    source.end_s, source.status = summary.get("sim_s", 0.0), summary["verdict"]
    source.remark = summary.get("reason", "")
    return source


def _from_recording(recording: Recording, scratch: Path) -> Source:
    """It is turned into telemetry once, so that any span of a long one is quick to read."""
    try:
        source = Stored(tomllib.loads(recording.about["scenario"]), scratch)
        wheels = source.scenario.get("wheels", {})
        momenta = np.reshape(wheels.get("axes", ()), (-1, 3)) * np.c_[wheels.get("inertia_kg_m2", [])]
        rows = _rows(recording, source)
        with closing(telemetry.Writer(scratch)) as writer:
            while some := list(islice(rows, BLOCK_ROWS)):
                writer.write(_block(some, momenta))
    except (KeyError, TypeError, ValueError, messages.BadMessage) as error:
        raise InputError(f"{recording.path}: is not as a run recorded it: {error}") from None
    source.remark = "What crossed the link: sensor readings and commands, without the plant's truth."
    source.remark += "" if recording.whole else " The file has no end: its run was killed, or is still going."
    return source


def _rows(recording: Recording, source: Source) -> Iterator[dict[str, Any]]:
    """One for each frame. On the way, the source gets its events and the link's figures."""
    shape, trips, seen, unanswered = recording.shape, Durations(), set(), 0
    widths = {"body_residual_nms": (), "body_bound_nms": (), "error_rad": (3,)}
    widths |= dict.fromkeys(("wheel_residual_nms", "wheel_bound_nms", "wheel_in_service"), (shape.wheels,))
    told: dict[str, Any] = {}  # Telemetry comes only with some commands.
    for frame, reply in pairs(recording):
        sensors = frame.message
        source.end_s = sensors["t"]
        row = {"t_s": sensors["t"], "quaternion": sensors.get("q"), "rate_rad_s": sensors.get("rate")}
        row |= {"wheel_speed_rad_s": sensors.get("speed"), "wheel_powered": sensors.get("powered")}
        if reply:
            answer = messages.read_commands(reply.message, shape)
            trips.add((reply.wall_ns - frame.wall_ns) / 1e9)
            row |= {"wheel_command_nm": answer.torque_nm, "rod_command_am2": answer.dipole_am2}
            told |= {f"fsw.{k}": v for k, v in answer.telemetry.items() if widths.get(k) == np.shape(v)}
            for number, event in answer.events:
                if (key := (reply.message.get("boot"), number, event.t_s)) not in seen:
                    seen.add(key)
                    source.events.append(event.as_map())
        unanswered += reply is None
        yield row | told
    source.link = {"round_trip_ms": trips.in_ms(), "unanswered_frames": unanswered}


def _block(rows: list[dict[str, Any]], momenta: np.ndarray) -> Block:
    block: Block = {}
    examples = {name: value for row in rows for name, value in row.items() if value not in (None, [])}
    for name, example in examples.items():
        absent = np.full(np.shape(example), math.nan)
        block[name] = np.array([absent if row.get(name) is None else row[name] for row in rows], dtype=float)
    if (speeds := block.pop("wheel_speed_rad_s", None)) is not None:
        block |= {"wheel_speed_rpm": speeds / RPM, "wheel_momentum_body_nms": speeds @ momenta}
    if (error := block.pop("fsw.error_rad", None)) is not None:
        block["estimated_error_deg"] = np.linalg.norm(error, axis=1) / DEG
    return block
