"""The scenario's `[link]` table, and its faults whose target is "link"."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

MIN_TIMEOUT_CYCLES = 3


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class LinkSettings(_Table):
    retry_s: float | None = Field(None, ge=0.001, le=60)  # default: follows the measured round trip
    give_up_s: float = Field(60.0, gt=0, le=1e6)
    timeout_s: float | None = Field(None, gt=0, le=60)
    max_missed_fraction: float = Field(0.05, ge=0, le=1)
    baud: int | None = Field(None, ge=300, le=100_000_000)
    float32: bool = False
    telemetry: bool = True
    record: bool = True
    user: str | None = None
    ca_file: str | None = None
    cert_file: str | None = None
    key_file: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _no_password(cls, table: object) -> object:
        if isinstance(table, dict) and "password" in table:
            raise ValueError(
                "a password would be copied to the run folder: set NULLSPIN_MQTT_PASSWORD instead"
            )
        return table

    @model_validator(mode="after")
    def _key_has_certificate(self) -> Self:
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs cert_file")
        return self

    def command_timeout_s(self, rate_hz: float) -> float:
        return max(self.timeout_s or 0.3, MIN_TIMEOUT_CYCLES / rate_hz)


class _LinkFault(_Table):
    """Each acts on frames in both directions."""

    target: Literal["link"] = "link"
    at_s: float = Field(ge=0)
    for_s: float | None = Field(None, gt=0)
    expect: Literal["isolate", "tolerate"] = "tolerate"
    external: bool = False


class Loss(_LinkFault):
    kind: Literal["loss"] = "loss"
    fraction: float = Field(gt=0, le=1)


class Corrupt(_LinkFault):
    kind: Literal["corrupt"] = "corrupt"
    fraction: float = Field(gt=0, le=1)


class Delay(_LinkFault):
    kind: Literal["delay"] = "delay"
    delay_s: float = Field(gt=0, le=60)


class Outage(_LinkFault):
    kind: Literal["outage"] = "outage"


LinkFault = Annotated[Loss | Corrupt | Delay | Outage, Field(discriminator="kind")]
