"""The pointing mode: the one that was ordered, or safe mode while the wheels cannot fly that."""

import numpy as np

from fsw.laws import b_dot, sun_search
from fsw.math.frames import target_offset
from fsw.math.records import Hook
from fsw.math.vectors import ZERO
from fsw.settings import FlightSettings
from fsw.state import Flight
from fsw.vehicle import POINTING, Mode, Vehicle

_LAW_HOOKS = ("unloading", "control", "after_control")


class Modes:
    """The laws must be in their hooks first. Detumbling takes their place for as long as it lasts."""

    def __init__(self, flight: Flight, vehicle: Vehicle, settings: FlightSettings) -> None:
        self._flight, self._settings = flight, settings
        self._ordered: Mode = settings
        self._laws = {name: Hook.from_buffer_copy(getattr(flight, name)) for name in _LAW_HOOKS}
        self._search = sun_search.build(vehicle, settings) if vehicle.sensors.sun_sensor_axes else None
        self._b_dot = None
        if settings.detumble:
            least_kg_m2 = np.linalg.eigvalsh(vehicle.spacecraft.inertia_kg_m2)[0]
            self._b_dot = b_dot.Detumbler(settings.detumble, least_kg_m2, settings.momentum_bias_nms)
        self.safe = False
        self._apply()

    def refusal(self, mode: Mode) -> str | None:
        if mode.pointing == "detumble":
            return None if self._b_dot else "detumbling needs an [fsw.detumble] table"
        if mode.pointing != "nadir" and self._settings.control == "momentum-bias":
            return "momentum-bias control holds nadir only"
        return None

    def order(self, mode: Mode) -> None:
        """In safe mode, it is kept for later, unless it is to detumble: that needs no wheels."""
        self._ordered = mode
        self._apply()

    def set_safe(self, safe: bool) -> None:
        self.safe = safe
        self._apply()

    def _apply(self) -> None:
        flight, mode = self._flight, self._ordered
        pointing = "sun" if self.safe and mode.pointing != "detumble" else mode.pointing
        if "detumble" in (pointing, POINTING[flight.pointing]):
            flight.dipole_B_am2, flight.thrust[:] = ZERO, [0.0] * len(flight.thrust)
        flight.assign(
            pointing=POINTING.index(pointing),
            offset=target_offset(mode.target_quaternion, mode.target_deg),
            sun_axis_B=mode.sun_axis_or(self._settings),
            after_guidance=self._search.plug.hook if self._search and pointing == "sun" else Hook(),
            **self._laws,
        )
        if self._b_dot and pointing == "detumble":
            flight.assign(unloading=self._b_dot.plug.hook, control=Hook(), after_control=Hook())
            self._b_dot.restart()
