"""What a campaign keeps of one run."""

import math
from dataclasses import dataclass, field
from typing import Any

from nullspin.scenario import Scenario
from nullspin.summary import Summary
from plant.faults.base import Fault, split_target


@dataclass
class Record:
    case: str
    run: int
    seed: int
    verdict: str
    reason: str = ""
    drawn: dict[str, Any] = field(default_factory=dict)
    is_healthy: bool = False  # its scenario has no fault
    faults: list[dict[str, Any]] = field(default_factory=list)  # the summary's, with `size_key` and `size`
    named: list[str] = field(default_factory=list)
    false_isolations: int = 0
    ambiguous: int = 0
    retired_at_end: list[str] = field(default_factory=list)
    active: list[int] = field(default_factory=list)  # the wheels in service at the end
    requirements: list[dict[str, Any]] = field(default_factory=list)
    max_pointing_error_deg: float | None = None
    max_wheel_speed_rpm: float | None = None
    sim_s: float = 0.0
    cpu_s: float = 0.0

    @property
    def is_scored(self) -> bool:
        return self.verdict in ("pass", "fail")

    @property
    def injected(self) -> list[str]:
        return [f"{fault['target']} {fault['kind']}" for fault in self.faults]

    @property
    def has_wheel_out(self) -> bool:
        """A lost tachometer can take its wheel with it. A spare that waits in standby is not out."""
        return any(
            part == "wheel" or (part == "tach" and index + 1 not in self.active)
            for part, index in map(split_target, self.retired_at_end)
        )

    @property
    def is_missed(self) -> bool:
        return self.is_scored and any(fault["outcome"] == "missed" for fault in self.faults)

    @property
    def outcome(self) -> str:
        """A fault that is to be tolerated is dealt with rightly if its part ends in service."""
        if not self.is_scored:
            return "unscored"
        if self.false_isolations:
            return "false"
        outcomes = [fault["outcome"] for fault in self.faults]
        if self.ambiguous and "isolated" not in outcomes:
            outcomes.append("ambiguous")
        return next((bad for bad in ("missed", "ambiguous", "retired") if bad in outcomes), "correct")

    @property
    def latency_s(self) -> float | None:
        """Of the slowest isolation, if every fault that was to be isolated was."""
        latencies = [fault["latency_s"] for fault in self.faults if fault["expect"] == "isolate"]
        return None if None in latencies or not self.is_scored else max(latencies, default=None)

    def score(self, scenario: Scenario, summary: Summary) -> None:
        self.verdict, self.reason = summary["verdict"], summary.get("reason", "")
        self.sim_s, self.cpu_s = summary["sim_s"], summary["cpu_s"]
        if "faults" not in summary:
            return
        isolations = summary["isolations"]
        self.named, self.retired_at_end = isolations["named"], isolations["retired_at_end"]
        self.false_isolations, self.ambiguous = isolations["false"], isolations["ambiguous"]
        self.requirements, self.active = summary["requirements"], summary["wheels"]["active"]
        self.max_pointing_error_deg = summary["pointing_error_deg"]["max"]
        speeds_rpm = summary["wheels"]["peak_speed_rpm"]
        self.max_wheel_speed_rpm = None if None in speeds_rpm else max(speeds_rpm, default=None)
        waiting = sorted(enumerate(scenario.faults, 1), key=lambda entry: entry[1].at_s or 0.0)
        for fault in summary["faults"]:
            entry = next(
                (e for e in waiting if (e[1].target, e[1].kind) == (fault["target"], fault["kind"])), None
            )
            if entry:
                waiting.remove(entry)
            self.faults.append(fault | (self._size(*entry) if entry else {}))

    def _size(self, number: int, fault: Any) -> dict[str, Any]:
        """A fault's size is the first of its own numbers that is drawn, or failing that the first."""
        own = [(key, value) for key, value in fault if key not in Fault.model_fields]
        own += [("for_s", fault.for_s)] if f"faults.{number}.for_s" in self.drawn else []
        sizes = {
            key: math.hypot(*value) if isinstance(value, tuple) else abs(value)
            for key, value in own
            if type(value) in (int, float, tuple)
        }
        drawn = [
            key for key in sizes if any(name.startswith(f"faults.{number}.{key}") for name in self.drawn)
        ]
        return next(({"size_key": key, "size": sizes[key]} for key in (*drawn, *sizes)), {})
