"""Compile kernels with numba, and join separately compiled ones through hooks.

A law or an optional model is compiled alone, and only when a run uses it. The loops call it through a
`Hook`, so they are compiled once for all combinations, and an empty hook costs one comparison.
"""

import ctypes
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache, partial
from typing import Annotated, Any, TypeVar, get_args, get_origin, get_type_hints

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic, overload, register_jitable

from fsw.math.records import Buffer, Hook, Record

F = TypeVar("F", bound=Callable[..., Any])
Entry = Callable[..., None]

# No fastmath: every link must give the same bits, and NaN must be seen.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}
_INLINED: Any = {"forceinline": True, **_OPTIONS}
_C_ENTRY = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p)


class Store:
    """Where compiled code is kept. The default keeps nothing: files are the host's business."""

    def folder(self, entry: Entry) -> str | None:
        return None

    def compiling(self, entry: Entry) -> AbstractContextManager[None]:
        return nullcontext()


store = Store()


def kernel(function: F) -> F:
    """Mark a function that compiled code may call. Called from Python, it stays plain Python."""
    return register_jitable(**_INLINED)(function)


@cache
def native(entry: Entry) -> Any:
    """Compile a function of records. The result has an `address`."""
    with store.compiling(entry):
        hints, folder = get_type_hints(entry), store.folder(entry)
        signature = numba.void(*(_numba_type(hint) for name, hint in hints.items() if name != "return"))
        # Loops over a handful of wheels run slower when LLVM vectorises them; the parts of a vector run faster.
        with _numba_config(CACHE_DIR=folder or "", LOOP_VECTORIZE=0, SLP_VECTORIZE=1):
            return numba.cfunc(signature, cache=folder is not None, **_OPTIONS)(entry)


def bind(entry: Entry, *records: Record) -> Callable[[], None]:
    """A quick call from Python of `entry(*records)`, compiled."""
    function = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * len(records))(native(entry).address)
    return partial(function, *map(ctypes.byref, records))


class Plug:
    """Code and its own record, ready for a hook. It must outlive the hooks that it fills."""

    def __init__(self, entry: Entry, data: Record) -> None:
        self.data = data
        self.hook = Hook(native(entry).address, ctypes.addressof(data))


class PythonPlug:
    """Plain Python for a hook. `function` must catch its own exceptions: none can cross compiled code."""

    def __init__(self, function: Callable[[], None]) -> None:
        self._callback = _C_ENTRY(lambda _data, _host: function())
        self.hook = Hook(ctypes.cast(self._callback, ctypes.c_void_p).value, 0)


def call(hook: Hook, host: Record) -> None:
    """Run the hook's code on its own record and on `host`. An empty hook does nothing."""
    if hook.code:
        _C_ENTRY(hook.code)(hook.data, ctypes.addressof(host))


@overload(call, jit_options=_INLINED)
def _compiled_call(hook, host):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
    def through_pointer(hook, host):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
        if hook.code:
            _jump(hook.code, hook.data, host)

    return through_pointer


@intrinsic
def _jump(_typing: Any, code: Any, data: Any, host: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> None:
        pointer = ir.IntType(8).as_pointer()
        function = builder.inttoptr(args[0], ir.FunctionType(ir.VoidType(), [pointer, pointer]).as_pointer())
        builder.call(function, [builder.inttoptr(args[1], pointer), builder.bitcast(args[2], pointer)])

    return numba.void(code, data, host), generate


def fma(a: float, b: float, c: float) -> float:
    """a b + c. Compiled, it rounds once: unlike `fastmath`, the same on every processor, and NaN stays NaN."""
    return a * b + c


@overload(fma, jit_options=_INLINED)
def _compiled_fma(a, b, c):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
    return lambda a, b, c: _fused(a, b, c)


@intrinsic
def _fused(_typing: Any, _a: Any, _b: Any, _c: Any) -> Any:
    return numba.float64(*[numba.float64] * 3), lambda _context, builder, _signature, args: builder.fma(*args)


@contextmanager
def _numba_config(**settings: Any) -> Iterator[None]:
    """Change numba's settings for our kernels alone, and not for a user's."""
    before = {name: getattr(numba.config, name) for name in settings}
    vars(numba.config).update(settings)
    try:
        yield
    finally:
        vars(numba.config).update(before)


class _RecordType(numba.types.Record):
    """Named after its class: numba's own name spells out every field, at each use, and slows compiling."""

    def __init__(self, cls: type[Record]) -> None:
        hints = get_type_hints(cls, include_extras=True)
        offsets, end = {}, 0
        for name, c_type, *_ in cls._fields_:
            offsets[name] = end + -end % ctypes.alignment(c_type)
            end = offsets[name] + ctypes.sizeof(c_type)
        fields: Any = [
            (name, {"type": _numba_type(hints[name]), "offset": at}) for name, at in offsets.items()
        ]
        super().__init__(fields, ctypes.sizeof(cls), aligned=True)
        self.name = f"{cls.__module__}.{cls.__qualname__}"

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return self.name, ()

    @property
    def dtype(self) -> np.dtype[np.void]:
        return np.dtype((np.void, self.size))  # numba asks only for the size; numpy has no tuple fields.


numba.extending.register_model(_RecordType)(numba.core.datamodel.models.RecordModel)


@cache
def _numba_type(hint: Any) -> Any:
    origin, args = get_origin(hint), get_args(hint)
    if origin is tuple:
        return numba.types.UniTuple(_numba_type(args[0]), len(args))
    if origin is Annotated:
        return numba.types.NestedArray(_numba_type(get_args(args[0])[0]), (args[1],))
    if origin is Buffer:
        return numba.types.CPointer(_numba_type(args[0]))
    scalars = {float: numba.float64, int: numba.int64, bool: numba.boolean}
    return scalars[hint] if hint in scalars else _RecordType(hint)
