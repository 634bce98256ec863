"""Write docs/keys.md from the tables of settings: python tools/manual/keys.py"""

import ast
import inspect
import json
from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from fsw.math.tables import Each
from nullspin.scenario.faults import ALL_KINDS
from nullspin.scenario.messages import tables_in
from nullspin.scenario.model import Scenario
from plant.faults.base import Condition, Fault

PAGE = Path(__file__).parents[2] / "docs" / "keys.md"
HEAD = """# Scenario keys

`make docs` writes this page from the code. [Scenarios](scenarios.md) explains the file as a whole.
A key that is marked *each* takes one value for all, or a list with one for each wheel, rod or thruster.
A key with an empty default may be left out. `[truth]` repeats the tables from `[spacecraft]` to `[initial]`.
"""
NOTES = {
    "wheels": "In place of `axes`, `layout` names an array, with [its own keys](design.md#layouts).",
    "bench.wheels": "Each driver adds [keys of its own](drivers.md#each-drivers-own-keys).",
}


def meanings(table: type[BaseModel]) -> dict[str, str]:
    """The text under each key, in the class and in those that it extends."""
    found = {}
    for cls in reversed(table.__mro__[: table.__mro__.index(BaseModel)]):
        (definition,) = ast.parse(inspect.getsource(cls)).body
        for key, text in pairwise(definition.body):  # type: ignore[attr-defined]
            match key, text:
                case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(words))):
                    found[name] = " ".join(words.split()).replace("|", "\\|")
    return found


def default(field: FieldInfo) -> str:
    each = next((mark for mark in field.metadata if isinstance(mark, Each)), None)
    value = each.default if each and field.is_required() else field.default
    if field.is_required() and (each is None or value is None):
        return "needed"
    return "" if value is None or value == () else f"`{json.dumps(value, default=str)}`"


def rows(table: type[BaseModel], keys: Iterable[str]) -> Iterator[str]:
    yield "| Key | Default | Meaning |\n|---|---|---|"
    texts = meanings(table)
    for key in keys:
        field = table.model_fields[key]
        each = " *each*" * any(isinstance(mark, Each) for mark in field.metadata)
        # Where the text gives the default, a check on the whole table fills it in.
        shown = "" if "Default:" in texts[key] else default(field)
        yield f"| `{key}`{each} | {shown} | {texts[key]} |"


def sections(table: type[BaseModel], path: str, heading: str, shown: dict[type, str]) -> Iterator[str]:
    yield f"\n## {heading}\n"
    if table in shown:
        yield f"The keys of {shown[table]}."
        return
    shown[table] = heading
    inner = {key: next(tables_in(field.annotation), None) for key, field in table.model_fields.items()}
    if path in NOTES:
        yield NOTES[path] + "\n"
    yield from rows(table, [key for key in inner if inner[key] is None])
    for key, child in inner.items():
        if child and key not in ("truth", "faults"):
            name = f"{path}.{key}".lstrip(".")
            is_list = get_origin(table.model_fields[key].annotation) in (tuple, list)
            yield from sections(child, name, f"`[[{name}]]`" if is_list else f"`[{name}]`", shown)


def faults() -> Iterator[str]:
    yield "\n## `[[faults]]`\n"
    yield from rows(Fault, Fault.model_fields)
    yield "\n### `when`\n"
    yield from rows(Condition, Condition.model_fields)
    yield "\n### Kinds\n\nA kind that is marked *passing* is to be tolerated unless `expect` says otherwise.\n"
    yield "| Target | Kind | What happens | Its own keys |\n|---|---|---|---|"
    for part, kinds in ALL_KINDS.items():
        for kind, table in kinds.items():
            own = {key: field for key, field in table.model_fields.items() if key not in Fault.model_fields}
            defaults = {key: f" ({text})" for key in own if (text := default(own[key])) not in ("", "needed")}
            keys = [f"`{key}`{defaults.get(key, '')}: {meanings(table)[key]}" for key in own]
            passing = " *passing*" * getattr(table, "passing", True)
            yield f"| {part} | `{kind}`{passing} | {inspect.getdoc(table)} | {'<br>'.join(keys)} |"


def page() -> str:
    return "\n".join([HEAD.rstrip(), *sections(Scenario, "", "At the top", {}), *faults()]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
