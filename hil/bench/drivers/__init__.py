"""The list of drivers. Other packages add theirs through the entry-point group `nullspin.drivers`."""

import pkgutil
from typing import Any

from hil.bench.entry import refuse_unknown
from hil.bench.protocol import Driver

GROUP = "nullspin.drivers"
BUILT_IN = {
    "imtq": "hil.bench.drivers.imtq:Imtq",
    "nsp": "hil.bench.drivers.nsp:Nsp",
    "odrive": "hil.bench.drivers.odrive:ODrive",
    "pololu-smc": "hil.bench.drivers.pololu:Pololu",
    "roboclaw": "hil.bench.drivers.roboclaw:RoboClaw",
    "vesc": "hil.bench.drivers.vesc:Vesc",
    "wire": "hil.bench.drivers.wire:Wire",
}


def driver_named(name: str) -> type[Driver[Any]]:
    if name in BUILT_IN:
        return pkgutil.resolve_name(BUILT_IN[name])
    from importlib.metadata import entry_points

    added = {point.name: point for point in entry_points(group=GROUP)}
    refuse_unknown([name], [*BUILT_IN, *added], "driver")
    try:
        driver = added[name].load()
    except Exception as error:  # Someone else's code can fail in any way.
        raise ValueError(f"driver {name!r} ({added[name].value}) cannot be loaded: {error}") from error
    if not (isinstance(driver, type) and issubclass(driver, Driver)):
        raise ValueError(f"driver {name!r} ({added[name].value}) is not a hil.bench.protocol.Driver")
    return driver
