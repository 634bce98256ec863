"""The main job cut short, and what must agree between two flights of it."""

import tomli_w

import nullspin
from nullspin.scenario import read

JOB = "six-wheel-failure"
DEAD = {"target": "wheel 3", "kind": "dead", "at_s": 30}
NOISE = [{"target": "link", "kind": kind, "fraction": 0.05, "at_s": 0} for kind in ("loss", "corrupt")]


def short(**changes):
    return read(JOB, {"duration_s": 45, "settle_s": 25, "faults": [DEAD]} | changes)[0]


def saved(path, tables):
    path.write_text(tomli_w.dumps(tables))
    return path


def numbers(result):
    """Every logged bit, and all of the summary that is not about the link or an operator."""
    if not isinstance(result, nullspin.Result):
        result = nullspin.open_run(result)
    events = [e for e in result.events if e.get("target") != "link" and e["kind"] != "operator"]
    figures = {key: result.summary[key] for key in ("sim_s", "pointing_error_deg", "wheels", "isolations")}
    return figures | {"events": events} | {name: rows.tobytes() for name, rows in result.telemetry.items()}


def kinds(result, target):
    return [event["kind"] for event in result.events if event.get("target") == target]
