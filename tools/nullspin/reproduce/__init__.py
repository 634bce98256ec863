"""The published works. Each lives in one module, is listed here, and has `reproduce() -> Findings`."""

from importlib import import_module

from fsw.math.tables import spelling, suggestion
from hil.errors import InputError
from nullspin.reproduce.findings import Findings

WORKS = {
    "cummings": "nullspin.reproduce.cummings",
    "firesat": "nullspin.reproduce.firesat",
    "hablani": "nullspin.reproduce.hablani",
    "ismail-varatharajoo": "nullspin.reproduce.ismail_varatharajoo",
    "jan-chiou": "nullspin.reproduce.jan_chiou",
}


def find(name: str) -> str:
    """A work's name, from that name or its start."""
    wanted = spelling(name)
    matches = [work for work in WORKS if wanted and work.startswith(wanted)]
    if len(matches) != 1:
        raise InputError(f'"{name[:60]}" is not a known work; {suggestion(wanted, WORKS)}')
    return matches[0]


def reproduce(name: str) -> Findings:
    return import_module(WORKS[find(name)]).reproduce()
