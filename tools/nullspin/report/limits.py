"""The limits to draw, from a resolved scenario's tables. They are not validated again, so old runs keep opening."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Limits:
    speed_rpm: list[float]  # of each wheel
    torque_nm: list[float]
    dipole_am2: list[float]  # of each rod
    pointing_deg: float | None
    required_speed_rpm: float | None
    settle_s: float

    @classmethod
    def of(cls, scenario: Mapping[str, Any]) -> "Limits":
        bench, require = scenario.get("bench", {}), scenario.get("require", {})

        def each(parts: str, key: str) -> list[float]:
            told = scenario.get(parts, {}).get(key, [])
            limits = list(scenario.get("truth", {}).get(parts, {}).get(key, told))
            real = {entry.get(parts.removesuffix("s")) for entry in bench.get(parts, [])}
            return [
                min(most, bench.get(key, most)) if k in real else most for k, most in enumerate(limits, 1)
            ]

        return cls(
            each("wheels", "max_speed_rpm"),
            each("wheels", "max_torque_nm"),
            each("rods", "max_dipole_am2"),
            require.get("max_pointing_error_deg"),
            require.get("max_wheel_speed_rpm"),
            scenario.get("settle_s", 0.0),
        )
