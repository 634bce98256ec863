"""The hello that each side sends, and why the other may refuse it."""

import math

from hil.wire.frames import Message
from hil.wire.messages import BadMessage, Shape, counter, number, shown

VERSION = 1
HELLO_EVERY_S = 0.5
NOTICE_S = 3.0  # After this long, a user is told that all that has come so far was rejected.
END_REPEATS = 3
FEATURES = ("applied", "events", "orders", "power", "realtime", "telemetry", "thrusters")


def hello(shape: Shape) -> Message:
    message = {"type": "hello", "version": VERSION, "wheels": shape.wheels, "rods": shape.rods}
    return message | {"rate_hz": shape.rate_hz} | ({"thrusters": shape.thrusters} if shape.thrusters else {})


def objection(theirs: Message, shape: Shape, us: str, them: str) -> str | None:
    """Why a side of this shape cannot serve their hello. The reason names the field."""
    ours = {"version": VERSION, "wheels": shape.wheels, "rods": shape.rods}
    if theirs.get("thrusters") is not None:
        ours["thrusters"] = shape.thrusters
    try:
        for key, value in ours.items():
            if counter(theirs, key) != value:
                return f"`{key}` is {theirs[key]} for {them} and {value} for {us}"
        # The tolerance lets a client send the rate as a 32-bit float.
        if not math.isclose(number(theirs, "rate_hz"), shape.rate_hz, rel_tol=1e-6):
            return f"`rate_hz` is {theirs['rate_hz']:g} for {them} and {shape.rate_hz:g} for {us}"
    except BadMessage as error:
        return f"in the hello of {them}, {error}"
    needs = theirs.get("needs") or []
    if type(needs) is not list:
        return f"in the hello of {them}, `needs` must be a list of names, not {shown(needs)}"
    if lacking := [name for name in needs if name not in FEATURES]:
        return f"`needs` asks for {shown(lacking)}, and {us} has only {', '.join(FEATURES)}"
    return None
