"""What an optional model is given, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from fsw.math.kernels import Plug, PythonPlug
from plant.environment.grid import Chunk
from plant.noise import Noise
from plant.settings import PlantSettings
from plant.state import Plant


@dataclass(frozen=True)
class Site:
    settings: PlantSettings
    plant: Plant
    noise: Noise
    shown: dict[str, int | slice] = field(default_factory=dict)

    def show(self, name: str, width: int | None = None) -> int:
        """Add a signal to the log. Returns its place in `plant.shown`, which follows the last one's."""
        start = self.plant.shown_count
        self.shown[name] = start if width is None else slice(start, start + width)
        self.plant.shown_count += width or 1
        return start


@dataclass(frozen=True)
class Model:
    """A plug's kernel takes its own record and the `Plant`."""

    before_sense: Plug | PythonPlug | None = None
    before_step: Plug | PythonPlug | None = (
        None  # may change commands and inertia, and add to `body.torque_B_nm`
    )
    on_chunk: Callable[[Chunk], None] | None = None  # to tabulate something along the orbit
    on_release: Callable[[], None] | None = None  # once the initial attitude and rate are set
    figures: Callable[[], dict[str, Any]] | None = None  # for the summary
