"""A recording as a table: a row for each frame, beside the command that answered it."""

from collections import deque
from collections.abc import Iterator
from typing import Any

from hil.wire.frames import Message
from hil.wire.messages import Shape
from hil.wire.recording import Frame, Recording

MAX_WAITING = 200_000  # more frames than the longest timeout holds at the highest rate

Columns = dict[str, list[str]]  # by key of the message


def _columns(shape: Shape) -> tuple[Columns, Columns]:
    def each(name: str, parts: str | int) -> list[str]:
        return [f"{name}_{part}" for part in (parts if isinstance(parts, str) else range(1, parts + 1))]

    sensors = {
        "t": ["t_s"],
        "seq": ["seq"],
        "applied": ["applied_seq"],
        "q": each("quaternion", "wxyz"),
        "rate": each("rate_rad_s", "xyz"),
        "speed": each("wheel_speed_rad_s", shape.wheels),
        "powered": each("wheel_powered", shape.wheels),
        "pos": each("position_m", "xyz"),
        "vel": each("velocity_m_s", "xyz"),
        "mag": each("field_body_t", "xyz"),
        "sun": each("sun_body", "xyz"),
        "limited": each("wheel_limited_nm", shape.wheels),
    }
    commands = {
        "torque": each("wheel_command_nm", shape.wheels),
        "power": each("wheel_power_command", shape.wheels),
        "dipole": each("rod_command_am2", shape.rods),
        "thrust": each("thruster_share", shape.thrusters),
    }
    return sensors, commands


def frame_rows(recording: Recording) -> Iterator[list[Any]]:
    """The header first. A cell is None where there was no reading or no answer."""
    sensors, commands = _columns(recording.shape)
    yield [name for names in (*sensors.values(), *commands.values()) for name in names] + ["round_trip_s"]
    for frame, answer in pairs(recording):
        row = _cells(frame.message, sensors) + _cells(answer.message if answer else {}, commands)
        yield [*row, (answer.wall_ns - frame.wall_ns) / 1e9 if answer else None]


def pairs(recording: Recording) -> Iterator[tuple[Frame, Frame | None]]:
    """Each frame of sensors, with its answer if it got one."""
    waiting: deque[Frame] = deque()
    newest = None
    for frame in recording.frames():
        seq = frame.message.get("seq")
        if not isinstance(seq, int | float):
            continue
        if frame.topic == "/plant/sensors" and seq != newest:  # A repeat adds no row.
            waiting.append(frame)
            newest = seq
            if len(waiting) > MAX_WAITING:
                yield waiting.popleft(), None
        elif frame.topic == "/fsw/commands":
            while waiting and waiting[0].message["seq"] <= seq:
                asked = waiting.popleft()
                yield asked, frame if asked.message["seq"] == seq else None
    for frame in waiting:
        yield frame, None


def _cells(message: Message, columns: Columns) -> list[Any]:
    cells: list[Any] = []
    for key, names in columns.items():
        values = message.get(key)
        values = values if isinstance(values, list) else [values]
        cells += values if len(values) == len(names) else [None] * len(names)
    # Numbers only, so that nothing in a file can become a spreadsheet's formula. Adding 0 makes True a 1.
    return [cell + 0 if isinstance(cell, int | float) else None for cell in cells]
