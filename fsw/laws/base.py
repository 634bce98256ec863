"""What a law gives the flight software."""

from collections.abc import Callable
from dataclasses import dataclass

from fsw.geometry import WheelArray
from fsw.math.kernels import Plug, PythonPlug


@dataclass(frozen=True)
class Law:
    plug: Plug | PythonPlug
    on_switch: Callable[[WheelArray], None] | None = None  # told of the wheels in service, at start too
    after_control: bool = False  # for an unloading law that takes over the attitude law's torque
