"""The scenario's `[bench]` table."""

from pydantic import BaseModel, ConfigDict, Field


class Entry(BaseModel):
    """One real wheel or rod. Its driver defines the other keys."""

    model_config = ConfigDict(extra="allow", frozen=True)

    driver: str
    port: str
    wheel: int | None = None
    rod: int | None = None


class BenchSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    max_speed_rpm: float | None = Field(None, gt=0)
    max_torque_nm: float | None = Field(None, gt=0)
    max_dipole_am2: float | None = Field(None, gt=0)
    power_cutoff: bool = False
    wheels: list[Entry] = []
    rods: list[Entry] = []
