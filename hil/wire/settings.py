"""The scenario's `[link]` table, and its faults whose target is "link"."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from fsw.math.tables import Count, NonNegative, Positive, SettingError, Share, Table, one_of

MIN_TIMEOUT_CYCLES = 3


class LinkSettings(Table):
    retry_s: Annotated[Positive, Field(ge=0.001, le=60)] | None = None
    """In lockstep, the plant repeats an unanswered frame after this long. Default: it follows the round trip."""
    give_up_s: Annotated[Positive, Field(le=1e6)] = 60.0
    """A silence this long ends the run with status 3."""
    timeout_s: Annotated[Positive, Field(le=60)] | None = None
    """In real time, a command acts for at most this long after its frame. Default 0.3; at least three cycles."""
    max_missed_fraction: Share = 0.05
    """A real-time run is invalid if it misses more of its deadlines, not counting those that a fault explains."""
    baud: Annotated[Count, Field(ge=300, le=100_000_000)] | None = None
    """Of a serial device; default 115200. On a pseudo-terminal it only sets the preflight's budget."""
    float32: bool = False
    """Send 32-bit floats, for a slow line."""
    telemetry: bool = True
    """Whether our flight software adds its telemetry to its commands."""
    record: bool = True
    """Whether every frame goes to `recording.mcap`."""
    user: str | None = None
    """The MQTT user name. The password comes from the variable NULLSPIN_MQTT_PASSWORD."""
    ca_file: str | None = None
    """For `mqtts://`, a PEM file of the authority that signed the broker's certificate. Default: the system's."""
    cert_file: str | None = None
    """A PEM file of our own certificate, if the broker asks for one."""
    key_file: str | None = None
    """A PEM file of that certificate's key, if `cert_file` does not hold it."""

    @model_validator(mode="before")
    @classmethod
    def _no_password(cls, table: object) -> object:
        if isinstance(table, dict) and "password" in table:
            raise SettingError(
                "password", "would be copied to the run folder: set NULLSPIN_MQTT_PASSWORD instead"
            )
        return table

    @model_validator(mode="after")
    def _key_has_certificate(self) -> Self:
        if self.key_file and not self.cert_file:
            raise SettingError("key_file", "needs cert_file")
        return self

    def command_timeout_s(self, rate_hz: float) -> float:
        return max(self.timeout_s or 0.3, MIN_TIMEOUT_CYCLES / rate_hz)


class _LinkFault(Table):
    """Each acts on frames in both directions."""

    target: Literal["link"] = "link"
    """The link between the plant and the flight software."""
    at_s: NonNegative
    """When it starts."""
    for_s: Positive | None = None
    """How long it lasts. Default: to the end."""
    expect: Annotated[str, one_of(("isolate", "tolerate"))] = "tolerate"
    """What the flight software should do."""
    external: bool = False
    """True for one that an operator causes, such as a pulled cable: it is scored, not injected."""


class Loss(_LinkFault):
    """Frames vanish at random."""

    kind: Literal["loss"] = "loss"
    fraction: Annotated[Positive, Field(le=1)]
    """The share of frames that is lost."""


class Corrupt(_LinkFault):
    """Frames are damaged at random."""

    kind: Literal["corrupt"] = "corrupt"
    fraction: Annotated[Positive, Field(le=1)]
    """The share of frames that is damaged."""


class Delay(_LinkFault):
    """Every frame is held back."""

    kind: Literal["delay"] = "delay"
    delay_s: Annotated[Positive, Field(le=60)]
    """In each direction."""


class Outage(_LinkFault):
    """No frame gets through."""

    kind: Literal["outage"] = "outage"


LinkFault = Annotated[Loss | Corrupt | Delay | Outage, Field(discriminator="kind")]
