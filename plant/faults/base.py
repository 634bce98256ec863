"""What all faults share: the keys of their table, the effect that they have, and what they can wait for."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import inf
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import AfterValidator, model_validator

from fsw.math.records import Vec3
from fsw.math.tables import Count, NonNegative, Positive, SettingError, Table, one_of, suggestion

NUMBERED = ("wheel", "tach", "rod")
UNNUMBERED = ("gyro", "star tracker", "body", "link")


def canonical_target(text: str) -> str:
    words = " ".join(re.findall(r"[a-z]+|-?\d+|[^\s_#-]", re.sub(r"(?<=[a-z])-", " ", text.lower()[:60])))
    match words.replace("tachometer", "tach").split():
        case [part, number] if part in NUMBERED and number.isdecimal():
            return f"{part} {int(number)}"
        case _ if words in UNNUMBERED:
            return words
    examples = [*(f"{part} 1" for part in NUMBERED), *UNNUMBERED]
    raise ValueError(f'"{text[:60]}" is no part; {suggestion(words, examples)}')


def split_target(target: str) -> tuple[str, int]:
    """The kind of part and its index from 0; −1 for a part that has no number."""
    part, _, number = target.rpartition(" ")
    return (part, int(number) - 1) if part in NUMBERED else (target, -1)


Target = Annotated[str, AfterValidator(canonical_target)]


@dataclass
class Effect:
    """What faults do to one part. A command or a reading x becomes `gain` × x + `offset`."""

    gain: float = 1.0
    offset: float = 0.0  # N m for a wheel, rad/s for a tachometer, A m² for a rod
    forward_drag_nm: float = 0.0
    backward_drag_nm: float = 0.0
    unsigned: bool = False
    vector: Vec3 = (0.0, 0.0, 0.0)  # rad/s for the gyro, N m for the body
    noise_factor: float = 1.0

    def set_drag(self, drag_nm: float) -> None:
        self.forward_drag_nm = self.backward_drag_nm = drag_nm

    def then(self, later: "Effect") -> "Effect":
        x, y, z = (a + b for a, b in zip(self.vector, later.vector, strict=True))
        return Effect(
            self.gain * later.gain,
            self.offset * later.gain + later.offset,
            self.forward_drag_nm + later.forward_drag_nm,
            self.backward_drag_nm + later.backward_drag_nm,
            self.unsigned or later.unsigned,
            (x, y, z),
            self.noise_factor * later.noise_factor,
        )


@dataclass(frozen=True)
class Wait:
    """Until the time is up, or the size of the wheel's speed leaves the band. At least one cycle passes."""

    seconds: float = inf
    below_rad_s: float = 0.0
    above_rad_s: float = inf


FOR_EVER = Wait()
Script = Iterator[Wait]


@dataclass(frozen=True)
class Stage:
    """What a fault's script can see and change. The wheel's values are those of a wheel or tachometer target."""

    effect: Effect
    random: np.random.Generator
    now_s: Callable[[], float]
    speed_rad_s: Callable[[], float]
    reading_rad_s: Callable[[], float]
    commanded_nm: Callable[[], float]
    inertia_kg_m2: float
    max_torque_nm: float

    def ramp(self, duration_s: float, apply: Callable[[float], None]) -> Script:
        """Call `apply` with a share that rises to 1, in up to 200 steps."""
        start_s, share = self.now_s(), 0.0
        while share < 1:
            share = min(1.0, (self.now_s() - start_s) / duration_s + 1 / 200) if duration_s else 1.0
            apply(share)
            yield Wait(duration_s / 200) if share < 1 else FOR_EVER


class Condition(Table):
    wheel: Count | None = None
    """The wheel whose speed is watched, with `above_rpm` or `below_rpm`."""
    above_rpm: Positive | None = None
    """Start once the size of its speed is above this."""
    below_rpm: Positive | None = None
    """Start once the size of its speed is below this."""
    event: str | None = None
    """Start on an event of this kind, such as "isolated"."""
    target: Target | None = None
    """Only if the event is about this part."""
    delay_s: NonNegative = 0.0
    """Start this long after the condition is met."""

    @model_validator(mode="after")
    def _one_condition(self) -> Self:
        has_speed = self.above_rpm is not None or self.below_rpm is not None
        if (self.event is not None) == has_speed or (self.wheel is not None) != has_speed:
            raise ValueError("takes either `event`, or `wheel` with `above_rpm` or `below_rpm`")
        if self.target and has_speed:
            raise SettingError("target", "goes with `event`, not with a speed")
        return self


class Fault(Table):
    """A kind of fault is a subclass with its own keys and its `script`, listed in `plant.faults.KINDS`."""

    passing: ClassVar[bool] = False  # True if the default is to tolerate it

    target: Target
    """The part, such as "wheel 3"."""
    kind: str
    """What goes wrong with it."""
    at_s: NonNegative | None = None
    """When it starts; with `when`, the time from which the condition is watched."""
    when: Condition | None = None
    """A condition on which it starts."""
    for_s: Positive | None = None
    """How long it lasts. Default: to the end."""
    expect: Annotated[str, one_of(("isolate", "tolerate"))] | None = None
    """What the flight software should do. Default: tolerate a passing kind or one with `for_s`."""
    external: bool = False
    """True for one that an operator causes on a bench: it is scored, not injected."""

    @property
    def must_isolate(self) -> bool:
        return self.expect == "isolate" if self.expect else not self.passing and self.for_s is None

    def script(self, stage: Stage) -> Script:
        """Change `stage.effect`, and yield to let time pass. The effect is removed when the script ends."""
        raise NotImplementedError
