"""A hardware-in-the-loop emulator for reaction-wheel flight software.

The names in `__all__` are the public Python interface. Each is imported when first used, so that the command
line starts quickly.
"""

from importlib import import_module
from typing import Any

_HOMES = {
    "run": "nullspin.api",
    "campaign": "nullspin.campaigns.api",
    "analyse_array": "nullspin.design.api",
    "size": "nullspin.design.api",
    "track_sun": "nullspin.design.api",
    "open_run": "nullspin.folders",
    "Result": "nullspin.folders",
    "LawInput": "fsw.laws.user",
    "InputError": "hil.errors",
    "RunError": "hil.errors",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("nullspin")
    if name not in _HOMES:
        raise AttributeError(f"module 'nullspin' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
