"""The base of every table of settings, and the kinds of value that they hold."""

import difflib
import math
import re
from collections.abc import Iterable
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

# Far beyond any craft, and small enough that no product of a few values overflows.
LARGEST = 1e15


class Table(BaseModel):
    """The text under each key is its entry in the manual."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


class SettingError(ValueError):
    """Raised by a check that looks at a whole table, to name the key at fault."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(problem)
        self.key = key


def _not_a_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false")
    return value


def _normalised(vector: tuple[float, ...]) -> tuple[float, ...]:
    size = math.hypot(*vector)
    if size < 1e-12:
        raise ValueError("has no direction: give at least one part that is not zero")
    # Leave a unit vector alone, so that a saved scenario loads again to the same bits.
    return vector if abs(size - 1) < 1e-14 else tuple(part / size for part in vector)


def _of_length(count: int) -> BeforeValidator:
    def check(value: Any) -> Any:
        if not isinstance(value, list | tuple) or len(value) != count:
            raise ValueError(f"must be a list of {count} numbers")
        return value

    return BeforeValidator(check)


def spelling(text: str) -> str:
    """One spelling for a name, however its case and separators were typed."""
    return re.sub(r"[\s_-]+", "-", text.strip().lower())


def suggestion(word: str, known: Iterable[str]) -> str:
    known = list(known)
    near = difflib.get_close_matches(word, known, n=1, cutoff=0.6)
    return f'did you mean "{near[0]}"?' if near else f"choose from {', '.join(known)}"


def one_of(names: Iterable[str]) -> AfterValidator:
    def check(text: str) -> str:
        for name in names:
            if spelling(name) == spelling(text):
                return name
        raise ValueError(f'"{text[:60]}" is not known; {suggestion(spelling(text), names)}')

    return AfterValidator(check)


Number = Annotated[float, Field(ge=-LARGEST, le=LARGEST), BeforeValidator(_not_a_flag)]
Positive = Annotated[float, Field(gt=0, le=LARGEST), BeforeValidator(_not_a_flag)]
NonNegative = Annotated[float, Field(ge=0, le=LARGEST), BeforeValidator(_not_a_flag)]
Share = Annotated[float, Field(ge=0, le=1), BeforeValidator(_not_a_flag)]
Count = Annotated[int, Field(ge=0, lt=2**63), BeforeValidator(_not_a_flag)]
Vector = Annotated[tuple[Number, Number, Number], _of_length(3)]
Direction = Annotated[Vector, AfterValidator(_normalised)]
Attitude = Annotated[tuple[Number, Number, Number, Number], _of_length(4), AfterValidator(_normalised)]


def spread(table: dict[str, Any], defaults: dict[str, Any], count: int, part: str) -> dict[str, Any]:
    """Give each per-part key one value for each part, whether it was typed as one value or as a list."""
    table = dict(table)
    for key, default in defaults.items():
        value = table.get(key, default)
        if isinstance(value, list | tuple) and len(value) != count:
            raise SettingError(
                key, f"has {len(value)} values for {count} {part}s; give one value, or {count}"
            )
        if value is not None:
            table[key] = value if isinstance(value, list | tuple) else [value] * count
    return table


class Each:
    """Marks a key that takes one value or a list, and holds its default: `Annotated[tuple[T, ...], Each(0)]`."""

    def __init__(self, default: Any = None) -> None:
        self.default = default


def per_part_keys(table: type[Table]) -> dict[str, Any]:
    fields = table.model_fields.items()
    return {key: mark.default for key, field in fields for mark in field.metadata if isinstance(mark, Each)}
