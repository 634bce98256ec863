"""State that Python and compiled kernels share, declared once as an annotated class.

A record is a C structure. Both sides read and write its fields by name, with vectors and matrices as
tuples, so a kernel runs unchanged in plain Python and never touches the heap when compiled.
"""

import ctypes
from collections.abc import Sequence
from typing import Annotated, Any, Protocol, TypeVar, get_args, get_origin, get_type_hints

Vec3 = tuple[float, float, float]
Quat = tuple[float, float, float, float]
Mat3 = tuple[Vec3, Vec3, Vec3]

T = TypeVar("T")
R = TypeVar("R", bound="Record")


class Buffer(Protocol[T]):
    """A field that points into a numpy array of floats. Assign the array: the record keeps it alive."""

    def __getitem__(self, index: int, /) -> T: ...
    def __setitem__(self, index: int, value: T, /) -> None: ...


class Record(ctypes.Structure):
    """Base of every record. Fields start at zero."""

    def assign(self, **fields: Any) -> None:
        for name, value in fields.items():
            getattr(self, name)  # A misspelt name must not become a new attribute.
            setattr(self, name, value)


def record(cls: type[R]) -> type[R]:
    """Lay out the annotated fields: bool, int, float, tuples, records, buffers, `Annotated[list[T], size]`."""
    hints = get_type_hints(cls, include_extras=True)
    cls._fields_ = [(name, _c_type(hint)) for name, hint in hints.items()]
    for name, hint in hints.items():
        if get_origin(hint) is tuple and get_origin(get_args(hint)[0]) is not tuple:
            _wrap_vector(cls, name)
        elif get_origin(hint) is tuple:
            _wrap(cls, name, read=_as_tuple, write=_as_tuple)
        elif get_origin(hint) is Buffer:
            pointer = _c_type(hint)
            _wrap(cls, name, read=lambda p: p, write=lambda array, to=pointer: _point(array, to))
    return cls


def _wrap(cls: type[Record], name: str, read: Any, write: Any) -> None:
    field = getattr(cls, name)
    setattr(
        cls,
        name,
        property(lambda self: read(field.__get__(self)), lambda self, new: field.__set__(self, write(new))),
    )


def _wrap_vector(cls: type[Record], name: str) -> None:
    """By slices, which is several times quicker: every frame on a link moves a dozen vectors."""
    array_of = getattr(cls, name).__get__

    def write(self: Record, values: Sequence[Any]) -> None:
        array_of(self)[:] = values

    setattr(cls, name, property(lambda self: tuple(array_of(self)[:]), write))


def _point(array: Any, pointer: Any) -> Any:
    return pointer(pointer._type_.from_buffer(array))


def _as_tuple(rows: Sequence[Any]) -> tuple[Any, ...]:
    return tuple(tuple(row[:]) for row in rows[:])


def _c_type(hint: Any) -> Any:
    origin, args = get_origin(hint), get_args(hint)
    if origin is tuple:
        return _c_type(args[0]) * len(args)
    if origin is Annotated:
        return _c_type(get_args(args[0])[0]) * args[1]
    if origin is Buffer:
        return ctypes.POINTER(_c_type(args[0]))
    return {float: ctypes.c_double, int: ctypes.c_int64, bool: ctypes.c_bool}.get(hint, hint)


@record
class Hook(Record):
    """A place in a compiled loop for code that is chosen at run time. Empty until `kernels.Plug` fills it."""

    code: int
    data: int
