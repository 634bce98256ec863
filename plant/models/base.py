"""What an optional model is given, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from fsw.math.kernels import Plug, PythonPlug
from plant.environment.grid import Chunk
from plant.logbook import Source
from plant.noise import Noise
from plant.settings import PlantSettings
from plant.state import Plant


@dataclass(frozen=True)
class Site:
    settings: PlantSettings
    plant: Plant
    noise: Noise


@dataclass(frozen=True)
class Model:
    """A plug's kernel takes its own record and the `Plant`."""

    before_sense: Plug | PythonPlug | None = None
    before_step: Plug | PythonPlug | None = (
        None  # may change commands and inertia, and add to `body.torque_B_nm`
    )
    on_chunk: Callable[[Chunk], None] | None = None  # to tabulate something along the orbit
    columns: Source | None = None  # for the log
    figures: Callable[[], dict[str, Any]] | None = None  # for the summary
