"""Between messages and the flight software's records. A message is checked whole before any of it acts."""

import math
from typing import Any, NamedTuple

from fsw.interface import NO_COMMAND, Commands, Event, Order, Sensors
from hil.wire.frames import Message, Rejected

MAX_TEXT = 300  # characters kept of a peer's reason or name
MAX_COUNTER = 2**53  # any msgpack number type holds a count this large exactly


class Shape(NamedTuple):
    """What both sides must agree on."""

    wheels: int
    rods: int
    rate_hz: float
    thrusters: int = 0


class BadMessage(Exception):
    """The peer's mistake, as opposed to ours."""

    def __init__(self, reason: Rejected, detail: str) -> None:
        super().__init__(detail)
        self.reason = reason


class Answer(NamedTuple):
    """A checked `commands` message."""

    seq: int
    torque_nm: list[float]
    dipole_am2: list[float]
    thrust: list[float]
    power: list[int] | None
    events: list[tuple[int, Event]]
    order_ack: int | None
    telemetry: dict[str, float | list[float]]


def sensors_message(sensors: Sensors, wheels: int, run: int) -> Message:
    speeds = sensors.speed_rad_s[:wheels]
    message: Message = {"type": "sensors", "run": run, "seq": sensors.seq, "t": sensors.t_s}
    if sensors.has_q:
        message["q"] = sensors.q_BN
    if sensors.has_rate:
        message["rate"] = sensors.omega_BN_B_rad_s
    message["speed"] = speeds if math.isfinite(sum(speeds)) else _nil_for_nan(speeds)
    if sensors.has_orbit:
        message["pos"], message["vel"] = sensors.r_N_m, sensors.v_N_m_s
    if sensors.has_mag:
        message["mag"] = sensors.mag_B_t
    if sensors.has_sun:
        message["sun"] = sensors.sun_B
    if sensors.has_limited:
        message["limited"] = sensors.limited_nm[:wheels]
    if any(ages := sensors.age_s[:wheels]):
        message["age_s"] = _nil_for_nan(ages)
    message["applied"] = sensors.applied_seq
    return message


def read_sensors(message: Message, wheels: int, last_seq: int, into: Sensors) -> None:
    """Fill `into`, which may be left half written if the message is bad. It must not be stepped then."""
    into.seq = counter(message, "seq")
    into.t_s = number(message, "t")
    into.has_q = has_q = message.get("q") is not None
    if has_q:
        into.q_BN = q = numbers(message, "q", 4)
        if not 0.5 < math.hypot(*q) < 2:
            raise BadMessage(Rejected.MALFORMED, "`q` is not a unit quaternion")
    into.has_rate = has_rate = message.get("rate") is not None
    if has_rate:
        into.omega_BN_B_rad_s = numbers(message, "rate", 3)
    into.has_orbit = has_orbit = message.get("pos") is not None and message.get("vel") is not None
    if has_orbit:
        into.r_N_m, into.v_N_m_s = numbers(message, "pos", 3), numbers(message, "vel", 3)
    into.has_mag = has_mag = message.get("mag") is not None
    if has_mag:
        into.mag_B_t = numbers(message, "mag", 3)
    into.has_sun = has_sun = message.get("sun") is not None
    if has_sun:
        into.sun_B = numbers(message, "sun", 3)
    into.has_limited = has_limited = message.get("limited") is not None
    if has_limited:
        into.limited_nm[:wheels] = numbers(message, "limited", wheels)
    into.speed_rad_s[:wheels] = _readings(message, "speed", wheels, math.nan)
    into.age_s[:wheels] = _readings(message, "age_s", wheels, 0.0)
    applied = message.get("applied", last_seq)
    if applied is None or applied == NO_COMMAND:
        into.applied_seq = NO_COMMAND
    else:
        into.applied_seq = counter(message, "applied") if "applied" in message else last_seq


def commands_message(commands: Commands, shape: Shape, run: int, seq: int) -> Message:
    message = {"type": "commands", "run": run, "seq": seq, "torque": commands.torque_nm[: shape.wheels]}
    if shape.rods:
        message["dipole"] = commands.dipole_am2[: shape.rods]
    if shape.thrusters:
        message["thrust"] = commands.thrust[: shape.thrusters]
    message["power"] = list(map(bool, commands.power[: shape.wheels]))
    return message


def read_commands(message: Message, shape: Shape) -> Answer:
    get = message.get
    return Answer(
        counter(message, "seq"),
        numbers(message, "torque", shape.wheels),
        [0.0] * shape.rods if get("dipole") is None else numbers(message, "dipole", shape.rods),
        [0.0] * shape.thrusters if get("thrust") is None else numbers(message, "thrust", shape.thrusters),
        None if get("power") is None else switches(message, "power", shape.wheels),
        [] if get("events") is None else [_event(item) for item in _maps(message, "events")],
        None if get("order_ack") is None else counter(message, "order_ack"),
        {} if get("telemetry") is None else _telemetry(message["telemetry"]),
    )


