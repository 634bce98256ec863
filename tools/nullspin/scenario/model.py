"""A scenario: every room's tables in one file, and what each room is given of them."""

from typing import Annotated, Any, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from fsw.math.layouts import LAYOUT_KEYS
from fsw.math.tables import Count, NonNegative, Positive, SettingError, Table, per_part_keys, spelling, spread
from fsw.settings import FlightSettings
from fsw.structure import Spacecraft
from fsw.vehicle import Rods, SensorSuite, Thrusters, Vehicle, Wheels, no_thrusters
from hil.bench.settings import BenchSettings
from hil.wire.settings import LinkFault, LinkSettings
from nullspin.design.mission import Mission
from nullspin.scenario import checks
from nullspin.scenario.bench import LIMITS, limited
from nullspin.scenario.faults import AnyFault
from plant.environment.bounds import disturbance_nm
from plant.environment.settings import ELEMENTS, Environment, Orbit
from plant.faults.base import Fault
from plant.settings import Initial, PlantSettings, TimedOrder

FORMAT = 1


class Require(Table):
    max_pointing_error_deg: NonNegative | None = None
    """The largest true pointing error after `settle_s`."""
    max_isolation_s: NonNegative | None = None
    """Every fault that is to be isolated must be, within this time."""
    max_false_isolations: Count | None = None
    """Isolations of parts on which no fault had acted."""
    max_wheel_speed_rpm: NonNegative | None = None
    """The largest true speed of any wheel."""


class Craft(Table):
    """The tables that `truth` can repeat."""

    spacecraft: Spacecraft
    wheels: Wheels = Field(default_factory=lambda: Wheels.model_validate({"axes": []}))
    rods: Rods = Field(default_factory=lambda: Rods.model_validate({"axes": []}))
    thrusters: Thrusters = Field(default_factory=no_thrusters)
    sensors: SensorSuite = Field(default_factory=SensorSuite)
    orbit: Orbit | None = None
    environment: Environment = Field(default_factory=Environment)
    initial: Initial = Field(default_factory=Initial)

    @property
    def vehicle(self) -> Vehicle:
        most_nm = disturbance_nm(self.spacecraft, self.orbit, self.environment)
        return Vehicle(self.spacecraft, self.wheels, self.rods, self.sensors, most_nm, self.thrusters)


