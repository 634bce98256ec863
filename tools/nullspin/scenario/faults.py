"""Pick the class of a fault's table from its target and kind."""

from typing import Annotated, Any, get_args

from pydantic import BaseModel, PlainValidator, SerializeAsAny

from fsw.math.tables import SettingError, spelling, suggestion
from hil.wire.settings import LinkFault
from plant.faults import KINDS
from plant.faults.base import Fault, canonical_target, split_target

_LINK_KINDS = {kind.model_fields["kind"].default: kind for kind in get_args(get_args(LinkFault)[0])}
ALL_KINDS: dict[str, dict[str, Any]] = {**KINDS, "link": _LINK_KINDS}


def parse_fault(table: Any) -> Any:
    if isinstance(table, BaseModel):
        return table
    if not isinstance(table, dict):
        raise ValueError("must be a table: start each fault with [[faults]]")
    for key, example in (("target", "wheel 3"), ("kind", "dead")):
        if not isinstance(table.get(key), str):
            raise SettingError(key, f'is needed, as text such as "{example}"')
    try:
        target = canonical_target(table["target"])
    except ValueError as error:
        raise SettingError("target", str(error)) from None
    part, kind = split_target(target)[0], spelling(table["kind"])
    if kind not in ALL_KINDS[part]:
        raise SettingError("kind", f'"{kind[:60]}" is no {part} fault; {suggestion(kind, ALL_KINDS[part])}')
    model = ALL_KINDS[part][kind]
    for key in table.keys() - model.model_fields.keys():
        raise SettingError(key, f"is no key of a {kind} fault; {suggestion(key, model.model_fields)}")
    return model.model_validate(table | {"target": target, "kind": kind})


AnyFault = SerializeAsAny[Annotated[Fault | LinkFault, PlainValidator(parse_fault)]]
