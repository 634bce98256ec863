"""A JSON Schema for each topic of a recording. Foxglove offers only the fields that a schema names."""

from typing import Any

_COUNT = {"type": "integer"}
_TEXT = {"type": "string"}
_FLAG = {"type": "boolean"}


def _number(about: str) -> dict[str, Any]:
    return {"type": "number", "description": about}


def _list(items: dict[str, Any], about: str) -> dict[str, Any]:
    return {"type": "array", "items": items, "description": about}


def _numbers(about: str) -> dict[str, Any]:
    return _list({"type": "number"}, about)


def _map(**properties: Any) -> dict[str, Any]:
    return {"type": "object", "properties": properties}


_PROPERTIES: dict[str, dict[str, Any]] = {
    "hello": {
        **dict.fromkeys(("version", "wheels", "rods", "thrusters", "boot", "to", "run"), _COUNT),
        "rate_hz": _number("Hz"),
        "timeout_s": _number("s"),
        "lockstep": _FLAG,
        "needs": _list(_TEXT, "features that the other side must have"),
    },
    "sensors": {
        **dict.fromkeys(("run", "seq", "applied", "event_ack"), _COUNT),
        "t": _number("simulated time, s"),
        "q": _numbers("attitude, body to inertial, scalar first"),
        "rate": _numbers("body rate, rad/s"),
        "speed": _numbers("wheel speeds, rad/s; null for no reading"),
        "pos": _numbers("inertial position, m"),
        "vel": _numbers("inertial velocity, m/s"),
        "mag": _numbers("magnetic field in body axes, T"),
        "sun": _numbers("unit vector to the Sun in body axes"),
        "limited": _numbers("wheel torques after a bench limit, N m"),
        "age_s": _numbers("age of each speed, s"),
        "powered": _list(_FLAG, "whether each wheel is on"),
        "orders": _list(_map(id=_COUNT, kind=_TEXT, target=_TEXT), "repeated until acknowledged"),
    },
    "commands": {
        **dict.fromkeys(("run", "seq", "boot", "order_ack"), _COUNT),
        "torque": _numbers("wheel torques, N m"),
        "dipole": _numbers("rod dipoles, A m2"),
        "thrust": _numbers("share of the cycle for which each thruster fires"),
        "power": _list(_FLAG, "whether each wheel is to be on"),
        "events": _list(
            _map(id=_COUNT, t_s=_number("s"), kind=_TEXT, target=_TEXT, cause=_TEXT),
            "repeated until acknowledged",
        ),
    },
    "refuse": {"reason": _TEXT},
    "end": {"run": _COUNT, "reason": _TEXT, "failed": _FLAG},
    "rejected": {"reason": _TEXT},
    "gap": {"frames": _COUNT},
}


def schema(first: dict[str, Any]) -> dict[str, Any]:
    """For the topic that starts with this message. Only the flight software knows its telemetry's names."""
    properties = {"type": _TEXT} | _PROPERTIES[first["type"]]
    if isinstance(telemetry := first.get("telemetry"), dict):
        kinds = {True: _numbers("telemetry"), False: _number("telemetry")}
        named = {str(name): kinds[isinstance(value, list)] for name, value in telemetry.items()}
        properties["telemetry"] = {"type": "object", "properties": named}
    return {"type": "object", "title": f"nullspin.{first['type']}", "properties": properties}