def read_orders(message: Message) -> list[tuple[int, Order]]:
    orders = []
    for item in _maps(message, "orders"):
        order = Order(_name(item, "kind"), _label(item, "target"), _details(item, ("id", "kind", "target")))
        orders.append((counter(item, "id"), order))
    return orders


def counter(message: Message, key: str) -> int:
    value = message.get(key)
    if type(value) is float and value.is_integer():
        value = int(value)
    if type(value) is not int or not 0 <= value <= MAX_COUNTER:
        raise BadMessage(Rejected.MALFORMED, f"`{key}` must be a whole number from 0, not {shown(value)}")
    return value


def number(message: Message, key: str) -> float:
    value = message.get(key)
    if type(value) is not float and type(value) is not int:
        raise BadMessage(Rejected.MALFORMED, f"`{key}` must be a number, not {shown(value)}")
    if not math.isfinite(value):
        raise BadMessage(Rejected.NON_FINITE, f"`{key}` is {value}")
    return value


_NUMBER_TYPES = frozenset({float, int})
_PLOTTED_TYPES = _NUMBER_TYPES | {bool}


def numbers(message: Message, key: str, count: int) -> Any:
    values = message.get(key)
    if type(values) is not list or len(values) != count or not _NUMBER_TYPES.issuperset(map(type, values)):
        raise BadMessage(
            Rejected.MALFORMED, f"`{key}` must be a list of {count} numbers, not {shown(values)}"
        )
    if not math.isfinite(sum(values)):
        raise BadMessage(Rejected.NON_FINITE, f"`{key}` is not finite: {shown(values)}")
    return values


def switches(message: Message, key: str, count: int) -> list[int]:
    values = message.get(key)
    if type(values) is not list or len(values) != count or values.count(True) + values.count(False) != count:
        raise BadMessage(
            Rejected.MALFORMED, f"`{key}` must be a list of {count} booleans, not {shown(values)}"
        )
    return list(map(int, values))


def shown(value: Any) -> str:
    """A peer's value, short and with no control characters, for a message to the user."""
    text = "missing" if value is None else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def printable(text: Any) -> str:
    return "".join(char if char.isprintable() else " " for char in str(text)[:MAX_TEXT])


def _nil_for_nan(values: list[float]) -> list[float | None]:
    return [value if math.isfinite(value) else None for value in values]


def _readings(message: Message, key: str, count: int, absent: float) -> list[float]:
    values = message.get(key)
    if values is None:
        return [absent] * count
    if type(values) is not list or None not in values:
        return numbers(message, key, count)
    numbers({key: [0.0 if value is None else value for value in values]}, key, count)
    return [absent if value is None else value for value in values]


def _maps(message: Message, key: str) -> list[Message]:
    items = message.get(key)
    if type(items) is not list or any(type(item) is not dict for item in items):
        raise BadMessage(Rejected.MALFORMED, f"`{key}` must be a list of maps, not {shown(items)}")
    return items


def _name(item: Message, key: str) -> str:
    if type(item.get(key)) is not str:
        raise BadMessage(Rejected.MALFORMED, f"`{key}` must be text, not {shown(item.get(key))}")
    return printable(item[key])


def _label(item: Message, key: str) -> str | None:
    return None if item.get(key) is None else _name(item, key)


def _event(item: Message) -> tuple[int, Event]:
    kind = _name(item, "kind")
    if kind.startswith("fault_"):  # The flight software is scored against these.
        raise BadMessage(Rejected.FOREIGN, f"only the plant may report a {shown(kind)} event")
    details = _details(item, ("id", "t_s", "kind", "target", "cause"))
    active = details.get("active", [])  # The summary takes this for the wheels in service.
    if type(active) is not list or any(type(wheel) is not int for wheel in active):
        del details["active"]
    event = Event(float(number(item, "t_s")), kind, _label(item, "target"), _label(item, "cause"), details)
    return counter(item, "id"), event


def _details(item: Message, known: tuple[str, ...]) -> dict[str, Any]:
    return _as_json({key: value for key, value in item.items() if key not in known})


def _as_json(value: Any) -> Any:
    if type(value) is dict:
        return {str(key): _as_json(item) for key, item in value.items()}
    if type(value) is list:
        return [_as_json(item) for item in value]
    plain = type(value) in (str, int, bool) or (type(value) is float and math.isfinite(value))
    return value if plain else None


def _telemetry(table: Any) -> dict[str, float | list[float]]:
    """Telemetry moves nothing, so NaN is a value here, and an entry that is no number is only left out."""
    if type(table) is not dict:
        raise BadMessage(Rejected.MALFORMED, f"`telemetry` must be a map, not {shown(table)}")
    kept: dict[str, float | list[float]] = {}
    for name, value in table.items():
        if type(name) is not str or not name.isprintable() or not 0 < len(name) <= MAX_TEXT:
            continue
        if type(value) in _PLOTTED_TYPES:
            kept[name] = float(value)
        elif type(value) is list and _PLOTTED_TYPES.issuperset(map(type, value)):
            kept[name] = list(map(float, value))
    return kept
