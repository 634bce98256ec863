"""Variations on the main job, and short ways to ask what happened in one."""

import nullspin
from nullspin.scenario import read


def fault(target, kind, at_s=300, **keys):
    return {"target": target, "kind": kind, "at_s": at_s, **keys}


def merged(base, changes):
    both = {key for key in changes if isinstance(changes[key], dict) and isinstance(base.get(key), dict)}
    return base | changes | {key: merged(base[key], changes[key]) for key in both}


def six_wheels(*faults, **changes):
    return merged(read("six-wheel-failure")[0], {"faults": list(faults), **changes})


def on_axes(axes, speeds_rpm, *faults, **changes):
    """The same craft and wheels, in another array."""
    table = six_wheels(*faults)
    for key in ("layout", "count", "half_angle_deg"):
        del table["wheels"][key]
    table["wheels"] |= {"axes": axes, "initial_speed_rpm": speeds_rpm}
    table["fsw"]["bias_speed_rpm"] = speeds_rpm
    for key in ("coulomb_nm", "torque_gain"):
        table["truth"]["wheels"][key] = (3 * table["truth"]["wheels"][key])[: len(axes)]
    return merged(table, changes)


def flown(*faults, **changes):
    return nullspin.run(six_wheels(*faults, **changes)).summary


def events(summary, kind):
    return [event for event in summary["events"] if event["kind"] == kind]


def named(summary, kind="isolated"):
    return [(event["target"], event["cause"]) for event in events(summary, kind)]
