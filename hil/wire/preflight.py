"""Can this link carry this rate in real time? If not, say why, and what would help."""

import statistics
from collections.abc import Sequence

from fsw.interface import Commands, Sensors
from hil.wire.frames import Message, encode
from hil.wire.messages import Shape, commands_message, sensors_message

BITS_PER_BYTE = 10  # with the start and stop bits
USABLE_SHARE = 0.9  # of a cycle; the rest is for the plant's step and for jitter
STANDARD_BAUDS = (9600, 19200, 38400, 57600, 115200, 230400, 460800, 921600, 2_000_000, 3_000_000)


def usual_exchange(shape: Shape, orbit: bool) -> list[Message]:
    """A cycle's two frames, with no telemetry, events or orders."""
    sensors = Sensors(seq=1000, applied_seq=1000, has_q=True, has_rate=True)
    sensors.assign(has_orbit=orbit, has_mag=orbit, has_sun=orbit)
    run = 2**32 - 1
    return [
        sensors_message(sensors, shape.wheels, run) | {"powered": [True] * shape.wheels},
        commands_message(Commands(), shape, run, 1000) | {"boot": run},
    ]


def line_time_s(exchange: Sequence[Message], baud: int, float32: bool) -> float:
    """The frames add up, since an answer cannot start before its frame has arrived."""
    return sum(len(encode(message, float32)) for message in exchange) * BITS_PER_BYTE / baud


def baud_objection(exchange: Sequence[Message], rate_hz: float, baud: int, float32: bool) -> str | None:
    usable_s = USABLE_SHARE / rate_hz
    needed_s = line_time_s(exchange, baud, float32)
    if needed_s <= usable_s:
        return None
    fixes = [f"lower rate_hz to {_round_down(USABLE_SHARE / needed_s)}"]
    if enough := [faster for faster in STANDARD_BAUDS if needed_s * baud / faster <= usable_s]:
        fixes.append(f"use {enough[0]} baud (--baud, or link.baud)")
    if line_time_s(exchange, baud, float32=True) <= usable_s:
        fixes.append("send 32-bit floats (--set link.float32=true at both ends)")
    if any("telemetry" in message for message in exchange):
        fixes.append("leave telemetry out (--set link.telemetry=false, or a lower log_hz)")
    return (
        f"{baud} baud cannot carry {rate_hz:g} Hz: a cycle's {round(needed_s * baud / BITS_PER_BYTE)} "
        f"bytes take {1e3 * needed_s:.1f} ms, and a cycle lasts {1e3 / rate_hz:.1f} ms. "
        f"To fix it, {' or '.join(fixes)}."
    )


def latency_objection(
    round_trips_s: Sequence[float], rate_hz: float, medium: str, line_s: float
) -> str | None:
    """`line_s` is the part of a round trip that the baud rate explains."""
    median_s = statistics.median(round_trips_s)
    if median_s <= USABLE_SHARE / rate_hz:
        return None
    hidden_s = median_s - line_s
    if medium == "tcp" and 0.038 <= hidden_s <= 0.1:  # A delayed ACK takes 40 ms, in one direction or both.
        cause = (
            "That is the plateau of Nagle's algorithm meeting delayed ACKs. Set TCP_NODELAY in the flight "
            "software and in whatever lies between (Mosquitto: set_tcp_nodelay true), or lower"
        )
    elif medium == "serial" and 0.008 <= hidden_s <= 0.04:  # 16 ms, at one end or both
        cause = (
            "That is like a USB adapter's latency timer, 16 ms by default. Set it to 1 ms (Linux: "
            "/sys/bus/usb-serial/devices/*/latency_timer; Windows: the port's advanced settings), or lower"
        )
    elif line_s > hidden_s:
        cause = f"Of that, {1e3 * line_s:.1f} ms is the bytes on the line. Raise --baud, or lower"
    else:
        cause = "The link or the flight software is too slow. Use lockstep, or lower"
    return (
        f"The link cannot carry {rate_hz:g} Hz: a round trip takes {1e3 * median_s:.1f} ms, and a cycle "
        f"lasts {1e3 / rate_hz:.1f} ms. {cause} rate_hz to {_round_down(USABLE_SHARE / median_s)}."
    )


def _round_down(rate_hz: float) -> str:
    return str(int(rate_hz)) if rate_hz >= 1 else f"{0.95 * rate_hz:.2g}"