class Scenario(Craft):
    format: Annotated[Count, Field(ge=1)] = FORMAT
    """The version of the file format."""
    name: Annotated[str, Field(max_length=200)] = "scenario"
    """Default: the file's name."""
    duration_s: Annotated[Positive, Field(le=1e9)]
    """Simulated time."""
    rate_hz: Annotated[Positive, Field(ge=0.01, le=2000)] = 10.0
    """Cycles of the flight software in a second."""
    log_hz: Annotated[Positive, Field(ge=1e-7)] = 1.0
    """Log rows in a second, rounded to a whole number of cycles for each row."""
    max_step_s: Annotated[Positive, Field(ge=1e-4)] = 0.1
    """The plant splits a cycle into steps no longer than this."""
    seed: Count = 0
    """Of every random stream."""
    settle_s: NonNegative = 0.0
    """The pointing figures start here."""
    fsw: FlightSettings = Field(default_factory=FlightSettings)
    truth: Craft
    timeline: Annotated[tuple[TimedOrder, ...], Field(max_length=10_000)] = ()
    faults: Annotated[tuple[AnyFault, ...], Field(max_length=1000)] = ()
    require: Require = Field(default_factory=Require)
    link: LinkSettings = Field(default_factory=LinkSettings)
    bench: BenchSettings | None = None
    mission: Mission | None = None

    @model_validator(mode="before")
    @classmethod
    def _complete(cls, table: Any) -> Any:
        if isinstance(table.get("format"), int) and table["format"] > FORMAT:
            raise SettingError(
                "format", f"is {table['format']}, and this release reads up to {FORMAT}: upgrade"
            )
        truth = table.get("truth", {})
        if not isinstance(truth, dict):
            raise SettingError("truth", "must be a table, such as [truth.wheels]")
        told = {name: table[name] for name in Craft.model_fields if name in table}
        merged = told | {name: _overlaid(told.get(name), changes) for name, changes in truth.items()}
        return table | {"truth": merged} | _linked_modes(table)

    @field_validator("fsw", mode="before")
    @classmethod
    def _spread_over_wheels(cls, table: Any, info: ValidationInfo) -> Any:
        if not isinstance(table, dict) or "wheels" not in info.data:
            return table
        return spread(table, per_part_keys(FlightSettings), len(info.data["wheels"]), "wheel")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        checks.check(self)
        return self

    @property
    def vehicle(self) -> Vehicle:
        return limited(super().vehicle, self.bench)

    @property
    def log_every(self) -> int:
        return max(1, round(self.rate_hz / self.log_hz))

    @property
    def link_faults(self) -> tuple[LinkFault, ...]:
        return tuple(fault for fault in self.faults if not isinstance(fault, Fault))

    @property
    def plant_settings(self) -> PlantSettings:
        return PlantSettings(
            vehicle=self.truth.vehicle,
            duration_s=self.duration_s,
            rate_hz=self.rate_hz,
            log_every=self.log_every,
            max_step_s=self.max_step_s,
            seed=self.seed,
            settle_s=self.settle_s,
            orbit=self.truth.orbit,
            environment=self.truth.environment,
            initial=self.truth.initial,
            mode=self.fsw,
            timeline=self.timeline,
            faults=tuple(fault for fault in self.faults if isinstance(fault, Fault)),
        )

    def resolved(self) -> dict[str, Any]:
        """With every default filled in. It loads again to the same scenario."""
        table = self.model_dump(exclude_none=True, warnings=False)
        differences = {
            name: {key: value for key, value in true.items() if value != table.get(name, {}).get(key)}
            for name, true in table["truth"].items()
        }
        table["truth"] = {name: changes for name, changes in differences.items() if changes}
        return {"format": FORMAT} | {key: value for key, value in table.items() if value not in ({}, ())}

    def as_told(self) -> dict[str, Any]:
        """What the flight software's process is given. Of a bench, it is told only the limits."""
        told = {
            key: value for key, value in self.resolved().items() if key not in ("truth", "faults", "bench")
        }
        for name, keys in LIMITS.items():
            told[name] |= {key: getattr(getattr(self.vehicle, name), key) for key in keys}
        return told


def _linked_modes(table: dict[str, Any]) -> dict[str, Any]:
    """Orders take `fsw`'s Sun axis and the frame above them. Any mode that detumbles brings in B-dot."""
    fsw, timeline = table.get("fsw", {}), table.get("timeline", [])
    if not (isinstance(timeline, list | tuple) and all(isinstance(mode, dict) for mode in (fsw, *timeline))):
        return {}
    if any(spelling(str(mode.get("pointing"))) == "detumble" for mode in (fsw, *timeline)):
        fsw = {"detumble": {}} | fsw
    shared, entries = {key: fsw[key] for key in ("sun_axis", "pointing") if key in fsw}, []
    for entry in timeline:
        entries.append(shared | entry)
        shared |= {"pointing": entry["pointing"]} if "pointing" in entry else {}
    return {"fsw": fsw, "timeline": entries}


# Keys that say one thing in different forms. When the truth gives one form, the told value's other form goes.
_RIVALS = (
    ({"axes"}, {"layout", *LAYOUT_KEYS}),
    ({"error_deg"}, {"quaternion"}),
    ({"rate_rad_s"}, {"rate_deg_s"}),
    ({"tle"}, {*ELEMENTS, "position_m", "velocity_m_s"}),
    ({"position_m", "velocity_m_s"}, set(ELEMENTS)),
)


def rivals_of(keys: set[str]) -> set[str]:
    return {key for pair in _RIVALS for a, b in (pair, pair[::-1]) if a & keys for key in b}


def _overlaid(told: Any, changes: Any) -> Any:
    if not (isinstance(told, dict) and isinstance(changes, dict)):
        return changes
    replaced = rivals_of(set(changes))
    return {key: value for key, value in told.items() if key not in replaced} | changes
