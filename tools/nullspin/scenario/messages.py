"""Turn a failed validation into one message that names the file, the key and the fix."""

import difflib
import re
from collections.abc import Iterator, Sequence
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from fsw.math.layouts import LAYOUT_KEYS
from fsw.math.tables import SettingError, suggestion
from hil.errors import InputError

M = TypeVar("M", bound=BaseModel)

_WORDING = {
    "missing": "is needed; add it",
    "finite_number": "must be a finite number",
    "float_parsing": "must be a number",
    "float_type": "must be a number",
    "int_parsing": "must be a whole number",
    "int_type": "must be a whole number",
    "int_from_float": "must be a whole number",
    "bool_parsing": "must be true or false",
    "bool_type": "must be true or false",
    "string_type": "must be text in quotes",
    "model_type": "must be a table",
    "dict_type": "must be a table",
    "tuple_type": "must be a list",
    "list_type": "must be a list",
    "greater_than": "must be above {gt:g}",
    "greater_than_equal": "must be at least {ge:g}",
    "less_than": "must be below {lt:g}",
    "less_than_equal": "must be at most {le:g}",
    "too_long": "has more than the limit of {max_length} entries",
    "string_too_long": "is longer than the limit of {max_length} characters",
}


def validated(model: type[M], table: dict[str, Any], origin: str) -> M:
    try:
        return model.model_validate(table)
    except ValidationError as error:
        # A misspelt key is often the cause of a missing one, so it comes first.
        problem = min(
            error.errors(), key=lambda e: (e["loc"][:1] == ("truth",), e["type"] != "extra_forbidden")
        )
        raise InputError(f"{origin}: {_describe(model, table, dict(problem))}") from None


def _describe(model: type[BaseModel], table: dict[str, Any], problem: dict[str, Any]) -> str:
    place, context, kind = list(problem["loc"]), problem.get("ctx", {}), problem["type"]
    if kind == "extra_forbidden":
        text = f"is not a known key; {_nearest_key(model, place)}"
    elif kind in ("tuple_type", "list_type") and isinstance(problem["input"], dict):
        text = f"must be a list; head each entry [[{_as_typed(table, place)}]], in double brackets"
    elif "error" in context and kind == "value_error":
        text = str(context["error"])
        place += [context["error"].key] if isinstance(context["error"], SettingError) else []
    else:
        text = (
            _WORDING[kind].format(**context)
            if kind in _WORDING
            else problem["msg"].replace("Input should", "must")
        )
        if kind != "missing" and not isinstance(problem["input"], dict | list):
            text += f", and is {repr(problem['input'])[:40]}"
    key = _as_typed(table, place)
    if re.search(r"\baxes\.\d+$", key) and isinstance(problem["input"], list) and len(problem["input"]) > 3:
        text += "; give one row for each axis, which is the transpose of the usual 3×N matrix"
    return f"{key}: {text}" if key else text


def _as_typed(table: Any, place: Sequence[str | int]) -> str:
    """Entries count from 1, and one value that was spread over the wheels has no entry to name."""
    parts = []
    for part in place:
        if isinstance(part, str):
            parts.append(part[:60])
            table = table.get(part) if isinstance(table, dict) else None
        elif isinstance(table, list) and part < len(table):
            parts.append(str(part + 1))
            table = table[part]
    return ".".join(parts)


def tables_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from tables_in(argument)


def _fields_of(model: type[BaseModel], name: str) -> list[str]:
    field = model.model_fields.get(name)
    return [key for table in tables_in(field and field.annotation) for key in table.model_fields]


def _nearest_key(model: type[BaseModel], place: Sequence[str | int]) -> str:
    *above, key = (part for part in place if isinstance(part, str))
    models = [model]
    for part in above:
        models = [
            t for m in models if part in m.model_fields for t in tables_in(m.model_fields[part].annotation)
        ]
    known = [name for m in models for name in m.model_fields]
    known += ["layout", *LAYOUT_KEYS] if above[-1:] == ["wheels"] else []
    if above == ["truth"] and key in model.model_fields:
        return f"the truth can differ only in {', '.join(known)}"
    if above[-1:] == ["wheels"] and "momentum" in key:
        return "a wheel's momentum follows from its inertia_kg_m2 and its speed in rpm: give those"
    if with_unit := [name for name in known if name.startswith(f"{key}_")]:
        return f'did you mean "{with_unit[0]}"?'
    if not difflib.get_close_matches(key, known, n=1, cutoff=0.75):
        if key in model.model_fields:
            return "it belongs at the top of the file, before any table"
        for name in model.model_fields:
            if key in _fields_of(model, name):
                is_true = above[:1] == ["truth"] and name in _fields_of(model, "truth")
                return f"it belongs under [{'truth.' * is_true}{name}]"
    return suggestion(key, known) if known else "remove it"
