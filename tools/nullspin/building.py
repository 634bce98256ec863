"""Build the plant and the flight software of a scenario, compiling them if the cache does not have them."""

import runpy
from importlib import import_module
from typing import Any

from fsw.laws import LAWS
from fsw.laws.user import UserLaw
from fsw.settings import is_user_law
from fsw.software import FlightSoftware
from hil import cache
from hil.errors import InputError
from nullspin.scenario import Scenario
from plant.logbook import Sink
from plant.models import MODELS
from plant.world import World


def import_libraries(scenario: Scenario) -> None:
    """Those that only some scenarios need, so that importing them is no part of a run's own time."""
    if scenario.truth.environment.field == "igrf":
        import_module("ppigrf")
    if scenario.truth.environment.drag:
        import_module("pymsis")
    laws = [modules.get(getattr(scenario.fsw, role)) for role, modules in LAWS.items()]
    settings = scenario.plant_settings
    for module in filter(None, laws + [module for module, is_used in MODELS.items() if is_used(settings)]):
        import_module(module)


def world(scenario: Scenario, sink: Sink | None = None) -> World:
    cache.use()
    return World(scenario.plant_settings, sink)


def flight_software(scenario: Scenario) -> FlightSoftware:
    """It is given the told tables alone: never `truth`, `faults` or `seed`."""
    cache.use()
    names = {role: getattr(scenario.fsw, role) for role in LAWS}
    laws = {role: _user_law(role, name) for role, name in names.items() if is_user_law(name)}
    return FlightSoftware(scenario.vehicle, scenario.fsw, scenario.rate_hz, scenario.log_every, laws)


def _user_law(role: str, name: str) -> UserLaw:
    """A function, or a class whose instances are called. A class gets a new instance for each run."""
    where, _, attribute = name.rpartition(":")
    try:
        names: dict[str, Any] = runpy.run_path(where) if where.endswith(".py") else vars(import_module(where))
        law = names.get(attribute)
        law = law() if isinstance(law, type) else law
    except Exception as error:
        raise InputError(f"fsw.{role}: {where} cannot be loaded: {type(error).__name__}: {error}") from None
    if not callable(law):
        raise InputError(f"fsw.{role}: {where} has no function or callable class named {attribute}")
    return law
