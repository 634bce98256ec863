"""The scenario's `[bench]` table."""

import os
from collections.abc import Iterable
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, SerializeAsAny, model_validator

from hil.bench.drivers import driver_named
from hil.bench.entry import Entry, Table, refuse_unknown


def _with_its_drivers_keys(data: Any) -> Any:
    if not isinstance(data, dict) or not isinstance(data.get("driver"), str):
        return data
    data = data | {"driver": data["driver"].strip().lower().replace("_", "-")}
    driver = driver_named(data["driver"])
    refuse_unknown(data, driver.settings.model_fields, f"{data['driver']} key")
    for part in {"wheel", "rod"} - set(driver.serves):
        if data.get(part) is not None:
            raise ValueError(f"driver {data['driver']!r} cannot drive a {part}")
    if data.get("command") == "speed" and not driver.takes_speed:
        raise ValueError(f"driver {data['driver']!r} takes no speed commands: leave out `command`")
    return driver.settings.model_validate(data)


AnyEntry = Annotated[SerializeAsAny[Entry], BeforeValidator(_with_its_drivers_keys)]


class BenchSettings(Table):
    max_speed_rpm: float | None = Field(None, gt=0)
    """No real wheel is driven past this speed. Needed if a wheel is real."""
    max_torque_nm: float | None = Field(None, gt=0)
    """The largest torque sent to a real wheel. Needed if a wheel is real."""
    max_dipole_am2: float | None = Field(None, gt=0)
    """The largest dipole sent to a real rod. Needed if a rod is real."""
    max_temperature_c: float = 70.0
    """The bench stops if a device reports more."""
    stop: Literal["coast", "ramp"] = "coast"
    """On a stop, "coast" removes the drive; "ramp" first brakes the wheels at the torque limit."""
    timeout_s: float = Field(0.5, ge=0.1, le=10)
    """The bench stops after this much silence from the plant, the flight software or a device."""
    power_cutoff: bool = False
    """Your word that a power cut-off is at hand, for devices that have no watchdog."""
    emulate: bool = False
    """Start an emulator for each device, and open none of the ports."""
    wheels: list[AnyEntry] = Field([], max_length=16)
    """The real wheels. The others stay simulated."""
    rods: list[AnyEntry] = Field([], max_length=8)
    """The real rods."""

    @property
    def entries(self) -> list[Entry]:
        return [*self.wheels, *self.rods]

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if not self.entries:
            raise ValueError("a bench needs at least one [[bench.wheels]] or [[bench.rods]] entry")
        if any(entry.rod for entry in self.wheels) or any(entry.wheel for entry in self.rods):
            raise ValueError("`wheel = N` goes under [[bench.wheels]], and `rod = N` under [[bench.rods]]")
        for entry in self.entries:
            for key in ("max_speed_rpm", "max_torque_nm") if entry.wheel else ("max_dipole_am2",):
                if getattr(self, key) is None:
                    raise ValueError(f"{entry.name} is real, so [bench] needs a limit: add {key}")
            key = "max_torque_nm" if entry.wheel else "max_dipole_am2"
            if getattr(self, key) > entry.capacity:
                raise ValueError(f"{key} is more than the {entry.capacity:g} that {entry.name} can give")
        return self

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        names = [entry.name for entry in self.entries]
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"{twice[0]} is listed twice")
        for port, units in by_port(self.entries).items():
            first = units[0][0]
            taken: dict[Any, str] = {}
            for entry in (entry for unit in units for entry in unit):
                if (entry.driver, entry.baud) != (first.driver, first.baud):
                    raise ValueError(f"{first.name} and {entry.name} share {port}, but not driver and baud")
                if (other := taken.setdefault((entry.unit, entry.output), entry.name)) != entry.name:
                    raise ValueError(
                        f"{other} and {entry.name} are the same output on {port}: "
                        "give each its own port, address or channel"
                    )
        return self

    def moved(self, ports: dict[str, str]) -> "BenchSettings":
        """The same devices, on the emulators that stand at `ports[entry.name]`."""
        wheels, rods = (
            [entry.model_copy(update={"port": ports[entry.name]}) for entry in entries]
            for entries in (self.wheels, self.rods)
        )
        return self.model_copy(update={"wheels": wheels, "rods": rods, "emulate": False})


def by_port(entries: Iterable[Entry]) -> dict[str, list[list[Entry]]]:
    """For each port, its devices; for each device, its entries. Two names of one port count as one."""
    spelt: dict[str, str] = {}
    ports: dict[str, dict[int | None, list[Entry]]] = {}
    for entry in entries:
        port = spelt.setdefault(os.path.realpath(entry.port.replace("\0", "")), entry.port)
        ports.setdefault(port, {}).setdefault(entry.unit, []).append(entry)
    return {port: list(units.values()) for port, units in ports.items()}
